"""Which home has which devices, and the homes that result."""
