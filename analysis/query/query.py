"""Selects from a variable, and reduces it."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from quakecube.analysis.query import reductions
from quakecube.analysis.query.netcdf import open_results
from quakecube.analysis.query.selection import Selection, Values, is_numeric, select
from quakecube.analysis.query.tiles import Tile, tiles
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError, QuakecubeWarning, suggest

Pieces = Iterator[tuple[Tile, list[Values]]]


@dataclass(frozen=True)
class Query:
    """A checked question. Nothing is read before ``pieces``."""

    selection: Selection
    over: tuple[str, ...] = ()
    statistics: tuple[str, ...] = ()

    @property
    def labels(self) -> dict[str, Values]:
        """The result's dimensions."""
        return {d: p.labels for d, p in self.selection.picks.items() if d not in self.over}

    @property
    def columns(self) -> dict[str, dict[str, Any]]:
        """The result's variables, with their attributes."""
        name, attrs = str(self.selection.variable.name), self.selection.variable.attrs
        about = f"over {' and '.join(self.over)} of {attrs.get('long_name', name)}"
        return {
            f"{name}_{statistic}": {
                "units": "1" if statistic == "count" else attrs.get("units", ""),
                "long_name": f"{statistic} {about}",
            }
            for statistic in self.statistics
        } or {name: dict(attrs)}

    def pieces(self) -> Pieces:
        """Each column on each tile of the result, in the order of the rows."""
        selection = self.selection
        if self.statistics:
            return reductions.reduced(selection, self.over, self.statistics)
        budget = max(1, reductions.READ // selection.overhead)
        return ((t, [selection.read(t)]) for t in tiles(selection.sizes, budget, selection.chunks))

    def load(self, pieces: Pieces | None = None) -> xr.Dataset:
        labels, variable = self.labels, self.selection.variable
        shape = tuple(values.size for values in labels.values())
        arrays: list[Values] = []
        for tile, columns in pieces or self.pieces():
            arrays = arrays or [np.empty(shape, column.dtype) for column in columns]
            for array, column in zip(arrays, columns, strict=True):
                array[tuple(tile.values())] = column
        coords = {dim: (dim, values, variable[dim].attrs) for dim, values in labels.items()}
        for name, coordinate in variable.coords.items():
            dim = str(coordinate.dims[0]) if coordinate.ndim == 1 else ""
            if name not in coords and dim in labels and not self.selection.picks[dim].share.any():
                values = coordinate.values[self.selection.picks[dim].below]
                coords[str(name)] = dim, values, coordinate.attrs
        described = zip(self.columns.items(), arrays, strict=True)
        return xr.Dataset({n: (list(labels), a, attrs) for (n, attrs), a in described}, coords)


def ask(
    variable: xr.DataArray,
    where: Mapping[str, Any] | None = None,
    *,
    reduce: str | Sequence[str] = (),
    over: str | Sequence[str] | None = None,
    interpolate: bool = False,
) -> Query:
    selection = select(variable, where, interpolate)
    statistics = tuple(dict.fromkeys(map(reductions.statistic, _words(reduce))))
    if not statistics:
        if over:
            raise InputError("--over says what to reduce over; add --reduce, such as --reduce mean")
        return Query(selection)
    if not is_numeric(variable):
        raise InputError(f"{variable.name} is text, which has no {statistics[0]}; drop --reduce")
    dims = _words(over or "motion")
    for dim in dims:
        if dim not in selection.picks:
            cure = suggest(dim, selection.picks)
            raise InputError(f"{variable.name} has no dimension '{dim}' to reduce over; {cure}")
    if "std" in statistics and all(selection.sizes[dim] == 1 for dim in dims):
        raise InputError(f"std needs two values or more along {' and '.join(dims)}; select more")
    return Query(selection, tuple(dim for dim in selection.picks if dim in dims), statistics)


def _words(given: str | Sequence[str]) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    return [word.strip() for text in texts for word in str(text).split(",")]


def find_variable(data: xr.Dataset, name: str) -> xr.DataArray:
    """A variable, or a coordinate such as the motions' magnitude."""
    if name not in data.variables or name in data.dims:
        known = [str(other) for other in data.data_vars]
        raise InputError(f"the cube has no variable '{name}'; {suggest(name, known)}")
    return data[name]


def with_warning(cube: Cube, pieces: Pieces) -> Pieces:
    """The same pieces. Afterwards, a warning if a value was missing."""
    missing = total = 0
    for tile, columns in pieces:
        total += sum(column.size for column in columns)
        missing += sum(int(np.isnan(c).sum()) for c in columns if c.dtype.kind == "f")
        yield tile, columns
    count = f"{missing:,} of {total:,} values are missing (NaN)"
    if not cube.data.attrs["complete"]:
        warnings.warn(f"the cube is unfinished; {count}", QuakecubeWarning, stacklevel=4)
    elif missing:
        text = f"{count}: the cube has no value there, for one motion or more"
        warnings.warn(text, QuakecubeWarning, stacklevel=4)


def query(
    results: str | os.PathLike[str],
    variable: str,
    /,
    *,
    reduce: str | Sequence[str] = (),
    over: str | Sequence[str] | None = None,
    interpolate: bool = False,
    partial: bool = False,
    **where: Any,
) -> xr.Dataset:
    """Select from a variable in a results folder or an exported netCDF file, and reduce it.

    Each further keyword is an axis, or a coordinate such as ``magnitude``, with a value, a list,
    a ``slice`` that includes both ends, or a name in which ``*`` stands for any text. A number
    between two of the grid's is an error, unless ``interpolate``: that is linear, and is done for
    each motion before any reduction. A dimension given one number or one name is dropped.

    ``reduce`` names statistics ``over`` dimensions (by default, the motions): mean, std, min, max,
    count, median, or a percentile such as p84. They come back as ``<variable>_<statistic>``.
    Only the result needs to fit in memory. An unfinished cube is refused, unless ``partial``: a
    missing cell, and any statistic that needs it, is then NaN.
    """
    with open_results(results, partial=partial) as cube:
        found = find_variable(cube.data, variable)
        asked = ask(found, where, reduce=reduce, over=over, interpolate=interpolate)
        result = asked.load(with_warning(cube, asked.pieces()))
    single = [
        dim
        for dim, size in result.sizes.items()
        if size == 1 and np.isscalar(given := where.get(str(dim))) and "*" not in str(given)
    ]
    return result.squeeze(single)
