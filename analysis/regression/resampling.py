"""The bootstrap over motions: what is drawn together, how often, and the interval that results.

The unit of resampling is a *record*: a motion with all its sites, and with the other components
that the same station recorded in the same earthquake. A resample is a row of weights, the number
of times that each record is drawn, so that a statistic of all resamples is one matrix product.
"""

from collections.abc import Sequence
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


def records_of(data: xr.DataArray | xr.Dataset) -> Index:
    """A number for each motion, shared by those with the same event and station."""
    alone = np.arange(data.sizes["motion"])
    if not {"event", "station"} <= set(data.coords):
        return alone
    pairs = zip(data["event"].values, data["station"].values, strict=True)
    return numbered([pair if all(pair) else index for index, pair in enumerate(pairs)])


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
    marks = np.where(np.isfinite(flat), flat, 0) @ rng.uniform(1, 2, flat.shape[1])
    groups = np.unique(groups, return_inverse=True)[1]
    rank = np.argsort(np.argsort(np.bincount(groups, marks), kind="stable"))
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
    """The 95 % interval along the first axis. Replicates that are NaN are passed over.

    Plain 2.5 and 97.5 % points are too close together for a small sample. These are moved out
    until they span √(n/(n − 1))·t(n − 1) standard deviations of a normal law, as Student's
    interval for a mean does. One record has no interval.
    """
    from scipy.special import ndtr, stdtrit

    if records < 2:
        return np.full(replicates.shape[1:], np.nan), np.full(replicates.shape[1:], np.nan)
    tail = ndtr(-np.sqrt(records / (records - 1)) * stdtrit(records - 1, 0.975))
    ordered = np.moveaxis(replicates, 0, -1).copy()
    ordered.sort()
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True) - 1, 0)
    low = np.take_along_axis(ordered, np.floor(tail * last).astype(int), -1)[..., 0]
    high = np.take_along_axis(ordered, np.ceil((1 - tail) * last).astype(int), -1)[..., 0]
    return low, high


def sample_sizes(records: int) -> list[int]:
    """Numbers of records from 2 to ``records``, about evenly spaced in the logarithm."""
    return sorted({round(size) for size in np.geomspace(2, max(records, 2), 7)})
