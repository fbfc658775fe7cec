"""Chooses a back end.

A back end is a package of inner loops. It has ``NAME``, ``describe()``, and the functions of the
protocols ``LinearLoops`` and ``ChainLoops``.
"""

import importlib
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

from gpukern.arguments import as_choice
from gpukern.cache_folder import choose_cupy_cache

# This must come before any library imports CuPy.
choose_cupy_cache()

_MODULES = {"cupy": "gpukern.cuda", "numba": "gpukern.cpu", "numpy": "gpukern.reference"}
_HOW_TO_INSTALL = {
    "cupy": "install quakecube's 'cuda12' or 'cuda13' extra",
    "numba": "install numba",
}
BACKENDS = tuple(_MODULES)
NO_DEVICE_FOR_THIS_PROCESS = "CUDA_VISIBLE_DEVICES is empty"
# Estimates, not measurements: the time to open and check a GPU, and the fixed cost of a call to it.
GPU_START_SECONDS = 5.0
_GPU_CALL_SECONDS = 0.01


class BackendError(RuntimeError):
    """A back end that was asked for by name cannot run here."""


@dataclass(frozen=True)
class Choice:
    """The back end to use, and why each faster one was not used."""

    name: str
    device: str
    passed_over: dict[str, str]


_lock = threading.RLock()
_opened: dict[str, ModuleType | str] = {}
# By back end: a check that runs before its first use in a process, and raises if it fails.
FIRST_USE_CHECKS: dict[str, Callable[[str], None]] = {}


def select_backend(name: str, cpu_seconds: float = math.inf) -> ModuleType:
    """The named back end, or for ``auto`` the first that works.

    ``cpu_seconds`` is roughly how long one core would take. ``auto`` leaves short work to it.
    """
    as_choice("backend", name, ("auto", *BACKENDS))
    gpu_seconds = _GPU_CALL_SECONDS if "cupy" in _opened else GPU_START_SECONDS
    if name == "auto" and cpu_seconds < gpu_seconds:
        name = cpu_backend()
    for candidate in BACKENDS if name == "auto" else (name,):
        opened = _open(candidate)
        if not isinstance(opened, str):
            return opened
    raise BackendError(f"the {candidate} back end cannot run here: {opened}")


def is_present(name: str) -> bool:
    """Whether a back end's library and device are there, whether or not they work."""
    try:
        importlib.import_module(_MODULES[name]).describe()
    except Exception:  # drivers and compilers raise types of their own
        return False
    return True


def device_fault() -> str:
    """What is wrong with the GPU that this process has used; empty if nothing is.

    An ECC or address error lasts until the process ends, and fails every later call.
    """
    backend = _opened.get("cupy", "")
    if isinstance(backend, str):
        return ""
    try:
        backend.to_host(backend.array_module().ones(1) + 1)
    except MemoryError:
        return ""
    except Exception as error:  # drivers raise types of their own
        return _in_one_line(error)
    return ""


def _in_one_line(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__


def cpu_backend() -> str:
    """The name of the fastest back end that opens no GPU."""
    return "numpy" if isinstance(_open("numba"), str) else "numba"


def choose_backend(name: str) -> Choice:
    backend = select_backend(name)
    faster = BACKENDS[: BACKENDS.index(backend.NAME)] if name == "auto" else ()
    return Choice(backend.NAME, backend.describe(), {other: str(_open(other)) for other in faster})


def _open(name: str) -> ModuleType | str:
    """The back end, or the reason why it cannot run. It is tried once in a process."""
    with _lock:
        if name not in _opened:
            try:
                backend = importlib.import_module(_MODULES[name])
                backend.describe()
                _opened[name] = backend
                if name in FIRST_USE_CHECKS:
                    FIRST_USE_CHECKS[name](name)
            except ModuleNotFoundError as error:
                advice = _HOW_TO_INSTALL.get(name, "install it")
                _opened[name] = f"{error.name} is not installed; {advice}"
            except Exception as error:  # drivers and compilers raise types of their own
                _opened[name] = _in_one_line(error)
            except BaseException:
                _opened.pop(name, None)
                raise
        return _opened[name]
