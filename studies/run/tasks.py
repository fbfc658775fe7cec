"""What a worker does. A task writes its own results, and returns next to nothing."""

import hashlib
import os
import socket
import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from distributed import get_worker

import gpukern
from gpukern.arguments import Array
from gpukern.backends import BackendError, choose_backend
from quakecube.studies.atomic import replace_files
from quakecube.studies.cluster.worker import limit_blas
from quakecube.studies.cube import write
from quakecube.studies.cube.format import Layout, read_chunk, read_wave, wave_key
from quakecube.studies.errors import NO_ROOM
from quakecube.studies.kinds import all_kinds
from quakecube.studies.kinds.declaration import Block, Kind
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.sources import Source
from quakecube.studies.parsing.axes import Grid
from quakecube.studies.run.compiling import marking_compilation
from quakecube.studies.sites.site import Site
from quakecube.studies.sites.site_motions import excite

# A worker touches this file in the scratch folder when numba starts to compile.
COMPILING = "compiling"


def _release() -> str:
    """The version, and a digest of the code that computes: two checkouts share a version."""
    total = hashlib.sha256()
    for package in (Path(gpukern.__file__).parent, Path(__file__).parents[1]):
        files = (file for file in package.rglob("*") if file.suffix in (".py", ".cu", ".cuh"))
        for file in sorted(files, key=Path.as_posix):
            total.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('quakecube')}+{total.hexdigest()[:8]}"


# Taken on import, so that a worker which outlives an upgrade gives away its old code.
RELEASE = _release()


@dataclass(frozen=True)
class Job:
    """What all tasks of a run share."""

    layout: Layout
    base: Layout | None  # the cube that is being extended
    scratch: Path
    kind: str
    model: Any
    peaks: str
    backend: str
    precision: str


def check_worker(
    release: str, scratch: Path, backend: str, client: tuple[str, int]
) -> dict[str, Any]:
    """Check that this worker can take part. Gives its back end, or else the ``problem``."""
    about = {"name": str(get_worker().name), "host": socket.gethostname()}
    if release != RELEASE:
        problem = f"it runs quakecube {RELEASE}, not {release}; install the same and restart it"
        return about | {"problem": problem}
    try:
        replace_files({scratch / f"probe-{get_worker().id}": b"probe"}, scratch)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        return about | {
            "problem": f"it cannot write to {scratch.parents[1]} ({error.strerror}); "
            "choose an --out that every worker sees under the same path"
        }
    try:
        choice = choose_backend(backend)
    except BackendError as error:
        return about | {"problem": str(error), "blame": "backend"}
    if client != (socket.gethostname(), os.getpid()):
        limit_blas()
    return about | {"backend": choice.name, "device": choice.device, "passed": choice.passed_over}


def prepare_waves(job: Job, source: Source, sites: Sequence[Site]) -> None:
    backend = choose_backend(job.backend).name
    with marking_compilation(backend, job.scratch / COMPILING):
        waves = excite(source, sites, backend)
    for site, excitation in zip(sites, waves, strict=True):
        key = wave_key(source.digest, site.digest)
        write.write_wave(job.layout.path, key, excitation, job.scratch)


_reading = threading.Lock()


# Blocks are handed out by site and motion, so a worker never comes back to earlier motions.
@lru_cache(maxsize=3)
def _motions(path: Path, scratch: Path, waves: tuple[tuple[str, str], ...]) -> list[Motion]:
    return [read_wave(path, key, name) for key, name in waves]


def compute_block(
    job: Job,
    number: int,
    grid: Grid,
    waves: dict[int, tuple[str, str]],
    kept: dict[int, tuple[int, int]],
) -> None:
    """Compute and store a block, whose own part of the grid is ``grid``.

    By position along ``motion``, ``waves`` has the key and name of each motion to compute, and
    ``kept`` has the site and motion in the base cube of each one to copy.
    """
    layout = job.layout
    # A worker can die after it has stored a block and before it has said so.
    if layout.has_block(number):
        return
    region = layout.blocks.region(number)
    rows: dict[int, dict[str, Array]] = {}
    makers: dict[tuple[tuple[str, str], ...], list[int]] = defaultdict(list)
    if waves:
        choice = choose_backend(job.backend)
        with _reading:
            motions = _motions(layout.path, job.scratch, tuple(waves.values()))
        block = Block(motions, grid, choice.name, job.precision, job.peaks, job.model)
        with marking_compilation(choice.name, job.scratch / COMPILING):
            rows.update(zip(waves, _compute(all_kinds()[job.kind], block), strict=True))
        maker = {
            "backend": choice.name,
            "device": choice.device,
            "host": socket.gethostname(),
            "version": RELEASE,
        }
        makers[tuple(maker.items())] += waves
    if job.base:
        for position, row, maker in _copy(job.base, region, kept):
            rows[position] = row
            makers[tuple(maker.items())].append(position)
    owned = layout.chunks_of(number)
    results = {name: np.stack([rows[at][name] for at in sorted(rows)]) for name in owned}
    record = [{**dict(maker), "motions": sorted(at)} for maker, at in makers.items()]
    write.write_block(layout, number, results, record, job.scratch)


class MotionFailed(Exception):
    """The message names the motion to blame, and the cause."""

    explained = True


def _compute(kind: Kind, block: Block) -> list[dict[str, Array]]:
    """The variables of each motion."""
    try:
        found = kind.compute(block)
    except Exception as error:
        if len(block.motions) == 1:
            cause = f"{type(error).__name__}: {error}"
            raise MotionFailed(f"with {block.motions[0].name}, {cause}") from error
        # One at a time: that finds the motion to blame, and may cure a want of memory.
        return [_compute(kind, replace(block, motions=[one]))[0] for one in block.motions]
    results = {}
    for variable in kind.variables_on(block.grid):
        with np.errstate(over="ignore"):
            values = results[variable.name] = found[variable.name].astype(block.precision)
        if not np.isfinite(values).all():
            motion, *cell = np.argwhere(~np.isfinite(values))[0]
            place = zip(variable.dims, cell, strict=True)
            where = ", ".join(f"{d} {block.grid[d][at]:g}" for d, at in place if d in block.grid)
            name = block.motions[motion].name
            raise MotionFailed(f"with {name}, {variable.name} is not finite at {where}")
    return [{name: row[i] for name, row in results.items()} for i in range(len(block.motions))]


def _copy(
    base: Layout, region: dict[str, slice], kept: dict[int, tuple[int, int]]
) -> list[tuple[int, dict[str, Array], dict[str, str]]]:
    """Each kept motion's position, variables and maker. Both cubes cut their axes alike."""
    corner = {dim: part.start for dim, part in region.items()}
    by_block = defaultdict(list)
    for position, (site, motion) in kept.items():
        by_block[base.blocks.holding(corner | {"site": site, "motion": motion})].append(position)
    copied = []
    for number, positions in by_block.items():
        old, chunks = base.blocks.region(number), {}
        for name, file in base.chunks_of(number).items():
            dims, meta = base.results[name]
            used = (slice(old[d].stop - old[d].start) if d in old else slice(None) for d in dims)
            chunks[name] = read_chunk(base.path / name / file, meta)[tuple(used)][0]
        makers = {at: part for part in base.record(number) for at in part.pop("motions")}
        for position in positions:
            motion = kept[position][1]
            row = {name: chunk[motion - old["motion"].start] for name, chunk in chunks.items()}
            copied.append((position, row, makers[motion]))
    return copied
