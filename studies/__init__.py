"""Study files, the runner, sweeps, hosting capacity, results, reports and the command line."""

import lazy_loader

from cosim.garbage import seldom_collecting as _seldom_collecting

# The public names are in __init__.pyi. Each is imported on first use, so that commands start at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = _seldom_collecting()(__getattr__)
