"""A series as its file states it, and how it becomes a motion."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import LARGEST_PGA, Motion, in_known_units, warn
from quakecube.studies.parsing.text import printable
from quakecube.studies.units import UNIT_NAMES, G, find_factor, other_quantity, to_si

# A stated time step may be rounded, as 0.00333 is.
DT_TOLERANCE = 2e-3
# No accelerogram has a step outside these (s).
_SHORTEST_STEP = 1e-5
_LONGEST_STEP = 1.0
# Hardly any has a step above this (s).
_COARSE_STEP = 0.1
# Units that the caller gave deserve more doubt than the file's own. These bounds are in g.
_FELT_PGA = 0.002
_STRONG_PGA = 3
_IMPOSSIBLE_PGA = 1e9
# A header's peak is rounded, and may be from before a filter.
_PEAK_TOLERANCE = 0.02
_PEAK_ROUNDING = 1e-3
# A spectrum has more than this share of values above zero.
_MOSTLY_POSITIVE = 0.9
# A spike is this many times the next largest sample.
_SPIKE_RATIO = 3
# A shorter series has no shape to judge.
_FEWEST_FOR_SIGN = 10
_FEWEST_FOR_SHAPE = 200
_EARTH_RADIUS = 6371.0  # km
_LONGEST_FACT = 200


class NotARecord(InputError):
    """An undamaged file of something else, such as velocity. In an archive it is passed over."""


class UnknownFile(NotARecord):
    """A file in no known form, such as a list. In an archive it is passed over with a warning."""


class UnusableRecord(InputError):
    """An acceleration that cannot be used. In an archive it is passed over with a warning."""


@dataclass(frozen=True)
class Channel:
    """``units`` and ``dt`` are None where the file is silent; the lines say where it is not."""

    values: Array
    units: str | None
    dt: float | None
    meta: dict[str, str | float | None] = field(default_factory=dict)
    units_line: int | None = None
    dt_line: int | None = None
    peak: float | None = None  # as the header states it
    direction: str | None = None  # where the file gives it apart from the component's name
    # The whole message, if the series is no acceleration or is ``damaged``.
    refusal: str | None = None
    damaged: bool = False

    @property
    def component(self) -> str:
        return str(self.meta.get("component") or "")


def place(path: Path, line: int | None) -> str:
    return f"{path}, line {line}" if line else str(path)


def not_acceleration(path: Path, line: int | None, quantity: str) -> str:
    return (
        f"{place(path, line)}: holds {quantity}, not acceleration; "
        "use the acceleration file of this record"
    )


def check_count(path: Path, line: int, stated: float, values: Array) -> Array:
    """The stated number of samples. Only zeros may follow them, to fill a line."""
    if values.size < stated:
        raise InputError(
            f"{path}, line {line}: states {stated:.0f} samples, but only {values.size} follow; "
            "the file is cut short, so fetch it again"
        )
    if stated < 2 or values[int(stated) :].any():
        raise InputError(
            f"{path}, line {line}: states {stated:.0f} samples, but {values.size} follow; "
            "correct the count, or give each series a file of its own"
        )
    return values[: int(stated)]


def epicentral_distance(*degrees: float | None) -> float | None:
    """Kilometres on a sphere, from the latitude and longitude of two points; (0, 0) is unknown."""
    known = [math.radians(angle) for angle in degrees if angle is not None and abs(angle) <= 360]
    if len(known) < 4 or not any(known[:2]) or not any(known[2:]):
        return None
    lat1, lon1, lat2, lon2 = known
    across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    haversine = min(1, max(0, math.sin((lat2 - lat1) / 2) ** 2 + across))
    return round(2 * _EARTH_RADIUS * math.asin(math.sqrt(haversine)), 1)


def to_motion(
    path: Path, channel: Channel, name: str, units: str | None, dt: float | None
) -> Motion:
    if channel.refusal:
        raise InputError(channel.refusal)
    if channel.values.size < 2:
        raise InputError(f"{path}: holds fewer than two samples; check that it is the right file")
    missing = []
    if not (channel.units or units):
        missing.append(f"does not state its units; set units to one of {UNIT_NAMES}")
    if channel.dt is None and dt is None:
        missing.append("does not state its time step; set dt, in seconds")
    if missing:
        raise InputError(f"{path}: {'. It also '.join(missing)}")
    factor = _factor(path, channel, units)
    step = _step(path, channel, dt)
    peak = float(np.abs(channel.values).max())
    _check_peak(path, channel, peak, factor, channel.units or str(units))
    _check_shape(path, channel.values)
    meta: dict[str, str | float] = {}
    for key, value in channel.meta.items():
        if isinstance(value, str) and (text := " ".join(printable(value).split())):
            meta[key] = text[:_LONGEST_FACT]
        elif isinstance(value, int | float) and math.isfinite(value):
            meta[key] = float(value)
    return in_known_units(channel.values * factor, step, name, meta)


def _factor(path: Path, channel: Channel, units: str | None) -> float:
    if not channel.units:
        return to_si(str(units))
    where = place(path, channel.units_line)
    factor = find_factor(channel.units)
    if quantity := other_quantity(channel.units):
        raise InputError(
            not_acceleration(path, channel.units_line, f"{quantity} ({channel.units})")
        )
    if factor is None and not units:
        raise InputError(
            f"{where}: the units '{channel.units:.40}' are unknown or unclear; "
            f"set units to one of {UNIT_NAMES}, or to a multiple such as '0.1 gal'"
        )
    if factor and units and not math.isclose(factor, to_si(units)):
        raise InputError(
            f"{where}: the file states units of {channel.units}, not {units}; leave units out"
        )
    return factor or to_si(str(units))


def _step(path: Path, channel: Channel, dt: float | None) -> float:
    where = place(path, channel.dt_line)
    step = dt if channel.dt is None else channel.dt
    assert step is not None
    agrees = dt is not None and math.isclose(dt, step, rel_tol=DT_TOLERANCE)
    if not agrees and not _SHORTEST_STEP <= step <= _LONGEST_STEP:
        raise InputError(
            f"{where}: {step:g} s is no time step of an accelerogram; repair the header, "
            "or set skip, units and dt to read the file as plain text"
        )
    if dt is not None and not agrees:
        raise InputError(
            f"{where}: the file has a time step of {step:g} s, not {dt:g}; leave dt out"
        )
    confirmed = agrees and channel.dt is not None
    if not confirmed and not _SHORTEST_STEP <= step <= _COARSE_STEP:
        warn(f"{where}: a time step of {step:g} s is unusual for an accelerogram; check it")
    return step


def _check_shape(path: Path, values: Array) -> None:
    """Ground motion swings about zero, and its peak has neighbours."""
    is_positive = values.min() >= 0 and np.mean(values > 0) > _MOSTLY_POSITIVE
    if values.size >= _FEWEST_FOR_SIGN and is_positive:
        warn(
            f"{path}: the samples never change sign, so they are not about zero as a record's "
            "are; check that the file is not a spectrum, and has no offset"
        )
        return
    if values.size < _FEWEST_FOR_SHAPE:
        return
    sizes = np.abs(values)
    at = int(sizes.argmax())
    marked = re.fullmatch(r"-999+(\.9+)?", f"{values[at]:.10g}")  # -999, -9999.99
    if marked or 0 < _SPIKE_RATIO * np.partition(sizes, -2)[-2] < sizes[at]:
        warn(
            f"{path}: sample {at + 1} is {values[at]:g}, unlike the others; check that it is no "
            "mark for a missing value, and no part of the header"
        )
    elif abs(values.mean()) > values.std() > 1e-9 * sizes[at]:
        warn(
            f"{path}: the samples lie about {values.mean():.4g}, not about zero; check that they "
            "are accelerations, without gravity or an offset"
        )


def _check_peak(path: Path, channel: Channel, peak: float, factor: float, units: str) -> None:
    pga = peak * factor / G
    reading = f"{path}: read in {units}, the peak acceleration (PGA) is {pga:.4g} g"
    if not pga < _IMPOSSIBLE_PGA:
        raise InputError(f"{reading}; check the file for a damaged number")
    if pga > (LARGEST_PGA / G if channel.units else _STRONG_PGA):
        warn(f"{reading}, which is implausible for an earthquake; check the units")
    elif 0 < pga < _FELT_PGA and not channel.units:
        warn(f"{reading}, which is hardly felt; check the units")
    if channel.peak and not math.isclose(
        peak, abs(channel.peak), rel_tol=_PEAK_TOLERANCE, abs_tol=_PEAK_ROUNDING
    ):
        warn(
            f"{path}: the header states a peak of {abs(channel.peak):g} {units}, but the samples "
            f"reach {peak:g}; check whether the file was edited"
        )
