"""The options of the commands that write a report."""

from typing import Annotated

import typer

ChartsOption = Annotated[
    str | None,
    typer.Option(
        metavar="FORMATS",
        help="The file formats of the charts: any of png,svg,pdf [default: those of the last "
        "report, or png,svg].",
    ),
]
