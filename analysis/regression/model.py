"""A formula to fit, and the observations to fit it to. See ``fitting.py``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.analysis.query.tiles import on_dims
from quakecube.analysis.regression.resampling import Index, records_of


@dataclass(frozen=True)
class Model:
    """A formula with parameters."""

    # What the formula gives, for messages: "A0max".
    name: str
    # For people, with each parameter in braces: "A0max = 1/({c}·h̄^{p})".
    formula: str
    # Called with each parameter and each variable of the observations as a keyword. They are
    # arrays that broadcast against each other: lambda c, p, h: 1 / (c * h**p).
    predict: Callable[..., Any]
    # The parameters' names, in order, and a rough first guess of each.
    start: Mapping[str, float]
    # What is squared and summed: "linear", observed − fitted; "log", ln(observed/fitted), which
    # follows the geometric mean over motions; "log of mean", ln(mean over motions/fitted) at each
    # point, which follows the arithmetic mean.
    scale: Literal["linear", "log", "log of mean"] = "linear"
    # The least and the greatest value of those parameters that have limits.
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # In place of least squares: fitter(mean, weight, **variables) -> (problem, parameter), NaN
    # where it fails. ``mean`` (in logarithms, unless the scale is linear) and ``weight`` are
    # (problem, point); a point with no observation has weight 0. Variables are (point,).
    fitter: Callable[..., Array] | None = None
    # Where the design curve lies. It is "below" the motions if the formula divides a response.
    safe_side: Literal["above", "below"] = "above"

    def __call__(self, theta: Array, at: Mapping[str, Array]) -> Array:
        """Predictions (problem, point) from parameters (problem, parameter)."""
        named = {name: theta[:, [k]] for k, name in enumerate(self.start)}
        shape = np.broadcast_shapes((len(theta), 1), *(values.shape for values in at.values()))
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.predict(**named, **at), shape)


@dataclass(frozen=True)
class Observations:
    """Made by ``observe``."""

    values: Array  # (site, motion, point), NaN where there is none
    at: dict[str, Array]  # (site or 1, motion or 1, point), all of one shape
    sites: list[str]
    records: Index  # for each motion; motions with the same number are resampled together
    # The values of each axis of the grid. The points run through these axes in C order.
    axes: dict[str, Array]
    # The axes along which the variables change.
    variable_axes: tuple[str, ...]


def observe(values: xr.DataArray | ArrayLike, **at: xr.DataArray | ArrayLike) -> Observations:
    """Observations for each site and motion, and the model's variables at each of them.

    Give either a DataArray with the dimensions site, motion and any others, and variables as
    DataArrays over some of those; or an array (site, motion, …) and variables that broadcast to
    it. A DataArray also brings the names of the sites and axes, and the motions' records.
    An observation is left out if it, or one of its variables, is NaN.
    """
    if isinstance(values, xr.DataArray):
        labelled = values.transpose("site", "motion", ...)
        sites = [str(site) for site in labelled["site"].values]
        records = records_of(labelled)
        for name, variable in at.items():
            if isinstance(variable, xr.DataArray):
                variable = xr.align(labelled, variable, join="left", copy=False)[1]
                at[name] = on_dims(variable.variable, labelled.dims)
        array = np.asarray(labelled.values, dtype=np.float64)
        axes = {str(dim): labelled[dim].values for dim in labelled.dims[2:]}
    else:
        array = np.asarray(values, dtype=np.float64)
        sites = [f"site {number + 1}" for number in range(len(array))]
        records = np.arange(array.shape[1])
        axes = {f"axis {k + 1}": np.arange(size) for k, size in enumerate(array.shape[2:])}
    variables = {name: np.asarray(variable, dtype=np.float64) for name, variable in at.items()}
    shape = np.broadcast_shapes((1, 1, *array.shape[2:]), *(v.shape for v in variables.values()))
    own_shape = np.broadcast_shapes((1,) * array.ndim, *(v.shape for v in variables.values()))
    return Observations(
        array.reshape(*array.shape[:2], -1),
        {name: np.broadcast_to(v, shape).reshape(*shape[:2], -1) for name, v in variables.items()},
        sites,
        records,
        axes,
        tuple(axis for axis, size in zip(axes, own_shape[2:], strict=True) if size > 1),
    )
