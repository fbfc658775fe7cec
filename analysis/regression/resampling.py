"""The bootstrap over motions: what is drawn together, how often, and the interval that results.

The unit of resampling is a *record*: all motions that come from one recording or one set of random
phases, at all sites. A resample is a row of weights, the number of times that each record is drawn,
so that a statistic of all resamples is one matrix product.
"""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gpukern.arguments import Array

Index = NDArray[np.intp]

SEED = 0
RESAMPLES = 1000
FOLDS = 50
# With fewer independent records than this, an interval is itself very uncertain.
FEW = 8

_ORIGIN = (
    "motion",
    "record",
    "event",
    "station",
    "phase",
    "seed",
    "wave_number",
    "input_hash",
    "source",
    "component",
    "channel",
)
# What the name of a scaled copy ends in: " ×2", " ×1.5e-05".
_SCALE_SUFFIX = re.compile(r" ×[-+.e\d]+$")


def records_of(data: xr.DataArray | xr.Dataset) -> Index:
    """A number for each motion, shared by the motions that are not independent of each other.

    These are the copies of one recording at any scale, filter or angle; the components that one
    station recorded in one earthquake; the waves with the phases of such a recording; and the waves
    of one seed and wave number, whatever their target.
    """
    count = data.sizes["motion"]
    columns = {
        name: data[name].values.tolist()
        for name in _ORIGIN
        if name in data.coords and data[name].dims == ("motion",)
    }
    first_with: dict[Hashable, int] = {}
    links = [(index, index) for index in range(count)]
    for index in range(count):
        known = {name: values[index] for name, values in columns.items() if _known(values[index])}
        links += [(index, first_with.setdefault(origin, index)) for origin in _origins(known)]
    if all(one == other for one, other in links):
        return np.arange(count)
    # This import takes 0.2 s.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links)), tuple(np.transpose(links))), (count, count))
    return numbered(connected_components(graph, directed=False)[1])


def _known(value: Any) -> bool:
    return not (pd.isna(value) or value == "")


def _origins(motion: Mapping[str, Any]) -> Iterator[Hashable]:
    """Labels of where a motion comes from. Motions that share any label belong together."""
    for names in (("record",), ("input_hash",), ("event", "station"), ("seed", "wave_number")):
        if all(name in motion for name in names):
            yield names, tuple(motion[name] for name in names)
    if "motion" in motion:
        yield "name", _SCALE_SUFFIX.sub("", str(motion["motion"]))
    if motion.get("phase", "random") != "random":
        yield "name", motion["phase"]
    # A cube without the coordinate ``record`` knows a recording by its place in its file.
    recorded = motion.get("source", "synthetic") != "synthetic"
    if recorded and not {"record", "station"} & motion.keys():
        yield "file", motion["source"], motion.get("component"), motion.get("channel")


def numbered(labels: Sequence[Any]) -> Index:
    """0, 1, … for the distinct labels."""
    codes: Index = pd.factorize(pd.Series(labels, dtype=object))[0]
    return codes


def canonical(groups: Index, values: Array) -> Index:
    """``groups`` numbered anew from the motions' ``values`` (motion, …) alone.

    The seeded draws then pick the same motions whatever their order and their names.
    """
    flat = values.reshape(len(values), -1)
    rng = np.random.default_rng(SEED)
    # A random weighted sum tells the motions apart.
    fingerprints = np.where(np.isfinite(flat), flat, 0) @ rng.uniform(1, 2, flat.shape[1])
    groups = np.unique(groups, return_inverse=True)[1]
    rank = np.argsort(np.argsort(np.bincount(groups, fingerprints), kind="stable"))
    # Shuffled, so that neighbouring numbers are not records of like size.
    return np.random.default_rng(SEED).permutation(rank.size)[rank[groups]]


def draw(records: int, size: int | None = None, resamples: int = RESAMPLES) -> Array:
    """Weights (resample, record) of seeded draws of ``size`` records, with replacement."""
    size = size or records
    picks = np.random.default_rng([SEED, size]).integers(records, size=(resamples, size))
    picks += records * np.arange(resamples)[:, None]
    counts = np.bincount(picks.ravel(), minlength=resamples * records)
    return counts.reshape(resamples, records).astype(np.float64)


def folds(records: int) -> Index:
    """The fold of each record: its own, or one of ``FOLDS`` if there are more records."""
    return np.arange(records) % FOLDS


def interval(replicates: Array, records: int) -> tuple[Array, Array]:
    """The 95 % interval along the first axis. Replicates that are NaN are left out.

    Plain 2.5 and 97.5 % points are too close together for a small sample. These are moved out
    until they span √(n/(n − 1))·t(n − 1) standard deviations of a normal distribution, as
    Student's interval for a mean does. One record has no interval.
    """
    from scipy.special import ndtr, stdtrit

    if records < 2:
        return np.full(replicates.shape[1:], np.nan), np.full(replicates.shape[1:], np.nan)
    tail = ndtr(-np.sqrt(records / (records - 1)) * stdtrit(records - 1, 0.975))
    # NaN is sorted to the end, so ``last`` is the position of the greatest number.
    ordered = np.moveaxis(replicates, 0, -1).copy()
    ordered.sort()
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True) - 1, 0)
    low = np.take_along_axis(ordered, np.floor(tail * last).astype(int), -1)[..., 0]
    high = np.take_along_axis(ordered, np.ceil((1 - tail) * last).astype(int), -1)[..., 0]
    return low, high


def sample_sizes(records: int) -> list[int]:
    """Numbers of records from 2 to ``records``, about evenly spaced in the logarithm."""
    return sorted({round(size) for size in np.geomspace(2, max(records, 2), 7)})


def few_motions_warning(count: int) -> str:
    """For a ``count`` of independent motions that is below ``FEW``."""
    return (
        f"intervals from only {count} independent motions tend to be too narrow; use {FEW} or more"
    )


def with_intervals(
    values: Mapping[str, float], low: Array, high: Array
) -> dict[str, dict[str, float]]:
    """``value``, ``low`` and ``high`` of each parameter, as in ``fits.json``."""
    return {
        name: {"value": value, "low": float(low[k]), "high": float(high[k])}
        for k, (name, value) in enumerate(values.items())
    }
