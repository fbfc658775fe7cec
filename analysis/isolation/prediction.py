"""The predicted response of isolated buildings, with labels and checked input."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.analysis.isolation.limits import (
    amplification_warnings,
    design_limit_warnings,
    prediction_warnings,
    short_period_warnings,
    spectrum_warnings,
    with_buildings,
)
from quakecube.analysis.isolation.procedures import (
    AMPLIFICATIONS,
    PROCEDURES,
    Buildings,
    Margins,
    Procedure,
    design_period,
    predict,
)
from quakecube.analysis.isolation.site_spectrum import site_spectrum
from quakecube.studies.errors import InputError, QuakecubeWarning, suggest
from quakecube.studies.kinds.buildings import carried_share
from quakecube.studies.kinds.isolation import AXES, KIND, STOREY, model_of
from quakecube.studies.motions.design_spectra.named import (
    own_damping_factor,
    range_warnings,
)
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum
from quakecube.studies.motions.excitation import Excitation
from quakecube.studies.parsing.axes import Grid
from quakecube.studies.units import G

_AXES = [axis for axis in KIND.axes if axis.name in AXES]
_TALLEST = 1000  # m
_RESULTS = {
    "disp": ("m", "displacement of the isolation layer, with its margin"),
    "vel": ("m/s", "velocity of the isolation layer, with the displacement's margin"),
    "disp_nominal": ("m", "displacement without the margin; it gives Qe and Qh"),
    "vel_nominal": ("m/s", "velocity without the margin; it gives Qv"),
    "Ts": ("s", "secant period"),
    "h": ("1", "equivalent damping ratio"),
    "F": ("1", "damping factor: Fh, Dh or the code's own"),
    "lambda_velocity": ("1", "velocity over pseudo-velocity, λ"),
    "Qe": ("1", "force of the bearings over the total weight"),
    "Qv": ("1", "force of the viscous damper over the total weight"),
    "Qh": ("1", "force of the hysteretic damper over the total weight"),
    "Qiso": ("1", "shear of the isolation layer over the total weight, with γ"),
    "damper_share": ("1", "the dampers' part of the layer's shear coefficient, without γ"),
    "tangent_period": ("s", "period on the tangent stiffness, at the nominal displacement"),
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
    amplification: str | None = None,
    height: float | None = None,
    steel_share: float = 0.0,
) -> xr.Dataset:
    """Predict the response of isolated buildings by the response spectrum method.

    Parameters
    ----------
    T0, Tf, hv, Cd, dy : array_like
        The axes of ``isolation_response``, which are crossed: the periods on a fixed base and on
        the bearings (s), the viscous damping ratio, the hysteretic damper's yield force over the
        weight, and its yield displacement (m).
    method : str
        ``notification`` (Notification 2009, part 6) or ``komachi``.
    masses : int or sequence of float
        A number of equal masses, or each floor's mass (kg) from the isolation floor up.
    sa : callable, optional
        ``sa(period, damping)`` on bedrock (m/s²), read at 5 %. The default is level 2 of
        Notification 1461. A ``code_spectrum`` with its own rule for damping uses that rule in
        place of Fh or Dh.
    Gs : float, callable or the result of ``site_response``
        The amplification by the soil, as a number or a function of the period (s).
    design_limit : float, optional
        The displacement (m) at which the period and the damping are evaluated once, as in the
        statute. Without it, the displacement is iterated to a fixed point.
    disp_margin : float
        Multiplies ``disp``, and by its square root ``vel``, but no force. The statute has
        1.2 × 1.1 or more.
    gamma : float
        Multiplies ``Qiso`` and the storey shears. The statute has 1.3 or more.
    epsilon : float
        The ε in the layer's shear, from 0 to 1. It is 0 for linear dampers.
    amplification : str, optional
        Which Gs of a ``site_response`` is used: ``computed``, ``detailed``, ``modal`` or
        ``simplified``. By default ``notification`` takes the detailed and ``komachi`` the modal.
    height, steel_share : float, optional
        With a height H (m), of which a share a is steel or timber, Ai takes the period
        H(0.02 + 0.01a) of Notification 1793 in place of T0.

    Returns
    -------
    xarray.Dataset
        Over the five axes:

        - ``disp`` (m), ``vel`` (m/s): the layer's displacement δ and velocity V, with the margin.
        - ``disp_nominal`` (m), ``vel_nominal`` (m/s): the same without the margin.
        - ``Ts``, ``tangent_period`` (s): the periods on the secant and the tangent stiffness.
        - ``h``, ``F``: the equivalent damping ratio, and the factor that it gives the spectrum.
        - ``lambda_velocity``: λ, the velocity divided by the pseudo-velocity.
        - ``Qe``, ``Qv``, ``Qh``, ``Qiso``: the forces of the bearings, the viscous damper, the
          hysteretic damper and the whole layer, divided by the weight.
        - ``damper_share``: the dampers' part of the layer's shear coefficient.
        - ``Ieq``: the equivalent isolation ratio.
        - ``solutions``, ``converged``: the number of fixed points, and whether there is one.

        Also over ``storey``:

        - ``Ai``, ``beta``: the distribution factor of Notification 1793, and its amplification.
        - ``shear_coefficient``: the storey's shear divided by the weight above it.
        - ``shear`` (N): the storey's shear, if the masses are in kg.

    Notes
    -----
    δ = (Ts/2π)²·sa(Ts)·Gs(Ts)·F(h) and V = λ√((Qh + Qe)·δ/M). The manual's page "Isolated
    buildings" has every step. A result beyond a limit of its method gives a ``QuakecubeWarning``.

    Examples
    --------
    >>> import quakecube as qc
    >>> result = qc.isolation_prediction(
    ...     T0=0.8, Tf=4, hv=0.1, Cd=0.03, method="notification", sa=qc.CodeSpectrum(Z=0.9),
    ...     Gs=1.3, design_limit=0.5, disp_margin=1.2 * 1.1, gamma=1.3,
    ... )
    >>> round(result.disp.item(), 3), round(result.Qiso.item(), 3)
    (0.383, 0.141)
    """
    if not isinstance(method, str) or method not in PROCEDURES:
        raise InputError(f"method: '{method}' is unknown; {suggest(str(method), PROCEDURES)}")
    procedure = PROCEDURES[method]
    grid = KIND.checked_axes({"T0": T0, "Tf": Tf, "hv": hv, "Cd": Cd, "dy": dy})
    carried, weight = _weights(masses)
    margins = _margins(design_limit, disp_margin, gamma, epsilon, _ai_period(height, steel_share))
    cells = np.meshgrid(*grid.values(), indexing="ij")
    buildings = Buildings(*(values.ravel() for values in cells))
    procedure = _with_amplification(procedure, amplification, Gs)
    bedrock = CodeSpectrum() if sa is None else sa
    spectrum = site_spectrum(bedrock, Gs, procedure, float(grid["Tf"].max()))
    results = predict(procedure, buildings, carried, spectrum, margins, own_damping_factor(sa))
    if weight:
        results["shear"] = results["shear_coefficient"] * carried * weight

    for values in results.values():
        if values.dtype.kind == "f":
            values[~results["converged"]] = np.nan
    texts = prediction_warnings(procedure, buildings, results, design_limit)
    if isinstance(Gs, Excitation):
        texts |= amplification_warnings(procedure, Gs.facts, results["Ts"])
    for text in (
        *spectrum_warnings(sa, Gs, procedure),
        *design_limit_warnings(design_limit),
        *range_warnings(sa, results["Ts"], results["h"]),
        *short_period_warnings(sa, procedure, results["Ts"], results["h"]),
        *with_buildings(texts, buildings),
    ):
        warnings.warn(text, QuakecubeWarning, stacklevel=2)
    return _labelled(results, grid).assign_attrs(method=method)


def _labelled(results: dict[str, Array], grid: Grid) -> xr.Dataset:
    """The results over (building) or (building, storey), on the axes of the grid."""
    shape = tuple(values.size for values in grid.values())
    variables: dict[str, Any] = {}
    for name, values in results.items():
        dims = AXES if values.ndim == 1 else (*AXES, "storey")
        units, description = _RESULTS[name]
        attrs = {"units": units, "long_name": description}
        variables[name] = (dims, values.reshape(shape + values.shape[1:]), attrs)
    coords = {axis.name: (axis.name, grid[axis.name], axis.attrs) for axis in _AXES}
    coords["storey"] = ("storey", np.arange(results["Ai"].shape[1]), STOREY.attrs)
    return xr.Dataset(variables, coords)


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


def _require(name: str, value: Any, holds: Callable[[float], bool], advice: str) -> None:
    if not (isinstance(value, Real) and np.isfinite(float(value)) and holds(float(value))):
        raise InputError(f"{name}: give {advice}, not {value!r}")


def _margins(
    limit: float | None, margin: float, gamma: float, epsilon: float, Ai_period: float | None
) -> Margins:
    if limit is not None:
        _require("design_limit", limit, lambda x: x > 0, "a displacement above 0, in m")
    _require("disp_margin", margin, lambda x: x >= 1, "a factor of 1 or more")
    _require("gamma", gamma, lambda x: x >= 1, "a factor of 1 or more")
    _require("epsilon", epsilon, lambda x: 0 <= x <= 1, "a number from 0 to 1")
    return Margins(limit, margin, gamma, epsilon, Ai_period)


def _ai_period(height: float | None, steel_share: float) -> float | None:
    _require("steel_share", steel_share, lambda x: 0 <= x <= 1, "a number from 0 to 1")
    if height is None:
        if steel_share:
            raise InputError("steel_share: it is a share of the height; give height too")
        return None
    _require("height", height, lambda x: 0 < x <= _TALLEST, f"a height in m, up to {_TALLEST}")
    return design_period(height, steel_share)


def _with_amplification(procedure: Procedure, amplification: str | None, Gs: Any) -> Procedure:
    if amplification is None:
        return procedure
    if not isinstance(amplification, str) or amplification not in AMPLIFICATIONS:
        advice = suggest(amplification, AMPLIFICATIONS)
        raise InputError(f"amplification: '{amplification}' is unknown; {advice}")
    if not isinstance(Gs, Excitation):
        raise InputError("amplification: it chooses among a site's Gs; give Gs=site_response(…)")
    return replace(procedure, gs=f"Gs_{amplification}")
