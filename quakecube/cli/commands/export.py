from pathlib import Path
from typing import Annotated

import typer

from quakecube.cli.result_options import ForceOption, PartialOption, ResultsArgument


def command(
    results: ResultsArgument,
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="The file to write. Its name ends in .nc or .csv."),
    ],
    variables: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="The columns of a CSV, such as Sa,PGA [default: the study's results].",
        ),
    ] = None,
    partial: PartialOption = False,
    force: ForceOption = False,
) -> None:
    """Write a cube as a netCDF or a CSV file.

    netCDF keeps everything. CSV has one row for each cell.

    Example: quakecube export results/rd rd.nc
    """
    from rich.filesize import decimal

    from quakecube.analysis.query.export import export

    export(results, file, variables=variables or (), partial=partial, force=force)
    print(f"Wrote {file} ({decimal(file.stat().st_size)})")
