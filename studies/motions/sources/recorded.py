"""A recorded motion as a source, and what an entry does to it: filter, rotate, scale."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, TypeVar

from pydantic import Field, PositiveFloat

import gpukern
from gpukern.backends import cpu_backend
from quakecube.studies.digest import digest_of
from quakecube.studies.errors import InputError
from quakecube.studies.motions import drift, rotation
from quakecube.studies.motions.motion import LARGEST_PGA, Meta, Motion, changed, warn
from quakecube.studies.parsing.yaml_file import Entry, Section

S = TypeVar("S")

# All motions are held in memory while a study is read. This many samples take 1.2 GB.
MOST_DERIVED_SAMPLES = 150_000_000
_LARGEST_FACTOR = 1e100


@dataclass(frozen=True)
class Recorded:
    motion: Motion
    # The hash of the samples as read and of what was done to them, where the last digits of the
    # result depend on the machine. A study then resumes on any machine.
    derived_digest: str | None = None
    scaled_by_pgv: bool = False

    @property
    def name(self) -> str:
        return self.motion.name

    @property
    def meta(self) -> Meta:
        return self.motion.meta

    @cached_property
    def digest(self) -> str:
        return self.derived_digest or digest_of(self.motion.acc, self.motion.dt)

    @property
    def samples(self) -> int:
        return self.motion.acc.size

    @property
    def dt(self) -> float:
        return self.motion.dt

    @property
    def flags(self) -> tuple[str, ...]:
        """What the user must know about the motion."""
        flag = drift.drift_flag(self.motion, any_length=self.scaled_by_pgv)
        return (flag,) if flag else ()


class Processing(Section):
    """The keys that every entry of records has."""

    highpass: PositiveFloat | None = None
    rotate: Annotated[int, Field(ge=1, le=180)] | None = None
    scale: Any = None


class _Level(Section):
    pga: PositiveFloat | None = None
    pgv: PositiveFloat | None = None
    Sa: PositiveFloat | None = None
    period: PositiveFloat | None = None
    damping: Annotated[float, Field(ge=0, lt=1)] = 0.05


def processed(motions: Sequence[Motion], entry: Entry, steps: Processing) -> list[Recorded]:
    """The motions, filtered, then rotated, then scaled, as the entry says."""
    scale = _read_scale(entry.child("scale"))
    for motion in motions:
        if motion.pga == 0:
            raise entry.error(f"every sample of {motion.name} is zero; leave it out")
    _check_size(motions, entry, steps)
    sources = [Recorded(motion) for motion in motions]
    try:
        key = "highpass"
        if steps.highpass:
            sources = [_filtered(source, steps.highpass) for source in sources]
        key = "rotate"
        if steps.rotate:
            sources = _rotated(sources, steps.rotate)
        key = "scale"
        if scale is not None:
            sources = [_scaled(source, scale) for source in sources]
    except InputError as error:
        raise entry.child(key).error(str(error)) from None
    if scale is not None:
        _warn_of_scaling(sources)
    return sources


def _read_scale(entry: Entry) -> float | _Level | None:
    if entry.value is None:
        return None
    if type(entry.value) in (int, float) and 0 < abs(entry.value) < _LARGEST_FACTOR:
        return float(entry.value)
    level = entry.parse(_Level) if isinstance(entry.value, dict) else _Level()
    given = {key for key in level.model_fields_set if getattr(level, key) is not None}
    if given not in ({"pga"}, {"pgv"}, {"Sa", "period"}, {"Sa", "period", "damping"}):
        raise entry.error(
            "give a factor other than 0, {pga: …} in m/s², {pgv: …} in m/s, "
            "or {Sa: …, period: …} in m/s² and s"
        )
    return level


def _check_size(motions: Sequence[Motion], entry: Entry, steps: Processing) -> None:
    if not (steps.highpass or steps.rotate):
        return
    pads = [2 * drift.pad_length(motion, steps.highpass or math.inf) for motion in motions]
    total = sum(motion.acc.size + pad for motion, pad in zip(motions, pads, strict=True))
    total *= (steps.rotate or 2) / 2
    if total > MOST_DERIVED_SAMPLES:
        raise entry.child("rotate" if steps.rotate else "highpass").error(
            f"would make {total:,.0f} samples, and an entry may make {MOST_DERIVED_SAMPLES:,}; "
            "use fewer angles or a higher corner, or split the study"
        )


def _filtered(source: Recorded, corner: float) -> Recorded:
    derived_digest = digest_of(source.digest, "highpass", corner)
    return Recorded(drift.highpass(source.motion, corner), derived_digest)


def _rotated(sources: Sequence[Recorded], count: int) -> list[Recorded]:
    digests = {id(source.motion): source.digest for source in sources}
    rotated = []
    for h1, h2 in rotation.pairs_of([source.motion for source in sources]):
        rotation.check_pair(h1, h2)
        for angle in (180 * step / count for step in range(count)):
            derived_digest = digest_of(digests[id(h1)], digests[id(h2)], "angle", angle)
            rotated.append(Recorded(rotation.rotated(h1, h2, angle), derived_digest))
    return rotated


def _scaled(source: Recorded, scale: float | _Level) -> Recorded:
    motion = source.motion
    level = scale if isinstance(scale, _Level) else None
    factor = _factor(motion, scale) if isinstance(scale, _Level) else scale
    derived_digest = None
    if source.derived_digest or (level and level.Sa):
        derived_digest = digest_of(source.digest, "scale", level.model_dump() if level else factor)
    return Recorded(motion.scaled(factor), derived_digest, scaled_by_pgv=bool(level and level.pgv))


def _factor(motion: Motion, level: _Level) -> float:
    if level.pga:
        wanted = level.pga
        own = motion.pga
        what = "acceleration"
    elif level.pgv:
        wanted = level.pgv
        own = motion.pgv
        what = "velocity"
    else:
        assert level.Sa
        wanted = level.Sa
        own = _spectral_acceleration(motion, level)
        what = "response"
    if own == 0:
        raise InputError(f"{motion.name} has no {what} to scale; scale by pga, or by a factor")
    return wanted / own


def _spectral_acceleration(motion: Motion, level: _Level) -> float:
    assert level.period
    try:
        peaks = gpukern.oscillator_peaks(
            [motion.acc],
            motion.dt,
            level.period,
            level.damping,
            responses=["Sa"],
            backend=cpu_backend(),
        )
    except ValueError as error:
        raise InputError(str(error)) from None
    return float(peaks["Sa"].item())


def _warn_of_scaling(sources: Sequence[Recorded]) -> None:
    """These spoil a whole campaign, so they are told before it starts."""
    drifting = [(s.name, s.flags[0]) for s in sources if s.scaled_by_pgv and s.flags]
    if drifting:
        name, flag = drifting[0]
        others = f". {len(drifting) - 1} more motion(s) of the entry drift" if drifting[1:] else ""
        warn(f"{name} is scaled by a wrong PGV, because {flag}{others}")
    strongest = max(sources, key=lambda source: source.motion.pga)
    if strongest.motion.pga > LARGEST_PGA:
        warn(
            f"{strongest.name}: after scaling, the PGA is {strongest.motion.pga:.4g} m/s², "
            "which is implausible for an earthquake; scale takes m/s² or m/s, not gal or kine"
        )


def tell_apart(sources: Iterable[S]) -> list[S | Recorded]:
    """A record whose name is taken is renamed by what differs: its path, scale or filter.

    The first keeps its name, so that adding motions to a study renames none.
    """
    holders: dict[str, Motion] = {}
    distinct: list[S | Recorded] = []
    for source in sources:
        if not isinstance(source, Recorded):
            distinct.append(source)
            continue
        name = _distinct_name(source.motion, holders.setdefault(source.name, source.motion))
        if name == source.name:
            distinct.append(source)
        else:
            distinct.append(replace(source, motion=changed(source.motion, name=name)))
    return distinct


def _distinct_name(motion: Motion, first: Motion) -> str:
    path = str(motion.meta.get("source"))
    if path != str(first.meta.get("source")):
        file = path.rpartition("/")[2]
        _, has_file, component = motion.name.rpartition(file)
        name = path + component if has_file else f"{path}/{motion.name}"
        return f"./{name}" if name == motion.name else name
    corner = motion.meta.get("highpass")
    if corner and corner != first.meta.get("highpass"):
        return f"{motion.name} above {corner:g} Hz"
    scale = float(motion.meta.get("scale", 1))
    return motion.name if scale == first.meta.get("scale", 1) else f"{motion.name} ×{scale:.4g}"
