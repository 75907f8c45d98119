"""Readers that turn a feeder's files into a raw pandapower net."""

from networks.readers.formats import read_net
from networks.readers.ratings import apply_ratings
from networks.readers.template import write_feeder_template

__all__ = ["apply_ratings", "read_net", "write_feeder_template"]
