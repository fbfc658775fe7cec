"""A recorded motion as a source, and its scaling."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from pydantic import PositiveFloat

from quakecube.studies.digest import digest_of
from quakecube.studies.motions.motion import Meta, Motion
from quakecube.studies.parsing.yaml_file import Entry, Section

S = TypeVar("S")


@dataclass(frozen=True)
class Recorded:
    motion: Motion

    @property
    def name(self) -> str:
        return self.motion.name

    @property
    def meta(self) -> Meta:
        return self.motion.meta

    @cached_property
    def digest(self) -> str:
        return digest_of(self.motion.acc, self.motion.dt)

    @property
    def samples(self) -> int:
        return self.motion.acc.size

    @property
    def dt(self) -> float:
        return self.motion.dt


class _Peak(Section):
    pga: PositiveFloat | None = None
    pgv: PositiveFloat | None = None


def recorded(motion: Motion, entry: Entry) -> Recorded:
    """The motion, scaled as the entry's ``scale`` says."""
    if motion.pga == 0:
        raise entry.error(f"every sample of {motion.name} is zero; leave it out")
    scale = entry.child("scale")
    if scale.value is None:
        return Recorded(motion)
    if type(scale.value) in (int, float) and 0 < abs(scale.value) < 1e100:
        return Recorded(motion.scaled(scale.value))
    peak = scale.parse(_Peak) if isinstance(scale.value, dict) else _Peak()
    if peak.pga and not peak.pgv:
        return Recorded(motion.scaled(peak.pga / motion.pga))
    if peak.pgv and not peak.pga:
        if motion.pgv == 0:
            raise scale.error(f"{motion.name} has no velocity to scale; scale by pga")
        return Recorded(motion.scaled(peak.pgv / motion.pgv))
    raise scale.error("give a factor other than 0, {pga: …} in m/s², or {pgv: …} in m/s")


def tell_apart(sources: Iterable[S]) -> list[S | Recorded]:
    """A record whose name is taken is renamed by what differs: its path, or its scale.

    The first keeps its name, so that adding motions to a study renames none.
    """
    holders: dict[str, Motion] = {}
    told: list[S | Recorded] = []
    for source in sources:
        if not isinstance(source, Recorded):
            told.append(source)
            continue
        motion, name = source.motion, source.name
        first = holders.setdefault(name, motion)
        path, scale = str(motion.meta.get("source")), float(motion.meta.get("scale", 1))
        if path != str(first.meta.get("source")):
            file = path.rpartition("/")[2]
            name = path + name.rpartition(file)[2] if file in name else f"{path}/{name}"
            name = f"./{name}" if name == source.name else name
        elif scale != first.meta.get("scale", 1):
            name = f"{name} ×{scale:.4g}"
        renamed = Recorded(Motion(motion.acc, motion.dt, name, motion.meta))
        told.append(source if name == source.name else renamed)
    return told
