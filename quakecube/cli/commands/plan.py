from pathlib import Path
from typing import Annotated

import typer

from quakecube.cli.options import Backend, BackendOption, Precision, PrecisionOption, StudyArgument


def command(
    study: StudyArgument,
    backend: BackendOption = Backend.auto,
    precision: PrecisionOption = Precision.float64,
    cluster: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check a cluster file, and print its job script."),
    ] = None,
) -> None:
    """Validate a study, and say what running it will take. Starts and submits nothing."""
    from rich.filesize import decimal

    from quakecube.campaign import validate
    from quakecube.progress import duration
    from quakecube.studies.limits import free_bytes
    from quakecube.studies.run.plan import plan_study

    gpu, script = backend is Backend.cupy, ""
    if cluster:
        from quakecube.studies.cluster.cluster_file import Batch, Cuda, load_cluster
        from quakecube.studies.cluster.queue_jobs import job_script

        spec = load_cluster(cluster)
        has_gpus = isinstance(spec, Cuda) or (isinstance(spec, Batch) and bool(spec.gpus))
        gpu |= has_gpus and backend is Backend.auto
        if isinstance(spec, Batch):
            script = f"\n{spec.jobs} × this job script:\n\n{job_script(spec)}"
    loaded, analyses = validate(study)
    plan, free = plan_study(loaded, precision.value, gpu=gpu), free_bytes(Path("results"))

    def shape(sizes: dict[str, int]) -> str:
        return " × ".join(f"{size:,} {dim}" for dim, size in sizes.items())

    rows = {
        "study": f"{loaded.name} ({loaded.kind.name})",
        "analyses": ", ".join(analyses) or "none",
        "cells": f"{loaded.cells:,} = {shape(loaded.sizes)}",
        "blocks": f"{plan.blocks.count:,}{' for GPUs' * gpu}, each {shape(plan.blocks.chunks)}",
        "disk": f"{decimal(plan.disk)} before compression"
        + f"; this disk has only {decimal(free)} free" * (plan.disk > free),
        "memory": f"{decimal(plan.memory)} for each thread, beside Python itself",
        "time": f"roughly {duration(plan.seconds)} on one CPU core with numba",
    }
    for name, text in rows.items():
        print(f"{name:9}{text}")
    print(script, end="")
