"""The ``numba`` back end: SIMD across oscillators, in serial kernels that release the GIL."""

import numba
from llvmlite import binding

from gpukern.cpu.chain import advance
from gpukern.cpu.ductility import find_strengths
from gpukern.cpu.energy import input_energy
from gpukern.cpu.influence import Influence
from gpukern.cpu.peaks import find_peaks
from gpukern.reference.arrays import array_module, in_batches, to_host
from gpukern.reference.transform import convolve

__all__ = [
    "NAME",
    "advance",
    "array_module",
    "convolve",
    "describe",
    "find_peaks",
    "find_strengths",
    "in_batches",
    "input_energy",
    "make_influence",
    "to_host",
]

NAME = "numba"
make_influence = Influence


def describe() -> str:
    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    return f"numba {numba.__version__} on the CPU ({binding.get_host_cpu_name()})"
