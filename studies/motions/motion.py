"""A ground motion."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.errors import InputError

Meta: TypeAlias = Mapping[str, str | float]

# Keys of ``Motion.meta`` that have a meaning of their own. Any key becomes a coordinate.
META_ATTRS: dict[str, dict[str, str]] = {
    "source": {"long_name": "file, collection or method that gave the motion"},
    "event": {"long_name": "earthquake"},
    "station": {"long_name": "recording station"},
    "component": {"long_name": "component"},
    "channel": {"long_name": "channel number in the file", "units": "1"},
    "position": {"long_name": "where the sensor is: surface or borehole"},
    "magnitude": {"long_name": "magnitude, as its source states it", "units": "1"},
    "distance": {"long_name": "epicentral distance", "units": "km"},
    "rupture_distance": {"long_name": "closest distance to the rupture", "units": "km"},
    "vs30": {"long_name": "mean shear-wave velocity of the top 30 m", "units": "m/s"},
    "site_class": {"long_name": "NEHRP site class of the station"},
    "scale": {"long_name": "factor that the record was multiplied by", "units": "1"},
    "dt": {"long_name": "time step", "units": "s"},
    "input_hash": {"long_name": "SHA-256 of all that determines the motion"},
}


@dataclass(frozen=True, eq=False, init=False)
class Motion:
    """A ground acceleration ``acc`` (m/s²) sampled every ``dt`` seconds.

    ``meta`` says what it is: station, event, magnitude, distance (km) and so on.
    """

    acc: Array
    dt: float
    name: str
    meta: Meta

    def __init__(
        self, acc: ArrayLike, dt: float, name: str = "motion", meta: Meta | None = None
    ) -> None:
        try:
            if np.iscomplexobj(acc) or np.ma.is_masked(acc):
                raise ValueError("complex or masked values")
            values, step = np.array(acc, dtype=np.float64), float(dt)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name}: acc and dt must be real numbers ({error})") from None
        if values.ndim != 1 or values.size < 2:
            raise InputError(
                f"{name}: acc must be one series of two or more samples, not shape {values.shape}"
            )
        if not np.isfinite(values).all():
            first = np.flatnonzero(~np.isfinite(values))[0]
            raise InputError(f"{name}: acc[{first}] is {values[first]}; repair the record")
        if not 0 < step < np.inf:
            raise InputError(f"{name}: dt must be a positive time step in seconds, not {dt}")
        values.flags.writeable = False
        vars(self).update(acc=values, dt=step, name=name, meta=dict(meta or {}))

    def __repr__(self) -> str:
        return f"<Motion {self.name}: {self.acc.size} × {self.dt:g} s, PGA {self.pga:.4g} m/s²>"

    @property
    def time(self) -> Array:
        """The time of each sample (s), from 0."""
        return np.arange(self.acc.size) * self.dt

    @property
    def velocity(self) -> Array:
        """The ground velocity (m/s) at each sample, from rest and with no baseline correction."""
        return np.append(0, np.cumsum(self.acc[:-1] + self.acc[1:]) * (self.dt / 2))

    @property
    def pga(self) -> float:
        """The peak ground acceleration (m/s²)."""
        return float(np.abs(self.acc).max())

    @property
    def pgv(self) -> float:
        """The largest magnitude of ``velocity`` (m/s)."""
        return float(np.abs(self.velocity).max())

    def scaled(self, factor: float) -> "Motion":
        total = factor * float(self.meta.get("scale", 1))
        return Motion(self.acc * factor, self.dt, self.name, {**self.meta, "scale": total})
