"""The continuous double auction: its order book, its traders, and trades that are not kept."""
