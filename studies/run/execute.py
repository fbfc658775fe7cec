"""Runs a study: checks what is stored, and computes what is missing or damaged."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from rich.filesize import decimal

from gpukern.backends import NO_DEVICE_FOR_THIS_PROCESS, cpu_backend
from quakecube.studies import limits
from quakecube.studies.cluster.cluster_file import (
    Batch,
    Default,
    Where,
    expected_gpus,
    expected_threads,
)
from quakecube.studies.cluster.node import gpu_pays, might_have_gpus
from quakecube.studies.cluster.runners import open_runner
from quakecube.studies.cluster.work import MOST_NAMED, Failures, Oversight
from quakecube.studies.cube import write
from quakecube.studies.cube.format import read_attrs, read_layout
from quakecube.studies.cube.verify import Inspection, inspect_cube
from quakecube.studies.errors import InputError
from quakecube.studies.run import tasks
from quakecube.studies.run.block_results import KindReference
from quakecube.studies.run.plan import plan_study
from quakecube.studies.run.results_folder import Results
from quakecube.studies.run.run_log import RunLog
from quakecube.studies.run.schedule import Schedule
from quakecube.studies.run.stored_names import with_stored_names
from quakecube.studies.study.definition import Study


def execute(
    study: Study,
    analyses: Mapping[str, Any],
    results: Results,
    *,
    backend: str,
    precision: str,
    cluster: Where,
    extend: bool,
) -> bool:
    """Leave a complete cube in the results folder, computing only what it lacks.

    Returns whether it took the place of a smaller cube.
    """
    study = with_stored_names(study, results.folder, extend)
    path, old = results.target(study, precision, extend)
    path = path.resolve()
    scratch = results.scratch
    log = results.log
    base = read_layout(old.resolve()) if old else None
    stored = _inspect(path, study, results) if path.exists() else None
    done_cells = sum(map(stored.layout.blocks.cells, stored.blocks)) if stored else 0
    waves = len(study.sites) * len(study.sources)

    if stored and done_cells == study.cells and len(stored.waves) == waves:
        log.note("The cube is already complete.")
        write.write_facts(stored.layout, scratch)
        makers = write.Makers(stored.blocks.values())
    else:
        plan = plan_study(study, precision)
        share_to_do = 1 - done_cells / study.cells
        _require_room(results.folder, int(plan.disk * share_to_do))
        if base:
            kept = prod(base.blocks.sizes.values())
            log.note(f"Extending: {kept:,} cells are kept, and {study.cells - kept:,} are new.")
            share_to_do *= 1 - kept / study.cells
        if isinstance(cluster, Batch) and not cluster.interface:
            log.note("The cluster file names no interface, so only jobs on this node can connect.")
        seconds = plan.seconds * share_to_do
        backend = _backend_for_run(backend, cluster, seconds, log)
        check_worker = partial(tasks.check_worker, tasks.RELEASE, scratch, backend, study.plugin)
        oversight = Oversight(check_worker, log, Failures(log), _watcher(scratch, log))
        with open_runner(cluster, backend, seconds, oversight, scratch, log.folder) as runner:
            workers = runner.wait_for_workers()
            log.open()
            _report_workers(workers, precision, log)
            threads, gpus = _count_threads_and_gpus(cluster, workers)
            plan = plan_study(study, precision, gpus=gpus, threads=threads)
            if not stored:
                write.create(
                    path, study, analyses, plan.blocks, plan.pack_motions, precision, scratch
                )
                stored = Inspection(read_layout(path), complete=False)
            layout = stored.layout
            job = tasks.Job(
                layout, base, scratch, KindReference.of(study), study.peaks, backend, precision
            )
            pack_motions = layout.pack_motions or plan.pack_motions
            schedule = Schedule(job, study, stored, plan, pack_motions, log, oversight.failures)
            runner.run(schedule.next_task)
        oversight.failures.check()
        makers = schedule.makers
    write.finish(stored.layout, study, analyses, makers, scratch)
    if base:
        results.adopt_extension()
    log.log("The cube is complete.")
    return base is not None


def _count_threads_and_gpus(
    cluster: Where, workers: Sequence[Mapping[str, Any]]
) -> tuple[int, int]:
    """Count the workers that have joined, and also those that are still to come."""
    threads = max(expected_threads(cluster), sum(about["threads"] for about in workers))
    gpus = sum(about["backend"] == "cupy" for about in workers)
    if gpus:
        gpus = max(gpus, expected_gpus(cluster))
    return threads, gpus


def _backend_for_run(backend: str, cluster: Where, seconds: float, log: RunLog) -> str:
    """``auto`` must not fall back where GPUs were asked for, nor open one for short work."""
    if backend != "auto":
        return backend
    if expected_gpus(cluster):
        return "cupy"
    if isinstance(cluster, Default) and not gpu_pays(seconds, expected_threads(cluster)):
        if might_have_gpus():
            log.note("No GPU is used, since the CPUs finish so small a study sooner.")
        return cpu_backend()
    return backend


def _inspect(path: Path, study: Study, results: Results) -> Inspection:
    """Check every stored byte, and restore all that is damaged and needs no worker."""
    log = results.log
    log.open()
    log.note("Checking the stored cube.")
    stored = inspect_cube(path)
    for count, (file, problem) in enumerate(stored.damage.items()):
        report = log.note if count < MOST_NAMED else log.log
        report(f"{file}: {problem}. It will be made again.")
    if len(stored.damage) > MOST_NAMED:
        log.note(f"{len(stored.damage):,} files are damaged in all; the log names them.")
    if not stored.frame_is_whole:
        write.write_study_frame(path, read_attrs(path), study, results.scratch)
    return stored


def _require_room(folder: Path, needed: int) -> None:
    if needed > (free := limits.free_bytes(folder)):
        raise InputError(
            f"{folder}: the study needs up to {decimal(needed)} and the disk has {decimal(free)} "
            "free; make room, choose another --out, or use a coarser grid or float32"
        )


def _watcher(scratch: Path, log: RunLog) -> Callable[[], None]:
    """Make a function that reports compiling, and leaves it out of the estimated time left."""
    last_touched = None

    def watch() -> None:
        nonlocal last_touched
        try:
            touched = (scratch / tasks.COMPILING).stat().st_mtime_ns
        except OSError:
            return
        if last_touched is None:
            log.note("Compiling the CPU kernels. This takes a while, on the first run only.")
        if touched != last_touched:
            log.restart_estimate()
        last_touched = touched

    return watch


def _report_workers(workers: Sequence[Mapping[str, Any]], precision: str, log: RunLog) -> None:
    alike = Counter((w["device"], w["threads"], tuple(w["passed"].items())) for w in workers)
    for (device, threads, passed_over), count in alike.items():
        size = "1 thread" if threads == 1 else f"{threads} threads"
        if count > 1:
            size = f"{count} workers × {size}"
        log.note(f"Back end: {device}, {precision}, {size}")
        for name, reason in passed_over:
            if reason != NO_DEVICE_FOR_THIS_PROCESS:
                log.note(f"  not {name}: {reason}")
