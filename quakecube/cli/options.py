"""Arguments that several commands share."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from quakecube.studies.errors import InputError
from quakecube.studies.limits import MOST_AXIS_VALUES
from quakecube.studies.parsing.number_lists import item_value, list_items


@dataclass(frozen=True)
class Process:
    """What a command finds in ``context.obj``."""

    # True unless a user's program calls the command. Only then is it safe to fork.
    is_ours: bool


class Backend(StrEnum):
    auto = "auto"
    cupy = "cupy"
    numba = "numba"
    numpy = "numpy"


class Precision(StrEnum):
    float64 = "float64"
    float32 = "float32"


class Peaks(StrEnum):
    continuous = "continuous"
    samples = "samples"


StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a shipped study.")
]
BackendOption = Annotated[
    Backend, typer.Option(help="The code that computes. cupy needs a GPU; auto chooses by itself.")
]
PrecisionOption = Annotated[
    Precision, typer.Option(help="The type of the numbers. float32 is for consumer GPUs.")
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="Run this Python file, which defines a kind or an analysis. May be repeated.",
    ),
]
UnitsOption = Annotated[
    str | None,
    typer.Option(
        metavar="UNIT",
        help="The file's unit, such as g, gal or m/s2, if the file does not state it.",
    ),
]
DtOption = Annotated[
    float | None,
    typer.Option(metavar="NUMBER", help="The time step (s), if the file does not state it."),
]
ComponentOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Choose one of the file's series, by name or by number from 1."
    ),
]
FormatOption = Annotated[
    str | None,
    typer.Option(metavar="FORMAT", help="The Fortran format of fixed-width text, such as 10F7.2."),
]
LayoutOption = Annotated[
    str | None,
    typer.Option(
        metavar="LAYOUT",
        help="For columns without names: 'columns' if each is a series, or 'wrapped' if one "
        "series runs along the rows.",
    ),
]
SkipOption = Annotated[
    int | None, typer.Option(metavar="N", help="Ignore the first N lines of a text file.")
]
StationxmlOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The StationXML file that converts miniSEED or SAC counts to acceleration "
        "[default: the one beside the record].",
    ),
]
HighpassOption = Annotated[
    float | None,
    typer.Option(
        metavar="NUMBER", help="Remove a record's drift below this frequency (Hz), such as 0.05."
    ),
]


def numbers(flag: str, texts: list[str]) -> list[float]:
    """The values of a flag: numbers with commas between, or FIRST:LAST:COUNT on a log scale."""
    values: list[float] = []
    for part in list_items(",".join(texts)):
        try:
            values += _log_range(part) if ":" in part else [item_value(part)]
        except ValueError:
            raise InputError(
                f"{flag}: cannot read '{part}'; give numbers such as 0.02,0.05, "
                "or FIRST:LAST:COUNT for a log range, such as 0.1:10:101"
            ) from None
    return values


def _log_range(text: str) -> list[float]:
    first, last, count = map(item_value, text.split(":"))
    if not (first > 0 and last > 0 and count.is_integer() and 2 <= count <= MOST_AXIS_VALUES):
        raise ValueError("a bad range")
    steps = int(count) - 1
    return [first * (last / first) ** (i / steps) for i in range(steps + 1)]
