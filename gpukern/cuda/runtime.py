"""Compiling and launching kernels, and fitting batches into the device's memory."""

from collections.abc import Callable
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.linear.modes import BOUND_MARGIN

THREADS = 128
# The second dimension of a CUDA grid, which counts the motions, goes no higher.
_LARGEST_BATCH = 65535
_MEMORY_SHARE = 0.8


def describe() -> str:
    import cupy

    try:
        found = cupy.cuda.runtime.getDeviceCount()
    except cupy.cuda.runtime.CUDARuntimeError as error:
        raise RuntimeError(f"no CUDA device works ({error})") from error
    if not found:
        raise RuntimeError("no CUDA device is visible")
    device = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
    name = device["name"].decode()
    return f"CuPy {cupy.__version__} on {name} (sm_{device['major']}{device['minor']})"


def source(file: str) -> str:
    folder = resources.files(__package__)
    return "".join((folder / name).read_text(encoding="utf-8") for name in ("prelude.cuh", file))


def options(dtype: np.dtype[Any]) -> tuple[str, ...]:
    real = {"float64": "double", "float32": "float"}[dtype.name]
    return "-std=c++17", f"-DREAL={real}", f"-DTHREADS={THREADS}", f"-DMARGIN={BOUND_MARGIN}"


@cache
def module(file: str, dtype: np.dtype[Any]) -> Any:
    import cupy

    return cupy.RawModule(code=source(file), options=options(dtype))


def launch(file: str, name: str, dtype: np.dtype[Any], cells: int, batch: int, *args: Any) -> None:
    """Run one thread for each cell of each motion in a batch.

    CuPy checks nothing about the arguments: pass device arrays and NumPy scalars of exactly the
    types that the kernel declares.
    """
    module(file, dtype).get_function(name)((-(-cells // THREADS), batch), (THREADS,), args)


def upload(array: Array, dtype: Any) -> Any:
    import cupy

    return cupy.asarray(np.ascontiguousarray(array, dtype=dtype))


def upload_complex(array: Array, dtype: Any) -> Any:
    """As (..., 2, lane), so that a warp reads neighbouring numbers."""
    return upload(np.stack([array.real, array.imag], axis=-2), dtype)


def upload_motions(motions: list[Array], dtype: Any) -> tuple[Any, Any]:
    """All samples end to end, and where each motion starts, then where the last ends."""
    starts = np.cumsum([0, *(acc.size for acc in motions)])
    return upload(np.concatenate(motions), dtype), upload(starts, np.int64)


def allocate(shape: tuple[int, ...], dtype: Any) -> Any:
    import cupy

    return cupy.empty(shape, dtype=dtype)


def download(array: Any) -> Array:
    import cupy

    host: Array = cupy.asnumpy(array)
    return host


def in_batches(count: int, bytes_each: int, work: Callable[[slice], None]) -> None:
    """Call ``work`` on slices that fit the free memory, and on smaller ones if it runs out."""
    import cupy

    pool = cupy.get_default_memory_pool()
    free = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
    size = max(1, min(int(_MEMORY_SHARE * free) // bytes_each, _LARGEST_BATCH))
    start = 0
    while start < count:
        size = min(size, count - start)
        try:
            work(slice(start, start + size))
        except cupy.cuda.memory.OutOfMemoryError as error:
            if size == 1:
                raise MemoryError(
                    f"the GPU has too little free memory for a single motion ({error}); "
                    "free some, or use the numba back end"
                ) from None
            size //= 2
        else:
            start += size
            continue
        # Only here, outside the handler, has the failed attempt let go of its arrays.
        pool.free_all_blocks()
