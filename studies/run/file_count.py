"""Counts the files and folders of a cube, and makes its blocks and packs larger to save files.

Cluster quotas count files. A large block or pack is computed by several tasks (see ``parts``), so
its size does not limit the number of busy cores.
"""

from math import ceil, prod
from typing import NamedTuple

from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.motions.sources.recorded import Recorded
from quakecube.studies.study.definition import Study

MOST_FILES = 400
# This leaves room for the logs of jobs, and for facts that the estimate misses.
_WANTED_FILES = 380
# Each step of growth divides the number of blocks or packs by at least this.
_GROWTH_FACTOR = 1.05
# An array is a folder, two files of metadata, and its chunks.
_ARRAY_FILES = 3
# The cube's own folders and metadata, and the log.
_FIXED_FILES = 14
# The arrays of facts: for any wave, and more for design waves and for a soil column.
_FACTS = 10
_DESIGN_WAVE_FACTS = 13
_SOIL_FACTS = 24


class FileCount(NamedTuple):
    """Files and folders, without the report."""

    fixed: int  # metadata, coordinates, facts and the log
    packs: int
    blocks: int  # their chunks and records


class MostMotions(NamedTuple):
    """The largest number of motions that a block and a pack may have."""

    block: int
    pack: int


def count_files(study: Study, blocks: Blocks, pack_motions: int) -> FileCount:
    blocks_along = dict(zip(blocks.sizes, blocks.shape, strict=True))
    chunks = sum(
        prod(blocks_along.get(dim, 1) for dim in ("site", "motion", *variable.dims))
        for variable in study.variables
    )
    packs = ceil(len(study.sources) / pack_motions)
    return FileCount(_fixed_files(study), packs, chunks + blocks.count)


def _fixed_files(study: Study) -> int:
    """The facts are known only once the waves are made, so their number is an estimate."""
    facts = _FACTS
    if not all(isinstance(source, Recorded) for source in study.sources):
        facts += _DESIGN_WAVE_FACTS
    if any(site.column for site in study.sites):
        facts += _SOIL_FACTS
    one_chunk_arrays = facts + len(study.coordinates())
    results = len(study.variables)
    return _FIXED_FILES + (_ARRAY_FILES + 1) * one_chunk_arrays + _ARRAY_FILES * results


def grow_for_few_files(
    study: Study, blocks: Blocks, pack_motions: int, most: MostMotions
) -> tuple[Blocks, int]:
    """Add motions to blocks and packs until the files are few enough, or both reach ``most``."""
    motions = len(study.sources)
    count = count_files(study, blocks, pack_motions)
    # Every variable has the dimension motion, so all groups of motions take equally many files.
    group_files = count.blocks // ceil(motions / blocks.chunks["motion"])
    block_motions = blocks.chunks["motion"]
    while True:
        block_files = group_files * ceil(motions / block_motions)
        packs = ceil(motions / pack_motions)
        if count.fixed + block_files + packs <= _WANTED_FILES:
            break
        larger_block = _next_length(motions, block_motions)
        larger_pack = _next_length(motions, pack_motions)
        block_can_grow = block_motions < larger_block <= most.block
        pack_can_grow = pack_motions < larger_pack <= most.pack
        if block_can_grow and (block_files >= packs or not pack_can_grow):
            block_motions = larger_block
        elif pack_can_grow:
            pack_motions = larger_pack
        else:
            break
    return Blocks(blocks.sizes, blocks.chunks | {"motion": block_motions}), pack_motions


def _next_length(total: int, length: int) -> int:
    """The length that cuts ``total`` evenly into slightly fewer pieces than ``length`` does."""
    pieces = int(ceil(total / length) / _GROWTH_FACTOR)
    return ceil(total / max(1, pieces))
