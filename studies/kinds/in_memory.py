"""One kind on motions in memory, with no study file and no store."""

from collections.abc import Iterable, Mapping
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from quakecube.studies.choices import backend_for, check_choices
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.declaration import Block, Kind
from quakecube.studies.kinds.quick_dataset import quick_dataset
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.names import distinct_names, labels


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
    variables = {}
    for variable in kind.variables_on(grid):
        values = np.ascontiguousarray(results[variable.name], precision)
        dims = variable.dims if single else ("motion", *variable.dims)
        variables[variable.name] = dims, values[0] if single else values, variable.attrs
    data = quick_dataset(variables, kind.coordinates(grid, model))
    data.attrs = {"kind": kind.name, "backend": backend, "precision": precision, "peaks": peaks}
    if single:
        return data
    names = distinct_names([one.name for one in motions])
    return data.assign_coords(
        labels("motion", names, [{**one.meta, "dt": one.dt} for one in motions])
    )
