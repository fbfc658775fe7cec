"""The Japanese code's formulas: the spectrum on bedrock, Gs, and the factors for other dampings.

Periods are in s, spectra are in m/s², and damping is a fraction of critical.
"""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array, as_dampings, as_periods
from quakecube.studies.errors import InputError, QuakecubeWarning

REFERENCE_DAMPING = 0.05
_GS_CEILING = {2: 2.025, 3: 2.7}
# Below this period (s), damping hardly lowers a real spectrum, since it tends to the ground's peak.
# A damping factor below the second number is then unsafe.
_STIFF_PERIOD = 0.1
_SAFE_FACTOR = 0.9


def checked_periods(period: ArrayLike) -> Array:
    try:
        return as_periods(period)
    except ValueError as error:
        raise InputError(str(error)) from None


def checked_dampings(damping: ArrayLike) -> Array:
    try:
        return as_dampings(damping)
    except ValueError as error:
        raise InputError(str(error)) from None


def bedrock_spectrum(period: ArrayLike, level: int = 2) -> Array:
    """S0 of Notification 1461 on engineering bedrock, at 5 %. Level 1 is a fifth of level 2."""
    if level not in (1, 2):
        raise InputError(f"level must be 1 or 2, not {level!r}")
    T = checked_periods(period)
    S0: Array = np.minimum(3.2 + 30 * T, 5.12 / np.maximum(T, 0.64))
    return S0 if level == 2 else S0 / 5


def simplified_gs(period: ArrayLike, soil_type: int) -> Array:
    """Return the simplified amplification Gs of Notification 1457.

    Parameters
    ----------
    period : array_like
        Periods (s).
    soil_type : int
        1, 2 or 3.

    Returns
    -------
    numpy.ndarray
        Gs at each period. Type 1 has 0.864/T between 1.5 and 1.35. Types 2 and 3 have 1.5T/0.64
        from 1.5 up to 2.025 and 2.7.

    Examples
    --------
    >>> import quakecube as qc
    >>> qc.simplified_gs([0.5, 2], soil_type=2).tolist()
    [1.5, 2.025]
    """
    T = checked_periods(period)
    if soil_type == 1:
        return np.asarray(0.864 / np.clip(T, 0.576, 0.64))
    if soil_type not in _GS_CEILING:
        raise InputError(f"soil_type must be 1, 2 or 3, not {soil_type!r}")
    return np.asarray(np.clip(1.5 * T / 0.64, 1.5, _GS_CEILING[soil_type]))


def kasai_dh(damping: ArrayLike, alpha: float = 75, *, period: ArrayLike | None = None) -> Array:
    """Return Kasai's damping factor, Dh = √((1 + 0.05α)/(1 + αh)). Kaneko (2016), eq. 29.

    Parameters
    ----------
    damping : array_like
        Damping ratios h, as fractions of critical.
    alpha : float
        The α of the formula: 75 for random-phase waves, and 25 for records.
    period : array_like, optional
        The periods (s) at which the factor is to be used. They do not change its value, but they
        broadcast against ``damping`` and allow the warning.

    Returns
    -------
    numpy.ndarray
        The spectrum at each damping divided by that at 5 %.

    Warns
    -----
    QuakecubeWarning
        If the factor is below 0.9 at a ``period`` below 0.1 s. It is unsafe there, because a stiff
        system follows the ground whatever its damping. Without ``period`` there is no warning.

    Examples
    --------
    >>> import quakecube as qc
    >>> qc.kasai_dh([0.05, 0.2]).round(3).tolist()
    [1.0, 0.545]
    """
    if not 0 <= alpha < np.inf:
        raise InputError(f"alpha must be zero or positive, not {alpha!r}")
    h = checked_dampings(damping)
    return _at_periods(np.sqrt((1 + alpha * REFERENCE_DAMPING) / (1 + alpha * h)), h, period)


def code_fh(damping: ArrayLike, *, period: ArrayLike | None = None) -> Array:
    """Return the damping factor of Notification 2009, Fh = 1.5/(1 + 10h), and at least 0.4.

    Parameters
    ----------
    damping : array_like
        Damping ratios h, as fractions of critical.
    period : array_like, optional
        The periods (s) at which the factor is to be used. They do not change its value, but they
        broadcast against ``damping`` and allow the warning.

    Returns
    -------
    numpy.ndarray
        The spectrum at each damping divided by that at 5 %.

    Warns
    -----
    QuakecubeWarning
        If the factor is below 0.9 at a ``period`` below 0.1 s. It is unsafe there, because a stiff
        system follows the ground whatever its damping. Without ``period`` there is no warning.

    Examples
    --------
    >>> import quakecube as qc
    >>> qc.code_fh([0.05, 0.2, 0.4]).tolist()
    [1.0, 0.5, 0.4]
    """
    h = checked_dampings(damping)
    return _at_periods(np.maximum(1.5 / (1 + 10 * h), 0.4), h, period)


def _at_periods(factor: Array, damping: Array, period: ArrayLike | None) -> Array:
    """A damping factor at each period, with a warning if it is unsafe at any."""
    if period is None:
        return np.asarray(factor)
    T = checked_periods(period)
    try:
        T, damping, factor = np.broadcast_arrays(T, damping, factor)
    except ValueError:
        raise InputError(
            f"period and damping have the shapes {T.shape} and {damping.shape}, which do not "
            "broadcast; give one period for each damping, or make one of them a column"
        ) from None
    stiff = is_stiff_and_damped(T, damping)
    for text in unsafe_factor_warnings(factor[stiff], damping[stiff]):
        warnings.warn(text, QuakecubeWarning, stacklevel=3)
    return factor.copy()


def is_stiff_and_damped(period: Array, damping: Array) -> Array:
    """Where a damping factor lowers the spectrum at a period too short for that."""
    return np.asarray((period < _STIFF_PERIOD * (1 - 1e-9)) & (damping > REFERENCE_DAMPING))


def unsafe_factor_warnings(factor: Array, damping: Array) -> list[str]:
    """A warning, if any of these damping factors of stiff systems is too low."""
    if factor.min(initial=1) >= _SAFE_FACTOR:
        return []
    return [
        f"below {_STIFF_PERIOD:g} s the damping factor is unsafe: it is {factor.min():.2f} at "
        f"damping {damping[factor.argmin()]:g}, but a stiff system follows the ground whatever its "
        "damping; use the spectrum at 5 % there, or a time history"
    ]
