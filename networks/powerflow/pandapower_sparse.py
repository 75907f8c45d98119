"""Keep `runpp_3ph` sparse. It makes its admittance matrices dense to multiply by them: 3.6 GB for 15,000 buses."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import numpy as np

_SPARSE_PRODUCTS = {
    "I0_from_V012": lambda v012, admittance: np.asarray(admittance @ v012[0]),
    "I1_from_V012": lambda v012, admittance: np.asarray(admittance @ v012[1])[None],
    "I2_from_V012": lambda v012, admittance: np.asarray(admittance @ v012[2]),
}


@contextmanager
def sparse_products() -> Iterator[None]:
    """Swap in the same three products, in the same shapes, for as long as the block runs."""
    names = vars(import_module("pandapower.pf.runpp_3ph"))
    originals = {name: names[name] for name in _SPARSE_PRODUCTS if name in names}
    names.update({name: _SPARSE_PRODUCTS[name] for name in originals})
    try:
        yield
    finally:
        names.update(originals)
