"""The predicted response of isolated buildings, with labels and checked input."""

import warnings
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.analysis.isolation.procedures import (
    PROCEDURES,
    Buildings,
    Margins,
    Procedure,
    Spectrum,
    predict,
    tabulated,
)
from quakecube.studies.errors import InputError, QuakecubeWarning, suggest
from quakecube.studies.kinds.buildings import carried_share
from quakecube.studies.kinds.isolation import AXES, KIND, STOREY, model_of
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, CodeSpectrum
from quakecube.studies.motions.excitation import Excitation
from quakecube.studies.units import G

_RESULTS = {
    "disp": ("m", "displacement of the isolation layer"),
    "vel": ("m/s", "velocity of the isolation layer"),
    "Ts": ("s", "secant period"),
    "h": ("1", "equivalent damping ratio"),
    "F": ("1", "damping factor, Fh or Dh"),
    "lambda_velocity": ("1", "velocity over pseudo-velocity, λ"),
    "Qe": ("1", "force of the bearings over the total weight"),
    "Qv": ("1", "force of the viscous damper over the total weight"),
    "Qh": ("1", "force of the hysteretic damper over the total weight"),
    "Qiso": ("1", "shear of the isolation layer over the total weight"),
    "Ieq": ("1", "equivalent isolation ratio; infinite for a rigid building"),
    "Ai": ("1", "distribution factor of Notification 1793"),
    "beta": ("1", "amplification of Ai"),
    "shear_coefficient": ("1", "storey shear over the weight above it"),
    "shear": ("N", "storey shear"),
    "solutions": ("1", "number of fixed points; the results are those of the largest"),
    "converged": ("1", "whether a fixed point was found; the results are NaN if not"),
}


def isolation_prediction(
    T0: ArrayLike,
    Tf: ArrayLike,
    hv: ArrayLike = 0.0,
    Cd: ArrayLike = 0.0,
    dy: ArrayLike = 0.03,
    *,
    method: str,
    masses: int | Sequence[float] = 10,
    sa: Callable[[Array, Array], ArrayLike] | None = None,
    Gs: float | Callable[[Array], ArrayLike] | Excitation = 1.0,
    design_limit: float | None = None,
    disp_margin: float = 1.0,
    gamma: float = 1.0,
    epsilon: float = 0.0,
) -> xr.Dataset:
    """Displacement, velocity, device forces and storey shears by the response spectrum method.

    ``method`` is ``notification`` (Notification 2009) or ``komachi``. The axes are those of
    ``isolation_response``, and are crossed. ``masses`` is a number of equal masses, or each
    floor's mass (kg) from the isolation floor up, which adds ``shear`` in N.

    ``sa(period, damping)`` is the spectrum on bedrock (m/s²), read at 5 %; the default is level 2
    of Notification 1461. ``Gs`` is a number, a function of the period, or the result of
    ``site_response``, of which each method takes its own Gs.

    The displacement is iterated to a fixed point, unless ``design_limit`` (m) says where to
    evaluate the period and the damping once. It is then multiplied by ``disp_margin``
    (1.2 × 1.1 in the statute), and the storey shears by ``gamma`` (1.3 or more in the statute).
    ``epsilon`` is the ε of Komachi's eqs. 7 and 8, which is 0 for linear dampers.
    """
    if not isinstance(method, str) or method not in PROCEDURES:
        raise InputError(f"method: '{method}' is unknown; {suggest(str(method), PROCEDURES)}")
    procedure, grid = PROCEDURES[method], {}
    for axis, given in zip(KIND.axes, (T0, Tf, hv, Cd, dy), strict=True):
        try:
            grid[axis.name] = axis.values(given)
        except InputError as error:
            raise InputError(f"{axis.name}: {error}") from None
    carried, weight = _weights(masses)
    margins = _margins(design_limit, disp_margin, gamma, epsilon)
    cells = np.meshgrid(*grid.values(), indexing="ij")
    buildings = Buildings(*(values.ravel() for values in cells))
    bedrock = CodeSpectrum() if sa is None else sa
    spectrum = _site_spectrum(bedrock, Gs, procedure, float(grid["Tf"].max()))
    found = predict(procedure, buildings, carried, spectrum, margins)
    if weight:
        found["shear"] = found["shear_coefficient"] * carried * weight

    for values in found.values():
        if values.dtype.kind == "f":
            values[~found["converged"]] = np.nan
    _warn(buildings, found, design_limit)
    variables: dict[str, Any] = {
        name: (
            (*AXES, "storey")[: 4 + values.ndim],
            values.reshape(*cells[0].shape, *values.shape[1:]),
            dict(zip(("units", "long_name"), _RESULTS[name], strict=True)),
        )
        for name, values in found.items()
    }
    coords = {axis.name: (axis.name, grid[axis.name], axis.attrs) for axis in KIND.axes}
    coords["storey"] = "storey", np.arange(carried.size), STOREY.attrs
    return xr.Dataset(variables, coords, {"method": method})


def _weights(masses: int | Sequence[float]) -> tuple[Array, float | None]:
    """The share of the weight on each storey, and the weight (N) if it is known."""
    if not isinstance(masses, Sequence | np.ndarray):
        return carried_share(model_of(masses).masses), None
    try:
        floors = np.asarray(masses, dtype=np.float64)
    except (TypeError, ValueError):
        floors = np.empty(0)
    if floors.ndim != 1 or not floors.size or not (np.isfinite(floors) & (floors > 0)).all():
        raise InputError("masses: give their number, or a list of each floor's mass in kg, above 0")
    above = np.cumsum(floors[::-1])[::-1]
    return above / above[0], float(above[0]) * G


def _margins(limit: float | None, margin: float, gamma: float, epsilon: float) -> Margins:
    def require(name: str, value: Any, holds: Callable[[float], bool], cure: str) -> None:
        if not (isinstance(value, Real) and np.isfinite(float(value)) and holds(float(value))):
            raise InputError(f"{name}: give {cure}, not {value!r}")

    if limit is not None:
        require("design_limit", limit, lambda x: x > 0, "a displacement above 0, in m")
    require("disp_margin", margin, lambda x: x >= 1, "a factor of 1 or more")
    require("gamma", gamma, lambda x: x >= 1, "a factor of 1 or more")
    require("epsilon", epsilon, lambda x: 0 <= x <= 1, "a number from 0 to 1")
    return Margins(limit, margin, gamma, epsilon)


def _site_spectrum(sa: Any, Gs: Any, procedure: Procedure, longest: float) -> Spectrum:
    if not callable(sa):
        raise InputError("sa: give a function sa(period, damping), such as CodeSpectrum(Z=0.9)")
    if isinstance(Gs, Excitation) and procedure.gs in Gs.facts:
        curve = Gs.facts[procedure.gs]
        period = curve["design_period"].values
        if longest > period[-1]:
            raise InputError(f"Tf: a site's Gs ends at {period[-1]:g} s; use that Tf or less")
        Gs = tabulated(period, curve.values)
    elif not (callable(Gs) or isinstance(Gs, Real)):
        raise InputError("Gs: give a number, a function of the period, or site_response(…)")

    def spectrum(T: Array) -> Array:
        flat = T.ravel()
        Sa = _positive("sa", "period, damping", sa, flat, np.full_like(flat, REFERENCE_DAMPING))
        gain = _positive("Gs", "period", Gs if callable(Gs) else lambda _: Gs, flat)
        return np.asarray(Sa * gain).reshape(T.shape)

    return spectrum


def _positive(name: str, takes: str, function: Callable[..., Any], T: Array, *more: Array) -> Array:
    """A user's function at each period. One that cannot take arrays is called number by number."""
    try:
        try:
            values = function(T, *more)
        except InputError:
            raise
        except (TypeError, ValueError):
            values = [function(*numbers) for numbers in np.column_stack([T, *more]).tolist()]
        factor = np.broadcast_to(np.asarray(values, dtype=np.float64), T.shape)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name}: give a function {name}({takes}) that returns one number for each period "
            f"({error})"
        ) from error
    if (bad := ~(np.isfinite(factor) & (factor > 0))).any():
        raise InputError(
            f"{name}: it is {factor[bad][0]:g} at {T[bad][0]:.3g} s; it must be above 0"
        )
    return factor


def _warn(buildings: Buildings, found: dict[str, Array], limit: float | None) -> None:
    doubts = {
        "no displacement reproduces itself on this spectrum, so the results are NaN; check the "
        "spectrum's units and that it has no jump": ~found["converged"],
        "several displacements reproduce themselves on this spectrum, and the largest is given": (
            found["converged"] & (found["solutions"] > 1)
        ),
        "the displacement exceeds the design limit": found["disp"] > (limit or np.inf),
        "the hysteretic damper never yields; Cd is a fraction of the weight, and dy is in m": (
            (buildings.Cd > 0)
            & (np.maximum(buildings.Cd, buildings.dy) >= 1)
            & (found["disp"] < buildings.dy)
        ),
    }
    for doubt, where in doubts.items():
        if where.any():
            first = ", ".join(f"{name} = {getattr(buildings, name)[where][0]:g}" for name in AXES)
            more = f" and {where.sum() - 1} more" * bool(where.sum() > 1)
            warnings.warn(f"at {first}{more}: {doubt}", QuakecubeWarning, stacklevel=3)
