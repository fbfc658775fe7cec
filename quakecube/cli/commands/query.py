import sys
from contextlib import ExitStack
from enum import StrEnum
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
from quakecube.studies.errors import InputError


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def command(
    results: ResultsArgument,
    variable: Annotated[
        str, typer.Argument(metavar="VAR", help="The variable. 'quakecube info' lists them.")
    ],
    conditions: ConditionsArgument = None,
    reduce: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="Statistics: mean, std, min, max, count, median, or a percentile such as p84.",
        ),
    ] = None,
    over: OverOption = None,
    interpolate: InterpolateOption = False,
    format: Annotated[
        Format | None,
        typer.Option(help="The format of the output [default: table, or by the ending of --out]."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The file to write [default: standard output]."),
    ] = None,
    partial: PartialOption = False,
    force: ForceOption = False,
) -> None:
    """Print values of a cube, or their statistics over the motions.

    Example: quakecube query results/rd RD period=1 alpha=2 --reduce mean,std
    """
    from quakecube.analysis.output import check_target
    from quakecube.analysis.query import rows
    from quakecube.analysis.query.query import ask, find_variable, warn_of_unsafe_gs, with_warning
    from quakecube.analysis.query.selection import WAVE_DIMS
    from quakecube.studies.atomic import replacing
    from quakecube.studies.cube.read import load_cube

    where = assignments(conditions)
    ending = out.suffix[1:].lower() if out else ""
    if not format and ending in ("xlsx", "xls", "nc", "tsv"):
        raise InputError(f"{out}: a query cannot write .{ending}; end it in .csv, .json or .txt")
    style = format or Format.__members__.get(ending, Format.table)

    with load_cube(results, partial=partial, dask=False) as cube, ExitStack() as stack:
        stored = find_variable(cube.data, variable)
        asked = ask(stored, where, reduce=reduce or (), over=over, interpolate=interpolate)
        warn_of_unsafe_gs(cube.data, asked.selection)
        stream = sys.stdout
        if out is not None:
            check_target(out, cube.path, force)
            draft = stack.enter_context(replacing(out))
            stream = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
        # The label of a case does not say what the case is, so its coordinates get columns.
        shown = {
            name: c.attrs
            for name, c in asked.coordinates.items()
            if c.dims[0] not in WAVE_DIMS and name != variable
        }
        pieces = asked.with_coordinates(list(shown), with_warning(cube, asked.pieces()))
        content = asked.labels, [*shown, *asked.columns], pieces
        if style == Format.table:
            attrs = {dim: stored[dim].attrs for dim in asked.labels} | shown | asked.columns
            rows.write_table(stream, *content, {n: a.get("units", "") for n, a in attrs.items()})
        elif style == Format.csv:
            rows.write_csv(stream, *content)
        else:
            rows.write_json(stream, *content)
