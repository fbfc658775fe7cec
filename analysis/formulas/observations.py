"""Holds the values of a fit in memory: all of them, or those of a sample of the cells."""

from dataclasses import dataclass
from math import prod

import numpy as np
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.formulas.reading import NOTHING_SELECTED, Piece, Reader
from quakecube.analysis.query.selection import is_numeric
from quakecube.analysis.regression.model import Observations
from quakecube.analysis.regression.resampling import Index, records_of
from quakecube.studies.errors import InputError

# The values that are held. A fit keeps the square of the number of parameters for each, too.
MOST_VALUES = 1_000_000
_MOST_PRODUCTS = 2**24
# With very many motions, the sample still has this many cells for each parameter.
_LEAST_CELLS = 10


@dataclass(frozen=True)
class Collected:
    observations: Observations  # its points are ``cells``
    cells: Index
    all_cells: int  # that are selected
    unusable: int  # selected values that are missing, not finite, or wrong for the scale
    # The least and the greatest value of each variable at each site, (site, 2).
    ranges: dict[str, Array]
    # The same for each coordinate of the grid, over all sites.
    grid_ranges: dict[str, list[float]]

    @property
    def is_sample(self) -> bool:
        return self.cells.size < self.all_cells

    @property
    def points(self) -> dict[str, Array]:
        return points_of(self.observations.values, self.observations.at)


def points_of(y: Array, at: dict[str, Array]) -> dict[str, Array]:
    """The variables wherever ``y`` has a value, as flat arrays. All are (site, motion, cell)."""
    shape = np.broadcast_shapes((1, 1, y.shape[2]), *(values.shape for values in at.values()))
    shared = tuple(axis for axis in (0, 1) if shape[axis] == 1)
    used = ~np.isnan(y).all(axis=shared, keepdims=True)
    return {name: np.broadcast_to(values, shape)[used] for name, values in at.items()}


def collect(reader: Reader, data: xr.Dataset) -> Collected:
    """Read the cube once. A sample has every site and motion of each of its cells."""
    definition = reader.definition
    waves = reader.waves
    parameters = len(definition.options.parameters)
    most = min(MOST_VALUES, _MOST_PRODUCTS // parameters**2) // prod(waves.values())
    cells, all_cells = reader.choose_cells(max(most, _LEAST_CELLS * parameters))

    y = np.full((*waves.values(), cells.size), np.nan)
    variable_dims = reader.namespace.dims_of(*definition.variables.values())
    shape = [size if dim in variable_dims else 1 for dim, size in waves.items()]
    at = {name: np.empty((*shape, cells.size)) for name in definition.variables}
    extent = _Extent(reader)
    unusable = 0
    for piece in reader.pieces():
        unusable += piece.unusable
        extent.add(piece)
        held = slice(*cells.searchsorted([piece.first_cell, piece.first_cell + piece.y.shape[2]]))
        inside = cells[held] - piece.first_cell
        y[piece.sites, piece.motions, held] = piece.y[..., inside]
        sites = piece.sites if "site" in variable_dims else slice(None)
        motions = piece.motions if "motion" in variable_dims else slice(None)
        for name, values in at.items():
            values[sites, motions, held] = piece.at[name][..., inside]
    if np.isnan(y).all():
        cause = f"there is nothing to fit: at every selected value, {unusable_text(reader)}"
        raise InputError(cause if unusable else NOTHING_SELECTED)

    observations = Observations(
        y,
        at,
        sites=[str(site) for site in data["site"].values[reader.positions["site"]]],
        records=records_of(data)[reader.positions["motion"]],
        axes={dim: data[dim].values[reader.positions[dim]] for dim in reader.grid},
        variable_axes=tuple(dim for dim in reader.grid if dim in variable_dims),
    )
    return Collected(observations, cells, all_cells, unusable, extent.ranges, extent.on_grid(data))


def unusable_text(reader: Reader) -> str:
    positive = ", or y is not positive" if reader.definition.options.scale == "log" else ""
    return f"y or a variable of the formula is missing or not finite{positive}"


class _Extent:
    """Where the usable values lie."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        sites = reader.waves["site"]
        self.ranges = {name: np.full((sites, 2), np.nan) for name in reader.definition.variables}
        self.used = {dim: np.zeros(size, dtype=bool) for dim, size in reader.grid.items()}

    def add(self, piece: Piece) -> None:
        usable = ~np.isnan(piece.y)
        for name, values in piece.at.items():
            used = usable if values.shape[1] > 1 else usable.any(axis=1, keepdims=True)
            seen = np.where(used, values, np.nan)
            least, greatest = self.ranges[name][piece.sites].T
            np.fmin(least, np.fmin.reduce(seen, axis=(1, 2)), out=least)
            np.fmax(greatest, np.fmax.reduce(seen, axis=(1, 2)), out=greatest)
        if self.used:
            cells = piece.first_cell + np.flatnonzero(usable.any(axis=(0, 1)))
            places = np.unravel_index(cells, tuple(self.reader.grid.values()))
            for used, place in zip(self.used.values(), places, strict=True):
                used[place] = True

    def on_grid(self, data: xr.Dataset) -> dict[str, list[float]]:
        ranges = {}
        for dim, used in self.used.items():
            for name, coordinate in data[dim].coords.items():
                if is_numeric(coordinate) and coordinate.ndim:
                    values = coordinate.values[self.reader.positions[dim][used]]
                    ranges[str(name)] = [float(values.min()), float(values.max())]
        return ranges
