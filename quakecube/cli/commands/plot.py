import re
from pathlib import Path
from typing import Annotated

import typer

from quakecube.cli.result_options import (
    ConditionsArgument,
    ForceOption,
    InterpolateOption,
    OverOption,
    PartialOption,
    ResultsArgument,
    assignments,
)

# The start of a selection such as period=1, and not of an expression such as period==1.
_SELECTION = re.compile(r"\w+=(?!=)")


def command(
    results: ResultsArgument,
    variable: Annotated[
        str | None,
        typer.Argument(
            metavar="[VAR]",
            help="A variable, or an expression such as 'Saf/Rb' [default: the main result].",
        ),
    ] = None,
    conditions: ConditionsArgument = None,
    x: Annotated[
        str | None, typer.Option("--x", help="The horizontal axis [default: the longest axis].")
    ] = None,
    y: Annotated[str | None, typer.Option("--y", help="The vertical axis of a heat map.")] = None,
    hue: Annotated[str | None, typer.Option(help="A curve for each value of this.")] = None,
    row: Annotated[str | None, typer.Option(help="A row of panels for each value.")] = None,
    col: Annotated[str | None, typer.Option(help="A column of panels for each value.")] = None,
    reduce: Annotated[
        str | None, typer.Option(help="One statistic, such as median or p84 [default: mean].")
    ] = None,
    band: Annotated[
        str | None, typer.Option(help="std, none, or two statistics such as min,max.")
    ] = None,
    over: OverOption = None,
    xscale: Annotated[str | None, typer.Option(help="log or linear.")] = None,
    yscale: Annotated[str | None, typer.Option(help="log or linear.")] = None,
    interpolate: InterpolateOption = False,
    out: Annotated[
        Path, typer.Option(help="A .png, .svg or .pdf file. The numbers go beside it, as .csv.")
    ] = Path("plot.png"),
    partial: PartialOption = False,
    force: ForceOption = False,
) -> None:
    """Draw a slice of a cube as curves or as a heat map."""
    from quakecube.analysis.plots.plot import make_plot
    from quakecube.analysis.plots.request import Request

    if variable and _SELECTION.match(variable):
        conditions = [variable, *(conditions or [])]
        variable = None
    request = Request(
        variable=variable,
        where=assignments(conditions),
        roles={"x": x, "y": y, "hue": hue, "row": row, "col": col},
        reduce=reduce,
        band=band,
        over=over,
        scales={"x": xscale, "y": yscale},
        interpolate=interpolate,
    )
    _, notes = make_plot(results, request, out, partial, force)
    for note in notes:
        print(note)
    print(f"Wrote {out} and {out.with_suffix('.csv')}")
