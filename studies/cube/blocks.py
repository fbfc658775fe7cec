"""A regular cut of a cube into blocks."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import ceil, prod


@dataclass(frozen=True)
class Blocks:
    """A cut of site × motion × axes, numbered in C order. A block is one chunk of each variable."""

    sizes: dict[str, int]
    chunks: dict[str, int]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(ceil(size / self.chunks[dim]) for dim, size in self.sizes.items())

    @property
    def count(self) -> int:
        return prod(self.shape)

    def index(self, number: int) -> dict[str, int]:
        """A block's position in the grid of blocks."""
        backwards = []
        for length in reversed(self.shape):
            number, at = divmod(number, length)
            backwards.append(at)
        return dict(zip(self.sizes, reversed(backwards), strict=True))

    def region(self, number: int) -> dict[str, slice]:
        """A block's cells, as positions along each dimension."""
        return {
            dim: slice(at * self.chunks[dim], min((at + 1) * self.chunks[dim], self.sizes[dim]))
            for dim, at in self.index(number).items()
        }

    def cells(self, number: int) -> int:
        return prod(int(part.stop - part.start) for part in self.region(number).values())

    def holding(self, cell: Mapping[str, int]) -> int:
        """The number of the block that has the cell at these positions."""
        number = 0
        for dim, length in zip(self.sizes, self.shape, strict=True):
            number = number * length + cell[dim] // self.chunks[dim]
        return number
