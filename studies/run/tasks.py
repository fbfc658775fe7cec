"""What a worker does. A task writes its own results, and returns only its status."""

import hashlib
import os
import socket
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import gpukern
from gpukern.arguments import Array
from gpukern.backends import BackendError, choose_backend
from quakecube.studies.atomic import replace_files
from quakecube.studies.cluster.work import cause_of
from quakecube.studies.cube import write
from quakecube.studies.cube.encoding import DamagedFile
from quakecube.studies.cube.format import Layout
from quakecube.studies.cube.wave_folders import wave_store
from quakecube.studies.cube.waves import Place, read_excitation
from quakecube.studies.errors import NO_ROOM, InputError
from quakecube.studies.kinds.declaration import CASE, Block, Kind
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.sources import Source
from quakecube.studies.parsing.axes import Grid
from quakecube.studies.plugins import Plugin
from quakecube.studies.run.block_results import (
    KindReference,
    MotionFailed,
    checked_results,
    failure_text,
)
from quakecube.studies.run.compiling import marking_compilation
from quakecube.studies.run.extension import Kept, extend_block
from quakecube.studies.sites.site import Site
from quakecube.studies.sites.site_motions import Excitation, excite_batch

# A worker touches this file in the scratch folder while numba compiles.
COMPILING = "compiling"
# The hexadecimal digits that are kept of the digest of the code, and of the name of a host.
_RELEASE_DIGITS = 8
_HOST_DIGITS = 12


def _release() -> str:
    """The version, and a digest of the code that computes: two checkouts share a version."""
    total = hashlib.sha256()
    for package in (Path(gpukern.__file__).parent, Path(__file__).parents[1]):
        files = (file for file in package.rglob("*") if file.suffix in (".py", ".cu", ".cuh"))
        for file in sorted(files, key=Path.as_posix):
            total.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('quakecube')}+{total.hexdigest()[:_RELEASE_DIGITS]}"


# Taken on import, so that a worker that was started before an upgrade reports its old code.
RELEASE = _release()


@dataclass(frozen=True)
class Job:
    """What all tasks of a run share."""

    layout: Layout
    base: Layout | None  # the cube that is being extended
    scratch: Path
    kind: KindReference
    peaks: str
    backend: str
    precision: str


def own_drafts(scratch: Path) -> Path:
    """Each worker has its own folder, since Lustre does one rename at a time from a folder."""
    host = hashlib.sha256(socket.gethostname().encode()).hexdigest()[:_HOST_DIGITS]
    folder = scratch / f"worker-{host}-{os.getpid()}"
    # The parents are not made. They are removed when the run ends, and this must then fail.
    folder.mkdir(exist_ok=True)
    return folder


def check_worker(
    release: str, scratch: Path, backend: str, plugin: Plugin | None = None
) -> dict[str, Any]:
    """Check that this worker can take part. Returns its back end, or else the ``problem``."""
    about = {"host": socket.gethostname()}
    if release != RELEASE:
        problem = f"it runs quakecube {RELEASE}, not {release}; install the same and restart it"
        return about | {"problem": problem}
    try:
        drafts = own_drafts(scratch)
        replace_files({drafts / "probe": b"probe"}, drafts)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        return about | {
            "problem": f"it cannot write to {scratch.parents[1]} ({error.strerror}); "
            "choose an --out that every worker sees under the same path"
        }
    try:
        if plugin:
            _with_own_file(plugin, drafts).load()
    except InputError as error:
        return about | {"problem": str(error)}
    try:
        choice = choose_backend(backend)
    except BackendError as error:
        return about | {"problem": str(error), "blame": "backend"}
    return about | {"backend": choice.name, "device": choice.device, "passed": choice.passed_over}


def _with_own_file(plugin: Plugin, drafts: Path) -> Plugin:
    """The plugin, with a file that this worker can see. numba needs one to cache a function."""
    with suppress(OSError):
        if plugin.source is None or Path(plugin.origin).read_bytes() == plugin.source:
            return plugin
    copy = drafts / plugin.name
    copy.write_bytes(plugin.source or b"")
    return replace(plugin, origin=str(copy))


# The waves that were made, and the cause for each motion that failed.
PackPart = tuple[dict[Place, Excitation], dict[int, str]]


def make_pack(job: Job, *arguments: Any) -> dict[int, str]:
    """Make and store a pack in one task. The arguments are those of ``make_waves``."""
    return store_pack(job, [make_waves(job, *arguments)])


def store_pack(job: Job, parts: Sequence[PackPart]) -> dict[int, str]:
    """Store the waves of one pack. Returns the cause for each motion that failed."""
    waves: dict[Place, Excitation] = {}
    failed: dict[int, str] = {}
    for own_waves, own_failures in parts:
        waves |= own_waves
        failed |= own_failures
    if waves:
        wave_store(job.layout).write(waves, own_drafts(job.scratch))
    return failed


def make_waves(
    job: Job,
    sources: Mapping[int, Source],
    sites: Sequence[Site],
    places: Mapping[Place, Place | None],
) -> PackPart:
    """Make some or all waves of one pack.

    ``sources`` is by position along ``motion``. ``places`` has each wave that is wanted, and
    where the base cube has the same wave.
    """
    waves: dict[Place, Excitation] = {}
    if job.base:
        store = wave_store(job.base)
        for place, old in places.items():
            with suppress(DamagedFile):
                if old:
                    waves[place] = read_excitation(store, old)
    lacking: dict[int, list[Place]] = defaultdict(list)
    for place in places:
        if place not in waves:
            lacking[place.motion].append(place)
    # In a new cube all motions lack all sites, so the pack is one batch.
    batches: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for motion, own in lacking.items():
        batches[tuple(place.site for place in own)].append(motion)

    failed: dict[int, str] = {}
    backend = choose_backend(job.backend).name
    for positions, motions in batches.items():
        with marking_compilation(backend, job.scratch / COMPILING):
            made = _excite([sources[m] for m in motions], [sites[s] for s in positions], backend)
        for motion, outcome in zip(motions, made, strict=True):
            if isinstance(outcome, str):
                failed[motion] = outcome
            else:
                waves.update(zip(lacking[motion], outcome, strict=True))
    return waves, failed


def _excite(
    sources: Sequence[Source], sites: Sequence[Site], backend: str
) -> Sequence[Sequence[Excitation] | str]:
    """For each source, its waves or the cause of its failure."""
    try:
        return excite_batch(sources, sites, backend)
    except Exception as error:
        if len(sources) == 1:
            return [cause_of(error)]
    # Try one motion at a time. That names the one that fails, and needs less memory.
    return [_excite([source], sites, backend)[0] for source in sources]


# A block's waves: the place and the name of each.
BlockWaves = tuple[tuple[Place, str], ...]

_reading = threading.Lock()
_CACHED_BLOCKS = 3


@dataclass(frozen=True)
class _Reader:
    """Equal for all tasks of a run, so that it can be the key of a cache."""

    scratch: Path
    layout: Layout = field(compare=False)


# Blocks are handed out by motion and site, so a worker never comes back to earlier waves.
@lru_cache(maxsize=_CACHED_BLOCKS)
def _motions(reader: _Reader, waves: BlockWaves) -> list[Motion]:
    places, names = zip(*waves, strict=True)
    return wave_store(reader.layout).motions(places, names)


def compute_block(job: Job, number: int, *arguments: Any) -> write.BlockRecord:
    """Compute and store a block in one task. The arguments are those of ``compute_cells``."""
    return store_block(job, number, [compute_cells(job, number, *arguments)])


def store_block(job: Job, number: int, parts: Sequence[write.BlockPart]) -> write.BlockRecord:
    """Store a block, whose parts are in the order of their motions. Returns its record."""
    results, record = write.join_block(parts)
    replace_files(write.encode_block(job.layout, number, results, record), own_drafts(job.scratch))
    return record


def compute_cells(
    job: Job, number: int, grid: Grid, cases: Grid, waves: BlockWaves, kept: Kept | None
) -> write.BlockPart:
    """Compute some or all ``waves`` of a block, which has its own ``grid`` and ``cases``.

    ``kept`` says which of these cells the base cube has.
    """
    choice = choose_backend(job.backend)
    kind, model = job.kind.load()
    maker = {
        "backend": choice.name,
        "device": choice.device,
        "host": socket.gethostname(),
        "version": RELEASE,
    }

    def compute(positions: Mapping[str, Any]) -> dict[str, Array]:
        """A dimension that has no positions is taken whole."""
        every = slice(None)
        with _reading:
            motions = _motions(_Reader(job.scratch, job.layout), waves)
        block = Block(
            [motions[row] for row in positions.get("motion", range(len(motions)))],
            {name: values[positions.get(name, every)].copy() for name, values in grid.items()},
            choice.name,
            job.precision,
            job.peaks,
            model,
            {name: values[positions.get(CASE, every)].copy() for name, values in cases.items()},
        )
        with marking_compilation(choice.name, job.scratch / COMPILING):
            return _compute(kind, block)

    along_motion = [place.motion for place, _ in waves]
    if job.base and kept:
        # Where the base cube is damaged, its cells are computed again.
        with suppress(DamagedFile):
            return extend_block(job.layout, number, along_motion[0], job.base, kept, compute, maker)
    computed = compute({})
    # All parts of a block must have the same variables: those that this block stores.
    results = {name: computed[name] for name in job.layout.chunks_of(number)}
    return results, [maker | {"motions": along_motion}]


def _compute(kind: Kind, block: Block) -> dict[str, Array]:
    """Each variable as (motion, …), in the block's precision."""
    try:
        computed = kind.compute(block)
    except Exception as error:
        if len(block.motions) == 1:
            cause = failure_text(kind, error)
            raise MotionFailed(f"with {block.motions[0].name}, {cause}") from error
        # Try one motion at a time. That names the one that fails, and needs less memory.
        rows = [_compute(kind, replace(block, motions=[one])) for one in block.motions]
        return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
    return checked_results(kind, block, computed)
