"""The spectra of Japan's road-bridge code. Periods are in s, and spectra in m/s²."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from gpukern.arguments import Array
from quakecube.studies.motions.design_spectra.codes import Code

# By motion and ground: the least Sa, the factor of the rising branch, T1,
# the plateau, T2, and the factor of the falling branch.
_SHAPES = {
    ("1", "I"): (1.6, 4.31, 0.1, 2.0, 1.1, 2.20),
    ("1", "II"): (2.0, 4.27, 0.2, 2.5, 1.3, 3.25),
    ("1", "III"): (2.4, 4.30, 0.34, 3.0, 1.5, 4.50),
    ("2-I", "I"): (0.0, 25.79, 0.16, 14.0, 0.6, 8.40),
    ("2-I", "II"): (0.0, 21.53, 0.22, 13.0, 0.9, 11.70),
    ("2-I", "III"): (0.0, 17.19, 0.34, 12.0, 1.4, 16.80),
    ("2-II", "I"): (0.0, 44.63, 0.3, 20.0, 0.7, 11.04),
    ("2-II", "II"): (0.0, 32.24, 0.4, 17.5, 1.2, 23.71),
    ("2-II", "III"): (0.0, 23.81, 0.5, 15.0, 1.5, 29.48),
}
# The powers of T on the rising and on the falling branch.
_POWERS = {"1": (1 / 3, -1.0), "2-I": (1 / 3, -1.0), "2-II": (2 / 3, -5 / 3)}
# No wave's Sa is below its peak acceleration, but motion 2-II falls far below the least peak that
# its plateau needs. Waves are matched to it from this period (s) up.
_SHORTEST_MATCHED = 0.1


class RoadBridge(Code):
    """Japan's Specifications for Highway Bridges, part V. ``Z`` is the zone factor."""

    name = "road_bridge"
    document = "Japan's road-bridge code"
    damping_rule = "cD"

    motion: Literal["1", "2-I", "2-II"]
    ground: Literal["I", "II", "III"]
    Z: float = Field(default=1.0, gt=0, le=20)

    @field_validator("motion", mode="before")
    @classmethod
    def _level_as_text(cls, given: Any) -> Any:
        return str(given) if isinstance(given, int) else given

    @property
    def title(self) -> str:
        zone = "" if self.Z == 1 else f", Z = {self.Z:g}"
        return f"Road bridge {self.motion}, ground {self.ground}{zone}"

    @property
    def usual_periods(self) -> tuple[float, float]:
        return (_SHORTEST_MATCHED if self.motion == "2-II" else 0), np.inf

    def sa(self, period: Array, damping: Array) -> Array:
        least, rise, T1, plateau, T2, fall = _SHAPES[self.motion, self.ground]
        rise_power, fall_power = _POWERS[self.motion]
        rising = np.maximum(rise * period**rise_power, least)
        falling = fall * np.maximum(period, T2) ** fall_power
        standard = np.select([period < T1, period <= T2], [rising, plateau], falling)
        cD = 1.5 / (40 * damping + 1) + 0.5
        return np.asarray(self.Z * cD * standard)

    def range_warnings(self, period: Array, damping: Array) -> list[str]:
        if self.motion != "1" and (period == 0).any():
            return [
                "level 2 of the road-bridge code tends to 0 at period 0, so it gives no "
                "acceleration for a rigid system"
            ]
        return []
