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
            metavar="VAR",
            help="A variable, or an expression such as 'Saf/Rb' [default: the main result].",
        ),
    ] = None,
    conditions: ConditionsArgument = None,
    x: Annotated[
        str | None,
        typer.Option(
            "--x",
            metavar="NAME",
            help="What the horizontal axis shows [default: the axis with the most values].",
        ),
    ] = None,
    y: Annotated[
        str | None,
        typer.Option("--y", metavar="NAME", help="What the vertical axis shows. Makes a heat map."),
    ] = None,
    hue: Annotated[
        str | None, typer.Option(metavar="NAME", help="Draw a curve for each value of this axis.")
    ] = None,
    row: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Draw a row of panels for each value of this axis."),
    ] = None,
    col: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Draw a column of panels for each value of this axis."),
    ] = None,
    reduce: Annotated[
        str | None,
        typer.Option(
            metavar="STATISTIC",
            help="The statistic to draw, such as median or p84 [default: mean].",
        ),
    ] = None,
    band: Annotated[
        str | None,
        typer.Option(
            metavar="BAND",
            help="The band around a curve: std, none, or two statistics such as min,max.",
        ),
    ] = None,
    over: OverOption = None,
    xscale: Annotated[
        str | None, typer.Option(metavar="SCALE", help="The horizontal scale: log or linear.")
    ] = None,
    yscale: Annotated[
        str | None, typer.Option(metavar="SCALE", help="The vertical scale: log or linear.")
    ] = None,
    interpolate: InterpolateOption = False,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="A .png, .svg or .pdf file. The numbers go beside it, as .csv."
        ),
    ] = Path("plot.png"),
    partial: PartialOption = False,
    force: ForceOption = False,
) -> None:
    """Draw a part of a cube as curves or as a heat map.

    Example: quakecube plot results/rd RD --x alpha --hue period
    """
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
