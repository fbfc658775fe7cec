"""Runs a study on dask: first the waves, then the blocks."""

import os
import socket
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from rich.filesize import decimal

from quakecube.studies import limits
from quakecube.studies.cluster.cluster_file import Batch, Default, Spec
from quakecube.studies.cluster.dispatch import Dispatcher, Progress, Task
from quakecube.studies.cluster.start import open_cluster
from quakecube.studies.cube import write
from quakecube.studies.cube.format import Layout, has_wave, read_attrs, read_layout, stored_inputs
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.in_memory import distinct_names
from quakecube.studies.run import tasks
from quakecube.studies.run.plan import plan_study
from quakecube.studies.run.results_folder import Results
from quakecube.studies.study.definition import Study

_Keys = Sequence[Sequence[str]]


def execute(
    study: Study,
    analyses: Mapping[str, Any],
    results: Results,
    *,
    backend: str,
    precision: str,
    cluster: Spec | Default,
    extend: bool,
    progress: Progress,
) -> None:
    """Leave a complete cube in the results folder, computing only what it lacks."""
    path, old = results.target(study, precision, extend)
    path, scratch = path.resolve(), results.scratch
    base = read_layout(old.resolve()) if old else None
    plan_for = partial(plan_study, study, precision, like=base.blocks if base else None)
    keys = write.wave_keys(study)
    layout = read_layout(path) if path.exists() else None
    done = layout.finished() if layout else set()
    done_cells = sum(map(layout.blocks.cells, done)) if layout else 0
    waves = {key for row in keys for key in row}
    lacking = {key for key in waves if not has_wave(path, key)}

    if layout and done_cells == study.cells and not lacking:
        progress.note("The cube is already complete.")
        write.write_facts(path, study, scratch)
    else:
        plan, share = plan_for(), 1 - done_cells / study.cells
        _require_room(results.folder, int(plan.disk * share))
        if base:
            kept = prod(base.blocks.sizes.values())
            progress.note(
                f"Extending: {kept:,} cells are kept, and {study.cells - kept:,} are new."
            )
        if isinstance(cluster, Batch) and not cluster.interface:
            progress.note(
                "The cluster file names no interface, so only jobs on this node can connect."
            )
        with open_cluster(cluster, backend, plan.seconds * share, scratch) as opened:
            client = socket.gethostname(), os.getpid()
            greeting = partial(tasks.check_worker, tasks.RELEASE, scratch, backend, client)
            dispatcher = Dispatcher(opened, greeting, progress, _compile_notice(scratch, progress))
            workers = dispatcher.wait_for_workers()
            _introduce(workers, precision, progress)
            if not layout:
                blocks = plan_for(gpu=any(about["backend"] == "cupy" for about in workers)).blocks
                write.create(path, study, analyses, blocks, precision, scratch, old)
                layout = read_layout(path)
                lacking = {key for key in lacking if not old or not has_wave(path, key)}
            job = tasks.Job(
                layout, base, scratch, study.kind.name, study.model, study.peaks, backend, precision
            )

            progress.start("motions", len(waves), len(waves - lacking))
            dispatcher.run(_wave_tasks(job, study, keys, lacking))
            failed = {key for key in lacking if not has_wave(path, key)}
            if not failed:
                write.write_facts(path, study, scratch)
            progress.start("cells", study.cells, done_cells)
            dispatcher.run(_block_tasks(job, study, keys, done, failed))
            dispatcher.check()
    write.finish(layout, study, analyses, scratch)
    if base:
        results.adopt_extension()


def _require_room(folder: Path, needed: int) -> None:
    if needed > (free := limits.free_bytes(folder)):
        raise InputError(
            f"{folder}: the study needs up to {decimal(needed)} and the disk has {decimal(free)} "
            "free; make room, choose another --out, or use a coarser grid or float32"
        )


def _compile_notice(scratch: Path, progress: Progress) -> Callable[[], None]:
    unsaid = ["Compiling the CPU kernels. This takes a while, on the first run only."]

    def watch() -> None:
        if unsaid and (scratch / tasks.COMPILING).exists():
            progress.note(unsaid.pop())

    return watch


def _introduce(workers: Sequence[Mapping[str, Any]], precision: str, progress: Progress) -> None:
    alike = Counter((w["device"], w["threads"], tuple(w["passed"].items())) for w in workers)
    for (device, threads, passed_over), count in alike.items():
        crew = f"{count} workers × " * (count > 1) + f"{threads} thread" + "s" * (threads > 1)
        progress.note(f"Back end: {device}, {precision}, {crew}")
        for name, reason in passed_over:
            progress.note(f"  not {name}: {reason}")


def _wave_tasks(job: tasks.Job, study: Study, keys: _Keys, lacking: set[str]) -> Iterator[Task]:
    left = set(lacking)
    for position, source in enumerate(study.sources):
        keyed = {row[position]: site for row, site in zip(keys, study.sites, strict=True)}
        if sites := [site for key, site in keyed.items() if key in left]:
            left.difference_update(keyed)
            label = f"motion {source.name} at {', '.join(site.name for site in sites)}"
            call = partial(tasks.prepare_waves, job, source, sites)
            yield Task(call, len(sites), partial(str, label))


def _block_tasks(
    job: tasks.Job, study: Study, keys: _Keys, done: set[int], failed: set[str]
) -> Iterator[Task]:
    """One at a time, however many there are. A block that lacks one of its waves is left out."""
    blocks = job.layout.blocks
    names = distinct_names([source.name for source in study.sources])
    old = stored_inputs(read_attrs(job.base.path)) if job.base else {"sites": {}, "motions": {}}
    for number in range(blocks.count):
        if number in done:
            continue
        region = blocks.region(number)
        site = region["site"].start
        old_site = old["sites"].get(study.sites[site].digest)
        waves, kept = {}, {}
        for at in range(region["motion"].start, region["motion"].stop):
            old_motion = old["motions"].get(study.sources[at].digest)
            if old_site is None or old_motion is None:
                waves[at] = keys[site][at], names[at]
            else:
                kept[at] = old_site, old_motion
        if failed.isdisjoint(key for key, _ in waves.values()):
            grid = {name: values[region[name]] for name, values in study.grid.items()}
            call = partial(tasks.compute_block, job, number, grid, waves, kept)
            yield Task(call, blocks.cells(number), partial(_label, study, job.layout, number))


def _label(study: Study, layout: Layout, number: int) -> str:
    coordinates, spans = study.coordinates(), []
    for dim, part in layout.blocks.region(number).items():
        values = coordinates[dim][1][part]
        ends = dict.fromkeys(v if isinstance(v, str) else f"{v:g}" for v in values[[0, -1]])
        spans.append(f"{dim} {' to '.join(ends)}")
    return f"block {number} ({', '.join(spans)})"
