"""Whether the design waves of one set are independent of each other."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from quakecube.studies.motions.motion import Meta, Motion

MOST_CORRELATION = 0.16
# Of a larger set, only the first waves are compared, as the work grows with the square.
_MOST_WAVES = 1000
_MOST_SAMPLES = 50_000_000


@dataclass(frozen=True)
class Wave:
    """A motion at a site. ``meta`` is that of its source, and ``read`` loads it."""

    name: str
    site: str
    meta: Meta
    read: Callable[[], Motion]


def correlation_warnings(waves: Iterable[Wave]) -> list[str]:
    """A warning for each set in which two waves have a correlation coefficient beyond ±0.16.

    A set is the design waves of one target and time step, at one site. Recorded motions are left
    out, and of the waves with the same phases only the first is taken.
    """
    sets: dict[Hashable, dict[Hashable, Wave]] = defaultdict(dict)
    for wave in waves:
        meta = wave.meta
        if meta.get("source") == "synthetic":
            phases = (
                (meta["seed"], meta["wave_number"]) if meta["phase"] == "random" else meta["phase"]
            )
            sets[wave.site, meta["target"], meta["dt"]].setdefault(phases, wave)
    return [text for members in sets.values() for text in _check(list(members.values()))]


def _check(waves: list[Wave]) -> list[str]:
    if len(waves) < 2:
        return []
    series: list[np.ndarray] = []
    longest = 0
    for wave in waves[:_MOST_WAVES]:
        if len(series) * longest > _MOST_SAMPLES:
            break
        acc = wave.read().acc
        centred = acc - acc.mean()
        series.append((centred / np.linalg.norm(centred)).astype(np.float32))
        longest = max(longest, acc.size)
    padded = np.zeros((len(series), longest), dtype=np.float32)
    for row, values in zip(padded, series, strict=True):
        row[: values.size] = values
    correlation = np.triu(padded @ padded.T, k=1)

    lines = []
    if count := np.count_nonzero(np.abs(correlation) > MOST_CORRELATION):
        first, second = np.unravel_index(np.abs(correlation).argmax(), correlation.shape)
        lines.append(
            f"at {waves[0].site}, the correlation is above {MOST_CORRELATION:g} for {count} of "
            f"{len(series) * (len(series) - 1) // 2} pairs of waves, and reaches "
            f"{abs(correlation[first, second]):.2f} between {waves[first].name} and "
            f"{waves[second].name}; these are not independent, so use longer waves or other phases"
        )
    if len(series) < len(waves):
        lines.append(
            f"at {waves[0].site}, only the first {len(series)} of {len(waves)} waves were checked "
            "for correlation"
        )
    return lines
