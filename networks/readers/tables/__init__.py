"""Plain tables of cables, homes and the supply."""
