from pathlib import Path
from typing import Annotated

import typer

from quakecube.cli.result_options import ForceOption, PartialOption, ResultsArgument


def command(
    results: ResultsArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A name ending in .nc or .csv.")],
    variables: Annotated[
        list[str] | None,
        typer.Option(help="Columns of a CSV, such as Sa,PGA [default: the study's results]."),
    ] = None,
    partial: PartialOption = False,
    force: ForceOption = False,
) -> None:
    """Write a cube as netCDF, without loss, or as CSV with a row for each cell."""
    from rich.filesize import decimal

    from quakecube.analysis.query.export import export

    export(results, file, variables=variables or (), partial=partial, force=force)
    print(f"Wrote {file} ({decimal(file.stat().st_size)})")
