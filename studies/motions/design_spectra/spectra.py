"""Design spectra: the Japanese code's, a user's table, and the factors for other dampings.

Periods are in s, spectra are absolute accelerations in m/s², and damping is a fraction of
critical. Arguments broadcast against each other.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array, as_dampings, as_periods
from quakecube.studies.errors import InputError

REFERENCE_DAMPING = 0.05
DampingFactor: TypeAlias = Literal["Dh", "Fh"]
_GS_CEILING = {2: 2.025, 3: 2.7}


def _periods(period: ArrayLike) -> Array:
    try:
        return as_periods(period)
    except ValueError as error:
        raise InputError(str(error)) from None


def _dampings(damping: ArrayLike) -> Array:
    try:
        return as_dampings(damping)
    except ValueError as error:
        raise InputError(str(error)) from None


def bedrock_spectrum(period: ArrayLike, level: int = 2) -> Array:
    """S0 of Notification 1461 on engineering bedrock, at 5 %. Level 1 is a fifth of level 2."""
    if level not in (1, 2):
        raise InputError(f"level must be 1 or 2, not {level!r}")
    T = _periods(period)
    S0: Array = np.minimum(3.2 + 30 * T, 5.12 / np.maximum(T, 0.64))
    return S0 if level == 2 else S0 / 5


def simplified_gs(period: ArrayLike, soil_type: int) -> Array:
    """The simplified amplification Gs of Notification 1457, for soil type 1, 2 or 3."""
    T = _periods(period)
    if soil_type == 1:
        return np.asarray(0.864 / np.clip(T, 0.576, 0.64))
    if soil_type not in _GS_CEILING:
        raise InputError(f"soil_type must be 1, 2 or 3, not {soil_type!r}")
    return np.asarray(np.clip(1.5 * T / 0.64, 1.5, _GS_CEILING[soil_type]))


def kasai_dh(damping: ArrayLike, alpha: float = 75) -> Array:
    """Kasai's Dh = √((1 + 0.05α)/(1 + αh)); α is 75 for random-phase waves and 25 for records."""
    if not 0 <= alpha < np.inf:
        raise InputError(f"alpha must be zero or positive, not {alpha!r}")
    return np.asarray(np.sqrt((1 + alpha * REFERENCE_DAMPING) / (1 + alpha * _dampings(damping))))


def code_fh(damping: ArrayLike) -> Array:
    """The code's Fh = 1.5/(1 + 10h), and at least 0.4."""
    return np.asarray(np.maximum(1.5 / (1 + 10 * _dampings(damping)), 0.4))


@dataclass(frozen=True, kw_only=True)
class Target:
    """A spectrum at 5 %, times a soil type's simplified Gs and a damping factor.

    Call it as ``sa(period, damping)``. ``alpha`` belongs to the factor Dh.
    """

    soil_type: int | None = None
    damping_factor: DampingFactor = "Dh"
    alpha: float = 75

    def __post_init__(self) -> None:
        if self.damping_factor not in ("Dh", "Fh"):
            raise InputError(f"damping_factor must be Dh or Fh, not {self.damping_factor!r}")
        self(self.span[0])

    @property
    def span(self) -> tuple[float, float]:
        """The shortest and the longest period that it is defined at."""
        return 0, np.inf

    def _base(self, period: Array) -> Array:
        raise NotImplementedError

    def __call__(self, period: ArrayLike, damping: ArrayLike = REFERENCE_DAMPING) -> Array:
        T = _periods(period)
        Gs = 1 if self.soil_type is None else simplified_gs(T, self.soil_type)
        factor = code_fh(damping) if self.damping_factor == "Fh" else kasai_dh(damping, self.alpha)
        return np.asarray(self._base(T) * Gs * factor)


@dataclass(frozen=True)
class CodeSpectrum(Target):
    """Z·Gs·S0·(Dh or Fh), with S0 of Notification 1461. Without a soil type, Gs is 1."""

    level: int = 2
    Z: float = 1.0

    def _base(self, period: Array) -> Array:
        if not 0.001 <= self.Z <= 20:
            raise InputError(f"Z is {self.Z!r}; give the zone factor as a number near 1")
        return self.Z * bedrock_spectrum(period, self.level)


@dataclass(frozen=True, init=False)
class TableSpectrum(Target):
    """Sa (m/s²) at 5 % against period (s), straight between rows on log-log axes.

    From a row at period 0 to the next it is straight on linear axes. It is not extrapolated.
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
        alpha: float = 75,
    ) -> None:
        T, values = _periods(period), np.asarray(Sa, dtype=np.float64)
        if T.ndim != 1 or T.size < 2 or values.shape != T.shape:
            raise InputError("period and Sa must be lists of the same length, two or more")
        if fault := table_fault(T, values):
            raise InputError(f"row {fault[0] + 1}: {fault[1]}")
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
        T, Sa = np.array(self.period), np.array(self.Sa)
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
