"""Statistics of a selection, in bounded memory.

If one value is missing, the statistic is NaN. So a mean over half the motions is never taken for
the mean of all. Only ``count``, the number of values that are there, is always a number.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from math import ceil, floor, prod

import numpy as np
import xarray as xr

from quakecube.analysis.query.selection import WAVE_DIMS, Selection, Values
from quakecube.analysis.query.tiles import Tile, on_dims, shape_of, tiles
from quakecube.studies.errors import InputError

# Values in memory: in one read; and, for percentiles, gathered from many reads.
READ = 2**22
GATHER = 2**25

_RUNNING = ("mean", "std", "min", "max", "count")
_SPELLINGS = {"σ": "std", "sigma": "std", "sd": "std"}


def statistic(name: str) -> str:
    """The name, checked and in its usual spelling."""
    name = _SPELLINGS.get(name.strip().lower(), name.strip().lower())
    if name in _RUNNING or name == "median":
        return name
    if re.fullmatch(r"p\d+(\.\d+)?", name) and float(name[1:]) <= 100:
        return name
    raise InputError(
        f"'{name}' is not a statistic; use {', '.join(_RUNNING)}, median, "
        "or a percentile from p0 to p100, such as p84"
    )


def reduced(
    selection: Selection, over: Sequence[str], names: Sequence[str]
) -> Iterator[tuple[Tile, list[Values]]]:
    """Each statistic over the dimensions ``over``, a tile of the other dimensions at a time.

    ``std`` divides by n − 1. Percentiles are exact, and linear between the sorted values.
    """
    across = {dim: size for dim, size in selection.sizes.items() if dim in over}
    percents = {n: 50 if n == "median" else float(n[1:]) for n in names if n not in _RUNNING}
    budget = max(1, READ // selection.overhead)
    # A tile is narrow enough to read whole chunks across the reduced dimensions.
    depth = prod(min(selection.chunks.get(dim, 1), size) for dim, size in across.items())
    width = budget // max(depth, 2)
    if percents:
        width = min(width, GATHER // prod(across.values()))

    for tile in selection.tiles(max(1, width), over):
        slabs = partial(_slabs, selection, tile, across, budget)
        cells = prod(shape_of(tile))
        totals = _Totals(cells, names)
        gathering = bool(percents) and prod(across.values()) <= GATHER
        gathered = np.empty((cells, prod(across.values()) if gathering else 0))
        for values in slabs():
            if gathering:
                gathered[:, totals.seen : totals.seen + values.shape[1]] = values
            totals.add(values)
        statistics = totals.statistics()

        places = {name: percent / 100 * (totals.seen - 1) for name, percent in percents.items()}
        wanted = sorted({end(place) for place in places.values() for end in (floor, ceil)})
        if gathering:
            gathered[:, : totals.seen].sort(axis=1)
            ordered = gathered[:, wanted]
        elif percents:
            ordered = _radix_select(slabs, wanted)[None]
        del gathered
        for name, place in places.items():
            low, high = (ordered[:, wanted.index(end(place))] for end in (floor, ceil))
            between = low + (high - low) * (place % 1)
            statistics[name] = np.where(totals.count == totals.seen, between, np.nan)
        yield tile, [statistics[name].reshape(shape_of(tile)) for name in names]


def _slabs(
    selection: Selection, tile: Tile, across: Mapping[str, int], budget: int
) -> Iterator[Values]:
    """The selected values of a tile, as (cell, value), a part of the reduced dimensions at once."""
    cells = prod(shape_of(tile))
    order = [list(selection.sizes).index(dim) for dim in (*tile, *across)]
    for slab in tiles(across, max(1, budget // cells), selection.chunks):
        values = selection.read(tile | slab).transpose(order).reshape(cells, -1)
        if selection.waves is not None:
            waves = xr.Variable(WAVE_DIMS, selection.waves_in(tile | slab))
            # They are the same for all cells of the tile.
            waves = waves.isel({dim: 0 for dim in WAVE_DIMS if dim in tile})
            selected = np.broadcast_to(on_dims(waves, list(across)), shape_of(slab))
            values = values[:, selected.ravel()]
        if values.size:
            yield values.astype(np.float64, copy=False)


class _Totals:
    """The statistics of some cells that need only one pass over the values."""

    def __init__(self, cells: int, names: Sequence[str]) -> None:
        self.names = names
        self.seen = 0  # values of each cell, missing ones included
        self.count = np.zeros(cells, dtype=np.int64)
        self.mean = np.zeros(cells)
        self.squares = np.zeros(cells)  # of the deviations from the mean
        self.least = np.full(cells, np.inf)
        self.greatest = np.full(cells, -np.inf)

    def add(self, values: Values) -> None:
        size = values.shape[1]
        with np.errstate(invalid="ignore"):
            # Chan's update merges the slab's mean and squared deviations without cancellation.
            slab_mean = values.mean(axis=1)
            shift = slab_mean - self.mean
            if "std" in self.names:
                self.squares += ((values - slab_mean[:, None]) ** 2).sum(axis=1)
                self.squares += shift**2 * (self.seen * size / (self.seen + size))
            self.mean += shift * (size / (self.seen + size))
        if "min" in self.names:
            np.minimum(self.least, values.min(axis=1), out=self.least)
        if "max" in self.names:
            np.maximum(self.greatest, values.max(axis=1), out=self.greatest)
        self.count += size - np.isnan(values).sum(axis=1)
        self.seen += size

    def statistics(self) -> dict[str, Values]:
        degrees_of_freedom = self.seen - 1 if self.seen > 1 else np.nan
        std = np.sqrt(self.squares / degrees_of_freedom)
        columns = self.mean, std, self.least, self.greatest, self.count
        return dict(zip(_RUNNING, columns, strict=True))


def _radix_select(slabs: Callable[[], Iterator[Values]], places: Sequence[int]) -> Values:
    """The values at these places in sorted order, of more values than memory holds.

    Each of four passes counts the values by their next 16 bits, and so fixes those of the answer.
    """
    sign = np.uint64(1 << 63)
    prefixes = [0] * len(places)
    remaining = list(places)  # the place among the values that have the prefix
    for shift in (48, 32, 16, 0):
        counts = {prefix: np.zeros(2**16, dtype=np.int64) for prefix in prefixes}
        for values in slabs():
            bits = values.ravel().view(np.uint64)
            # As unsigned integers, these keys sort as the numbers do.
            keys = np.where(bits & sign, ~bits, bits | sign) >> shift
            for prefix, count in counts.items():
                digits = keys[keys >> 16 == prefix] & 0xFFFF
                count += np.bincount(digits.astype(np.intp), minlength=2**16)
        for index, prefix in enumerate(prefixes):
            digit = int(counts[prefix].cumsum().searchsorted(remaining[index], side="right"))
            remaining[index] -= int(counts[prefix][:digit].sum())
            prefixes[index] = prefix << 16 | digit
    keys = np.array(prefixes, dtype=np.uint64)
    return np.where(keys & sign, keys ^ sign, ~keys).view(np.float64)
