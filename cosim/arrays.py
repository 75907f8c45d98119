"""Array aliases. Tables of power are always shaped [steps, homes]."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def ratio(numerator: Floats | float, denominator: Floats | float, otherwise: Floats | float = 0.0) -> Floats:
    """Divide element by element, giving `otherwise` where the denominator is zero."""
    is_zero = np.equal(denominator, 0)
    if not np.count_nonzero(is_zero) and isinstance(otherwise, float):
        return np.divide(numerator, denominator)
    return np.where(is_zero, otherwise, np.divide(numerator, np.where(is_zero, 1.0, denominator)))
