"""Measures of finished runs: the indices in every summary, and those that single papers use."""
