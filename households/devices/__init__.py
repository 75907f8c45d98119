"""Each kind of device: its settings, and how they become part of a home."""
