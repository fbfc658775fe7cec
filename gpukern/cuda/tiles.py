"""Groups responses into tiles that share their modes. One thread of ``coarse.cu`` takes a tile."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gpukern.arguments import Array


class Shape(NamedTuple):
    """How many first and second tracks a tile has, and how many responses for each first track."""

    first: int
    second: int
    columns: int

    @property
    def kernel(self) -> str:
        return f"coarse_{self.first}_{self.second}_{self.columns}"

    @property
    def instructions(self) -> int:
        """Floating-point instructions for one step of a tile."""
        return (
            6 * (self.first + self.second) + (5 if self.second else 3) * self.first * self.columns
        )


SINGLE_SHAPES = (Shape(1, 0, 1), Shape(1, 0, 3))
PAIR_SHAPES = (Shape(1, 1, 1), Shape(1, 4, 4), Shape(3, 4, 4))


def choose_tiles(links: Array) -> tuple[Shape, Array]:
    """The shape that takes the fewest instructions, and a row for each of its tiles."""
    shapes = PAIR_SHAPES if links.shape[1] == 2 else SINGLE_SHAPES
    options = [(shape, _tiles(links, shape)) for shape in shapes]
    return min(options, key=lambda option: option[0].instructions * len(option[1]))


def _tiles(links: Array, shape: Shape) -> Array:
    """Each row has the tracks, and then the responses, with -1 for an empty place."""
    rows = np.unique(links[:, 0], return_inverse=True)[1]
    columns = np.unique(links[:, -1], return_inverse=True)[1] if shape.second else range(len(links))
    tracks = shape.first + shape.second
    empty = [0] * tracks + [-1] * (shape.first * shape.columns)
    tiles: dict[tuple[int, ...], list[int]] = defaultdict(empty.copy)
    repeats: dict[tuple[int, int], int] = defaultdict(int)
    for response, (row, column) in enumerate(zip(rows, columns, strict=True)):
        # Two responses of the same modes need a tile each.
        repeats[row, column] += 1
        tile = tiles[row // shape.first, column // shape.columns, repeats[row, column]]
        row_in_tile, column_in_tile = row % shape.first, column % shape.columns
        tile[row_in_tile] = links[response, 0]
        if shape.second:
            tile[shape.first + column_in_tile] = links[response, 1]
        tile[tracks + row_in_tile * shape.columns + column_in_tile] = response
    return np.array(list(tiles.values()), np.int32)
