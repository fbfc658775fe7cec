"""One kind on motions in memory, with no study file and no store."""

from collections.abc import Iterable, Mapping
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.choices import backend_for, check_choices
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.declaration import Block, Kind
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.names import distinct_names, labels
from quakecube.studies.parsing.axes import Grid

# The last Dataset without its values, by its kind and grid.
_last_blank: dict[object, xr.Dataset] = {}


def evaluate(
    kind: Kind,
    motion: Motion | Iterable[Motion],
    axes: Mapping[str, ArrayLike | None],
    *,
    backend: str,
    precision: str,
    peaks: str,
    model: Any = None,
) -> xr.Dataset:
    """The kind's variables. Only a list of motions gives a ``motion`` dimension."""
    motions = list(motion) if isinstance(motion, Iterable) else [motion]
    if not motions or not all(isinstance(one, Motion) for one in motions):
        raise InputError(
            "motion must be a Motion or a list of them; "
            "make one with read_motion(path) or Motion(acc, dt)"
        )
    grid = kind.checked_axes(axes)
    kind.check(grid, model, max(one.dt for one in motions))
    check_choices(backend, precision, peaks)
    steps = prod(values.size for values in grid.values()) * sum(one.acc.size for one in motions)
    backend = backend_for(backend, steps * kind.cost(grid, model) if backend == "auto" else 0)

    results = kind.compute(Block(motions, grid, backend, precision, peaks, model))
    single = isinstance(motion, Motion)
    values = {
        variable.name: np.ascontiguousarray(results[variable.name], precision)
        for variable in kind.variables_on(grid)
    }
    if single:
        values = {name: of_motions[0] for name, of_motions in values.items()}
    data = _dataset(kind, grid, model, values, single)
    data.attrs = {"kind": kind.name, "backend": backend, "precision": precision, "peaks": peaks}
    if single:
        return data
    names = distinct_names([one.name for one in motions])
    return data.assign_coords(
        labels("motion", names, [{**one.meta, "dt": one.dt} for one in motions])
    )


def _dataset(
    kind: Kind, grid: Grid, model: Any, values: dict[str, Array], single: bool
) -> xr.Dataset:
    """Loops over motions repeat one grid, and a copy of its last Dataset is quickest to make."""
    key = kind.name, *((name, axis.tobytes()) for name, axis in grid.items())
    may_reuse = single and model is None
    if may_reuse and (blank := _last_blank.get(key)) is not None:
        return blank.copy(data=values)
    first = () if single else ("motion",)
    variables = {
        variable.name: ((*first, *variable.dims), values[variable.name], variable.attrs)
        for variable in kind.variables_on(grid)
    }
    data = xr.Dataset(variables, _indexed(kind.coordinates(grid, model)))
    # Every coordinate is an index here. An index cannot be changed, so copies may share it.
    if may_reuse:
        zeros = {name: np.broadcast_to(0.0, array.shape) for name, array in values.items()}
        _last_blank.clear()
        _last_blank[key] = data.copy(data=zeros)
    return data


def _indexed(coordinates: Mapping[str, Any]) -> xr.Coordinates:
    """Coordinates with their indexes, in half the time that a Dataset takes to make them."""
    variables = {}
    indexes = {}
    for name, (dim, values, attrs) in coordinates.items():
        variables[name] = xr.Variable(dim, values, attrs, fastpath=True)
        if name == dim:
            indexes[name] = xr.indexes.PandasIndex(pd.Index(values), dim)
            variables[name] = indexes[name].create_variables({name: variables[name]})[name]
    return xr.Coordinates(variables, indexes)
