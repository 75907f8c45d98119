"""The compiled loop of `csv_output`. Importing this module loads Numba."""

import numpy as np

from cosim.arrays import Ints
from cosim.jit import entry_point

_COMMA, _NEWLINE, _MINUS, _POINT, _ZERO = b",\n-.0"


@entry_point
def write_rows(cells: Ints, decimals: int, first_text: int, texts: Ints, ends: Ints, out: Ints) -> int:
    """Fill `out` with the bytes of `cells` [columns, rows], and count them.

    A cell is a number in units of its last decimal, or else `first_text` and the place of its text in `ends`.
    """
    at, ten, whole = np.uint64(0), np.uint64(10), np.uint64(10**decimals)
    one = np.uint64(1)
    for row in range(cells.shape[1]):
        for column in range(len(cells)):
            cell = cells[column, row]
            if cell >= first_text:
                for place in range(ends[cell - first_text], ends[cell - first_text + 1]):
                    out[at], at = texts[np.uint64(place)], at + one
            else:
                out[at], at = _MINUS, at + np.uint64(cell < 0)
                rest, digits, size = np.uint64(abs(cell)), decimals + 1, whole * ten
                while rest >= size:
                    digits, size = digits + 1, size * ten
                # From the last digit back, and then over any zeros at the end.
                end = at + np.uint64(digits)
                for digit in range(digits):
                    out[end - np.uint64(digit + (digit >= decimals))], rest = _ZERO + rest % ten, rest // ten
                out[end - np.uint64(decimals)], at = _POINT, end + one
                while out[at - one] == _ZERO and at > end - np.uint64(decimals - 2):
                    at -= one
            out[at], at = _COMMA, at + one
        out[at - one] = _NEWLINE
    return int(at)
