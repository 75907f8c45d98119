"""The kernel: the types through which a market and a network meet, and the loop that alternates them."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported on first use, so that commands start at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
