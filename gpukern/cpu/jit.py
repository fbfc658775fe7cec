"""How the CPU kernels are compiled."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from gpukern.cpu.cache import enable_cache

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they run without reference counting. Of the fast-math liberties
# only fused multiply-add is taken: the order of operations stays as written.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """A function called from Python. Its machine code is cached on disk."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(**_OPTIONS)(function)
    if not enable_cache(dispatcher):
        return cast(F, dispatcher)
    compile_or_load = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        """Two processes that write one cache at the same moment can crash."""
        from filelock import FileLock

        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # the file system has no locks
                stack.enter_context(FileLock(Path(dispatcher.stats.cache_path, "cache.lock")))
            return compile_or_load(signature)

    dispatcher.compile = compile_in_turn
    return cast(F, dispatcher)


def routine(function: F) -> F:
    """A function called from kernels only, and too large to compile into each of them."""
    return cast(F, numba.njit(**_INTERNAL)(function))


def inlined(function: F) -> F:
    """A function called from kernels only, and compiled into them."""
    return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))
