"""Simulate the cases in future years, and judge them on a feeder with works."""
