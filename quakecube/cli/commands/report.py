import sys
from pathlib import Path
from typing import Annotated

import typer

from quakecube.cli.options import PluginOption
from quakecube.cli.report_options import ChartsOption
from quakecube.cli.result_options import PartialOption, ResultsArgument


def command(
    context: typer.Context,
    results: ResultsArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="The folder to write to [default: DIR].")
    ] = None,
    partial: PartialOption = False,
    charts: ChartsOption = None,
    plugin: PluginOption = None,
) -> None:
    """Make the fits, the charts and the report again.

    It reads only the cube, and does not run the study again.

    Example: quakecube report results/rd --charts pdf
    """
    from quakecube.analysis.report.write import redo_report
    from quakecube.studies.plugins import using_plugins

    with using_plugins(plugin):
        findings, folder = redo_report(
            results,
            out,
            partial,
            charts,
            may_fork=context.obj.is_ours,
            announce=lambda line: print(line, flush=True),
        )
    print(f"Report: {folder / 'report.html'}")
    if failed := [name for name, finding in findings.items() if finding.error]:
        print(f"error: {', '.join(failed)} failed; the report has the details", file=sys.stderr)
        raise typer.Exit(1)
