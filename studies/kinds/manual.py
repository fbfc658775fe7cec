"""Writes the manual's page of kinds from their declarations.

python -m quakecube.studies.kinds.manual docs/kinds.md
"""

import sys
from pathlib import Path

from quakecube.studies.kinds import all_kinds
from quakecube.studies.kinds.declaration import Kind

_OPENING = """\
# Kinds of study

Every variable has the dimensions `site` and `motion` first. An optional axis that a study leaves
out is no dimension. This page is written from the code, by
`python -m quakecube.studies.kinds.manual docs/kinds.md`.
"""


def _section(kind: Kind) -> str:
    lines = [f"## `{kind.name}`", "", kind.description, ""]
    lines += ["| Axis | Units | Meaning |", "|---|---|---|"]
    for axis in kind.axes:
        names = " or ".join(f"`{name}`" for name in (axis.name, *axis.spellings))
        optional = "" if axis.required else " (optional)"
        lines.append(f"| {names}{optional} | {axis.units} | {axis.description} |")

    required = [axis.name for axis in kind.axes if axis.required]
    choices = [[*required, axis.name] for axis in kind.axes if not axis.required] or [required]
    shapes: dict[tuple[str, str, str], dict[str, None]] = {}
    for axes in choices:
        absent = {axis.name for axis in kind.axes} - set(axes)
        for v in kind.variables(axes):
            dims = ", ".join(dim for dim in v.dims if dim not in absent)
            shapes.setdefault((v.name, v.units, v.description), {})[dims] = None
    lines += ["", "| Variable | Dimensions | Units | Meaning |", "|---|---|---|---|"]
    for (name, units, description), known in shapes.items():
        meaning = description.replace("|", r"\|")
        lines.append(f"| `{name}` | {'; or '.join(known)} | {units} | {meaning} |")
    return "\n".join(lines) + "\n"


def kinds_page() -> str:
    return "\n".join([_OPENING, *map(_section, all_kinds().values())])


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(kinds_page(), encoding="utf-8")
