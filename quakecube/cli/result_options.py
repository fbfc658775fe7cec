"""Arguments that the commands on results share."""

from pathlib import Path
from typing import Annotated

import typer

from quakecube.studies.errors import InputError
from quakecube.studies.parsing.text import narrow

ResultsArgument = Annotated[
    Path, typer.Argument(metavar="DIR", help="A results folder, or an exported netCDF file.")
]
PartialOption = Annotated[
    bool, typer.Option("--partial", help="Accept an unfinished cube; missing cells are NaN.")
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
ConditionsArgument = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="AXIS=VALUE",
        help="Select one value (period=1), several (period=0.5,1), a range (period=0.5:2, or "
        "PGA=2: for 2 and more) or names (motion='KOBE/*').",
    ),
]
OverOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LIST", help="The dimensions that the statistic is taken over [default: motion]."
    ),
]
InterpolateOption = Annotated[
    bool, typer.Option("--interpolate", help="Interpolate linearly between grid values.")
]


def assignments(
    texts: list[str] | None, form: str = "AXIS=VALUE, without spaces"
) -> dict[str, str]:
    """The names and values of arguments such as 'period=1'. ``form`` says how to write one."""
    values: dict[str, str] = {}
    for text in texts or []:
        name, equals, value = text.replace("＝", "=", 1).partition("=")
        name = narrow(name).strip()
        if not equals:
            raise InputError(f"cannot read '{text}'; write {form}")
        if name in values:
            raise InputError(f"{name} is given twice; give it once, with all its values")
        values[name] = value
    return values
