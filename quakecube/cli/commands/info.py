import json
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from quakecube.cli.result_options import ResultsArgument

_MOST_FLAGS = 10


def command(
    results: ResultsArgument,
    motions: Annotated[bool, typer.Option("--motions", help="List the motions.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON.")] = False,
) -> None:
    """Show what a cube holds, and how much of it is finished.

    Example: quakecube info results/rd
    """
    from quakecube.analysis.query.rows import printable
    from quakecube.analysis.report.summary import NoCubeYet, axis_text, info, labels_table
    from quakecube.analysis.report.write import plain

    try:
        about = info(results)
    except NoCubeYet as waiting:
        if as_json:
            raise
        print(printable(str(waiting)))
        return
    if as_json:
        print(json.dumps(plain(about), indent=1))
        return
    _print_state(about)
    axes = [(name, len(axis["values"]), axis_text(axis)) for name, axis in about["axes"].items()]
    _print_table("Axes", axes)
    _print_variables(about["variables"])
    _print_flags(about["flags"])
    _print_study(about)
    if motions:
        table = labels_table(about, "motion").drop(columns="input_hash", errors="ignore")
        _print_table("Motions", [tuple(table.columns), *table.fillna("").itertuples(index=False)])


def _print_table(title: str, rows: Sequence[Sequence[object]]) -> None:
    from quakecube.analysis.query.rows import printable

    texts = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    print(f"\n{title}")
    for row in texts:
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def _print_state(about: dict[str, Any]) -> None:
    from quakecube.analysis.query.rows import printable
    from quakecube.analysis.report.summary import progress_text, run_text

    run = about["run"]
    if about["complete"]:
        state = f"complete, {about['cells']:,} cells"
    elif run:
        state = f"RUNNING, {progress_text(about)}"
    else:
        state = f"UNFINISHED, {progress_text(about)}; run the study again to resume it"
    print(f"{printable(about['name'])} ({about['kind']}): {state}")
    if run:
        print(printable(run_text(run)))
        if about["complete"] and run["progress"]:
            print(f"Its extension has {progress_text(run)}.")


def _print_variables(variables: dict[str, Any]) -> None:
    """One table for each set of dimensions, with the most dimensions first."""
    by_dims: dict[str, list[tuple[object, ...]]] = {}
    for name in sorted(variables, key=lambda name: -len(variables[name]["dims"])):
        variable = variables[name]
        row = name, variable["units"], variable["long_name"]
        by_dims.setdefault(", ".join(variable["dims"]), []).append(row)
    for dims, rows in by_dims.items():
        _print_table(f"Variables over {dims}", rows)


def _print_flags(flags: list[dict[str, Any]]) -> None:
    if not flags:
        return
    rows = [(flag["site"], flag["motion"], flag["flag"]) for flag in flags[:_MOST_FLAGS]]
    title = "Flags"
    if len(rows) < len(flags):
        title += f" ({len(rows)} of {len(flags)}; --json has all)"
    _print_table(title, rows)


def _print_study(about: dict[str, Any]) -> None:
    coordinates = about["coordinates"]
    provenance = about["provenance"]
    rows = [(f"{dim}s have", ", ".join(names)) for dim, names in coordinates.items() if names]
    rows.append(("analyses", ", ".join(about["analyses"]) or "none"))
    for key in ("backend", "precision", "peaks"):
        if provenance.get(key):
            rows.append((key, provenance[key]))
    versions = [f"{name} {version}" for name, version in provenance["versions"].items()]
    rows.append(("versions", ", ".join(versions)))
    _print_table("Study", rows)
