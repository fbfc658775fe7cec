"""Arguments that the commands on results share."""

from pathlib import Path
from typing import Annotated

import typer

ResultsArgument = Annotated[
    Path, typer.Argument(metavar="DIR", help="A results folder, or an exported netCDF file.")
]
PartialOption = Annotated[
    bool, typer.Option("--partial", help="Accept an unfinished cube; missing cells are NaN.")
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
