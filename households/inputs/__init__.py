"""Measured demand, generation, charging and weather."""
