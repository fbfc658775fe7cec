"""The arrays of a back end on the CPU are NumPy's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpukern.arguments import Array

_BATCH_BYTES = 2**25


def array_module() -> Any:
    return np


def to_host(array: Array) -> Array:
    return np.ascontiguousarray(array)


def in_batches(count: int, bytes_each: int, work: Callable[[slice], None]) -> None:
    """A CPU is fastest on a batch that fits its caches."""
    size = max(1, _BATCH_BYTES // bytes_each)
    for start in range(0, count, size):
        work(slice(start, start + size))
