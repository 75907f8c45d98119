"""Feeders, power-flow engines, limits, and the ways an operator answers a violation."""
