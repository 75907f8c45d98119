"""Numba, with its machine code kept on disk wherever there is a folder to keep it in."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# With no wrapper for Python and no reference counts, both compiling and running are shorter.
_INNER: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
    "forceinline": True,
}


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls. The cache notices only changes to the function's own file."""
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        # Neither the package's folder nor the user's can be written to, so each process compiles for itself.
        return cast(Function, numba.njit(error_model="numpy")(function))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    return cast(Function, numba.njit(**_INNER)(function))


def summing(function: Function) -> Function:
    """The same, free to add up in any order, which lets a sum use the processor's vectors. NaN stays NaN."""
    return cast(Function, numba.njit(fastmath={"reassoc", "contract"}, **_INNER)(function))
