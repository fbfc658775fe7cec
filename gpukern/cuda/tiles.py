"""Groups responses into tiles that share their modes. One thread of ``coarse.cu`` takes a tile."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpukern.arguments import Array

# Floating-point instructions to step a mode, and to read a response of one mode or of two.
_MODE_INSTRUCTIONS = 6
_SINGLE_INSTRUCTIONS = 3
_PAIR_INSTRUCTIONS = 5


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
        tracks = self.first + self.second
        responses = self.first * self.columns
        for_response = _PAIR_INSTRUCTIONS if self.second else _SINGLE_INSTRUCTIONS
        return _MODE_INSTRUCTIONS * tracks + for_response * responses


SINGLE_SHAPES = (Shape(1, 0, 1), Shape(1, 0, 3))
PAIR_SHAPES = (Shape(1, 1, 1), Shape(1, 4, 4), Shape(3, 4, 4))


def choose_tiles(links: Array) -> Iterator[tuple[Shape, Array]]:
    """For single modes and for pairs: the shape that takes the least work, and its tiles."""
    is_pair = links[:, 0] != links[:, -1]
    for shapes, chosen in ((SINGLE_SHAPES, ~is_pair), (PAIR_SHAPES, is_pair)):
        if chosen.any():
            options = [(shape, _tiles(links, np.flatnonzero(chosen), shape)) for shape in shapes]
            yield min(options, key=lambda option: option[0].instructions * len(option[1]))


def _tiles(links: Array, responses: Array, shape: Shape) -> Array:
    """Each row has the tracks, and then the responses, with -1 for an empty place."""
    rows = np.unique(links[responses, 0], return_inverse=True)[1]
    columns = np.unique(links[responses, -1] if shape.second else responses, return_inverse=True)[1]
    tracks = shape.first + shape.second
    empty = [0] * tracks + [-1] * (shape.first * shape.columns)
    tiles: dict[tuple[int, ...], list[int]] = defaultdict(empty.copy)
    repeats: dict[tuple[int, int], int] = defaultdict(int)
    for response, row, column in zip(responses, rows, columns, strict=True):
        # Two responses of the same modes need a tile each.
        repeats[row, column] += 1
        tile = tiles[row // shape.first, column // shape.columns, repeats[row, column]]
        row_in_tile = row % shape.first
        column_in_tile = column % shape.columns
        tile[row_in_tile] = links[response, 0]
        if shape.second:
            tile[shape.first + column_in_tile] = links[response, 1]
        tile[tracks + row_in_tile * shape.columns + column_in_tile] = response
    return np.array(list(tiles.values()), np.int32)
