"""The arrays and array functions of the stand-in for CuPy. They refuse what CuPy refuses."""

import importlib
import inspect
import operator
import time
from contextlib import suppress
from functools import cache, partial, reduce

import numpy as np

try:
    REAL_CUPY = importlib.import_module("cupy")
except ImportError:
    REAL_CUPY = None

# Functions that take shapes or axes, and no array data, as lists or tuples of numbers.
TAKE_SHAPES = {"zeros", "ones", "full", "broadcast_to", "moveaxis", "pad", "reshape", "transpose"}


class DeviceArray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, values, device):
        self.values, self.device = values, device
        self.shape, self.dtype, self.ndim = values.shape, values.dtype, values.ndim
        self.size, self.nbytes = values.size, values.nbytes

    def __del__(self):
        """Giving memory back is slow on the host, and costs nothing in CuPy's pool."""
        start = time.thread_time()
        del self.values
        self.device.seconds += time.thread_time() - start

    def __array__(self, *args, **kwargs):
        raise TypeError("a device array does not convert to NumPy by itself")

    def __len__(self):
        return len(self.values)

    def __iter__(self):
        return (self[index] for index in range(len(self)))

    def __bool__(self):
        return bool(self.device.asnumpy(self))

    def __int__(self):
        return int(self.device.asnumpy(self))

    def __float__(self):
        return float(self.device.asnumpy(self))

    def __getitem__(self, index):
        return self.device.operate("getitem", operator.getitem, self, index)

    def __setitem__(self, index, value):
        self.device.operate("setitem", _assign, self, index, value)

    def __getattr__(self, name):
        if name.startswith("_") or (REAL_CUPY and not hasattr(REAL_CUPY.ndarray, name)):
            raise AttributeError(name)
        if name in ("real", "imag", "T"):
            return self.device.operate(name, operator.attrgetter(name), self)
        return partial(self.device.operate, name, getattr(np.ndarray, name), self)


def _assign(array, index, value):
    array[index] = value
    return np.asarray(array[index])


def _add_operator(name):
    def method(self, *other):
        return self.device.operate(name, getattr(np.ndarray, f"__{name}__"), self, *other)

    setattr(DeviceArray, f"__{name}__", method)


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or"):
    for _prefix in ("", "r", "i"):
        _add_operator(_prefix + _name)
for _name in ("neg", "abs", "invert", "lt", "le", "gt", "ge", "eq", "ne"):
    _add_operator(_name)


@cache
def _check_against_cupy(path, count, keywords):
    if REAL_CUPY is None:
        return
    function = reduce(getattr, path.split("."), REAL_CUPY)
    # Compiled functions have no signature.
    with suppress(ValueError):
        inspect.signature(function).bind(*[None] * count, **dict.fromkeys(keywords))


def _strict_irfft(a, n=None):
    """NumPy ignores the imaginary parts at 0 and at the Nyquist frequency. cuFFT may not."""
    n = n or 2 * (a.shape[-1] - 1)
    ends = a[..., [0] if n % 2 else [0, n // 2]]
    if np.abs(ends.imag).max() > 10 * np.finfo(a.dtype).eps * np.abs(a).max():
        raise ValueError("cuFFT's result is undefined unless both ends of a transform are real")
    return np.fft.irfft(a, n)


class Namespace:
    """NumPy's functions under CuPy's names."""

    def __init__(self, device, prefix=""):
        self._device, self._prefix = device, prefix

    def __getattr__(self, name):
        path = self._prefix + name
        if name.startswith("_"):
            raise AttributeError(name)
        function = reduce(getattr, path.split("."), np)
        if inspect.isclass(function) or not callable(function):
            return function

        if path == "fft.irfft":
            function = _strict_irfft

        def call(*args, **kwargs):
            _check_against_cupy(path, len(args), tuple(kwargs))
            for argument in args if name not in TAKE_SHAPES else ():
                if isinstance(argument, list) and not isinstance(argument[0], DeviceArray):
                    raise TypeError(f"cupy.{path} takes no list of numbers")
            return self._device.operate(name, function, *args, **kwargs)

        return call
