"""Pairs of horizontal components, and the motion along any direction between them."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from quakecube.studies.errors import InputError
from quakecube.studies.motions.directions import VERTICAL, azimuth_of
from quakecube.studies.motions.motion import Motion, changed, warn

# Azimuths are rounded in headers, so a right angle may be off by this much (degrees).
_ANGLE_TOLERANCE = 2


def check_pair(h1: Motion, h2: Motion) -> None:
    """Refuse two motions that cannot be combined, and warn of a doubtful pair."""
    both = f"{h1.name} and {h2.name}"
    if not math.isclose(h1.dt, h2.dt, rel_tol=1e-6):
        raise InputError(
            f"{both} have different time steps, {h1.dt:g} and {h2.dt:g} s; "
            "give two components of one recording"
        )
    for motion in (h1, h2):
        if motion.meta.get("direction") == VERTICAL:
            raise InputError(f"{motion.name} is vertical; give two horizontal components")
    if h1.meta.get("highpass") != h2.meta.get("highpass"):
        raise InputError(f"{both} have different pads in time; give both the same highpass")
    first, second = (azimuth_of(str(motion.meta.get("component", ""))) for motion in (h1, h2))
    if (
        first is not None
        and second is not None
        and abs(abs(first - second) - 90) > _ANGLE_TOLERANCE
    ):
        warn(f"{both} are not at right angles, by their names; check that they are a pair")
    if _differ(h1, h2, "station") or _differ(h1, h2, "event"):
        warn(f"{both} differ in station or event; check that they are a pair")


def _differ(h1: Motion, h2: Motion, key: str) -> bool:
    return key in h1.meta and key in h2.meta and h1.meta[key] != h2.meta[key]


def pairs_of(motions: Sequence[Motion]) -> list[tuple[Motion, Motion]]:
    """The two components of each recording: those of one file, or else of two files."""
    by_sensor: dict[tuple[object, ...], list[Motion]] = defaultdict(list)
    for motion in motions:
        by_sensor[motion.meta.get("record"), motion.meta.get("position")].append(motion)
    if len(motions) == len(by_sensor) == 2:
        h1, h2 = motions
        if not any(_differ(h1, h2, key) for key in ("station", "event", "position")):
            warn(f"{h1.name} and {h2.name} are rotated as a pair, though no header says so")
            return [(h1, h2)]
    pairs = []
    for group in by_sensor.values():
        by_file: dict[object, list[Motion]] = defaultdict(list)
        for motion in group:
            by_file[motion.meta.get("source")].append(motion)
        for members in [group] if len(group) == 2 else by_file.values():
            if len(members) != 2:
                names = ", ".join(motion.name for motion in group[:6])
                raise InputError(
                    f"needs two horizontal components of each recording, but one has "
                    f"{len(group)}: {names}; name its two files in an entry of their own, "
                    "or set component to two of its series"
                )
            pairs.append((members[0], members[1]))
    return pairs


def rotated(h1: Motion, h2: Motion, angle: float) -> Motion:
    """h1·cos θ + h2·sin θ, with θ in degrees. The shorter component is padded with zeros."""
    acc = np.zeros(max(h1.acc.size, h2.acc.size))
    # As a sine, cos 90° is exactly 0.
    acc[: h1.acc.size] += h1.acc * math.sin(math.radians(90 - angle))
    acc[: h2.acc.size] += h2.acc * math.sin(math.radians(angle))
    first, second = (str(motion.meta.get("component", motion.name)) for motion in (h1, h2))
    name = f"{h1.name} at {angle:.5g}°"
    return changed(h1, acc=acc, name=name, angle=angle, component=f"{first} to {second}")
