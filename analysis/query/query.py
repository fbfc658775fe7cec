"""Selects from a variable, and reduces it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from quakecube.analysis.query import reductions
from quakecube.analysis.query.drifting_pgd import warn_of_drifting_pgd
from quakecube.analysis.query.selection import WAVE_DIMS, Selection, Values, is_numeric, select
from quakecube.analysis.query.tiles import Tile, on_dims, shape_of
from quakecube.studies.cube.read import Cube, load_cube
from quakecube.studies.errors import InputError, QuakecubeWarning, suggest
from quakecube.studies.sites.unsafe_gs import unsafe_gs_warnings

Pieces = Iterator[tuple[Tile, list[Values]]]
# By the kind of an array: floats, and three kinds of text.
_BLANK = {"f": np.nan, "O": "", "U": "", "T": ""}


@dataclass(frozen=True)
class Query:
    """A selection and its statistics, already checked. Nothing is read before ``pieces``."""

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
        name = str(self.selection.variable.name)
        attrs = self.selection.variable.attrs
        about = f"over {' and '.join(self.over)} of {attrs.get('long_name', name)}"
        if not self.statistics:
            return {name: dict(attrs)}
        return {
            f"{name}_{statistic}": {
                "units": "1" if statistic == "count" else attrs.get("units", ""),
                "long_name": f"{statistic} {about}",
            }
            for statistic in self.statistics
        }

    def pieces(self) -> Pieces:
        """Each column on each tile of the result, in the order of the rows."""
        selection = self.selection
        if self.statistics:
            return reductions.reduced(selection, self.over, self.statistics)
        budget = max(1, reductions.READ // selection.overhead)
        return ((t, [selection.read(t)]) for t in selection.tiles(budget))

    @property
    def coordinates(self) -> dict[str, xr.Variable]:
        """The coordinates along the result's dimensions, other than their own labels."""
        selection = self.selection
        on_grid = [(dim,) for dim in self.labels if not selection.picks[dim].share.any()]
        return {
            str(name): selection.coordinate(str(name))
            for name, coordinate in selection.variable.coords.items()
            if coordinate.dims in on_grid and name not in selection.picks
        }

    def load(self, pieces: Pieces | None = None) -> xr.Dataset:
        """The whole result. It is blank for a wave that is not selected."""
        dims = list(self.labels)
        shape = tuple(values.size for values in self.labels.values())
        arrays: list[Values] = []
        for tile, columns in pieces or self.pieces():
            if not arrays:
                arrays = [np.full(shape, _BLANK.get(c.dtype.kind, 0), c.dtype) for c in columns]
            for array, column in zip(arrays, columns, strict=True):
                array[tuple(tile.values())] = column
        coords = {dim: self.selection.coordinate(dim) for dim in dims} | self.coordinates
        described = zip(self.columns.items(), arrays, strict=True)
        return xr.Dataset({n: (dims, a, attrs) for (n, attrs), a in described}, coords)

    def with_coordinates(self, names: Sequence[str], pieces: Pieces) -> Pieces:
        """The same pieces, after a column for each of these coordinates."""
        coordinates = [self.selection.coordinate(name) for name in names]
        for tile, columns in pieces:
            parts = [on_dims(c.isel(tile, missing_dims="ignore"), list(tile)) for c in coordinates]
            yield tile, [*(np.broadcast_to(part, shape_of(tile)) for part in parts), *columns]


def ask(
    variable: xr.DataArray,
    where: Mapping[str, Any] | None = None,
    *,
    reduce: str | Sequence[str] = (),
    over: str | Sequence[str] | None = None,
    interpolate: bool = False,
) -> Query:
    """Check the arguments of ``query`` against a variable."""
    selection = select(variable, where, interpolate)
    statistics = tuple(dict.fromkeys(map(reductions.statistic, words(reduce))))
    if not statistics:
        if over:
            raise InputError("--over says what to reduce over; add --reduce, such as --reduce mean")
        return Query(selection)
    if not is_numeric(variable):
        raise InputError(f"{variable.name} is text, which has no {statistics[0]}; drop --reduce")
    dims = words(over or "motion")
    for dim in dims:
        if dim not in selection.picks:
            cure = suggest(dim, selection.picks)
            raise InputError(f"{variable.name} has no dimension '{dim}' to reduce over; {cure}")
    if "std" in statistics and all(selection.sizes[dim] == 1 for dim in dims):
        raise InputError(f"std needs two values or more along {' and '.join(dims)}; select more")
    return Query(selection, tuple(dim for dim in selection.picks if dim in dims), statistics)


def words(given: str | Sequence[str]) -> list[str]:
    """The items of a list, or of text with commas."""
    texts = [given] if isinstance(given, str) else given
    return [word.strip() for text in texts for word in str(text).split(",")]


def find_variable(data: xr.Dataset, name: str) -> xr.DataArray:
    """A variable, or a coordinate such as the motions' magnitude, with the facts of the waves."""
    if name not in data.variables or name in data.dims:
        known = [str(other) for other in data.data_vars]
        raise InputError(f"the cube has no variable '{name}'; {suggest(name, known)}")
    warn_of_drifting_pgd(name, data.variables)
    return with_facts(data[name], data)


def with_facts(variable: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """The variable with each fact over site and motion, such as PGA, as a coordinate."""
    if not set(WAVE_DIMS) <= set(variable.dims):
        return variable
    facts = {name: v for name, v in data.variables.items() if v.dims == WAVE_DIMS}
    return variable.assign_coords(facts)


def warn_of_unsafe_gs(data: xr.Dataset, selection: Selection) -> None:
    """Warn if the selection is of a formula's Gs, at periods where that is unsafe."""
    for text in unsafe_gs_warnings(data, str(selection.variable.name), selection.positions):
        warnings.warn(text, QuakecubeWarning, stacklevel=3)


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
    """Select from a variable of a cube, and reduce it. Only the result must fit in memory.

    Parameters
    ----------
    results : path
        A results folder, or an exported netCDF file.
    variable : str
        A variable of the cube, or a coordinate such as ``magnitude``.
    reduce : str or list of str
        Statistics: mean, std (divides by n − 1), min, max, count, median, or a percentile such
        as p84 (linear between the sorted values).
    over : str or list of str
        The dimensions to reduce. By default, the motions.
    interpolate : bool
        Accept a number between two of the grid's. The interpolation is linear, and is done for
        each motion before any reduction.
    partial : bool
        Accept an unfinished cube. A missing cell, and any statistic that needs it, is NaN.
    **where
        Each keyword is an axis, a coordinate such as ``magnitude``, or a fact of the waves such
        as ``PGA``. Its value is a number in the cube's units, a list, a ``slice`` that includes
        both ends, or a name in which ``*`` stands for any text.

    Returns
    -------
    xarray.Dataset
        The variable, or ``<variable>_<statistic>`` for each statistic, in the variable's units.
        It has the variable's dimensions, without those that were reduced or given one value.
        A motion that a fact selects at some sites only is NaN at the others, and is left out of
        their statistics.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("study.yaml").write_text(
    ...     "{kind: response_spectrum, motions: [{collection: p695-farfield}],"
    ...     " grid: {period: [0.5, 1], damping: 0.05}}"
    ... )
    >>> _ = qc.run("study.yaml", "out", progress=False)
    >>> strong = qc.query("out", "Sa", period=1, PGA=slice(4, None), reduce=["mean", "p84"])
    >>> list(strong)
    ['Sa_mean', 'Sa_p84']
    """
    with load_cube(results, partial=partial, dask=False) as cube:
        stored = find_variable(cube.data, variable)
        asked = ask(stored, where, reduce=reduce, over=over, interpolate=interpolate)
        warn_of_unsafe_gs(cube.data, asked.selection)
        result = asked.load(with_warning(cube, asked.pieces()))
    single = [
        dim
        for dim, size in result.sizes.items()
        if size == 1 and np.isscalar(given := where.get(str(dim))) and "*" not in str(given)
    ]
    return result.squeeze(single)
