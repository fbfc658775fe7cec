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
    Motions,
    count_files,
    grow_for_few_files,
)
from quakecube.studies.study.definition import Study

# All seconds here are nominal CPU seconds: estimates for one core with numba.

# With so many tasks for each thread, the threads that end first lose under a tenth of the run.
_TASKS_FOR_A_THREAD = 10
_LEAST_WANTED_TASKS = 16
# A task: long enough to hide the cost of starting it, and little to lose with a worker.
_LEAST_SECONDS = 0.25
_MOST_SECONDS = 5.0
_MOST_CELLS = 2**18
# Each GPU gets this many tasks, so that all of them end together, if the tasks are then of
# these sizes.
_TASKS_FOR_A_GPU = 6
_LEAST_GPU_SECONDS = 1.0
_MOST_GPU_SECONDS = 600.0
_MOST_GPU_CELLS = 2**21
# Motions in one task share the kernels' set-up, which is worth more than a very wide grid.
_SHARING_MOTIONS = 4
_WIDE_CELLS = 2**14
# Of all the motions of a task together.
_MOST_SAMPLES = 2**24
# The tasks that make waves.
_LEAST_WAVE_TASKS_FOR_A_THREAD = 2
_WANTED_WAVE_TASKS = 32
_LEAST_WAVE_TASK_SECONDS = 0.025
_MOST_WAVE_TASK_SECONDS = 60.0
_MOST_GPU_WAVE_TASK_MOTIONS = 256
# A block or a pack that several tasks compute. A killed run loses it, and one task must hold it.
MOST_JOINED_SECONDS = 360.0
MOST_JOINED_VALUES = 2**23
# Of all the waves of a pack together.
_MOST_PACK_SAMPLES = MOST_JOINED_VALUES
# A task's memory as a multiple of its results: to compute them, and to join and store them.
_WORKING_COPIES = 12
_STORING_COPIES = 5
# The same for the samples of its waves, and the size of any value in memory.
_WAVE_COPIES = 4
VALUE_BYTES = 8
# Seconds for a cell beside its steps: coefficients, and the free vibration.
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
    """Plan for so many GPUs, with tasks that fill one, or else for so many threads."""
    samples = [source.samples for source in study.sources]
    longest = max(samples)
    sites = len(study.sites)
    cell_seconds = _cost(study) * float(np.mean(samples)) + _CELL_SECONDS
    all_wave_seconds = _wave_seconds(study)
    wave_seconds = all_wave_seconds / (len(samples) * sites)

    task_cells = _task_cells(study.cells, cell_seconds, gpus, threads)
    tasks = _cut(study, task_cells, _MOST_SAMPLES // longest)
    wave_task_motions = _pack_motions(study, longest, gpus, threads)
    most = _most_joined_motions(study, tasks, cell_seconds, wave_seconds)
    blocks, pack_motions = grow_for_few_files(study, tasks, wave_task_motions, most)
    if gpus and sum(count_files(study, blocks, pack_motions)) > MOST_FILES:
        # Parts are written twice, and a GPU can compute faster than a disk writes.
        blocks = tasks
        pack_motions = wave_task_motions
    file_count = count_files(study, blocks, pack_motions)

    disk = (
        _values(study, study.sizes) * np.dtype(precision).itemsize
        + _FILE_BYTES * sum(file_count)
        + sites * (VALUE_BYTES * sum(samples) + _WAVE_BYTES * len(samples))
    )
    values_in_memory = max(
        _WORKING_COPIES * _values(study, tasks.chunks)
        + _WAVE_COPIES * tasks.chunks["motion"] * longest,
        _STORING_COPIES * _values(study, blocks.chunks),
        _STORING_COPIES * pack_motions * sites * longest,
    )
    return Plan(
        blocks=blocks,
        pack_motions=pack_motions,
        task_cells=tasks.cells(0),
        wave_task_motions=wave_task_motions,
        disk=disk,
        file_count=file_count,
        memory=VALUE_BYTES * values_in_memory,
        seconds=cell_seconds * study.cells + all_wave_seconds,
        cell_seconds=cell_seconds,
        wave_seconds=wave_seconds,
    )


def even_slices(length: int, most: int) -> list[slice]:
    """Cut ``length`` items into nearly equal slices, each of at least 1 and at most ``most``."""
    count = ceil(length / max(1, most))
    edges = [length * piece // count for piece in range(count + 1)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _task_cells(all_cells: int, cell_seconds: float, gpus: int, threads: int) -> int:
    seconds = all_cells * cell_seconds
    if gpus:
        each = np.clip(seconds / (_TASKS_FOR_A_GPU * gpus), _LEAST_GPU_SECONDS, _MOST_GPU_SECONDS)
        return int(np.clip(each / cell_seconds, 1, _MOST_GPU_CELLS))
    wanted = max(_TASKS_FOR_A_THREAD * threads, _LEAST_WANTED_TASKS)
    each = np.clip(seconds / wanted, _LEAST_SECONDS, _MOST_SECONDS)
    return int(np.clip(each / cell_seconds, 1, _MOST_CELLS))


def _most_joined_motions(
    study: Study, tasks: Blocks, cell_seconds: float, wave_seconds: float
) -> Motions:
    """For a block that has the same part of the grid as a task, and for a pack."""
    one_motion = tasks.chunks | {"motion": 1}
    block = min(
        MOST_JOINED_VALUES / _values(study, one_motion),
        MOST_JOINED_SECONDS / (cell_seconds * prod(one_motion.values())),
    )
    longest = max(source.samples for source in study.sources)
    waves = min(_MOST_PACK_SAMPLES / longest, MOST_JOINED_SECONDS / wave_seconds)
    return Motions(int(block), int(waves / len(study.sites)))


def _values(study: Study, sizes: dict[str, int]) -> int:
    """The number of values of all results, in a part of the study that has these sizes."""
    lengths = sizes | {axis.name: values.size for axis, values in study.kind.inner(study.model)}
    return sum(
        prod(lengths[dim] for dim in ("site", "motion", *variable.dims))
        for variable in study.variables
    )


def _cost(study: Study) -> float:
    """Nominal CPU seconds for one cell and one sample."""
    if not study.cases:
        return study.kind.cost(study.grid, study.model)
    spread = np.unique(np.linspace(0, len(study.cases) - 1, _COSTED_CASES).astype(int))
    grids = (study.cases.crossed_grid([position]) | study.grid for position in spread)
    return float(np.mean([study.kind.cost(grid, study.model) for grid in grids]))


def _pack_motions(study: Study, longest: int, gpus: int, threads: int) -> int:
    """The motions of a pack that one task makes.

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


def _cut(study: Study, cells: int, most_motions: int) -> Blocks:
    """Fill a task with shared axes, then the others from the last, then cases, then motions."""
    axes = [axis for axis in reversed(study.kind.axes) if axis.name in study.grid]
    dims = [axis.name for axis in sorted(axes, key=lambda axis: not axis.shared)]
    if study.cases:
        dims.append(CASE)
    chunks = dict.fromkeys(study.sizes, 1)

    def even(dim: str, most: int) -> int:
        pieces = ceil(study.sizes[dim] / max(1, most))
        return ceil(study.sizes[dim] / pieces)

    sharing_motions = min(_SHARING_MOTIONS, study.sizes["motion"], cells // _WIDE_CELLS)
    for_grid = cells // max(1, sharing_motions)
    for dim in dims:
        chunks[dim] = even(dim, for_grid)
        for_grid //= chunks[dim]
        cells //= chunks[dim]
    chunks["motion"] = even("motion", min(cells, most_motions))
    return Blocks(study.sizes, chunks)
