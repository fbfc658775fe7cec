"""A ground motion."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.units import G

Meta: TypeAlias = Mapping[str, str | float]

# The strongest records reach about 4 g (m/s²).
LARGEST_PGA = 5 * G

# Keys of ``Motion.meta`` that have a meaning of their own. Any key becomes a coordinate.
META_ATTRS: dict[str, dict[str, str]] = {
    "source": {"long_name": "file, collection or method that gave the motion"},
    "event": {"long_name": "earthquake"},
    "station": {"long_name": "recording station"},
    "component": {"long_name": "component"},
    "record": {"long_name": "the recording, whatever the component, scale, filter or angle"},
    "direction": {"long_name": "horizontal, vertical or unknown"},
    "angle": {"long_name": "angle from the first component towards the second", "units": "degree"},
    "highpass": {"long_name": "corner of the high-pass filter", "units": "Hz"},
    "channel": {"long_name": "channel number in the file", "units": "1"},
    "position": {"long_name": "where the sensor is: surface or borehole"},
    "magnitude": {"long_name": "magnitude, as its source states it", "units": "1"},
    "distance": {"long_name": "epicentral distance", "units": "km"},
    "rupture_distance": {"long_name": "closest distance to the rupture", "units": "km"},
    "joyner_boore_distance": {"long_name": "distance to the rupture's projection", "units": "km"},
    "lowest_usable_frequency": {"long_name": "lowest usable frequency", "units": "Hz"},
    "vs30": {"long_name": "mean shear-wave velocity of the top 30 m", "units": "m/s"},
    "site_class": {"long_name": "NEHRP site class of the station"},
    "scale": {"long_name": "factor that the record was multiplied by", "units": "1"},
    "dt": {"long_name": "time step", "units": "s"},
    "input_hash": {"long_name": "SHA-256 of all that determines the motion"},
}


@dataclass(frozen=True, eq=False, init=False)
class Motion:
    """A ground acceleration, sampled at a constant time step.

    A PGA above 5 g gives a warning, because such samples are more likely in gal.

    Parameters
    ----------
    acc : array_like
        The samples (m/s²). They are copied, and cannot be changed afterwards.
    dt : float
        The time step (s).
    name : str
        Its label in results.
    meta : mapping, optional
        What it is: station, event, magnitude, distance (km) and so on. Each key becomes a
        coordinate of results.

    Attributes
    ----------
    acc, dt, name, meta
        As given. ``acc`` is a float64 array.
    time, velocity : numpy.ndarray
        The time (s) and the ground velocity (m/s) at each sample.
    pga, pgv : float
        The peak ground acceleration (m/s²) and velocity (m/s).

    Raises
    ------
    InputError
        If ``acc`` is not one series of two or more finite numbers, or ``dt`` is not positive.

    Notes
    -----
    The acceleration is linear between samples, and zero after the last one.

    Examples
    --------
    >>> import quakecube as qc
    >>> qc.Motion([0, 2, -1, 0], dt=0.01, name="pulse")
    <Motion pulse: 4 × 0.01 s, PGA 2 m/s²>
    """

    acc: Array
    dt: float
    name: str
    meta: Meta

    def __init__(
        self, acc: ArrayLike, dt: float, name: str = "motion", meta: Meta | None = None
    ) -> None:
        self._fill(acc, dt, name, meta)
        if self.pga > LARGEST_PGA:
            warnings.warn(
                f"{name}: the PGA is {self.pga:.4g} m/s² ({self.pga / G:.3g} g), which is "
                "implausible for an earthquake. A Motion is in m/s²; if the samples are in gal, "
                "divide them by 100",
                QuakecubeWarning,
                stacklevel=2,
            )

    def _fill(self, acc: ArrayLike, dt: float, name: str, meta: Meta | None) -> None:
        try:
            if np.iscomplexobj(acc) or np.ma.is_masked(acc):
                raise ValueError("complex or masked values")
            values = np.array(acc, dtype=np.float64)
            step = float(dt)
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
        """The time of each sample.

        Returns
        -------
        numpy.ndarray
            In s, from 0.

        Examples
        --------
        >>> import quakecube as qc
        >>> qc.Motion([0, 2, -4, 0], dt=0.5).time.tolist()
        [0.0, 0.5, 1.0, 1.5]
        """
        return np.arange(self.acc.size) * self.dt

    @property
    def velocity(self) -> Array:
        """The ground velocity at each sample, by the trapezoid rule.

        Returns
        -------
        numpy.ndarray
            In m/s, from rest. Drift is not removed; see ``highpass``.

        Examples
        --------
        >>> import quakecube as qc
        >>> qc.Motion([0, 2, -4, 0], dt=0.5).velocity.tolist()
        [0.0, 0.5, 0.0, -1.0]
        """
        return running_integral(self.acc, self.dt)

    @property
    def pga(self) -> float:
        """The peak ground acceleration.

        Returns
        -------
        float
            The largest magnitude of ``acc`` (m/s²).

        Examples
        --------
        >>> import quakecube as qc
        >>> qc.Motion([0, 2, -4, 0], dt=0.5).pga
        4.0
        """
        return float(np.abs(self.acc).max())

    @property
    def pgv(self) -> float:
        """The peak ground velocity.

        Returns
        -------
        float
            The largest magnitude of ``velocity`` (m/s), with any drift.

        Examples
        --------
        >>> import quakecube as qc
        >>> qc.Motion([0, 2, -4, 0], dt=0.5).pgv
        1.0
        """
        return float(np.abs(self.velocity).max())

    def scaled(self, factor: float) -> Motion:
        """Multiply the samples by a factor.

        Parameters
        ----------
        factor : float
            The factor, which has no unit.

        Returns
        -------
        Motion
            ``meta["scale"]`` holds the product of all factors so far.

        Examples
        --------
        >>> import quakecube as qc
        >>> qc.Motion([0, 2, -1, 0], dt=0.01).scaled(1.5).pga
        3.0
        """
        total = factor * float(self.meta.get("scale", 1))
        return changed(self, acc=self.acc * factor, scale=total)


def running_integral(values: Array, dt: float) -> Array:
    """The integral from the first sample to each sample, by the trapezoid rule."""
    integral = np.zeros(values.size)
    np.cumsum(values[:-1] + values[1:], out=integral[1:])
    integral *= dt / 2
    return integral


def in_known_units(acc: ArrayLike, dt: float, name: str, meta: Meta | None = None) -> Motion:
    """A motion whose units are not in doubt, so that its size gives no warning."""
    motion = object.__new__(Motion)
    motion._fill(acc, dt, name, meta)
    return motion


def changed(
    motion: Motion, /, *, acc: Array | None = None, name: str | None = None, **meta: str | float
) -> Motion:
    """The motion with other samples, another name or more metadata."""
    samples = motion.acc if acc is None else acc
    return in_known_units(samples, motion.dt, name or motion.name, {**motion.meta, **meta})


def warn(message: str) -> None:
    warnings.warn(message, QuakecubeWarning, stacklevel=2)
