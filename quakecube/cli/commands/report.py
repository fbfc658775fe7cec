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
    out: Annotated[Path | None, typer.Option(help="A folder to write to [default: DIR].")] = None,
    partial: PartialOption = False,
    charts: ChartsOption = None,
    plugin: PluginOption = None,
) -> None:
    """Redo the fits, charts and report from the cube alone."""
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
