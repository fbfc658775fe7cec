"""The ``numpy`` back end: NumPy and SciPy only, and the readable definition of each result."""

import numpy as np

from gpukern.reference.chain import advance
from gpukern.reference.linear import correlate, sweep
from gpukern.reference.transform import convolve

__all__ = ["NAME", "advance", "convolve", "correlate", "describe", "sweep"]

NAME = "numpy"


def describe() -> str:
    return f"NumPy {np.__version__} on the CPU"
