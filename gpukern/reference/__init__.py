"""The ``numpy`` back end: NumPy and SciPy only, and the readable definition of each result."""

from functools import partial

import numpy as np

from gpukern.linear import energy
from gpukern.linear.influence import Influence
from gpukern.reference.arrays import array_module, in_batches, to_host
from gpukern.reference.chain import advance
from gpukern.reference.linear import find_peaks
from gpukern.reference.transform import convolve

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

NAME = "numpy"
make_influence = partial(Influence, np)
input_energy = partial(energy.input_energy, np)


def describe() -> str:
    return f"NumPy {np.__version__} on the CPU"
