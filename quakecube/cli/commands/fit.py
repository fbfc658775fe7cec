from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quakecube.cli.options import PluginOption, numbers
from quakecube.cli.result_options import PartialOption, ResultsArgument, assignments
from quakecube.studies.errors import InputError
from quakecube.studies.parsing.text import narrow, number

if TYPE_CHECKING:
    from quakecube.analysis.declaration import Finding
    from quakecube.analysis.formulas.saved import Fit


def command(
    context: typer.Context,
    results: ResultsArgument,
    y: Annotated[
        str | None,
        typer.Option("--y", metavar="EXPRESSION", help="The quantity to fit, such as 'Saf/Rb'."),
    ] = None,
    formula: Annotated[
        str | None,
        typer.Option(metavar="EXPRESSION", help="The formula to fit to it, such as '1/(c*ha**p)'."),
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST", help="The starting value of each parameter, such as c=1,p=0.5."
        ),
    ] = None,
    let: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DEFINITION", help="Name an expression, such as 'h=(hb+ha)/2'. May be repeated."
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CONDITION",
            help="Fit only the cells that meet this, such as 'gamma == 1 and PGA > 2'.",
        ),
    ] = None,
    scale: Annotated[
        str | None,
        typer.Option(
            metavar="SCALE",
            help="'linear' fits the values, and 'log' their logarithms [default: linear].",
        ),
    ] = None,
    bounds: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="Limits of parameters, such as 'p=0:2,c=0:'. An empty end has no limit.",
        ),
    ] = None,
    design_share: Annotated[
        float | None,
        typer.Option(
            metavar="NUMBER",
            help="The share of the motions under the design curve [default: 0.84].",
        ),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Save the fit under this name in fits.json and the report."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="The folder of the report [default: DIR].")
    ] = None,
    load: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use this saved fit, and fit nothing.")
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VALUES",
            help="Evaluate the fit at values such as h=0.03,0.04. May be repeated.",
        ),
    ] = None,
    partial: PartialOption = False,
    plugin: PluginOption = None,
) -> None:
    """Fit your own formula to a cube, or evaluate a saved fit.

    \b
    Example: quakecube fit results/rd --y Sd --formula "c*period" --parameters c=1
    """
    from quakecube.analysis.formulas.fit import fit_cube
    from quakecube.analysis.formulas.saved import load_fit
    from quakecube.studies.plugins import using_plugins

    places = assignments(at, "NAME=VALUES, such as h=0.03,0.04")
    defining = y, formula, parameters, let, where, scale, bounds, design_share, name, out
    if load is not None:
        if any(value is not None for value in defining):
            raise InputError("--load takes a fit as it was saved; give only --at with it")
        fit = load_fit(results, load)
        print(fit)
    else:
        if not (y and formula and parameters):
            raise InputError("give --y, --formula and --parameters; or --load and a fit's name")
        starts = _listed(parameters, "NAME=NUMBER, such as c=1,p=0.5")
        limits = _listed(bounds, "NAME=LEAST:GREATEST, such as p=0:2")
        given = {
            "name": name,
            "y": y,
            "formula": formula,
            "parameters": {key: _number(key, text) for key, text in starts.items()},
            "let": assignments(let, "NAME=EXPRESSION, such as 'h=(hb+ha)/2'"),
            "where": _joined(where or []),
            "scale": scale,
            "bounds": {key: _limits(key, text) for key, text in limits.items()},
            "design_share": design_share,
        }
        may_fork = context.obj.is_ours
        with using_plugins(plugin):
            fit, finding, folder = fit_cube(results, given, out, partial, may_fork=may_fork)
        _print_finding(finding, folder)
    if places:
        _print_values(fit, places)


def _joined(conditions: list[str]) -> str | None:
    if len(conditions) > 1:
        return " and ".join(f"({condition})" for condition in conditions)
    return conditions[0] if conditions else None


def _listed(texts: list[str] | None, form: str) -> dict[str, str]:
    return assignments([part for text in texts or [] for part in narrow(text).split(",")], form)


def _number(name: str, text: str) -> float:
    if (value := number(text)) is None:
        raise InputError(f"{name}: '{text}' is not a number")
    return value


def _limits(name: str, text: str) -> list[float | None]:
    if text.count(":") != 1:
        raise InputError(f"--bounds: write {name}=LEAST:GREATEST; one of the two may be left out")
    return [_number(name, end) if end.strip() else None for end in text.split(":")]


def _print_finding(finding: "Finding", folder: Path | None) -> None:
    for line in finding.headlines:
        print(line)
    for table in finding.tables.values():
        # The first table is of the parameters. The second says how far they move with the grid.
        titles = {"axis": "without one value of"}
        print()
        print(table.rename(columns=titles).to_string(index=False, float_format="%.3g", na_rep=""))
    if folder is None:
        print("\nTo keep this fit and its charts in the report, add --name NAME.")
    else:
        print(f"\nReport: {folder / 'report.html'}")


def _print_values(fit: "Fit", places: dict[str, str]) -> None:
    """A row for each combination of the values."""
    import warnings
    from contextlib import suppress

    import pandas as pd

    lists: dict[str, list[Any]] = {
        name: text.split(",") if text.strip()[:1].isalpha() else numbers(f"--at {name}", [text])
        for name, text in places.items()
    }
    table = pd.MultiIndex.from_product(lists.values(), names=lists).to_frame(index=False)
    values = {name: table[name].to_numpy() for name in lists}
    table["mean curve"] = fit(**values)
    # The mean curve has given the warnings. A fit to one record has no design curve.
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        table["design curve"] = fit.design(**values)
    print(f"\n{table.to_string(index=False, float_format='%.6g')}")
