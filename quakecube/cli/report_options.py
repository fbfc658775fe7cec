"""The options of the commands that write a report."""

from typing import Annotated

import typer

ChartsOption = Annotated[
    str | None,
    typer.Option(
        metavar="FORMATS",
        help="Any of png,svg,pdf [default: those of the last report, or png,svg].",
    ),
]
