"""Readers that turn a feeder's files into a raw pandapower net."""
