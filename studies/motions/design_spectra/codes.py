"""What a code's spectrum has, and those of Eurocode 8, ASCE 7 and Regulatory Guide 1.60.

Each class holds the keys that a user gives for one code, and the code's formula. Periods are in s,
spectra are in m/s², and damping is a fraction of critical. docs/design-spectra.md says how well
each formula is sourced.
"""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

from gpukern.arguments import Array
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.units import G

# A value this close to the end of a stated range is inside it.
_ROUNDING = 1e-9
# Larger values are in the wrong units.
_LARGEST_PGA = 30.0  # m/s²
_LARGEST_PLATEAU = 5.0  # g

_EUROCODE_LONGEST = 4.0  # s; the spectrum is stated up to here
# Eurocode 8: S, TB, TC and TD, by the spectrum's type and the ground.
_EUROCODE_SHAPES = {
    (1, "A"): (1.00, 0.15, 0.4, 2.0),
    (1, "B"): (1.20, 0.15, 0.5, 2.0),
    (1, "C"): (1.15, 0.20, 0.6, 2.0),
    (1, "D"): (1.35, 0.20, 0.8, 2.0),
    (1, "E"): (1.40, 0.15, 0.5, 2.0),
    (2, "A"): (1.00, 0.05, 0.25, 1.2),
    (2, "B"): (1.35, 0.05, 0.25, 1.2),
    (2, "C"): (1.50, 0.10, 0.25, 1.2),
    (2, "D"): (1.80, 0.10, 0.30, 1.2),
    (2, "E"): (1.60, 0.05, 0.25, 1.2),
}

# Regulatory Guide 1.60: the factors at each control frequency (Hz), for each damping.
_GUIDE_DAMPINGS = (0.005, 0.02, 0.05, 0.07, 0.1)
_GUIDE_FACTORS = {
    9.0: (4.96, 3.54, 2.61, 2.27, 1.90),
    2.5: (5.95, 4.25, 3.13, 2.72, 2.28),
    0.25: (3.20, 2.50, 2.05, 1.88, 1.70),
}
# The table's lines go on by this share past its ends, since Kaneko's rule reads ∂Sa/∂h there.
_GUIDE_MARGIN = 0.01
_GUIDE_RIGID = 33.0  # Hz; from here up, Sa is the ground's peak
_GUIDE_DISPLACEMENT = 36 * 0.0254  # m of ground displacement for each g


class Code(Section):
    """One code's spectrum at the ground's surface."""

    # Its key in a study file, and its name in ``code_spectrum`` and the ``floor`` command.
    name: ClassVar[str]
    # What a sentence calls it.
    document: ClassVar[str]
    # Its own rule for other dampings, in words. Without one, it is a spectrum at 5 %.
    damping_rule: ClassVar[str | None] = None
    # Whether damping has no effect at period 0, as in a real spectrum.
    tends_to_pga: ClassVar[bool] = False

    @property
    def title(self) -> str:
        raise NotImplementedError

    @property
    def usual_periods(self) -> tuple[float, float]:
        """The periods (s) that a design wave or a floor spectrum keeps to by default."""
        return 0, np.inf

    def sa(self, period: Array, damping: Array) -> Array:
        """Sa (m/s²). Both arguments have the same shape."""
        raise NotImplementedError

    def range_warnings(self, period: Array, damping: Array) -> list[str]:
        """A sentence for each way in which these values leave the code's stated range."""
        return []


def _check_pga(value: float) -> float:
    if value > _LARGEST_PGA:
        raise ValueError(f"{value:g} is too large for the ground's acceleration; give it in m/s²")
    return value


class Eurocode8(Code):
    """EN 1998-1:2004, horizontal. A national annex can change S, TB, TC and TD."""

    name = "eurocode8"
    document = "Eurocode 8"
    damping_rule = "η"
    tends_to_pga = True

    ag: PositiveFloat  # m/s²
    ground: Literal["A", "B", "C", "D", "E"]
    type: int = Field(default=1, ge=1, le=2)
    S: float | None = Field(default=None, gt=0, le=5)
    TB: PositiveFloat | None = None
    TC: PositiveFloat | None = None
    TD: PositiveFloat | None = None

    _ag_in_si = field_validator("ag")(_check_pga)

    @model_validator(mode="after")
    def _corners_rise(self) -> Self:
        _, TB, TC, TD = self.shape
        if not TB <= TC <= TD:
            raise ValueError(f"TB, TC and TD are {TB:g}, {TC:g} and {TD:g} s; they must rise")
        return self

    @property
    def shape(self) -> tuple[float, float, float, float]:
        """S, TB, TC and TD: the user's, or else the recommended values."""
        S, TB, TC, TD = _EUROCODE_SHAPES[self.type, self.ground]
        return self.S or S, self.TB or TB, self.TC or TC, self.TD or TD

    @property
    def title(self) -> str:
        annex = self.model_dump(include={"S", "TB", "TC", "TD"}, exclude_none=True)
        changes = "".join(f", {key} = {value:g}" for key, value in annex.items())
        return f"Eurocode 8, type {self.type}, ground {self.ground}, ag = {self.ag:g} m/s²{changes}"

    @property
    def usual_periods(self) -> tuple[float, float]:
        return 0, _EUROCODE_LONGEST

    def sa(self, period: Array, damping: Array) -> Array:
        S, TB, TC, TD = self.shape
        eta = np.maximum(np.sqrt(10 / (5 + 100 * damping)), 0.55)
        rising = 1 + period / TB * (2.5 * eta - 1)
        beyond = 2.5 * eta * TC / np.maximum(period, TC) * TD / np.maximum(period, TD)
        return np.asarray(self.ag * S * np.where(period < TB, rising, beyond))

    def range_warnings(self, period: Array, damping: Array) -> list[str]:
        if (period > _EUROCODE_LONGEST * (1 + _ROUNDING)).any():
            return [
                f"Eurocode 8 states its spectrum up to {_EUROCODE_LONGEST:g} s; "
                "its last branch is continued to longer periods"
            ]
        return []


class Asce7(Code):
    """The two-period design spectrum of ASCE 7, at 5 %."""

    name = "asce7"
    document = "ASCE 7"

    SDS: PositiveFloat  # g
    SD1: PositiveFloat  # g
    TL: PositiveFloat  # s

    @field_validator("SDS", "SD1")
    @classmethod
    def _in_g(cls, value: float) -> float:
        if value > _LARGEST_PLATEAU:
            raise ValueError(f"{value:g} is too large; give it in g, as the standard does")
        return value

    @model_validator(mode="after")
    def _corners_rise(self) -> Self:
        Ts = self.SD1 / self.SDS
        if Ts > self.TL:
            raise ValueError(
                f"TL is {self.TL:g} s, below Ts = SD1/SDS = {Ts:.3g} s; check all three"
            )
        return self

    @property
    def title(self) -> str:
        return f"ASCE 7, SDS = {self.SDS:g} g, SD1 = {self.SD1:g} g, TL = {self.TL:g} s"

    def sa(self, period: Array, damping: Array) -> Array:
        Ts = self.SD1 / self.SDS
        T0 = 0.2 * Ts
        rising = self.SDS * (0.4 + 0.6 * period / T0)
        beyond = self.SD1 / np.maximum(period, Ts) * self.TL / np.maximum(period, self.TL)
        return np.asarray(G * np.where(period < T0, rising, beyond))


def _outside_guide(damping: Array) -> Array:
    low, high = _GUIDE_DAMPINGS[0], _GUIDE_DAMPINGS[-1]
    return np.asarray(
        (damping < low * (1 - _GUIDE_MARGIN)) | (damping > high * (1 + _GUIDE_MARGIN))
    )


def _guide_factor(row: tuple[float, ...], damping: Array) -> Array:
    """Linear in damping, and that of the nearer end outside the table."""
    dampings = np.array(_GUIDE_DAMPINGS)
    factors = np.array(row)
    left = np.searchsorted(dampings[1:-1], damping)
    slope = (np.diff(factors) / np.diff(dampings))[left]
    on_line = factors[left] + slope * (damping - dampings[left])
    at_nearer_end = np.interp(damping, dampings, factors)
    return np.asarray(np.where(_outside_guide(damping), at_nearer_end, on_line))


class Rg160(Code):
    """USNRC Regulatory Guide 1.60, horizontal."""

    name = "rg160"
    document = "Regulatory Guide 1.60"
    damping_rule = "its table of factors"
    tends_to_pga = True

    pga: PositiveFloat  # m/s²

    _pga_in_si = field_validator("pga")(_check_pga)

    @property
    def title(self) -> str:
        return f"Regulatory Guide 1.60, PGA = {self.pga:g} m/s²"

    def sa(self, period: Array, damping: Array) -> Array:
        factors = {
            frequency: _guide_factor(row, damping) for frequency, row in _GUIDE_FACTORS.items()
        }
        # The lowest frequency's factor is on the ground's displacement.
        lowest = min(factors)
        factors[lowest] = factors[lowest] * _GUIDE_DISPLACEMENT / G * (2 * np.pi * lowest) ** 2

        # Follow the straight lines of the log-log chart, from the rigid end.
        shape = np.ones(period.shape)
        start = 1 / _GUIDE_RIGID
        start_factor = np.ones(period.shape)
        for frequency, end_factor in factors.items():
            end = 1 / frequency
            slope = np.log(end_factor / start_factor) / np.log(end / start)
            shape = shape * (np.clip(period, start, end) / start) ** slope
            start, start_factor = end, end_factor
        constant_displacement = np.maximum(period * lowest, 1) ** -2.0
        return np.asarray(self.pga * shape * constant_displacement)

    def range_warnings(self, period: Array, damping: Array) -> list[str]:
        low, high = _GUIDE_DAMPINGS[0], _GUIDE_DAMPINGS[-1]
        if _outside_guide(damping).any():
            return [
                f"Regulatory Guide 1.60 states its spectrum for dampings of {low:g} to {high:g}; "
                "outside them, the spectrum at the nearer end is used"
            ]
        return []
