"""The kinds that plugins define, and the checks of their declarations."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from quakecube.studies.errors import InputError
from quakecube.studies.kinds import all_kinds
from quakecube.studies.kinds.declaration import CASE, Kind, Variable
from quakecube.studies.parsing.axes import Axis
from quakecube.studies.plugins import Plugin, plugin_declarations

# Names that the cube, the study file or a table of cases has a use for.
_RESERVED = ("site", "motion", CASE, "cases", "name", "seed", "flags", "waves", "blocks")


def plugin_kinds() -> dict[str, tuple[Kind, Plugin]]:
    """By name: each kind of an installed plugin or of a file in use, and that plugin."""
    return plugin_declarations("KIND", Kind, all_kinds())


def kind_in(plugin: Plugin, name: str) -> Kind:
    """The named kind, as a worker finds it."""
    kind: Kind = next(kind for kind in plugin.declarations("KIND") if kind.name == name)
    return kind


def check_axes(kind: Kind, plugin: Plugin) -> None:
    """Raise unless the kind's axes can be used to read a study file."""
    if not isinstance(kind.axes, list | tuple) or not all(isinstance(a, Axis) for a in kind.axes):
        raise InputError(f"{plugin.origin}: the axes of a kind are a tuple of quakecube.Axis")
    if problem := next(_name_problems([axis.name for axis in kind.axes], ()), None):
        raise InputError(f"{plugin.origin}: {problem}")


def check_variables(
    kind: Kind, plugin: Plugin, axes: Collection[str], model: Any, taken: Collection[str]
) -> None:
    """Raise unless a cube with these axes can be stored. ``taken`` are its other names."""
    if problem := next(_variable_problems(kind, axes, model, taken), None):
        raise InputError(f"{plugin.origin}: {problem}")


def _variable_problems(
    kind: Kind, axes: Collection[str], model: Any, taken: Collection[str]
) -> Iterator[str]:
    variables = kind.declared_variables(axes)
    is_list = isinstance(variables, list | tuple) and len(variables) > 0
    if not is_list or not all(isinstance(variable, Variable) for variable in variables):
        yield "the variables of a kind are a list of one quakecube.Variable or more"
    inner = [axis.name for axis, _ in kind.inner(model)]
    yield from _name_problems([*axes, *inner, *(variable.name for variable in variables)], taken)
    dims = [*(axis.name for axis in kind.axes), *inner]
    for variable in variables:
        in_order = [dim for dim in dims if dim in variable.dims]
        if isinstance(variable.dims, str) or list(variable.dims) != in_order:
            yield (
                f"the dims of {variable.name} are {variable.dims!r}; "
                f"give a tuple of axes, in the order {', '.join(dims)}"
            )


def _name_problems(names: Collection[str], taken: Collection[str]) -> Iterator[str]:
    """Each name becomes a folder, and some systems ignore the case of letters in those."""
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()):
            yield f"the name {name!r:.60} must be one word of letters, digits and _"
    counts = Counter(name.casefold() for name in (*names, *{*taken, *_RESERVED}))
    for name in names:
        if counts[name.casefold()] > 1:
            yield f"the cube has another use for the name '{name}'; choose a different one"
