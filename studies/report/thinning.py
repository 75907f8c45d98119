"""Shorten a long series for drawing, without losing a peak, a trough or a gap."""

import numpy as np

from cosim.arrays import Floats, Ints

MAX_POINTS = 1500
"""About two for each pixel across a chart. A month of half hours is drawn whole."""


def points_to_draw(values: Floats, max_points: int = MAX_POINTS) -> Ints:
    """The positions of both ends, and of the lowest, the highest and any first NaN in each stretch."""
    if len(values) <= max_points:
        return np.arange(len(values))
    stretch = -(-2 * len(values) // max_points)
    rows = np.pad(values, (0, -len(values) % stretch), mode="edge").reshape(-1, stretch)
    is_gap, starts = np.isnan(rows), stretch * np.arange(len(rows))
    lowest = starts + np.where(is_gap, np.inf, rows).argmin(axis=1)
    highest = starts + np.where(is_gap, -np.inf, rows).argmax(axis=1)
    gaps = (starts + is_gap.argmax(axis=1))[is_gap.any(axis=1)]
    return np.unique(np.concatenate([[0, len(values) - 1], lowest, highest, gaps]))
