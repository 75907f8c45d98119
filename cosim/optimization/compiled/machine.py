"""Pointers and bit searches, which Numba has no names for.

The solver passes some forty arrays between its functions. As pointers they are cheap to pass, and an index
needs no test for a negative.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

from numba import types
from numba.extending import intrinsic

Pointer: TypeAlias = Any
"""Indexed like an array, but with no length, and no hold on its memory."""


def _address(_: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), emit


def _ahead(_: Any, pointer: Any, count: Any) -> Any:
    return pointer(pointer, types.int64), lambda context, builder, signature, args: builder.gep(
        args[0], args[1:]
    )


def _lowest_bit(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), emit


def _highest_bit(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zeros = builder.ctlz(args[0], context.get_constant(types.boolean, True))
        return builder.sub(context.get_constant(types.int64, 63), zeros)

    return types.int64(types.int64), emit


address = cast(Callable[[Any], Pointer], intrinsic(_address))
"""Of a contiguous array's first entry."""
ahead = cast(Callable[[Pointer, int], Pointer], intrinsic(_ahead))
lowest_bit = cast(Callable[[int], int], intrinsic(_lowest_bit))
"""The number of the lowest bit that is set in a word, which must not be 0."""
highest_bit = cast(Callable[[int], int], intrinsic(_highest_bit))
