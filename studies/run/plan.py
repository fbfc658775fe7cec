"""Cuts a study into tasks, blocks and packs, and says what running it will take."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, prod

import numpy as np

from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.kinds.declaration import CASE
from quakecube.studies.motions.sources.synthetic import Synthetic
from quakecube.studies.run.file_count import (
    MOST_FILES,
    FileCount,
    MostMotions,
    count_files,
    grow_for_few_files,
)
from quakecube.studies.study.definition import Study

# All seconds here are nominal CPU seconds: estimates for one core with numba.

# With this many tasks for each thread, no thread is idle for more than about a tenth of the run.
_TASKS_FOR_A_THREAD = 10
_LEAST_WANTED_TASKS = 16
# A task must take much longer than its start. It must be short, because a dying worker loses it.
_LEAST_SECONDS = 0.25
_MOST_SECONDS = 5.0
_MOST_CELLS = 2**18
# Each GPU gets this many tasks, so that all GPUs end together. The limits below come first.
_TASKS_FOR_A_GPU = 6
_LEAST_GPU_SECONDS = 1.0
_MOST_GPU_SECONDS = 600.0
_MOST_GPU_CELLS = 2**21
# The motions of a task share the kernels' set-up. So a large task takes up to this many motions,
# as long as each of them keeps this many cells.
_SHARING_MOTIONS = 4
_WIDE_CELLS = 2**14
# The samples of all the motions of a task together.
_MOST_SAMPLES = 2**24
# The number and the size of the tasks that make waves.
_LEAST_WAVE_TASKS_FOR_A_THREAD = 2
_WANTED_WAVE_TASKS = 32
_LEAST_WAVE_TASK_SECONDS = 0.025
_MOST_WAVE_TASK_SECONDS = 60.0
_MOST_GPU_WAVE_TASK_MOTIONS = 256
# The limits of a block or a pack that several tasks compute. A killed run loses all of it, and the
# task that stores it must hold all of it in memory.
MOST_JOINED_SECONDS = 360.0
MOST_JOINED_VALUES = 2**23
# The samples of all the waves of a pack together.
_MOST_PACK_SAMPLES = MOST_JOINED_VALUES
# A task's memory as a multiple of its results: to compute them, and to join and store them.
_WORKING_COPIES = 12
_STORING_COPIES = 5
# The same for the samples of its waves.
_WAVE_COPIES = 4
# The size of any value in memory.
VALUE_BYTES = 8
# Seconds for a cell in addition to its time steps: coefficients, and the free vibration.
_CELL_SECONDS = 5e-7
# Seconds for any wave, and for each sample that is matched or passed through soil.
_WAVE_SECONDS = 0.002
MATCHING_SECONDS = 5e-6
_SOIL_SECONDS = 1e-5
# Matching a shorter wave takes about as long as matching one of this many samples.
_LEAST_MATCHED_SAMPLES = 8000
# The cost of a study's cases is the mean of this many.
_COSTED_CASES = 16
# A file takes whole pages of the disk; a wave also has its facts, which are stored twice.
_FILE_BYTES = 4096
_WAVE_BYTES = 40_000


@dataclass(frozen=True)
class Plan:
    blocks: Blocks
    pack_motions: int  # motions in one file of waves
    task_cells: int  # a larger block is computed by several tasks
    wave_task_motions: int  # a larger pack is made by several tasks
    disk: int  # bytes, before compression
    file_count: FileCount
    memory: int  # bytes for each task in progress
    seconds: float  # on one core with numba
    cell_seconds: float  # the same for each cell
    wave_seconds: float  # and for each wave

    @property
    def files(self) -> int:
        """Files and folders, without the report."""
        return sum(self.file_count)

    @property
    def tasks(self) -> int:
        """The number of tasks that compute cells, if all blocks are as wide as the first."""
        block_motions = self.blocks.chunks["motion"]
        task_motions = self.task_cells // (self.blocks.cells(0) // block_motions)
        full_groups, last_motions = divmod(self.blocks.sizes["motion"], block_motions)
        along_motion = full_groups * ceil(block_motions / task_motions)
        along_motion += ceil(last_motions / task_motions)
        return along_motion * self.blocks.count // self.blocks.shape[1]


def plan_study(
    study: Study, precision: str = "float64", *, gpus: int = 0, threads: int = 1
) -> Plan:
    """Plan for this number of GPUs or, if there are none, for this number of threads."""
    samples = [source.samples for source in study.sources]
    longest = max(samples)
    sites = len(study.sites)
    cell_seconds = _seconds_per_cell_and_sample(study) * float(np.mean(samples)) + _CELL_SECONDS
    all_wave_seconds = _wave_seconds(study)
    wave_seconds = all_wave_seconds / (len(samples) * sites)

    task_cells = _task_cells(study.cells, cell_seconds, gpus, threads)
    tasks = _cut_into_tasks(study, task_cells, _MOST_SAMPLES // longest)
    wave_task_motions = _pack_motions(study, longest, gpus, threads)
    most = _most_joined_motions(study, tasks, cell_seconds, wave_seconds)
    blocks, pack_motions = grow_for_few_files(study, tasks, wave_task_motions, most)
    if gpus and sum(count_files(study, blocks, pack_motions)) > MOST_FILES:
        # Parts are written twice, and a GPU can compute faster than a disk writes.
        blocks = tasks
        pack_motions = wave_task_motions
    file_count = count_files(study, blocks, pack_motions)
    return Plan(
        blocks=blocks,
        pack_motions=pack_motions,
        task_cells=tasks.cells(0),
        wave_task_motions=wave_task_motions,
        disk=_disk_bytes(study, precision, file_count),
        file_count=file_count,
        memory=_memory_bytes(study, tasks, blocks, pack_motions),
        seconds=cell_seconds * study.cells + all_wave_seconds,
        cell_seconds=cell_seconds,
        wave_seconds=wave_seconds,
    )


def even_slices(length: int, most: int) -> list[slice]:
    """Cut ``length`` items into nearly equal slices, each of at least 1 and at most ``most``."""
    count = ceil(length / max(1, most))
    edges = [length * piece // count for piece in range(count + 1)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _disk_bytes(study: Study, precision: str, file_count: FileCount) -> int:
    results = _count_values(study, study.sizes) * np.dtype(precision).itemsize
    one_site = sum(VALUE_BYTES * source.samples + _WAVE_BYTES for source in study.sources)
    return results + len(study.sites) * one_site + _FILE_BYTES * sum(file_count)


def _memory_bytes(study: Study, tasks: Blocks, blocks: Blocks, pack_motions: int) -> int:
    """The memory of the largest task."""
    longest = max(source.samples for source in study.sources)
    to_compute = (
        _WORKING_COPIES * _count_values(study, tasks.chunks)
        + _WAVE_COPIES * tasks.chunks["motion"] * longest
    )
    to_store_block = _STORING_COPIES * _count_values(study, blocks.chunks)
    to_store_pack = _STORING_COPIES * pack_motions * len(study.sites) * longest
    return VALUE_BYTES * max(to_compute, to_store_block, to_store_pack)


def _task_cells(all_cells: int, cell_seconds: float, gpus: int, threads: int) -> int:
    seconds = all_cells * cell_seconds
    if gpus:
        wanted_tasks = _TASKS_FOR_A_GPU * gpus
        task_seconds = np.clip(seconds / wanted_tasks, _LEAST_GPU_SECONDS, _MOST_GPU_SECONDS)
        return int(np.clip(task_seconds / cell_seconds, 1, _MOST_GPU_CELLS))
    wanted_tasks = max(_TASKS_FOR_A_THREAD * threads, _LEAST_WANTED_TASKS)
    task_seconds = np.clip(seconds / wanted_tasks, _LEAST_SECONDS, _MOST_SECONDS)
    return int(np.clip(task_seconds / cell_seconds, 1, _MOST_CELLS))


def _most_joined_motions(
    study: Study, tasks: Blocks, cell_seconds: float, wave_seconds: float
) -> MostMotions:
    """The most motions of a pack, and of a block that has the same part of the grid as a task."""
    one_motion = tasks.chunks | {"motion": 1}
    block = min(
        MOST_JOINED_VALUES / _count_values(study, one_motion),
        MOST_JOINED_SECONDS / (cell_seconds * prod(one_motion.values())),
    )
    longest = max(source.samples for source in study.sources)
    waves = min(_MOST_PACK_SAMPLES / longest, MOST_JOINED_SECONDS / wave_seconds)
    return MostMotions(int(block), int(waves / len(study.sites)))


def _count_values(study: Study, sizes: dict[str, int]) -> int:
    """The number of values of all results, in a part of the study that has these sizes."""
    lengths = sizes | {axis.name: values.size for axis, values in study.kind.inner(study.model)}
    return sum(
        prod(lengths[dim] for dim in ("site", "motion", *variable.dims))
        for variable in study.variables
    )


def _seconds_per_cell_and_sample(study: Study) -> float:
    """Nominal CPU seconds for one cell and one sample."""
    if not study.cases:
        return study.kind.cost(study.grid, study.model)
    positions = np.unique(np.linspace(0, len(study.cases) - 1, _COSTED_CASES).astype(int))
    grids = (study.cases.crossed_grid([position]) | study.grid for position in positions)
    return float(np.mean([study.kind.cost(grid, study.model) for grid in grids]))


def _pack_motions(study: Study, longest: int, gpus: int, threads: int) -> int:
    """The number of motions whose waves one task makes.

    A GPU needs many waves in one call, and cores need enough tasks to stay busy.
    """
    motions = len(study.sources)
    most = _MOST_PACK_SAMPLES // (longest * len(study.sites))
    if gpus:
        tasks = gpus
        most = min(most, _MOST_GPU_WAVE_TASK_MOTIONS)
    else:
        seconds = _wave_seconds(study)
        tasks = max(_WANTED_WAVE_TASKS, _TASKS_FOR_A_THREAD * threads)
        tasks = min(tasks, int(seconds / _LEAST_SECONDS))
        # Shorter tasks are better than idle threads.
        tasks = max(tasks, _LEAST_WAVE_TASKS_FOR_A_THREAD * threads)
        tasks = min(tasks, int(seconds / _LEAST_WAVE_TASK_SECONDS) + 1)
        most = min(most, int(motions * _MOST_WAVE_TASK_SECONDS / seconds))
    return max(1, min(ceil(motions / tasks), most))


def _wave_seconds(study: Study) -> float:
    matched = sum(
        max(source.samples, _LEAST_MATCHED_SAMPLES) * len(source.recipe.dampings)
        for source in study.sources
        if isinstance(source, Synthetic)
    )
    columns = sum(site.column is not None for site in study.sites)
    soil = columns * sum(source.samples for source in study.sources)
    each_site = _WAVE_SECONDS * len(study.sources) + MATCHING_SECONDS * matched
    return len(study.sites) * each_site + _SOIL_SECONDS * soil


def _cut_into_tasks(study: Study, cells: int, most_motions: int) -> Blocks:
    """Fill a task with shared axes, then the others from the last, then cases, then motions."""
    axes = [axis for axis in reversed(study.kind.axes) if axis.name in study.grid]
    dims = [axis.name for axis in sorted(axes, key=lambda axis: not axis.shared)]
    if study.cases:
        dims.append(CASE)
    chunks = dict.fromkeys(study.sizes, 1)

    def even_length(dim: str, most: int) -> int:
        """The length, at most ``most``, that cuts a dimension into nearly equal pieces."""
        pieces = ceil(study.sizes[dim] / max(1, most))
        return ceil(study.sizes[dim] / pieces)

    sharing_motions = min(_SHARING_MOTIONS, study.sizes["motion"], cells // _WIDE_CELLS)
    grid_cells = cells // max(1, sharing_motions)
    for dim in dims:
        chunks[dim] = even_length(dim, grid_cells)
        grid_cells //= chunks[dim]
        cells //= chunks[dim]
    chunks["motion"] = even_length("motion", min(cells, most_motions))
    return Blocks(study.sizes, chunks)
