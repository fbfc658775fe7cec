"""Checks that a formula can be fitted. What the grid alone shows is checked before the run."""

from collections.abc import Mapping
from dataclasses import replace
from math import prod

import numpy as np
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.formulas.definition import DEFAULT_NAME, Definition, Options
from quakecube.analysis.formulas.expression import Node, names_in
from quakecube.analysis.formulas.namespace import name_in_cube
from quakecube.analysis.formulas.observations import MOST_VALUES, collect
from quakecube.analysis.formulas.reading import Reader
from quakecube.analysis.query.selection import WAVE_DIMS
from quakecube.analysis.regression.least_squares import LEAST_EIGENVALUE, jacobian
from quakecube.analysis.regression.resampling import SEED
from quakecube.analysis.report.registry import all_analyses
from quakecube.studies.errors import InputError
from quakecube.studies.sites.site_motions import example_facts
from quakecube.studies.study.definition import Study

_TRIALS = 5  # sets of parameters near the starting values
_TRIAL_SPREAD = 0.2  # as a share of each value
_MOST_POINTS = 50_000  # at which slopes are compared


def check_name(name: str) -> None:
    if name != DEFAULT_NAME and name.casefold() in all_analyses():
        raise InputError(f"name: '{name}' is the name of an analysis; choose another name")


def check_study(study: Study, options: Options) -> None:
    """Check the names; and the formula, if it needs no result."""
    check_name(options.name)
    definition = Definition.of(options)
    data = _empty_cube(study)
    definition.namespace(data)

    def is_known(*trees: Node) -> bool:
        return not any(name_in_cube(data, name.name) in data.data_vars for name in names_in(*trees))

    known = [condition for condition in definition.conditions if is_known(condition)]
    has_variables = is_known(*definition.variables.values())
    variables = definition.variables if has_variables else {}
    reader = Reader.of(replace(definition, y=1.0, conditions=known, variables=variables), data)
    if prod(reader.grid.values()) > MOST_VALUES:
        return
    if prod(reader.grid.values()) * prod(reader.waves.values()) > MOST_VALUES:
        reader.choose_cells(1)
        return
    points = collect(reader, data).points
    if has_variables:
        # A condition on results may yet leave out the points where the formula is not finite.
        if len(known) == len(definition.conditions):
            check_finite(definition, points, options.parameters)
        check_determined(definition, points)


def _empty_cube(study: Study) -> xr.Dataset:
    """The study's coordinates, and its variables and facts without their values."""
    data = xr.Dataset(coords=study.coordinates())
    dims = {v.name: v.dims for v in study.variables}
    for name, fact in example_facts().items():
        if fact.dims == (name,):
            data.coords[name] = fact.values
        else:
            dims[name] = fact.dims
    for name, own in dims.items():
        shape = [data.sizes[dim] for dim in (*WAVE_DIMS, *own)]
        data[name] = (*WAVE_DIMS, *own), np.broadcast_to(np.nan, shape)
    return data


def check_finite(
    definition: Definition, points: Mapping[str, Array], parameters: Mapping[str, float]
) -> None:
    """``points`` has the value of each variable at each point that is fitted."""
    options = definition.options
    values = np.atleast_1d(definition.predict(**parameters, **points))
    is_good = np.isfinite(values)
    if options.scale == "log":
        is_good &= values > 0
    if is_good.all():
        return
    index = int(is_good.argmin())
    fault = "not positive, as a log scale needs," if np.isfinite(values[index]) else "not finite"
    place = {name: own[index] for name, own in points.items()} | dict(parameters)
    listed = ", ".join(f"{name} = {value:.6g}" for name, value in place.items())
    raise InputError(
        f"the formula is {fault} at {listed}: it gives {values[index]:.6g}; "
        "leave such points out with 'where', or change the starting values"
    )


def check_determined(definition: Definition, points: Mapping[str, Array]) -> None:
    """Refuse parameters that can change, alone or together, with no effect on the formula.

    Several sets of parameters are tried, because the starting values may be a special case.
    """
    model = definition.model
    random = np.random.default_rng(SEED)
    distinct = np.unique(np.array(list(points.values())), axis=1) if points else np.empty((0, 1))
    distinct = random.permutation(distinct, axis=1)[:, :_MOST_POINTS]
    at = dict(zip(points, distinct, strict=True))
    start = np.array(list(model.start.values()), dtype=np.float64)
    size = np.where(start != 0, np.abs(start), 1)

    undetermined: list[str] = []
    for trial in start + _TRIAL_SPREAD * size * random.uniform(-1, 1, (_TRIALS, start.size)):
        with np.errstate(all="ignore"):
            slopes = jacobian(lambda theta: model(theta, at), trial[None], size)[0]
            # Each point counts alike, however large the formula is there.
            slopes = slopes / _lengths(slopes * size[:, None], axis=0)
            slopes = np.nan_to_num(slopes / _lengths(slopes, axis=1))
        eigenvalues, directions = np.linalg.eigh(slopes @ slopes.T)
        without_effect = directions[:, eigenvalues < LEAST_EIGENVALUE]
        if not without_effect.size:
            return
        takes_part = np.abs(without_effect).max(axis=1) > np.sqrt(LEAST_EIGENVALUE)
        undetermined = [name for name, part in zip(model.start, takes_part, strict=True) if part]
    counts = ", ".join(f"{np.unique(values).size:,} of {name}" for name, values in at.items())
    raise InputError(
        f"the points do not determine {' and '.join(undetermined)}: near the starting values, "
        f"other values give the same curve (distinct values: {counts or 'no variable'}); "
        "remove a parameter, add values to the grid, or widen 'where'"
    )


def _lengths(vectors: Array, axis: int) -> Array:
    lengths = np.linalg.norm(vectors, axis=axis, keepdims=True)
    return np.asarray(np.where(lengths > 0, lengths, 1))
