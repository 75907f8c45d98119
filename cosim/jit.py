"""Numba, with its machine code kept on disk wherever there is a folder to keep it in."""

import inspect
from collections.abc import Callable
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# With no wrapper for Python and no reference counts, both compiling and running are shorter.
_INTERNAL: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls."""
    # Numba notices a change only in the function's own file, but it files machine code under this name.
    sources = b"".join(Path(file).read_bytes() for file in sorted({__file__, *_files_behind(function)}))
    function.__qualname__ += "_" + blake2b(sources, digest_size=4).hexdigest()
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


def summing(function: Function) -> Function:
    """An `inner` that is free to add up in any order, which lets a sum use vectors. NaN stays NaN."""
    return cast(
        Function, numba.njit(forceinline=True, fastmath={"reassoc", "contract"}, **_INTERNAL)(function)
    )


def _lowest_bit(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.int64), emit


def _highest_bit(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zeros = builder.ctlz(args[0], context.get_constant(numba.boolean, True))
        return builder.sub(context.get_constant(numba.int64, 63), zeros)

    return numba.int64(numba.int64), emit


lowest_bit: Callable[[int], int] = intrinsic(_lowest_bit)
"""In compiled code, the number of the lowest bit that is set in a word, in one instruction."""
highest_bit: Callable[[int], int] = intrinsic(_highest_bit)
