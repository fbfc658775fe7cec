"""Cuts a study into blocks, and says what running it will take."""

from dataclasses import dataclass
from math import prod

import numpy as np

from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.motions.sources.recorded import Recorded
from quakecube.studies.study.definition import Study

_WANTED_BLOCKS = 128
# Nominal CPU seconds a block: enough to hide the cost of a task, and little to lose in a crash.
_LEAST_SECONDS, _MOST_SECONDS = 0.25, 5.0
_MOST_CELLS = 2**18
# A GPU runs one thread a cell, and the largest hold some 2¹⁸ threads at once.
_LEAST_GPU_CELLS, _MOST_GPU_CELLS, _MOST_GPU_SECONDS = 2**18, 2**21, 60.0
# Motions in one block share the kernels' set-up, which is worth more than a very wide grid.
_SHARING_MOTIONS, _WIDE_CELLS = 4, 2**14
# Of all the motions of a block together.
_MOST_SAMPLES = 2**24
# The kernels' working arrays, as a multiple of a block's results.
_WORKING_COPIES = 12
# Nominal CPU seconds for a cell beside its steps: coefficients, and the free vibration.
_CELL_SECONDS = 1e-6
# Nominal CPU seconds: for any wave; and for each sample that is matched, or passed through soil.
_WAVE_SECONDS, _MATCHING_SECONDS, _SOIL_SECONDS = 0.01, 1e-5, 2e-5
# A file takes whole pages of the disk; a wave also has metadata and facts.
_FILE_BYTES, _WAVE_BYTES = 4096, 40_000


@dataclass(frozen=True)
class Plan:
    blocks: Blocks
    disk: int  # bytes, before compression
    memory: int  # bytes for each block in progress
    seconds: float  # on one core with numba


def plan_study(
    study: Study, precision: str = "float64", *, gpu: bool = False, like: Blocks | None = None
) -> Plan:
    """``gpu`` makes blocks that fill one. ``like`` is a cut of the same axes, which is kept."""
    samples = [source.samples for source in study.sources]
    per_cell = study.kind.cost(study.grid, study.model) * float(np.mean(samples)) + _CELL_SECONDS
    seconds = per_cell * study.cells
    each = float(
        np.clip(
            seconds / _WANTED_BLOCKS, _LEAST_SECONDS, _MOST_GPU_SECONDS if gpu else _MOST_SECONDS
        )
    )
    least, most = (_LEAST_GPU_CELLS, _MOST_GPU_CELLS) if gpu else (1, _MOST_CELLS)
    cells = int(np.clip(each / per_cell, least, most))
    blocks = _cut(study, cells, _MOST_SAMPLES // max(samples), like)

    inner = {axis.name: values.size for axis, values in study.kind.inner(study.model)}
    variables = study.kind.variables_on(study.grid)

    def values(sizes: dict[str, int]) -> int:
        lengths = sizes | inner
        return sum(prod(lengths[d] for d in ("site", "motion", *v.dims)) for v in variables)

    disk = (
        values(study.sizes) * np.dtype(precision).itemsize
        + _FILE_BYTES * blocks.count * (len(variables) + 1)
        + len(study.sites) * (8 * sum(samples) + _WAVE_BYTES * len(samples))
    )
    memory = 8 * (
        _WORKING_COPIES * values(blocks.chunks) + 4 * blocks.chunks["motion"] * max(samples)
    )
    return Plan(blocks, disk, memory, seconds + _wave_seconds(study))


def _wave_seconds(study: Study) -> float:
    matched = sum(source.samples for source in study.sources if not isinstance(source, Recorded))
    columns = sum(site.column is not None for site in study.sites)
    soil = columns * sum(source.samples for source in study.sources)
    each_site = _WAVE_SECONDS * len(study.sources) + _MATCHING_SECONDS * matched
    return len(study.sites) * each_site + _SOIL_SECONDS * soil


def _cut(study: Study, cells: int, most_motions: int, like: Blocks | None) -> Blocks:
    """Fill a block with shared axes first, then the others from the last, then with motions."""
    axes = [axis for axis in reversed(study.kind.axes) if axis.name in study.grid]
    chunks = dict.fromkeys(study.sizes, 1)

    def even(dim: str, most: int) -> int:
        pieces = -(-study.sizes[dim] // max(1, most))
        return -(-study.sizes[dim] // pieces)

    for_grid = cells // max(1, min(_SHARING_MOTIONS, study.sizes["motion"], cells // _WIDE_CELLS))
    for axis in sorted(axes, key=lambda axis: not axis.shared):
        chunks[axis.name] = like.chunks[axis.name] if like else even(axis.name, for_grid)
        for_grid //= chunks[axis.name]
        cells //= chunks[axis.name]
    chunks["motion"] = even("motion", min(cells, most_motions))
    return Blocks(study.sizes, chunks)
