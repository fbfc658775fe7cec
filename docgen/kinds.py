"""Writes the manual's page of kinds from their declarations."""

from itertools import combinations

from docgen.markdown import table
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
    axes = []
    for axis in kind.axes:
        names = " or ".join(f"`{name}`" for name in (axis.name, *axis.spellings))
        optional = "" if axis.required else " (optional)"
        axes.append([names + optional, axis.units, axis.description])
    variables = [
        [f"`{name}`", "; or ".join(dimensions), units, description]
        for (name, units, description), dimensions in _dimensions(kind).items()
    ]
    parts = [
        f"## {title}",
        kind.description,
        table(["Axis", "Units", "Meaning"], axes),
        table(["Variable", "Dimensions", "Units", "Meaning"], variables),
    ]
    return "\n\n".join(parts) + "\n"


def _dimensions(kind: Kind) -> dict[tuple[str, str, str], list[str]]:
    """The dimensions that each variable can have, by its name, units and description."""
    required = [axis.name for axis in kind.axes if axis.required]
    optional = [axis.name for axis in kind.axes if not axis.required]
    dimensions: dict[tuple[str, str, str], list[str]] = {}
    for count in range(len(optional) + 1):
        for chosen in combinations(optional, count):
            for variable in kind.declared_variables([*required, *chosen]):
                # A variable cannot lie along an axis of its own name.
                dims = ", ".join(dim for dim in variable.dims if dim != variable.name)
                key = (variable.name, variable.units, variable.description)
                if dims not in dimensions.setdefault(key, []):
                    dimensions[key].append(dims)
    return dimensions


def kinds_page() -> str:
    """Return the text of ``docs/kinds.md``."""
    sections = [_OPENING]
    for name, kind in all_kinds().items():
        sections.append(_section(kind, f"`{name}`"))
        with_model = kind_for(name, has_model=True)
        if with_model is not kind:
            sections.append(_section(with_model, f"`{name}` with a `model`"))
    return "\n".join(sections)
