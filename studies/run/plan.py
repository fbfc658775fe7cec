"""Cuts a study into blocks, and says what running it will take."""

from dataclasses import dataclass
from math import prod

import numpy as np

from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.kinds.declaration import CASE
from quakecube.studies.motions.sources.recorded import Recorded
from quakecube.studies.motions.sources.synthetic import Synthetic
from quakecube.studies.study.definition import Study

# Quotas count files. A study keeps below this many where its blocks can be large enough.
_WANTED_FILES = 340
_LEAST_WANTED_BLOCKS = 8
_MOST_WANTED_BLOCKS = 128
_TASKS_FOR_A_THREAD = 2
_WANTED_PACKS = 32
# Of all the waves of a pack together.
_MOST_PACK_SAMPLES = 2**23
_MOST_PACK_SECONDS = 60.0
_MOST_GPU_PACK_MOTIONS = 256
# An array is a folder, two files of metadata, and its chunks.
_ARRAY_FILES = 3
# The cube's own folders and metadata, and the log.
_FIXED_FILES = 14
# The arrays of facts: for any wave, and more for design waves and for a soil column.
_FACTS = 9
_DESIGN_WAVE_FACTS = 13
_SOIL_FACTS = 24
# Nominal CPU seconds a block: enough to hide the cost of a task, and little to lose in a crash.
_LEAST_SECONDS = 0.25
_MOST_SECONDS = 5.0
_MOST_CELLS = 2**18
# A study of more files than this gets larger blocks, in steps, up to these sizes.
_MOST_FILES = 380
_GROWTH_FACTOR = 1.05
_MOST_GROWN_SECONDS = 30.0
_MOST_GROWN_CELLS = 1_500_000
# Each GPU gets this many blocks, so that all of them end together, if the blocks are then of
# these sizes. The seconds are nominal CPU seconds too.
_BLOCKS_FOR_A_GPU = 6
_LEAST_GPU_SECONDS = 1.0
_MOST_GPU_SECONDS = 600.0
_MOST_GPU_CELLS = 2**21
# Motions in one block share the kernels' set-up, which is worth more than a very wide grid.
_SHARING_MOTIONS = 4
_WIDE_CELLS = 2**14
# Of all the motions of a block together.
_MOST_SAMPLES = 2**24
# The kernels' working arrays, as a multiple of a block's results.
_WORKING_COPIES = 12
# Nominal CPU seconds for a cell beside its steps: coefficients, and the free vibration.
_CELL_SECONDS = 5e-7
# Nominal CPU seconds: for any wave; and for each sample that is matched, or passed through soil.
_WAVE_SECONDS = 0.002
MATCHING_SECONDS = 5e-6
_SOIL_SECONDS = 1e-5
# The cost of a study's cases is the mean of this many.
_COSTED_CASES = 16
# A file takes whole pages of the disk; a wave also has its facts, which are stored twice.
_FILE_BYTES = 4096
_WAVE_BYTES = 40_000


@dataclass(frozen=True)
class Plan:
    blocks: Blocks
    pack_motions: int  # motions in one file of waves
    disk: int  # bytes, before compression
    files: int  # files and folders, without the report
    memory: int  # bytes for each block in progress
    seconds: float  # on one core with numba
    cell_seconds: float  # the same for each cell
    wave_seconds: float  # and for each wave


def plan_study(
    study: Study, precision: str = "float64", *, gpus: int = 0, threads: int = 1
) -> Plan:
    """Plan for so many GPUs, with blocks that fill one, or else for so many threads."""
    samples = [source.samples for source in study.sources]
    variables = study.variables
    pack_motions = _pack_motions(study, max(samples), gpus, threads)
    other_files = _files_beside_blocks(study, pack_motions)

    per_cell = _cost(study) * float(np.mean(samples)) + _CELL_SECONDS
    seconds = per_cell * study.cells
    if gpus:
        each = np.clip(seconds / (_BLOCKS_FOR_A_GPU * gpus), _LEAST_GPU_SECONDS, _MOST_GPU_SECONDS)
        cells = np.clip(each / per_cell, 1, _MOST_GPU_CELLS)
    else:
        affordable = (_WANTED_FILES - other_files) // (len(variables) + 1)
        wanted = max(affordable, _TASKS_FOR_A_THREAD * threads, _LEAST_WANTED_BLOCKS)
        each = np.clip(seconds / min(wanted, _MOST_WANTED_BLOCKS), _LEAST_SECONDS, _MOST_SECONDS)
        cells = np.clip(each / per_cell, 1, _MOST_CELLS)
    most_motions = _MOST_SAMPLES // max(samples)
    if gpus:
        blocks = _cut(study, int(cells), most_motions)
    else:
        most_cells = min(_MOST_GROWN_SECONDS / per_cell, _MOST_GROWN_CELLS)
        blocks = _cut_for_few_files(
            study, cells, most_cells, most_motions, _MOST_FILES - other_files, threads
        )
    files = other_files + _block_files(study, blocks)

    inner = {axis.name: values.size for axis, values in study.kind.inner(study.model)}

    def values(sizes: dict[str, int]) -> int:
        lengths = sizes | inner
        return sum(prod(lengths[d] for d in ("site", "motion", *v.dims)) for v in variables)

    disk = (
        values(study.sizes) * np.dtype(precision).itemsize
        + _FILE_BYTES * files
        + len(study.sites) * (8 * sum(samples) + _WAVE_BYTES * len(samples))
    )
    memory = 8 * (
        _WORKING_COPIES * values(blocks.chunks) + 4 * blocks.chunks["motion"] * max(samples)
    )
    all_waves = _wave_seconds(study)
    per_wave = all_waves / (len(study.sources) * len(study.sites))
    return Plan(blocks, pack_motions, disk, files, memory, seconds + all_waves, per_cell, per_wave)


def _cost(study: Study) -> float:
    """Nominal CPU seconds for one cell and one sample."""
    if not study.cases:
        return study.kind.cost(study.grid, study.model)
    spread = np.unique(np.linspace(0, len(study.cases) - 1, _COSTED_CASES).astype(int))
    grids = (study.cases.crossed_grid([position]) | study.grid for position in spread)
    return float(np.mean([study.kind.cost(grid, study.model) for grid in grids]))


def _pack_motions(study: Study, longest: int, gpus: int, threads: int) -> int:
    """A GPU wants many waves in one call, and cores want enough packs to stay busy."""
    motions = len(study.sources)
    sites = len(study.sites)
    most = _MOST_PACK_SAMPLES // (longest * sites)
    if gpus:
        packs = gpus
        most = min(most, _MOST_GPU_PACK_MOTIONS)
    else:
        seconds = _wave_seconds(study)
        packs = max(
            _TASKS_FOR_A_THREAD * threads, min(int(seconds / _LEAST_SECONDS), _WANTED_PACKS)
        )
        # A pack of less than a tenth of the least block is not worth its file.
        packs = min(packs, int(seconds / (_LEAST_SECONDS / 10)) + 1)
        most = min(most, int(motions * _MOST_PACK_SECONDS / seconds))
    return max(1, min(-(-motions // packs), most))


def _cut_for_few_files(
    study: Study, cells: float, most_cells: float, most_motions: int, most_files: int, threads: int
) -> Blocks:
    """Let blocks of ``cells`` grow until their files are few enough, while all threads have work.

    A block above ``_MOST_CELLS`` needs more memory, so it is used only if it meets the aim.
    """
    blocks = _cut(study, int(cells), most_motions)
    within_memory = blocks
    while _block_files(study, blocks) > most_files:
        cells *= _GROWTH_FACTOR
        blocks = _cut(study, int(cells), most_motions)
        if cells > most_cells or blocks.count < _TASKS_FOR_A_THREAD * threads:
            return within_memory
        if cells <= _MOST_CELLS:
            within_memory = blocks
    return blocks


def _block_files(study: Study, blocks: Blocks) -> int:
    """The records of all blocks, and the chunks of all results."""
    counts = dict(zip(blocks.sizes, blocks.shape, strict=True))
    files = blocks.count
    for variable in study.kind.variables_on(study.grid):
        files += prod(counts.get(dim, 1) for dim in ("site", "motion", *variable.dims))
    return files


def _files_beside_blocks(study: Study, pack_motions: int) -> int:
    """The facts are known only once the waves are made, so their number is an estimate."""
    facts = _FACTS
    if not all(isinstance(source, Recorded) for source in study.sources):
        facts += _DESIGN_WAVE_FACTS
    if any(site.column for site in study.sites):
        facts += _SOIL_FACTS
    one_chunk_arrays = facts + len(study.coordinates())
    results = len(study.variables)
    packs = -(-len(study.sources) // pack_motions)
    return _FIXED_FILES + (_ARRAY_FILES + 1) * one_chunk_arrays + _ARRAY_FILES * results + packs


def _wave_seconds(study: Study) -> float:
    matched = sum(
        source.samples * len(source.recipe.dampings)
        for source in study.sources
        if isinstance(source, Synthetic)
    )
    columns = sum(site.column is not None for site in study.sites)
    soil = columns * sum(source.samples for source in study.sources)
    each_site = _WAVE_SECONDS * len(study.sources) + MATCHING_SECONDS * matched
    return len(study.sites) * each_site + _SOIL_SECONDS * soil


def _cut(study: Study, cells: int, most_motions: int) -> Blocks:
    """Fill a block with shared axes, then the others from the last, then cases, then motions."""
    axes = [axis for axis in reversed(study.kind.axes) if axis.name in study.grid]
    dims = [axis.name for axis in sorted(axes, key=lambda axis: not axis.shared)]
    if study.cases:
        dims.append(CASE)
    chunks = dict.fromkeys(study.sizes, 1)

    def even(dim: str, most: int) -> int:
        pieces = -(-study.sizes[dim] // max(1, most))
        return -(-study.sizes[dim] // pieces)

    for_grid = cells // max(1, min(_SHARING_MOTIONS, study.sizes["motion"], cells // _WIDE_CELLS))
    for dim in dims:
        chunks[dim] = even(dim, for_grid)
        for_grid //= chunks[dim]
        cells //= chunks[dim]
    chunks["motion"] = even("motion", min(cells, most_motions))
    return Blocks(study.sizes, chunks)
