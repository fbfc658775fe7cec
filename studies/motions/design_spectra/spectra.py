"""Design spectra: what they all have, the Japanese code's, and a user's table.

Periods are in s, spectra are absolute accelerations in m/s², and damping is a fraction of
critical. Arguments broadcast against each other.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.design_spectra.factors import (
    REFERENCE_DAMPING,
    bedrock_spectrum,
    checked_dampings,
    checked_periods,
    code_fh,
    is_stiff_and_damped,
    kasai_dh,
    simplified_gs,
    unsafe_factor_warnings,
)

__all__ = [
    "REFERENCE_DAMPING",
    "CodeSpectrum",
    "DampingFactor",
    "TableSpectrum",
    "Target",
    "bedrock_spectrum",
    "code_fh",
    "kasai_dh",
    "simplified_gs",
    "table_fault",
]

DampingFactor: TypeAlias = Literal["Dh", "Fh"]
_DEFAULT_ALPHA = 75
# A table that goes above this (m/s²) was probably typed in gal.
_LARGEST_USUAL_SA = 100


@dataclass(frozen=True, kw_only=True)
class Target:
    """A spectrum at 5 %, times a soil type's simplified Gs and a damping factor.

    A call gives Sa, and warns of values that are unsafe. The method ``sa`` never warns: it is for
    searches, which pass through periods that the user did not ask for. ``alpha`` belongs to Dh.
    """

    soil_type: int | None = None
    damping_factor: DampingFactor = "Dh"
    alpha: float = _DEFAULT_ALPHA

    def __post_init__(self) -> None:
        if self.damping_factor not in ("Dh", "Fh"):
            raise InputError(f"damping_factor must be Dh or Fh, not {self.damping_factor!r}")
        self.sa(self.span[0])
        if self.damping_factor == "Fh" and self.alpha != _DEFAULT_ALPHA:
            text = "alpha belongs to Dh, and Fh ignores it; remove alpha, or use damping_factor Dh"
            warnings.warn(text, QuakecubeWarning, stacklevel=3)

    @property
    def span(self) -> tuple[float, float]:
        """The shortest and the longest period that it is defined at."""
        return 0, np.inf

    def _base(self, period: Array) -> Array:
        raise NotImplementedError

    def __call__(self, period: ArrayLike, damping: ArrayLike = REFERENCE_DAMPING) -> Array:
        Sa = self.sa(period, damping)
        T, h = checked_periods(period), checked_dampings(damping)
        for text in (*self.range_warnings(T, h), *self.short_period_warnings(T, h)):
            warnings.warn(text, QuakecubeWarning, stacklevel=2)
        return Sa

    def sa(self, period: ArrayLike, damping: ArrayLike = REFERENCE_DAMPING) -> Array:
        """Sa (m/s²) at these periods (s) and dampings, with no warning."""
        T = checked_periods(period)
        Gs = 1 if self.soil_type is None else simplified_gs(T, self.soil_type)
        return np.asarray(self._base(T) * Gs * self._factor(damping))

    def range_warnings(self, period: Array, damping: Array) -> list[str]:
        """Warnings for periods and dampings that the spectrum is not stated for."""
        return []

    def _factor(self, damping: ArrayLike) -> Array:
        return code_fh(damping) if self.damping_factor == "Fh" else kasai_dh(damping, self.alpha)

    def short_period_warnings(self, period: ArrayLike, damping: ArrayLike) -> list[str]:
        """A warning, if damping lowers the spectrum at a period too short for that."""
        T, h = np.broadcast_arrays(checked_periods(period), checked_dampings(damping))
        stiff = is_stiff_and_damped(T, h)
        T, h = T[stiff], h[stiff]
        if not T.size:
            return []
        with np.errstate(invalid="ignore"):
            factor = np.nan_to_num(self.sa(T, h) / self.sa(T), nan=1)
        return unsafe_factor_warnings(factor, h)


@dataclass(frozen=True)
class CodeSpectrum(Target):
    """The design spectrum Z·Gs·S0·(Dh or Fh), with S0 of Notification 1461.

    Call it as ``sa(period, damping=0.05)``, with periods in s. It returns Sa in m/s².

    Parameters
    ----------
    level : int
        1 or 2. Level 1 is a fifth of level 2.
    Z : float
        The zone factor.
    soil_type : int, optional
        1, 2 or 3, for the simplified Gs. Without it, the spectrum is on bedrock.
    damping_factor : str
        The rule for other dampings than 5 %: ``Dh`` (``kasai_dh``) or ``Fh`` (``code_fh``).
    alpha : float
        The α of Dh.

    Examples
    --------
    >>> import quakecube as qc
    >>> qc.CodeSpectrum(level=2, soil_type=2)([0.3, 1.0]).round(2).tolist()
    [12.0, 10.37]
    """

    level: int = 2
    Z: float = 1.0

    def _base(self, period: Array) -> Array:
        if not 0.001 <= self.Z <= 20:
            raise InputError(f"Z is {self.Z!r}; give the zone factor as a number near 1")
        return self.Z * bedrock_spectrum(period, self.level)


@dataclass(frozen=True, init=False)
class TableSpectrum(Target):
    """A design spectrum from a table of period (s) and Sa (m/s²) at 5 % damping.

    It is straight between rows on log-log axes, and on linear axes from a row at period 0. It is
    not extrapolated. Call it as ``sa(period, damping=0.05)``; it returns Sa in m/s².

    Parameters
    ----------
    period : array_like
        Two or more periods (s), in ascending order.
    Sa : array_like
        The spectrum at each period (m/s²).
    soil_type : int, optional
        1, 2 or 3, to multiply the table by the simplified Gs.
    damping_factor : str
        ``Dh`` or ``Fh``, which takes the table to other dampings.
    alpha : float
        The α of Dh.

    Examples
    --------
    >>> import quakecube as qc
    >>> qc.TableSpectrum([0.5, 2], [8, 2])([1.0]).round(2).tolist()
    [4.0]
    """

    period: tuple[float, ...]
    Sa: tuple[float, ...]

    def __init__(
        self,
        period: ArrayLike,
        Sa: ArrayLike,
        *,
        soil_type: int | None = None,
        damping_factor: DampingFactor = "Dh",
        alpha: float = _DEFAULT_ALPHA,
    ) -> None:
        T = checked_periods(period)
        values = np.asarray(Sa, dtype=np.float64)
        if T.ndim != 1 or T.size < 2 or values.shape != T.shape:
            raise InputError("period and Sa must be lists of the same length, two or more")
        if fault := table_fault(T, values):
            raise InputError(f"row {fault[0] + 1}: {fault[1]}")
        if values.max() > _LARGEST_USUAL_SA:
            warnings.warn(
                f"the spectrum's table reaches {values.max():.4g} m/s², which is implausible for "
                "an earthquake; if its values are in gal, divide them by 100",
                QuakecubeWarning,
                stacklevel=2,
            )
        vars(self).update(period=tuple(T.tolist()), Sa=tuple(values.tolist()))
        super().__init__(soil_type=soil_type, damping_factor=damping_factor, alpha=alpha)

    @property
    def span(self) -> tuple[float, float]:
        return self.period[0], self.period[-1]

    def _base(self, period: Array) -> Array:
        low, high = self.span
        outside = (period < low * (1 - 1e-9)) | (period > high * (1 + 1e-9))
        if outside.any():
            raise InputError(
                f"the spectrum's table covers {low:g} to {high:g} s, but "
                f"{period[outside].flat[0]:g} s is needed; extend the table"
            )
        T = np.array(self.period)
        Sa = np.array(self.Sa)
        first = T[T > 0][0]
        logs = np.interp(np.log(np.maximum(period, first)), np.log(T[T > 0]), np.log(Sa[T > 0]))
        return np.asarray(np.where(period < first, np.interp(period, T, Sa), np.exp(logs)))


def table_fault(period: Array, Sa: Array) -> tuple[int, str] | None:
    """The first row that no spectrum can have, with the cause and the cure."""
    for row, (T, value) in enumerate(zip(period, Sa, strict=True)):
        if not 0 <= T < np.inf:
            return row, f"the period is {T:g}; use 0 or more, in seconds"
        if row and period[row - 1] >= T:
            return row, (
                f"the period {T:g} s follows {period[row - 1]:g} s; "
                "list each period once, in ascending order"
            )
        if not 1e-12 < value < 1e12:
            return row, f"Sa is {value:g}; give an acceleration above 0"
    return None
