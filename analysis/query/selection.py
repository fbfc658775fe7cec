"""Turns 'axis=value' into positions along the dimensions of a variable, and reads them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from quakecube.analysis.query.drifting_pgd import warn_of_drifting_pgd
from quakecube.analysis.query.picks import Pick, Values, by_name, by_number
from quakecube.analysis.query.tiles import Tile, on_dims, tiles
from quakecube.studies.cube.lazy import as_slice
from quakecube.studies.errors import InputError, suggest

__all__ = [
    "SPELLINGS",
    "WAVE_DIMS",
    "Selection",
    "Values",
    "is_numeric",
    "select",
    "selectable_names",
]

SPELLINGS = {"γ": "gamma", "α": "alpha", "μ": "mu"}
# A wave is a motion at a site.
WAVE_DIMS = ("site", "motion")


@dataclass(frozen=True)
class Selection:
    """Part of a variable. Nothing is read before ``read``."""

    variable: xr.DataArray
    picks: dict[str, Pick]  # for every dimension, in the variable's order
    # Which of the picked (site, motion) are selected. None if all are.
    waves: NDArray[np.bool_] | None = None
    # For a variable that is computed, not stored: its values at positions along each dimension.
    compute: Callable[[Mapping[str, Any]], Values] | None = None

    @property
    def sizes(self) -> dict[str, int]:
        return {dim: pick.labels.size for dim, pick in self.picks.items()}

    @property
    def chunks(self) -> dict[str, int]:
        return dict(self.variable.encoding.get("preferred_chunks", {}))

    @property
    def positions(self) -> dict[str, NDArray[np.intp]]:
        """The positions that are read along each dimension, in ascending order."""
        return {dim: np.union1d(pick.below, pick.above) for dim, pick in self.picks.items()}

    @property
    def overhead(self) -> int:
        """The most values that are read for one that is returned."""
        return prod(2 for pick in self.picks.values() if pick.share.any())

    def coordinate(self, name: str) -> xr.Variable:
        """The values of a coordinate, or of a fact of the waves, at the picked positions."""
        if name in self.picks:
            return xr.Variable(name, self.picks[name].labels, self.variable[name].attrs)
        whole = self.variable[name].variable.compute()
        return whole.isel({dim: self.picks[str(dim)].below for dim in whole.dims})

    def narrowed(self, keep: xr.Variable) -> "Selection":
        """Only where ``keep`` is true. It is over one picked dimension, or over site and motion."""
        if not set(keep.dims) <= set(WAVE_DIMS) or (keep.ndim == 1 and self.waves is None):
            dim = str(keep.dims[0])
            return replace(self, picks=self.picks | {dim: self.picks[dim][keep.values]})
        waves = on_dims(keep, WAVE_DIMS) & (True if self.waves is None else self.waves)
        motions = waves.any(axis=0)
        picks = self.picks | {"motion": self.picks["motion"][motions]}
        waves = waves[:, motions]
        return replace(self, picks=picks, waves=None if waves.all() else waves)

    def tiles(self, budget: int, over: Collection[str] = ()) -> Iterator[Tile]:
        """Tiles of the dimensions other than ``over``, in the order of the rows.

        All cells of a tile have the same selected waves, and have one at least.
        """
        kept = {dim: size for dim, size in self.sizes.items() if dim not in over}
        for block in self._wave_blocks(over):
            sizes = kept | {dim: part.stop - part.start for dim, part in block.items()}
            for tile in tiles(sizes, budget, self.chunks):
                for dim, part in block.items():
                    tile[dim] = slice(part.start + tile[dim].start, part.start + tile[dim].stop)
                yield tile

    def _wave_blocks(self, over: Collection[str]) -> Iterator[Tile]:
        kept = [dim for dim in WAVE_DIMS if dim not in over]
        if self.waves is None or not kept:
            yield {}
        elif len(kept) == 1:
            for index in range(self.sizes[kept[0]]):
                block = {kept[0]: slice(index, index + 1)}
                if self.waves_in(block).any():
                    yield block
        else:
            for site, motions in enumerate(self.waves):
                edges = np.flatnonzero(np.diff(motions, prepend=False, append=False))
                for start, stop in edges.reshape(-1, 2).tolist():
                    yield {"site": slice(site, site + 1), "motion": slice(start, stop)}

    def waves_in(self, tile: Tile) -> NDArray[np.bool_]:
        """Whether each (site, motion) of a tile is selected."""
        assert self.waves is not None
        return self.waves[tuple(tile.get(dim, slice(None)) for dim in WAVE_DIMS)]

    def read(self, tile: Tile) -> Values:
        picks = {dim: pick[tile.get(dim, slice(None))] for dim, pick in self.picks.items()}
        needed = replace(self, picks=picks).positions
        positions = {dim: as_slice(at) for dim, at in needed.items()}
        stored = self.variable.variable
        values: Values = self.compute(positions) if self.compute else stored.isel(positions).values
        for axis, (dim, pick) in enumerate(picks.items()):
            if pick.share.any():
                low = values.take(needed[dim].searchsorted(pick.below), axis)
                high = values.take(needed[dim].searchsorted(pick.above), axis)
                values = low + (high - low) * pick.share.reshape(-1, *[1] * (low.ndim - axis - 1))
            elif not np.array_equal(needed[dim], pick.below):
                values = values.take(needed[dim].searchsorted(pick.below), axis)
        return values


def is_numeric(values: Any) -> bool:
    return values.dtype.kind in "fiub"


def selectable_names(variable: xr.DataArray) -> list[str]:
    """Its dimensions, then the coordinates along one of them and the facts of the waves."""
    others = [k for k, c in variable.coords.items() if c.ndim == 1 or c.dims == WAVE_DIMS]
    return list(dict.fromkeys(map(str, (*variable.dims, *others))))


def select(
    variable: xr.DataArray, where: Mapping[str, Any] | None = None, interpolate: bool = False
) -> Selection:
    """Each key is a dimension, a coordinate such as magnitude, or a fact such as PGA."""
    names = selectable_names(variable)
    given = {
        key if key in names else SPELLINGS.get(key, key): wanted
        for key, wanted in (where or {}).items()
    }
    if len(given) < len(where or {}):
        raise InputError("an axis is named in two spellings; keep one")
    for key in given:
        if key not in names:
            raise InputError(f"{variable.name} has no axis '{key}'; {suggest(key, names)}")

    # A dimension sets the order of its values. Coordinates and facts then narrow it.
    picks = {}
    for dim in map(str, variable.dims):
        values = _values(variable[dim])
        if dim not in given:
            picks[dim] = Pick.at(values, np.arange(values.size))
        elif dim == "case":
            # Neighbouring cases have nothing to do with each other.
            picks[dim] = _pick(dim, values, given.pop(dim), interpolate=None)
        elif interpolate and is_numeric(values) and not is_numeric(variable):
            raise InputError(f"{variable.name} is text, which cannot be interpolated")
        else:
            picks[dim] = _pick(dim, values, given.pop(dim), interpolate)
    selection = Selection(variable, picks)
    for key, wanted in given.items():
        selection = _narrow(selection, key, wanted)
    return selection


def _narrow(selection: Selection, key: str, wanted: Any) -> Selection:
    warn_of_drifting_pgd(key, selection.variable.coords)
    coordinate = selection.variable[key]
    picks = {str(dim): selection.picks[str(dim)] for dim in coordinate.dims}
    if any(pick.share.any() for pick in picks.values()):
        raise InputError(f"{key} has no value between those of the grid; drop --interpolate")
    values = _values(coordinate)
    meets = np.zeros(values.shape, dtype=bool)
    meets.flat[_pick(key, values.ravel(), wanted, interpolate=None).below] = True
    meets = meets[np.ix_(*(pick.below for pick in picks.values()))]
    selection = selection.narrowed(xr.Variable(coordinate.dims, meets))
    for dim, size in selection.sizes.items():
        if not size:
            raise InputError(f"no {dim} meets all the conditions; drop one, such as '{key}'")
    return selection


def _pick(key: str, values: Values, wanted: Any, interpolate: bool | None) -> Pick:
    if is_numeric(values):
        return by_number(key, values, wanted, interpolate)
    return Pick.at(values, by_name(key, values, wanted))


def _values(coordinate: xr.DataArray) -> Values:
    return coordinate.values if is_numeric(coordinate) else coordinate.values.astype(object)
