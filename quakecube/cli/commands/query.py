import sys
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from quakecube.cli.result_options import ForceOption, PartialOption, ResultsArgument
from quakecube.studies.errors import InputError


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def command(
    results: ResultsArgument,
    variable: Annotated[str, typer.Argument(metavar="VAR", help="'info' lists the variables.")],
    conditions: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[AXIS=VALUE]...",
            help="Such as period=1, period=0.5,1, period=0.5:2, motion='KOBE/*' or magnitude=7:",
        ),
    ] = None,
    reduce: Annotated[
        list[str] | None,
        typer.Option(help="mean, std, min, max, count, median, or a percentile such as p84."),
    ] = None,
    over: Annotated[
        list[str] | None, typer.Option(help="Dimensions to reduce over [default: motion].")
    ] = None,
    interpolate: Annotated[
        bool, typer.Option("--interpolate", help="Interpolate linearly between grid values.")
    ] = False,
    format: Annotated[
        Format | None, typer.Option(help="[default: table, or by the ending of --out]")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A file [default: standard output].")] = None,
    partial: PartialOption = False,
    force: ForceOption = False,
) -> None:
    """Select from a variable, and reduce it over the motions."""
    from quakecube.analysis.output import check_target
    from quakecube.analysis.query import rows
    from quakecube.analysis.query.netcdf import open_results
    from quakecube.analysis.query.query import ask, find_variable, with_warning
    from quakecube.studies.atomic import replacing

    where: dict[str, str] = {}
    for condition in conditions or []:
        key, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"cannot read '{condition}'; write AXIS=VALUE, without spaces")
        if key in where:
            raise InputError(f"{key} is given twice; list its values once, as in {key}=1,2")
        where[key] = value
    ending = out.suffix[1:].lower() if out else ""
    if not format and ending in ("xlsx", "xls", "nc", "tsv"):
        raise InputError(f"{out}: a query cannot write .{ending}; end it in .csv, .json or .txt")
    style = format or Format.__members__.get(ending, Format.table)

    with open_results(results, partial=partial) as cube, ExitStack() as stack:
        found = find_variable(cube.data, variable)
        asked = ask(found, where, reduce=reduce or (), over=over, interpolate=interpolate)
        stream = sys.stdout
        if out is not None:
            check_target(out, cube.path, force)
            draft = stack.enter_context(replacing(out))
            stream = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
        content = asked.labels, list(asked.columns), with_warning(cube, asked.pieces())
        if style == Format.table:
            attrs = {dim: found[dim].attrs for dim in asked.labels} | asked.columns
            rows.write_table(stream, *content, {n: a.get("units", "") for n, a in attrs.items()})
        else:
            (rows.write_csv if style == Format.csv else rows.write_json)(stream, *content)
