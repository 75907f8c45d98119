"""The study file: its schema, reading and writing, and which choices go together."""
