"""The arrays of a cube, read only when and where they are needed.

zarr is not used for this. It reads a lost chunk as NaN, and cannot name a damaged file. It also
makes one dask task for each chunk, and a large study has very many chunks. In our
measurement, ``xarray.open_zarr`` took 0.9 s where this takes 0.1 s.
"""

import uuid
from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil, prod
from pathlib import Path
from typing import Any

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.cube.encoding import DamagedFile, blank, read_chunk
from quakecube.studies.cube.format import Layout

_VALUES_IN_A_TASK = 2**20
_CHUNKS_IN_A_TASK = 256


@dataclass(frozen=True)
class StoredArray:
    """A zarr array. Each axis is indexed by itself: by a number, a slice or a list."""

    folder: Path
    meta: dict[str, Any]
    # The chunks that are read; all others are blank. None stands for all chunks.
    present: Container[str] | None = None
    # Results are never NaN, which is one check that needs no checksum.
    must_be_finite: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.meta["shape"])

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(str(self.meta["dtype"]))

    def chunk(self, name: str) -> Array:
        """The values of a chunk, without those that lie beyond the end of the array."""
        places = zip(name.split("."), self.meta["chunks"], self.shape, strict=True)
        used = tuple(slice(size - int(at) * length) for at, length, size in places)
        values = read_chunk(self.folder / name, self.meta)[used]
        if self.must_be_finite and not np.isfinite(values).all():
            raise DamagedFile(self.folder / name, "the file is damaged (a result is not finite)")
        return values

    def whole(self) -> Array:
        return self[(slice(None),) * self.ndim]

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        picks = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        positions = [np.atleast_1d(pick) for pick in picks]
        values: Array = blank([along.size for along in positions], self.dtype)
        pieces = map(_pieces, positions, self.meta["chunks"])
        for piece in product(*pieces):
            index, inside, target = zip(*piece, strict=True)
            name = ".".join(index)
            if self.present is None or name in self.present:
                values[outer_index(target)] = self.chunk(name)[outer_index(inside)]
        return values.reshape([pick.size for pick in picks if pick.ndim])

    def for_dask(self) -> Any:
        """Each task takes whole chunks, of many motions if they fit."""
        import dask.array

        chunks = list(self.meta["chunks"])
        most_chunks = min(_VALUES_IN_A_TASK // prod(chunks), _CHUNKS_IN_A_TASK)
        motion_axis = 1
        for axis in (motion_axis, *range(self.ndim - 1, motion_axis, -1)):
            chunks_along_axis = ceil(self.shape[axis] / chunks[axis])
            joined = max(1, min(most_chunks, chunks_along_axis))
            chunks[axis] *= joined
            most_chunks //= joined
        return dask.array.from_array(
            self,
            tuple(chunks),
            name=f"{self.folder.name}-{uuid.uuid4().hex}",
            fancy=False,
            meta=np.empty((0,) * self.ndim, self.dtype),
        )


def result_array(layout: Layout, name: str, present: Container[str] | None = None) -> StoredArray:
    meta = layout.results[name][1]
    folder = layout.path.absolute() / name
    return StoredArray(folder, meta, present, must_be_finite=layout.version == 1)


def _pieces(positions: Any, length: int) -> list[tuple[str, Any, Any]]:
    """For each chunk that the positions touch: its index, their places in it, and their order."""
    if not positions.size:
        return []
    chunk_of = positions // length
    order = np.argsort(chunk_of, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(chunk_of[order])) + 1)
    return [
        (str(chunk_of[group[0]]), as_slice(positions[group] % length), as_slice(group))
        for group in groups
    ]


def as_slice(positions: Any) -> Any:
    """Positions as a slice, which is much faster, if they follow each other."""
    if (np.diff(positions) == 1).all():
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions


def outer_index(parts: Sequence[Any]) -> tuple[Any, ...]:
    """A NumPy index that crosses slices and lists of positions, one for each axis."""
    lists = [part for part in parts if not isinstance(part, slice)]
    if len(lists) <= 1:
        return tuple(parts)
    return np.ix_(*(np.arange(p.start, p.stop) if isinstance(p, slice) else p for p in parts))
