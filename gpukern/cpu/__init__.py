"""The ``numba`` back end: SIMD across oscillators, in serial kernels that release the GIL."""

import numba
from llvmlite import binding

from gpukern.cpu.chain import advance
from gpukern.cpu.energy import correlate
from gpukern.cpu.sweep import sweep
from gpukern.reference.transform import convolve

__all__ = ["NAME", "advance", "convolve", "correlate", "describe", "sweep"]

NAME = "numba"


def describe() -> str:
    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    return f"numba {numba.__version__} on the CPU ({binding.get_host_cpu_name()})"
