"""Cuts an array into pieces that fit in memory."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import xarray as xr
from numpy.typing import NDArray

Tile = dict[str, slice]


def tiles(
    sizes: Mapping[str, int], budget: int, chunks: Mapping[str, int] | None = None
) -> Iterator[Tile]:
    """Pieces of at most ``budget`` values, which follow each other in the order of the rows.

    A cut falls between the ``chunks`` of the store where it can, so that few are read twice.
    """
    steps = {}
    for dim, size in reversed(list(sizes.items())):
        step = max(1, min(size, budget))
        chunk = (chunks or {}).get(dim, 1)
        steps[dim] = step - step % chunk if chunk < step < size else step
        budget = budget // max(size, 1) if step == size else 1
    for starts in product(*(range(0, size, steps[dim]) for dim, size in sizes.items())):
        yield {
            dim: slice(start, min(start + steps[dim], size))
            for (dim, size), start in zip(sizes.items(), starts, strict=True)
        }


def shape_of(tile: Tile) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in tile.values())


def on_dims(variable: xr.Variable, dims: Sequence[Hashable]) -> NDArray[Any]:
    """The values in the order of ``dims``, with length 1 along those that the variable lacks."""
    if others := set(variable.dims) - set(dims):
        raise ValueError(f"the dimensions {others} are not among {dims}")
    values = variable.transpose(*dims, missing_dims="ignore").values
    return values.reshape([variable.sizes.get(dim, 1) for dim in dims])
