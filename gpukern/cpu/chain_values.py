"""The operations of ``simd``, for plain numbers too.

With arrays of one dimension, the chain kernel then compiles for a single job. A vector that holds
one building takes several times as long.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, types

from gpukern.cpu import simd


def _for_numbers_too(for_vectors: Any, for_numbers: Callable[..., Any]) -> Any:
    """An operation that follows the type of its first argument."""
    number_version = extending.register_jitable(forceinline=True, _nrt=False)(for_numbers)

    def operation(*arguments: Any) -> Any:
        raise TypeError("this operation exists in compiled code only")

    def choose(*arguments):  # type: ignore[no-untyped-def]  # numba compares the signatures
        first = arguments[0][0] if isinstance(arguments[0], types.BaseTuple) else arguments[0]
        if isinstance(first, types.Float) or getattr(first, "ndim", 0) == 1:
            return lambda *arguments: number_version(*arguments)
        return lambda *arguments: for_vectors(*arguments)

    extending.overload(operation, jit_options={"forceinline": True, "_nrt": False})(choose)
    return operation


def _store_number(array: Any, index: int, value: float) -> None:
    array[np.uintp(index)] = value


load = _for_numbers_too(simd.load, lambda array, index: array[np.uintp(index)])
store = _for_numbers_too(simd.store, _store_number)
splat = _for_numbers_too(simd.splat, lambda array, value: value)
absolute = _for_numbers_too(simd.absolute, lambda value: abs(value))
larger = _for_numbers_too(simd.larger, lambda a, b: a if a > b else b)
smaller = _for_numbers_too(simd.smaller, lambda a, b: a if a < b else b)
exceeding = _for_numbers_too(simd.exceeding, lambda a, b: a > b)
