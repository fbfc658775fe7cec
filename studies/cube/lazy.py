"""The computed variables of a cube as dask arrays.

Blocks are sized for computing, and a study has many. Through zarr, with one task for each chunk,
an analysis spends its time on overhead; here one task reads many chunks.
"""

import uuid
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import dask.array
import numpy as np

from gpukern.arguments import Array
from quakecube.studies.cube.format import read_chunk

_VALUES_IN_A_TASK, _CHUNKS_IN_A_TASK = 2**20, 256


@dataclass(frozen=True)
class _Stored:
    """What dask needs of an array. Chunks that are not there read as NaN, unless ``whole``."""

    folder: Path
    meta: dict[str, Any]
    whole: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.meta["shape"])

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(str(self.meta["dtype"]))

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        """By numbers and slices, which is all that dask passes."""
        picks = [range(size)[part] for size, part in zip(self.shape, key, strict=True)]
        spans = [np.atleast_1d(np.asarray(pick, dtype=np.intp)) for pick in picks]
        values = np.full([span.size for span in spans], np.nan, self.dtype)
        pieces = [_pieces(span, n) for span, n in zip(spans, self.meta["chunks"], strict=True)]
        for piece in product(*pieces):
            index, inside, target = zip(*piece, strict=True)
            with suppress(*() if self.whole else (FileNotFoundError,)):
                chunk = read_chunk(self.folder / ".".join(index), self.meta)
                values[target] = chunk[inside]
        return values.reshape([len(pick) for pick in picks if isinstance(pick, range)])


def _pieces(span: Array, length: int) -> list[tuple[str, slice, slice]]:
    """For each chunk that evenly spaced positions touch: its index, and where they are in each."""
    step = int(span[1] - span[0]) if span.size > 1 else 1
    pieces = []
    found = np.unique(span // length, return_index=True, return_counts=True)
    for index, first, count in zip(*(part.tolist() for part in found), strict=True):
        start = int(span[first]) - index * length
        stop = start + count * step
        inside = slice(start, stop if stop >= 0 else None, step)
        pieces.append((str(index), inside, slice(first, first + count)))
    return pieces


def lazy_array(folder: Path, meta: dict[str, Any], whole: bool) -> Any:
    """The zarr array in ``folder``. Each task takes whole chunks, of many motions if they fit."""
    chunks = list(meta["chunks"])
    room = min(_VALUES_IN_A_TASK // prod(chunks), _CHUNKS_IN_A_TASK)
    for axis in (1, *range(len(chunks) - 1, 1, -1)):
        times = max(1, min(room, -(-meta["shape"][axis] // chunks[axis])))
        chunks[axis] *= times
        room //= times
    stored = _Stored(folder.absolute(), meta, whole)
    return dask.array.from_array(
        stored,
        tuple(chunks),
        name=f"{folder.name}-{uuid.uuid4().hex}",
        fancy=False,
        meta=np.empty((0,) * stored.ndim, stored.dtype),
    )
