"""Numba, with its machine code kept on disk wherever there is a folder to keep it in."""

import inspect
import logging
from collections.abc import Callable
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# With no wrapper for Python and no reference counts, both compiling and running are shorter.
_INTERNAL: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


class _SaysOnce(event.Listener):
    """Numba tells of every compiling, and of none that its cache spares."""

    is_said = False

    def on_start(self, compiling: event.Event) -> None:
        if not self.is_said and compiling.data["dispatcher"].py_func in _ENTRY_POINTS:
            self.is_said = True
            logging.getLogger("lvcosim").info(
                "Compiling for this machine adds up to half a minute to a first run."
            )

    def on_end(self, compiling: event.Event) -> None:
        pass


_ENTRY_POINTS: set[Callable[..., Any]] = set()
event.register("numba:compile", _SaysOnce())


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls."""
    # Numba notices a change only in the function's own file, but it files machine code under this name.
    sources = b"".join(Path(file).read_bytes() for file in sorted({__file__, *_files_behind(function)}))
    function.__qualname__ += "_" + blake2b(sources, digest_size=4).hexdigest()
    _ENTRY_POINTS.add(function)
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        # Neither the package's folder nor the user's can be written to, so each process compiles for itself.
        return cast(Function, numba.njit(error_model="numpy")(function))


def _files_behind(function: Callable[..., Any]) -> set[str]:
    """Those of the compiled functions that its module imports, and so on."""
    own = inspect.getfile(function)
    others = {
        inspect.getfile(each.py_func): each.py_func
        for each in function.__globals__.values()
        if is_jitted(each)
    }
    return {name for file, other in others.items() if file != own for name in (file, *_files_behind(other))}


def subroutine(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    return cast(Function, numba.njit(**_INTERNAL)(function))


def inner(function: Function) -> Function:
    """A `subroutine` that is written into each of its callers."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def pasted(function: Function) -> Function:
    """An `inner` that is never compiled on its own. Numba compiles all that a function calls again with it."""
    return cast(Function, numba.njit(inline="always", **_INTERNAL)(function))


def summing(function: Function) -> Function:
    """An `inner` that is free to add up in any order, which lets a sum use vectors. NaN stays NaN."""
    return cast(
        Function, numba.njit(forceinline=True, fastmath={"reassoc", "contract"}, **_INTERNAL)(function)
    )
