"""Readers that turn a feeder's files into a raw pandapower net."""

from networks.readers.formats import master_beside, read_net
from networks.readers.ratings import apply_ratings

__all__ = ["apply_ratings", "master_beside", "read_net"]
