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
from quakecube.cli.report_options import ChartsOption


def command(
    context: typer.Context,
    study: StudyArgument,
    out: Annotated[
        Path | None, typer.Option(help="Results folder [default: results/NAME].")
    ] = None,
    backend: BackendOption = Backend.auto,
    precision: PrecisionOption = Precision.float64,
    workers: Annotated[
        int | None,
        typer.Option(min=1, help="Threads [default: all cores]; with --cluster, workers or jobs."),
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start the cluster that FILE describes.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Join a running dask cluster.")
    ] = None,
    extend: Annotated[
        bool,
        typer.Option("--extend", help="Add motions, sites, cases and axis values to a cube."),
    ] = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Stop at the cube: no fits, charts or report.")
    ] = False,
    charts: ChartsOption = None,
    plugin: PluginOption = None,
) -> None:
    """Compute a study, fit its curves and draw its report. Resumes by itself."""
    from quakecube.campaign import run_campaign
    from quakecube.studies.errors import RESUME, Interrupted
    from quakecube.studies.plugins import using_plugins

    try:
        with using_plugins(plugin):
            run_campaign(
                study,
                out,
                backend=backend.value,
                precision=precision.value,
                workers=workers,
                cluster=cluster,
                scheduler=scheduler,
                extend=extend,
                progress=True,
                report=not no_report,
                charts=charts,
                may_fork=context.obj.is_ours,
            )
    except KeyboardInterrupt:
        raise Interrupted(f"Interrupted. {RESUME}") from None
