"""The ``cupy`` back end: CUDA C kernels launched through CuPy, and cuFFT.

Importing it creates no CUDA context.
"""

from typing import Any

from gpukern.cuda.chain import advance
from gpukern.cuda.linear import find_peaks
from gpukern.cuda.runtime import array_module, describe, in_batches
from gpukern.cuda.runtime import download as to_host
from gpukern.cuda.transform import convolve
from gpukern.linear import energy
from gpukern.linear.influence import Influence

__all__ = [
    "NAME",
    "advance",
    "array_module",
    "convolve",
    "describe",
    "find_peaks",
    "in_batches",
    "input_energy",
    "make_influence",
    "to_host",
]

NAME = "cupy"


def make_influence(*oscillators: Any) -> Influence:
    return Influence(array_module(), *oscillators)


def input_energy(*arguments: Any) -> Any:
    return energy.input_energy(array_module(), *arguments)
