"""Where the machine code of the CPU kernels is kept, and when it is out of date."""

import hashlib
import pickle
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from gpukern.cache_folder import private_folder

# The folders whose functions and constants are compiled into kernels.
_SOURCES = ("cpu", "linear", "nonlinear")
_NO_CACHE = (
    "no folder can keep the compiled CPU kernels, so every run compiles them again; "
    "set NUMBA_CACHE_DIR to a folder that you can write to"
)
# What reading a file raises if a crash of the machine has cut it short.
_DAMAGED = (EOFError, pickle.UnpicklingError)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without preparing numba's compiler, which takes about 0.4 s.

    The compiler prepares itself if a kernel is missing. Loaded code needs only numba's runtime.
    A damaged file counts as missing.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors(), suppress(*_DAMAGED):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            try:
                super().save_overload(signature, compiled)
            except _DAMAGED:
                self.flush()  # writes an empty index
                super().save_overload(signature, compiled)
        except OSError:  # such as a full disk or quota
            _warn_once()


def enable_cache(dispatcher: Any) -> bool:
    """Use numba's own choice of a folder, or else a temporary one. False if neither works."""
    # numba notices edits to the kernel's own file only, but its cache files carry this name.
    dispatcher.py_func.__qualname__ += f"_{_source_digest()}"
    if _try_cache(dispatcher):
        return True
    if folder := private_folder():
        chosen = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = folder
        try:
            if _try_cache(dispatcher):
                return True
        finally:
            numba.config.CACHE_DIR = chosen
    _warn_once()
    return False


def _try_cache(dispatcher: Any) -> bool:
    try:
        dispatcher._cache = _QuickCache(dispatcher.py_func)
    except RuntimeError:  # no folder can be written
        return False
    return True


@cache
def _warn_once() -> None:
    warnings.warn(_NO_CACHE, RuntimeWarning, stacklevel=1)


@cache
def _source_digest() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in _SOURCES:
        for file in sorted((package / folder).glob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]
