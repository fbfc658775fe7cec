from pathlib import Path
from typing import Annotated

import typer

from quakecube.cli.options import (
    Backend,
    BackendOption,
    PluginOption,
    Precision,
    PrecisionOption,
    StudyArgument,
)


def command(
    study: StudyArgument,
    backend: BackendOption = Backend.auto,
    precision: PrecisionOption = Precision.float64,
    cluster: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check a cluster file, and print its job script."),
    ] = None,
    plugin: PluginOption = None,
) -> None:
    """Check a study, and estimate its size and its time.

    It computes nothing, and submits no job.

    Example: quakecube plan rd
    """
    from rich.filesize import decimal

    from quakecube.campaign import validate
    from quakecube.progress import duration
    from quakecube.studies.cluster.cluster_file import (
        Batch,
        choose_cluster,
        expected_gpus,
        expected_threads,
    )
    from quakecube.studies.limits import free_bytes
    from quakecube.studies.plugins import using_plugins
    from quakecube.studies.run.file_count import MOST_FILES
    from quakecube.studies.run.plan import (
        MOST_JOINED_SECONDS,
        MOST_JOINED_VALUES,
        VALUE_BYTES,
        plan_study,
    )

    where = choose_cluster(None, cluster, None)
    gpus = expected_gpus(where) if backend in (Backend.auto, Backend.cupy) else 0
    if backend is Backend.cupy:
        gpus = max(gpus, 1)
    script = ""
    if isinstance(where, Batch):
        from quakecube.studies.cluster.job_script import job_script

        script = f"\n{where.jobs} × this job script:\n\n{job_script(where)}"
    with using_plugins(plugin):
        loaded, analyses = validate(study)
    plan = plan_study(loaded, precision.value, gpus=gpus, threads=max(1, expected_threads(where)))
    free = free_bytes(Path("results"))
    lack_of_room = f"; this disk has only {decimal(free)} free" if plan.disk > free else ""
    purpose = " for GPUs" if gpus else ""

    def shape(sizes: dict[str, int]) -> str:
        return " × ".join(f"{size:,} {dim}" for dim, size in sizes.items())

    rows = {
        "study": f"{loaded.name} ({loaded.kind.name})",
        "analyses": ", ".join(analyses) or "none",
        "cells": f"{loaded.cells:,} = {shape(loaded.sizes)}",
        "blocks": f"{plan.blocks.count:,}{purpose}, each {shape(plan.blocks.chunks)}",
        "disk": f"{decimal(plan.disk)} before compression{lack_of_room}",
        "files": f"about {plan.files:,} files and folders, without the report",
        "memory": f"{decimal(plan.memory)} for each thread, beside Python itself",
        "time": f"roughly {duration(plan.seconds)} on one CPU core with numba",
    }
    if plan.tasks > plan.blocks.count:
        rows["blocks"] += f"; about {plan.tasks:,} tasks compute them"
    if plan.files > MOST_FILES:
        count = plan.file_count
        rows["files"] += (
            f": {count.blocks:,} for blocks, {count.packs:,} for waves and {count.fixed:,} others. "
            f"The run cannot keep to {MOST_FILES}, since each site has its own blocks, and a block "
            f"or a pack of waves grows only to {decimal(MOST_JOINED_VALUES * VALUE_BYTES)} or "
            f"{duration(MOST_JOINED_SECONDS)} of work"
        )
    if loaded.cases:
        rows["cells"] += f"; a case gives {', '.join(loaded.case_values)}"
    if loaded.plugin:
        rows["study"] += f", from the plugin {loaded.plugin.name}"
    for name, text in rows.items():
        print(f"{name:9}{text}")
    print(script, end="")
