"""The kinds that plugins define, and the checks of their declarations."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.kinds import all_kinds
from quakecube.studies.kinds.declaration import CASE, Kind, Variable
from quakecube.studies.parsing.axes import Axis, Grid
from quakecube.studies.parsing.yaml_file import Section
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


def guarded_kind(kind: Kind, plugin: Plugin) -> Kind:
    """Check the declaration. In the kind that is returned, a faulty function gives a message."""
    if not isinstance(kind.axes, list | tuple) or not all(isinstance(a, Axis) for a in kind.axes):
        raise InputError(f"{plugin.origin}: the axes of a kind are a tuple of quakecube.Axis")
    if problem := next(_name_problems([axis.name for axis in kind.axes], ()), None):
        raise InputError(f"{plugin.origin}: {problem}")
    if kind.model is not None and not is_section(kind.model):
        raise InputError(f"{plugin.origin}: the model of a kind is a subclass of quakecube.Section")
    variables = kind.variables
    return replace(
        kind,
        axes=tuple(_guarded_axis(axis, plugin) for axis in kind.axes),
        variables=plugin.guard("'variables'", variables) if callable(variables) else variables,
        check=plugin.guard("'check'", kind.check),
        cost=plugin.guard("'cost'", partial(_checked_cost, kind)),
        inner=plugin.guard("'inner'", partial(_checked_inner, kind)),
    )


def is_section(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Section)


def _guarded_axis(axis: Axis, plugin: Plugin) -> Axis:
    def rule(value: float) -> str | None:
        problem = axis.rule(value)
        if not isinstance(problem, str | None):
            raise TypeError(f"it must return None or a message, not {problem!r:.60}")
        return problem

    return replace(axis, rule=plugin.guard(f"the rule of {axis.name}", rule))


def _checked_cost(kind: Kind, grid: Grid, model: Any) -> float:
    seconds = kind.cost(grid, model)
    if not (isinstance(seconds, Real) and isfinite(seconds) and float(seconds) >= 0):
        raise TypeError(f"it must return a number of seconds, not {seconds!r:.60}")
    return float(seconds)


def _checked_inner(kind: Kind, model: Any) -> list[tuple[Axis, Array]]:
    dimensions = []
    for axis, given in kind.inner(model):
        if not isinstance(axis, Axis):
            raise TypeError("it must return a list of (quakecube.Axis, values) pairs")
        values = np.asarray(given)
        are_numbers = values.dtype.kind in "iuf" and np.isfinite(values).all()
        if not (are_numbers and values.ndim == 1 and 0 < values.size == np.unique(values).size):
            raise ValueError(f"the values of {axis.name} must be a list of different numbers")
        dimensions.append((axis, values))
    return dimensions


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
    used = {name.casefold(): name for name in (*taken, *_RESERVED)}
    for name in names:
        if other := used.get(name.casefold()):
            detail = "" if other == name else f" (as '{other}'; capitals make no difference)"
            yield f"the cube has another use for the name '{name}'{detail}; choose a different one"
        used[name.casefold()] = name
