"""The calls for a single study: `run`, `settle` and `read_input`."""
