"""Writes the manual's page of kinds from their declarations."""

from itertools import combinations

from quakecube.studies.kinds import all_kinds, kind_for
from quakecube.studies.kinds.declaration import Kind

_OPENING = """\
# Kinds of study

Every variable has the dimensions `site` and `motion` first. An optional axis that a study leaves
out is not a dimension. A study has one of `gamma` and `Ta`, and a `bilinear` study one of `Cy` and
`mu`. With [cases](cases.md), the dimension `case` takes the place of the axes that they list. You
can add [a kind of your own](plugins.md).
"""


def _section(kind: Kind, title: str) -> str:
    lines = [f"## {title}", "", kind.description, ""]
    lines += ["| Axis | Units | Meaning |", "|---|---|---|"]
    for axis in kind.axes:
        names = " or ".join(f"`{name}`" for name in (axis.name, *axis.spellings))
        optional = "" if axis.required else " (optional)"
        lines.append(f"| {names}{optional} | {axis.units} | {axis.description} |")

    lines += ["", "| Variable | Dimensions | Units | Meaning |", "|---|---|---|---|"]
    for (name, units, description), shapes in _shapes(kind).items():
        meaning = description.replace("|", r"\|")
        lines.append(f"| `{name}` | {'; or '.join(shapes)} | {units} | {meaning} |")
    return "\n".join(lines) + "\n"


def _shapes(kind: Kind) -> dict[tuple[str, str, str], dict[str, None]]:
    """The dimensions that each variable can have, by its name, units and description."""
    required = [axis.name for axis in kind.axes if axis.required]
    optional = [axis.name for axis in kind.axes if not axis.required]
    shapes: dict[tuple[str, str, str], dict[str, None]] = {}
    for count in range(len(optional) + 1):
        for chosen in combinations(optional, count):
            for v in kind.declared_variables([*required, *chosen]):
                # A variable cannot lie along an axis of its own name.
                dims = ", ".join(dim for dim in v.dims if dim != v.name)
                shapes.setdefault((v.name, v.units, v.description), {})[dims] = None
    return shapes


def kinds_page() -> str:
    sections = [_OPENING]
    for name, kind in all_kinds().items():
        sections.append(_section(kind, f"`{name}`"))
        if (with_model := kind_for(name, has_model=True)) is not kind:
            sections.append(_section(with_model, f"`{name}` with a `model`"))
    return "\n".join(sections)
