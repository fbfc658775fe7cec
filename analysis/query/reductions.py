"""Statistics of a selection, in bounded memory.

A statistic of values of which one is missing is NaN: a mean over half the motions never passes
for the mean. Only ``count``, the number of values that are there, is always a number.
"""

import re
from collections.abc import Iterator, Sequence
from math import ceil, floor, prod

import numpy as np

from quakecube.analysis.query.selection import Selection, Values
from quakecube.analysis.query.tiles import Tile, shape_of, tiles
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
        f"'{name}' is no statistic; use {', '.join(_RUNNING)}, median, "
        "or a percentile from p0 to p100, such as p84"
    )


def reduced(
    selection: Selection, over: Sequence[str], names: Sequence[str]
) -> Iterator[tuple[Tile, list[Values]]]:
    """Each statistic over the dimensions ``over``, a tile of the other dimensions at a time.

    ``std`` divides by n − 1. Percentiles are exact, and linear between the sorted values.
    """
    sizes, chunks = selection.sizes, selection.chunks
    across = {dim: size for dim, size in sizes.items() if dim in over}
    kept = {dim: size for dim, size in sizes.items() if dim not in over}
    order = [list(sizes).index(dim) for dim in (*kept, *across)]
    ranks = {n: 50 if n == "median" else float(n[1:]) for n in names if n not in _RUNNING}
    total, budget = prod(across.values()), max(1, READ // selection.overhead)
    gathering = bool(ranks) and total <= GATHER
    places = {name: rank / 100 * (total - 1) for name, rank in ranks.items()}
    wanted = sorted({end(place) for place in places.values() for end in (floor, ceil)})
    # A tile is narrow enough to read whole chunks across the reduced dimensions.
    depth = prod(min(chunks.get(dim, 1), size) for dim, size in across.items())
    width = max(1, min(budget // max(depth, 2), GATHER // total if ranks else budget))

    for tile in tiles(kept, width, chunks):
        cells, seen = prod(shape_of(tile)), 0
        mean, squares, count = np.zeros(cells), np.zeros(cells), np.zeros(cells, dtype=np.int64)
        least, most = np.full(cells, np.inf), np.full(cells, -np.inf)
        gathered = np.empty((cells, total if gathering else 0))
        for slab in tiles(across, max(1, budget // cells), chunks):
            values = selection.read(tile | slab).transpose(order).reshape(cells, -1)
            values, size = values.astype(np.float64, copy=False), values.shape[1]
            with np.errstate(invalid="ignore"):
                # Chan's update merges the slab's mean and squared deviations without cancellation.
                own = values.mean(axis=1)
                shift = own - mean
                if "std" in names:
                    squares += ((values - own[:, None]) ** 2).sum(axis=1)
                    squares += shift**2 * (seen * size / (seen + size))
                mean += shift * (size / (seen + size))
            if "min" in names:
                np.minimum(least, values.min(axis=1), out=least)
            if "max" in names:
                np.maximum(most, values.max(axis=1), out=most)
            count += size - np.isnan(values).sum(axis=1)
            if gathering:
                gathered[:, seen : seen + size] = values
            seen += size
        std = np.sqrt(squares / (total - 1)) if total > 1 else squares * np.nan
        found: dict[str, Values] = dict(zip(_RUNNING, (mean, std, least, most, count), strict=True))
        if gathering:
            gathered.sort(axis=1)
            ordered = gathered[:, wanted]
        elif ranks:
            slabs = [tile | slab for slab in tiles(across, budget, chunks)]
            ordered = _radix_select(selection, slabs, wanted)[None]
        del gathered
        for name, place in places.items():
            low, high = (ordered[:, wanted.index(end(place))] for end in (floor, ceil))
            found[name] = np.where(count == total, low + (high - low) * (place % 1), np.nan)
        yield tile, [found[name].reshape(shape_of(tile)) for name in names]


def _radix_select(selection: Selection, slabs: Sequence[Tile], places: Sequence[int]) -> Values:
    """The values at these places in sorted order, of more values than memory holds.

    Each of four passes counts the values by their next 16 bits, and so fixes those of the answer.
    """
    sign = np.uint64(1 << 63)
    prefixes, left = [0] * len(places), list(places)
    for shift in (48, 32, 16, 0):
        counts = {prefix: np.zeros(2**16, dtype=np.int64) for prefix in prefixes}
        for slab in slabs:
            bits = selection.read(slab).astype(np.float64).ravel().view(np.uint64)
            # As unsigned integers, these keys sort as the numbers do.
            keys = np.where(bits & sign, ~bits, bits | sign) >> shift
            for prefix, count in counts.items():
                digits = keys[keys >> 16 == prefix] & 0xFFFF
                count += np.bincount(digits.astype(np.intp), minlength=2**16)
        for index, prefix in enumerate(prefixes):
            digit = int(counts[prefix].cumsum().searchsorted(left[index], side="right"))
            left[index] -= int(counts[prefix][:digit].sum())
            prefixes[index] = prefix << 16 | digit
    keys = np.array(prefixes, dtype=np.uint64)
    return np.where(keys & sign, keys ^ sign, ~keys).view(np.float64)
