"""A stand-in for CuPy. Kernels run on the host, and array operations run in NumPy.

It is as strict as CuPy, or stricter. Device arrays do not mix with NumPy's, and fresh memory is
poisoned. If CuPy is installed, a function or argument that it lacks is refused. Every launch,
array operation and transfer is recorded.
"""

import time
import weakref
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import numpy as np

from support.host_arrays import DeviceArray, Namespace
from support.host_kernels import Work, compiled, run_kernel

# Floating-point instructions for each real result; other operations count as one.
COSTS = {"exp": 30, "expm1": 30, "log": 30, "power": 60, "sqrt": 10, "divide": 10, "truediv": 10}


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    pass


class HostCuPy(Namespace):
    """The ``cupy`` module. ``build`` is one of ``host_kernels.BUILDS``."""

    __version__ = "14.0+host"
    __spec__ = None
    ndarray = DeviceArray

    def __init__(self, build="fast"):
        super().__init__(self)
        self.build = build
        self.capacity = self.reported = 2**33
        self.used = self.most_used = self.refusals = self.uploaded = self.downloaded = 0
        self.work = []
        # CPU seconds spent in here, which a real host would not spend.
        self.seconds = 0.0
        self.calls = 0
        self.fft = Namespace(self, "fft.")
        plans = SimpleNamespace(set_memsize=lambda size: None, clear=lambda: None)
        self.fft.config = SimpleNamespace(get_plan_cache=lambda: plans)
        self.linalg = Namespace(self, "linalg.")
        self.properties = {"name": b"the host", "major": 8, "minor": 0, "multiProcessorCount": 108}
        self.cuda = SimpleNamespace(
            memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
            Stream=lambda non_blocking: SimpleNamespace(use=nullcontext),
            runtime=SimpleNamespace(
                CUDARuntimeError=CUDARuntimeError,
                getDeviceCount=lambda: 1,
                getDevice=lambda: 0,
                getDeviceProperties=lambda device: self.properties,
                memGetInfo=lambda: (self.reported - self.used, self.reported),
                deviceSynchronize=lambda: None,
            ),
        )

    @property
    def launches(self):
        return [work for work in self.work if work.is_kernel]

    def _claim(self, size):
        if size > 0 and self.used + size > self.capacity:
            self.refusals += 1
            raise OutOfMemoryError(f"out of memory allocating {size} bytes")
        self.used += size
        self.most_used = max(self.most_used, self.used)

    def _allocated(self, values):
        self._claim(values.nbytes)
        weakref.finalize(
            values if values.base is None else values.base, self._claim, -values.nbytes
        )
        return DeviceArray(values, self)

    def operate(self, name, function, *args, **kwargs):
        start, inputs = time.thread_time(), []

        def on_host(value):
            if isinstance(value, np.ndarray):
                raise TypeError(f"{name}: a NumPy array cannot be mixed with device arrays")
            if isinstance(value, list | tuple):
                return type(value)(map(on_host, value))
            if isinstance(value, DeviceArray):
                inputs.append(value.values)
                return value.values
            return value

        def on_device(result):
            if isinstance(result, list | tuple):
                return [on_device(part) for part in result]
            result = np.asarray(result)
            is_view = any(np.may_share_memory(result, given) for given in inputs)
            if not is_view or name == "setitem" or result is inputs[0]:
                self.work.append(_array_work(name, inputs, result))
            return DeviceArray(result, self) if is_view else self._allocated(result)

        try:
            # A GPU gives no floating-point warnings.
            with np.errstate(all="ignore"):
                keywords = {key: on_host(value) for key, value in kwargs.items()}
                return on_device(function(*map(on_host, args), **keywords))
        finally:
            # The two functions refer to themselves, which would keep the inputs alive.
            inputs.clear()
            self.calls += 1
            self.seconds += time.thread_time() - start

    def _from_pool(self, shape, dtype):
        """The host pays for a copy, but not for new pages: CuPy reuses device and pinned memory."""
        start = time.thread_time()
        values = np.full(shape, 0, dtype)
        self.seconds += time.thread_time() - start
        return values

    def asarray(self, a, dtype=None):
        if isinstance(a, DeviceArray):
            return a if dtype in (None, a.dtype) else a.astype(dtype)
        given = np.asarray(a, dtype)
        values = self._from_pool(given.shape, given.dtype)
        values[...] = given
        self.uploaded += values.nbytes
        self.calls += 1
        return self._allocated(values)

    def empty(self, shape, dtype=float):
        def poisoned():
            values = np.empty(shape, dtype)
            values.reshape(-1).view(np.uint8)[:] = 0xFF
            return values

        array = self.operate("empty", poisoned)
        self.work.pop()
        return array

    def asnumpy(self, a, out=None):
        self.downloaded += a.nbytes
        self.calls += 1
        if out is None:
            return a.values.copy()
        assert out.flags.c_contiguous
        assert (out.shape, out.dtype) == (a.shape, a.dtype)
        out[...] = a.values
        return out

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)

    def RawModule(self, *, code, options):
        start = time.thread_time()
        library = compiled(code, options, self.build)
        self.seconds += time.thread_time() - start
        return SimpleNamespace(get_function=lambda name: partial(self._launch, library, name))

    def _launch(self, library, name, grid, block, args):
        start = time.thread_time()
        assert all(isinstance(arg, DeviceArray | np.generic) for arg in args), name
        given = [arg.values if isinstance(arg, DeviceArray) else arg for arg in args]
        self.work.append(run_kernel(library, name, grid, block, given, self.build == "count"))
        self.calls += 1
        self.seconds += time.thread_time() - start

    def extras(self):
        """The module ``cupyx``."""
        return SimpleNamespace(empty_pinned=self._from_pool, __spec__=None)


def _array_work(name, inputs, result):
    if name in ("getitem", "setitem", "take", "take_along_axis"):
        return Work(name, result.size, bytes=2 * result.nbytes)
    threads = max(array.size for array in (result, *inputs))
    parts = 2 if result.dtype.kind == "c" else 1
    if name == "matmul":
        each = inputs[0].shape[-1] * parts**2 * result.size / threads
    elif name in ("rfft", "irfft"):
        each = 1.5 * np.log2(max(result.shape[-1], inputs[0].shape[-1]))
    else:
        each = COSTS.get(name, 1) * parts**2
    size = result.nbytes + sum(array.nbytes for array in inputs)
    return Work(name, threads, float64=each * threads, slots64=each * threads, bytes=size)
