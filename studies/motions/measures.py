"""The intensity measures that the cube keeps for each wave. They are computed in batches."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from gpukern.arguments import DeviceArray
from gpukern.backends import select_backend
from quakecube.studies.motions.batch import Batch, integrate
from quakecube.studies.motions.drift import DRIFT_CORNER, displacement_without_drift
from quakecube.studies.motions.excitation import Fact, fact
from quakecube.studies.motions.motion import Motion
from quakecube.studies.units import G

MEASURES = ("PGD", "PGD_without_drift", "arias_intensity", "significant_duration", "CAV")
_UNITS_AND_DESCRIPTIONS = {
    "PGA": ("m/s2", "peak ground acceleration"),
    "PGV": ("m/s", "peak ground velocity"),
    "PGD": ("m", "peak ground displacement"),
    "PGD_without_drift": ("m", f"PGD after a high-pass at {DRIFT_CORNER} Hz"),
    "arias_intensity": ("m/s", "Arias intensity"),
    "significant_duration": ("s", "time from 5 to 95 % of Arias intensity"),
    "CAV": ("m/s", "cumulative absolute velocity"),
}
# The significant duration lies between these shares of the Arias intensity.
_START_SHARE = 0.05
_END_SHARE = 0.95
# The working memory for each sample of a motion.
_BYTES_PER_SAMPLE = 150


def with_measures(facts: Mapping[str, Fact], read: Callable[[], Motion]) -> Mapping[str, Fact]:
    """A stored wave's facts. If an earlier release stored it, the measures are computed now."""
    has_all = all(name in facts for name in MEASURES)
    return facts if has_all else {**measures([read()])[0], **facts}


def measures(motions: Sequence[Motion], backend: str = "numpy") -> list[dict[str, Fact]]:
    """Each motion's PGA, PGV and MEASURES. Arias intensity and CAV use the trapezoid rule."""
    loops = select_backend(backend)
    xp = loops.array_module()
    groups = defaultdict(list)
    for place, motion in enumerate(motions):
        # A CPU takes only equal lengths together, so that no digit depends on the other motions.
        # On a GPU the lengths may differ by a factor of 2.
        size = motion.acc.size
        groups[motion.dt, size if xp is np else size.bit_length()].append(place)
    facts = {}

    def measure(places: list[int], some: slice) -> None:
        columns = _measures(Batch(xp, [motions[place] for place in places[some]]))
        table = loops.to_host(xp.concatenate(list(columns.values()), axis=1))
        for place, row in zip(places[some], table, strict=True):
            facts[place] = {
                name: fact(value, *_UNITS_AND_DESCRIPTIONS[name])
                for name, value in zip(columns, row, strict=True)
            }

    for places in groups.values():
        longest = max(motions[place].acc.size for place in places)
        loops.in_batches(len(places), _BYTES_PER_SAMPLE * longest, partial(measure, places))
    return [facts[place] for place in range(len(motions))]


def _measures(batch: Batch) -> dict[str, DeviceArray]:
    velocity, displacement = integrate(batch.xp, batch.acc, batch.dt)
    size = abs(batch.acc)
    squares = size**2
    energy = batch.xp.zeros(size.shape)
    energy[:, 1:] = (squares[:, :-1] + squares[:, 1:]).cumsum(axis=1) * (batch.dt / 2)
    total = batch.at(energy, batch.last)
    start = _time_at(batch, energy, _START_SHARE * total)
    end = _time_at(batch, energy, _END_SHARE * total)
    ends = size[:, :1] + batch.at(size, batch.last)
    return {
        "PGA": size.max(axis=1, keepdims=True),
        "PGV": batch.peak(velocity),
        "PGD": batch.peak(displacement),
        "PGD_without_drift": batch.peak(displacement_without_drift(batch, velocity, displacement)),
        "arias_intensity": np.pi / (2 * G) * total,
        "significant_duration": end - start,
        "CAV": (size.sum(axis=1, keepdims=True) - ends / 2) * batch.dt,
    }


def _time_at(batch: Batch, rising: DeviceArray, level: DeviceArray) -> DeviceArray:
    """The time (s) at which a series passes a level, by linear interpolation."""
    after = batch.xp.minimum((rising <= level).sum(axis=1, keepdims=True), batch.last)
    high = batch.at(rising, after)
    rise = high - batch.at(rising, after - 1)
    # A motion of zeros does not rise.
    return (after - (high - level) / (rise + (rise == 0))) * batch.dt
