"""Gives the names of an expression their values from a cube, a piece at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.formulas.expression import Name, Node, evaluate, names_in
from quakecube.analysis.formulas.operations import CONSTANTS, matches
from quakecube.analysis.query.drifting_pgd import warn_of_drifting_pgd
from quakecube.analysis.query.selection import SPELLINGS, is_numeric, select
from quakecube.analysis.query.tiles import on_dims
from quakecube.studies.errors import InputError, suggest
from quakecube.studies.sites.unsafe_gs import GS_VARIABLES, unsafe_gs_warnings


@dataclass(frozen=True)
class Namespace:
    """The variable of each name. None is read before ``read``."""

    variables: dict[str, xr.Variable]
    # The dimensions that any of them has, with site and motion first.
    sizes: dict[str, int]

    @classmethod
    def of(cls, data: xr.Dataset, *trees: Node, also_known: Iterable[str] = ()) -> "Namespace":
        """An unknown name raises ``InputError``, which may suggest one of ``also_known``."""
        variables = {str(name): _look_up(data, name, also_known) for name in names_in(*trees)}
        widest_first = sorted(variables.values(), key=lambda variable: -variable.ndim)
        dims = ["site", "motion", *(str(dim) for v in widest_first for dim in v.dims)]
        return cls(variables, {dim: data.sizes[dim] for dim in dims})

    @property
    def chunks(self) -> dict[str, int]:
        """The lengths of the stored chunks."""
        stored = (v.encoding.get("preferred_chunks", {}) for v in self.variables.values())
        return {dim: size for chunks in stored for dim, size in chunks.items()}

    def dims_of(self, *trees: Node) -> list[str]:
        used = {dim for name in names_in(*trees) for dim in self.variables[str(name)].dims}
        return [dim for dim in self.sizes if dim in used]

    def read(self, positions: Mapping[str, Any], *trees: Node) -> list[Array]:
        """Each tree at these positions along the dimensions, with an axis for each of ``sizes``.

        An axis has the length 1 where the tree does not depend on it.
        """
        dims = list(self.sizes)
        values = {}
        for name in map(str, names_in(*trees)):
            part = self.variables[name].isel(positions, missing_dims="ignore")
            values[name] = on_dims(part.compute(), dims).astype(np.float64, copy=False)
        return [np.array(evaluate(tree, values), ndmin=len(dims), copy=None) for tree in trees]


def name_in_cube(data: xr.Dataset, name: str) -> str | None:
    """The cube's own spelling of a name, if it has that variable or coordinate."""
    return next((n for n in (name, SPELLINGS.get(name)) if n in data.variables), None)


def gs_warnings(data: xr.Dataset, positions: Mapping[str, Any], *trees: Node) -> list[str]:
    """A warning for each Gs that the trees take where it is unsafe, at these positions."""
    texts = []
    for name in names_in(*trees):
        if name.name in GS_VARIABLES:
            own = select(data[name.name], dict(name.at)).positions if name.at else positions
            texts += unsafe_gs_warnings(data, name.name, own)
    return texts


def _look_up(data: xr.Dataset, name: Name, also_known: Iterable[str]) -> xr.Variable:
    key = name_in_cube(data, name.name)
    if key is None:
        if name == Name(name.name) and name.name in CONSTANTS:
            return xr.Variable((), CONSTANTS[name.name])
        known = [*also_known, *map(str, data.variables)]
        raise InputError(f"the name '{name.name}' is unknown; {suggest(name.name, known)}")
    warn_of_drifting_pgd(key, data.variables)
    variable = data[key]
    if name.pattern is not None:
        return _text_comparison(variable, name.pattern)
    if not is_numeric(variable):
        raise InputError(f"{key} is text; only compare it with a name, as in {key} == 'name'")
    if not name.at:
        return variable.variable.to_base_variable()
    selection = select(variable, dict(name.at))
    fixed = {str(variable[SPELLINGS.get(axis, axis)].dims[0]) for axis, _ in name.at}
    for dim in fixed:
        if selection.sizes[dim] > 1:
            raise InputError(f"{name} leaves {selection.sizes[dim]} values of {dim}; select one")
    return variable.variable.isel({dim: int(selection.picks[dim].below[0]) for dim in fixed})


def _text_comparison(variable: xr.DataArray, pattern: str) -> xr.Variable:
    if is_numeric(variable):
        raise InputError(f"{variable.name} is a number; remove the quotes around '{pattern}'")
    same = matches(variable.values, pattern)
    if not (same == 1).any():
        cure = suggest(pattern, map(str, variable.values.ravel()))
        raise InputError(f"no {variable.name} is called '{pattern}'; {cure:.300}")
    return xr.Variable(variable.dims, same)
