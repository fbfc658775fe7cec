"""Rounds the values of an axis, so that ``sel`` finds a point by its plain value."""

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array

_DIGITS = 12
_FEW_VALUES = 32
# float64 holds these powers of ten exactly.
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
# A product that is this far from a whole number could have been rounded across the half.
_NEAR_HALF = 0.499


def round_digits(values: ArrayLike) -> Array:
    """Finite values as they read back from a text of 12 significant digits."""
    given = np.asarray(values, dtype=np.float64)
    if given.size <= _FEW_VALUES:
        return np.array(_through_text(given))
    exponent = np.floor(np.log10(np.where(given == 0, 1, np.abs(given))))
    scale = _POWERS_OF_TEN.take((_DIGITS - 1 - exponent).astype(np.intp), mode="clip")
    scaled = given * scale
    digits = np.rint(scaled)
    rounded: Array = digits / scale
    size = np.abs(digits)
    has_all_digits = (size > 10.0 ** (_DIGITS - 1)) & (size < 10.0**_DIGITS)
    doubtful = ~has_all_digits | (np.abs(scaled - digits) > _NEAR_HALF)
    rounded[doubtful] = _through_text(given[doubtful])
    return rounded


def _through_text(values: Array) -> list[float]:
    """This is always right, but slow for many values. Adding 0 turns −0 into 0."""
    return [float(f"{value:.{_DIGITS}g}") + 0.0 for value in values.tolist()]
