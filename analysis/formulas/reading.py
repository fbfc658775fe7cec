"""Reads the values of a fit from a cube, a bounded piece at a time.

A *cell* is a point of the grid. Cells are numbered in the order of the rows, among the positions
that ``where`` leaves along each axis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gpukern.arguments import Array
from quakecube.analysis.formulas.definition import Definition
from quakecube.analysis.formulas.namespace import Namespace
from quakecube.analysis.query.selection import WAVE_DIMS
from quakecube.analysis.query.tiles import Tile, shape_of, tiles
from quakecube.analysis.regression.resampling import SEED, Index
from quakecube.studies.cube.lazy import as_slice
from quakecube.studies.errors import InputError

# Values in memory in one piece, of all the variables together.
READ = 2**22
NOTHING_SELECTED = "where: no value meets the condition; compare it with the grid and the motions"


@dataclass(frozen=True)
class Piece:
    """Each array is (site, motion, cell), with the length 1 along what it does not depend on."""

    sites: slice
    motions: slice
    first_cell: int
    y: Array  # of the full shape; NaN where it is not selected, or cannot be used
    at: dict[str, Array]
    unusable: int  # values that are selected, and cannot be used


@dataclass(frozen=True)
class Reader:
    definition: Definition
    namespace: Namespace
    positions: dict[str, Index]  # along each dimension, those that are selected

    @classmethod
    def of(cls, definition: Definition, data: xr.Dataset) -> "Reader":
        """A condition on one dimension narrows it, so that the rest of it is never read."""
        namespace = definition.namespace(data)
        positions = {dim: np.arange(size) for dim, size in namespace.sizes.items()}
        for condition in definition.conditions:
            if len(dims := namespace.dims_of(condition)) == 1:
                holds = namespace.read({}, condition)[0].ravel() == 1
                positions[dims[0]] = np.intersect1d(positions[dims[0]], np.flatnonzero(holds))
        if not all(at.size for at in positions.values()):
            raise InputError(NOTHING_SELECTED)
        return cls(definition, namespace, positions)

    @property
    def waves(self) -> dict[str, int]:
        return {dim: self.positions[dim].size for dim in WAVE_DIMS}

    @property
    def grid(self) -> dict[str, int]:
        return {dim: at.size for dim, at in self.positions.items() if dim not in WAVE_DIMS}

    def choose_cells(self, most: int) -> tuple[Index, int]:
        """The cells that meet the conditions on the grid, and their number.

        Of more than ``most``, a seeded random choice is given.
        """
        conditions = [
            condition
            for condition in self.definition.conditions
            if not set(WAVE_DIMS) & set(self.namespace.dims_of(condition))
        ]
        random = np.random.default_rng(SEED)
        cells = np.empty(0, np.intp)
        random_keys = np.empty(0)  # the cells with the least keys are chosen
        count = 0
        for first_cell, tile in self._grid_tiles(READ):
            holds = self._all_hold(self.namespace.read(self._positions(tile), *conditions))
            new = first_cell + np.flatnonzero(np.broadcast_to(holds, (1, 1, *shape_of(tile))))
            count += new.size
            cells = np.append(cells, new)
            random_keys = np.append(random_keys, random.random(new.size))
            if cells.size > most:
                drawn = np.argpartition(random_keys, most)[:most]
                cells = cells[drawn]
                random_keys = random_keys[drawn]
        if not count:
            raise InputError(NOTHING_SELECTED)
        return np.sort(cells), count

    def pieces(self) -> Iterator[Piece]:
        """Every selected value, once."""
        arrays = len(self.namespace.variables) + len(self.definition.options.parameters)
        budget = max(1, READ // arrays)
        chunks = self.namespace.chunks
        # A tile of the grid is narrow enough to read whole chunks across the motions.
        depth = min(chunks.get("motion", 1), self.waves["motion"])
        for first_cell, cells in self._grid_tiles(max(1, budget // depth)):
            for waves in tiles(self.waves, max(1, budget // prod(shape_of(cells))), chunks):
                yield self._piece(waves | cells, first_cell)

    def _grid_tiles(self, budget: int) -> Iterator[tuple[int, Tile]]:
        first_cell = 0
        for tile in tiles(self.grid, budget, self.namespace.chunks):
            yield first_cell, tile
            first_cell += prod(shape_of(tile))

    def _positions(self, tile: Tile) -> dict[str, slice | Index]:
        return {dim: as_slice(self.positions[dim][part]) for dim, part in tile.items()}

    @staticmethod
    def _all_hold(conditions: list[Array]) -> NDArray[np.bool_]:
        holds = np.array(True)
        for condition in conditions:
            holds = holds & (condition == 1)
        return holds

    def _piece(self, tile: Tile, first_cell: int) -> Piece:
        definition = self.definition
        shape = shape_of(tile)
        trees = [definition.y, *definition.variables.values(), *definition.conditions]
        y, *others = self.namespace.read(self._positions(tile), *trees)
        at = dict(zip(definition.variables, others, strict=False))
        selected = np.broadcast_to(self._all_hold(others[len(at) :]), shape)
        usable = selected & np.isfinite(y)
        if definition.options.scale == "log":
            usable &= y > 0
        for values in at.values():
            usable &= np.isfinite(values)

        def by_cell(values: Array) -> Array:
            waves = values.shape[:2]
            return np.broadcast_to(values, (*waves, *shape[2:])).reshape(*waves, -1)

        return Piece(
            tile["site"],
            tile["motion"],
            first_cell,
            by_cell(np.where(usable, y, np.nan)),
            {name: by_cell(values) for name, values in at.items()},
            int(np.count_nonzero(selected) - np.count_nonzero(usable)),
        )
