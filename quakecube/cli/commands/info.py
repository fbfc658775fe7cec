import json
from collections.abc import Sequence
from typing import Annotated

import typer

from quakecube.cli.result_options import ResultsArgument

_MOST_FLAGS = 10


def command(
    results: ResultsArgument,
    motions: Annotated[bool, typer.Option("--motions", help="List the motions.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON.")] = False,
) -> None:
    """Show what a cube holds, and how far an unfinished one is."""
    from quakecube.analysis.query.rows import printable
    from quakecube.analysis.report.summary import (
        NoCubeYet,
        axis_text,
        info,
        labels_table,
        progress_text,
        run_text,
    )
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

    def show(title: str, rows: Sequence[Sequence[object]]) -> None:
        texts = [[printable(cell) for cell in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
        print(f"\n{title}")
        for row in texts:
            print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())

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
    show("Axes", [(name, len(a["values"]), axis_text(a)) for name, a in about["axes"].items()])
    by_dims: dict[str, list[tuple[object, ...]]] = {}
    for name, variable in sorted(about["variables"].items(), key=lambda v: -len(v[1]["dims"])):
        row = name, variable["units"], variable["long_name"]
        by_dims.setdefault(", ".join(variable["dims"]), []).append(row)
    for dims, rows in by_dims.items():
        show(f"Variables over {dims}", rows)
    if flags := about["flags"]:
        shown = [(flag["site"], flag["motion"], flag["flag"]) for flag in flags[:_MOST_FLAGS]]
        part = f" ({len(shown)} of {len(flags)}; --json has all)" if len(shown) < len(flags) else ""
        show(f"Flags{part}", shown)
    made = about["provenance"]
    lines = {
        **{
            f"{dim}s have": ", ".join(known) for dim, known in about["coordinates"].items() if known
        },
        "analyses": ", ".join(about["analyses"]) or "none",
        **{key: made[key] for key in ("backend", "precision", "peaks") if made.get(key)},
        "versions": ", ".join(f"{name} {version}" for name, version in made["versions"].items()),
    }
    show("Study", list(lines.items()))
    if motions:
        table = labels_table(about, "motion").drop(columns="input_hash", errors="ignore")
        show("Motions", [tuple(table.columns), *table.fillna("").itertuples(index=False)])
