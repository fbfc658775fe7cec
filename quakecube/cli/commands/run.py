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
        Path | None,
        typer.Option(metavar="FOLDER", help="The results folder [default: results/NAME]."),
    ] = None,
    backend: BackendOption = Backend.auto,
    precision: PrecisionOption = Precision.float64,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="The number of threads [default: all cores]. With --cluster, the number of "
            "workers or jobs.",
        ),
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start the cluster that FILE describes.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Use the running dask cluster at this address."),
    ] = None,
    extend: Annotated[
        bool,
        typer.Option(
            "--extend",
            help="Add the study's new motions, sites, cases and axis values to its cube.",
        ),
    ] = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Compute only the cube: no fits, charts or report.")
    ] = False,
    charts: ChartsOption = None,
    plugin: PluginOption = None,
) -> None:
    """Compute a study, fit its curves and write its report.

    If a run is interrupted, the same command continues it.

    Example: quakecube run rd
    """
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
