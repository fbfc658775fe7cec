"""Compiles and launches kernels, moves arrays, and fits batches into the device's memory."""

import os
import re
import threading
from collections.abc import Callable, Mapping
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.backends import NO_DEVICE_FOR_THIS_PROCESS
from gpukern.linear.modes import BOUND_MARGIN

THREADS = 128
# The second dimension of a CUDA grid, which counts the motions, is at most this.
LARGEST_BATCH = 65535
_MEMORY_SHARE = 0.8
_FFT_PLAN_BYTES = 2**29
# Downloads of these sizes go to pinned memory. A small one gains nothing from it, and there is
# too little of it for a large one.
_PINNED_BYTES = range(2**16, 2**28)

_this_thread = threading.local()


def describe() -> str:
    if os.environ.get("CUDA_VISIBLE_DEVICES") == "":
        raise RuntimeError(NO_DEVICE_FOR_THIS_PROCESS)
    import cupy

    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except cupy.cuda.runtime.CUDARuntimeError as error:
        raise RuntimeError(f"no CUDA device works ({error})") from error
    if not count:
        raise RuntimeError("no CUDA device is visible")
    device = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
    name = device["name"].decode()
    return f"CuPy {cupy.__version__} on {name} (sm_{device['major']}{device['minor']})"


def array_module() -> Any:
    """CuPy. Each worker thread gets its own stream, so that its copies overlap other kernels.

    The main thread keeps the stream that the user's program chose.
    """
    import cupy

    if not hasattr(_this_thread, "stream"):
        _this_thread.stream = None
        if threading.current_thread() is not threading.main_thread():
            _this_thread.stream = cupy.cuda.Stream(non_blocking=True)
            _this_thread.stream.use()
        # Each thread has a cache of FFT plans, which has no memory limit by default.
        cupy.fft.config.get_plan_cache().set_memsize(_FFT_PLAN_BYTES)
    return cupy


def source(file: str) -> str:
    """A kernel file after the prelude, with each header's text in place of its ``#include``."""

    def read(name: str) -> str:
        text = (resources.files(__package__) / name).read_text(encoding="utf-8")
        return re.sub(r'^#include "(.+)"$', lambda line: read(line[1]), text, flags=re.MULTILINE)

    return read("prelude.cuh") + read(file)


def options(dtype: np.dtype[Any], defines: Mapping[str, object] | None = None) -> tuple[str, ...]:
    real = {"float64": "double", "float32": "float"}[dtype.name]
    values = {"REAL": real, "THREADS": THREADS, "MARGIN": BOUND_MARGIN, **(defines or {})}
    return "-std=c++17", *(f"-D{name}={value}" for name, value in values.items())


@cache
def module(file: str, flags: tuple[str, ...]) -> Any:
    import cupy

    return cupy.RawModule(code=source(file), options=flags)


def launch(
    file: str,
    name: str,
    dtype: np.dtype[Any],
    cells: int,
    batch: int,
    *args: Any,
    defines: Mapping[str, object] | None = None,
) -> None:
    """Run one thread for each cell of each motion in a batch.

    CuPy checks nothing about the arguments: pass contiguous device arrays and NumPy scalars of
    exactly the types that the kernel declares. ``defines`` are compile-time constants.
    """
    if not cells:
        return
    array_module()
    kernel = module(file, options(dtype, defines)).get_function(name)
    kernel((_divide_up(int(cells), THREADS), int(batch)), (THREADS,), args)


def _divide_up(count: int, size: int) -> int:
    return -(-count // size)


def upload(array: Array, dtype: Any) -> Any:
    return array_module().asarray(np.ascontiguousarray(array, dtype=dtype))


def allocate(shape: tuple[int, ...], dtype: Any) -> Any:
    return array_module().empty(shape, dtype=dtype)


def download(array: Any) -> Array:
    """A C-ordered copy on the host."""
    import cupyx

    cupy = array_module()
    empty = cupyx.empty_pinned if array.nbytes in _PINNED_BYTES else np.empty
    host: Array = empty(array.shape, array.dtype)
    cupy.asnumpy(array, out=host)
    return host


def _is_out_of_memory(error: Exception) -> bool:
    """cuFFT, cuBLAS and the cache of FFT plans report it as a RuntimeError."""
    if isinstance(error, MemoryError):
        return True
    return any(text in str(error) for text in ("ALLOC_FAILED", "memsize is too large"))


def in_batches(
    count: int, bytes_each: int, work: Callable[[slice], None], most: int = LARGEST_BATCH
) -> None:
    """Call ``work`` on slices that fit the free memory, and on smaller ones if it runs out."""
    cupy = array_module()
    pool = cupy.get_default_memory_pool()
    free = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
    size = max(1, min(int(_MEMORY_SHARE * free) // bytes_each, most))
    # Batches of equal size leave no small launch at the end.
    batches = max(1, _divide_up(count, size))
    size = _divide_up(count, batches)
    start = 0
    while start < count:
        size = min(size, count - start)
        try:
            work(slice(start, start + size))
        except (MemoryError, RuntimeError) as error:
            if not _is_out_of_memory(error):
                raise
            if size == 1:
                raise MemoryError(
                    "the GPU has too little free memory for a single motion; "
                    "free some, or use the numba back end"
                ) from None
            size //= 2
        else:
            start += size
            continue
        # The arrays of the failed attempt are freed only here, after the exception is handled.
        cupy.fft.config.get_plan_cache().clear()
        pool.free_all_blocks()
