"""Every floor's spectrum as a table, for the ``floor`` command with a model."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.buildings.modal_rule import (
    Shaking,
    flexible_modes,
    ground_peak,
    modal_floor_spectra,
)
from quakecube.analysis.floor_spectra.direct.broadening import (
    envelope,
    points_in_windows,
    search_step,
    window,
)
from quakecube.analysis.floor_spectra.direct.methods import RULES
from quakecube.analysis.floor_spectra.direct.table import (
    default_limits,
    each_warning_once,
    method_columns,
)
from quakecube.analysis.floor_spectra.direct.validity import unverified
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.kinds.building_model import Building, Modes, building_modes
from quakecube.studies.kinds.building_spectra import WITH_MODEL
from quakecube.studies.kinds.in_memory import evaluate
from quakecube.studies.motions.design_spectra.named import warn_outside_range
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.motion import Motion
from quakecube.studies.parsing.axes import Grid

BUILDING_AXES = ("Tb", "hb", "Cy", "k2")
# The default secondary periods (s). They reach at least twice the building's period.
_DEFAULT_PERIODS = (0.02, 5.0)
_POINTS_PER_DECADE = 100
_ROUNDING = 1e-9
_NO_GROUND_PEAK = (
    "this spectrum tends to 0 at period 0, but real ground has a peak acceleration; so PFA is left "
    "out, and Saf is too low for stiff secondary systems, most of all on low floors"
)


@dataclass(frozen=True)
class _Request:
    source: Target | Motion
    model: Building
    methods: Sequence[str]
    broaden: float
    phi: tuple[float, float] | None
    backend: str


def building_table(
    source: Target | Motion,
    model: Building,
    axes: dict[str, Sequence[float] | None],
    *,
    methods: Sequence[str],
    broaden: float,
    phi: tuple[float, float] | None = None,
    backend: str = "auto",
) -> pd.DataFrame:
    """One row for each building of ``axes``, floor, ha and Ta, in that order.

    ``PFA`` is the floor's own peak by the first method. A spectrum with no value at period 0
    leaves it out.
    """
    request = _Request(source, model, methods, broaden, phi, backend)
    parts = []
    with each_warning_once():
        checked = WITH_MODEL.checked_axes(axes)
        grid = {axis: np.unique(values) for axis, values in checked.items()}
        _check(request, grid)
        names = [name for name in BUILDING_AXES if name in grid]
        for values in product(*(grid[name] for name in names)):
            parts.append(_one_building(request, dict(zip(names, values, strict=True)), grid))
    return pd.concat(parts, ignore_index=True)


def _check(request: _Request, grid: Grid) -> None:
    is_record = isinstance(request.source, Motion)
    for method in request.methods:
        if method not in (*RULES, "history"):
            raise InputError(
                f"the method '{method}' is for one mass; with a model, use {', '.join(RULES)} "
                "or history"
            )
        if method == "history" and not is_record:
            raise InputError(
                f"the method 'history' needs a record, not a spectrum; use {', '.join(RULES)}"
            )
        if method != "history" and "Cy" in grid:
            raise InputError(
                f"--Cy: '{method}' is for elastic buildings; a building that yields needs a "
                "record, and the method 'history'"
            )
    if "Tb" in grid and grid["Tb"].min() == 0:
        raise InputError("Tb: a building with a model needs a period above 0")
    # Any value stands in for the default periods, which depend on the building.
    periods = {} if "gamma" in grid or "Ta" in grid else {"Ta": np.zeros(1)}
    dt = request.source.dt if isinstance(request.source, Motion) else 0.0
    WITH_MODEL.check(grid | periods, request.model, dt)


def _one_building(request: _Request, building: dict[str, float], grid: Grid) -> pd.DataFrame:
    modes = building_modes(request.model, building.get("Tb"), building.get("hb"))
    Tb = modes.period[0]
    resonances = flexible_modes(modes).period
    ha = grid["ha"]
    if "gamma" in grid:
        Ta = np.sort(Tb / grid["gamma"])
    else:
        Ta = grid["Ta"] if "Ta" in grid else _default_periods(request, resonances)

    # The floor's own peak is the spectrum at period 0.
    has_peak = isinstance(request.source, Motion) or ground_peak(request.source) > 0
    periods = np.union1d(Ta, [0.0]) if has_peak else Ta
    if request.broaden:
        periods = np.union1d(periods, _search_periods(Ta, resonances, ha, request.broaden))

    def spectra(method: str, at: Array) -> Array:
        """Saf as (floor, ha, period)."""
        if method == "history":
            return _by_history(request, building, ha, at)
        return _by_rule(request, method, modes, ha, at)

    first, *others = request.methods
    searched = spectra(first, periods)
    columns = {"Saf": searched[..., np.searchsorted(periods, Ta)]}
    if request.broaden:
        columns["Saf_broadened"] = envelope(searched, periods, Ta, "Ta", request.broaden)
    for method in others:
        columns[method_columns(request.methods)[method]] = spectra(method, Ta)
    if has_peak:
        columns["PFA"] = searched[..., :1]
    if set(request.methods) & set(RULES):
        _warn_about_rule(request.source, flexible_modes(modes), ha, periods)

    floor, ha_column, Ta_column = np.ix_(np.arange(1, request.model.floors + 1), ha, Ta)
    with np.errstate(divide="ignore"):
        keys = {"floor": floor, "ha": ha_column, "gamma": Tb / Ta_column, "Ta": Ta_column}
    everything = {"Tb": Tb, "hb": modes.damping[0], **building, **keys, **columns}
    shape = columns["Saf"].shape
    return pd.DataFrame({name: np.broadcast_to(x, shape).ravel() for name, x in everything.items()})


def _default_periods(request: _Request, resonances: Array) -> Array:
    """Evenly spaced in the logarithm, with every mode's own period among them."""
    first, last = default_limits(request.source, request.broaden)
    shortest = max(_DEFAULT_PERIODS[0], first)
    longest = min(max(_DEFAULT_PERIODS[1], 2 * resonances[0]), last)
    if shortest >= longest:
        return resonances[:1]
    count = int(_POINTS_PER_DECADE * np.log10(longest / shortest)) + 2
    tuned = resonances[(resonances >= shortest) & (resonances <= longest)]
    return np.unique([*np.geomspace(shortest, longest, count), *tuned, resonances[0]])


def _search_periods(Ta: Array, resonances: Array, ha: Array, width: float) -> Array:
    """The periods that are searched for peaks to broaden: the resonances, and a fine grid."""
    if not Ta.any():
        return Ta
    low, high = window(Ta[Ta > 0], "Ta", width)
    fine = np.exp(np.arange(np.log(low[0]), np.log(high[-1]), search_step(ha)))
    return points_in_windows(np.append(fine, resonances), low, high)


def _by_history(request: _Request, building: dict[str, float], ha: Array, Ta: Array) -> Array:
    assert isinstance(request.source, Motion)
    result = evaluate(
        WITH_MODEL,
        request.source,
        {**building, "ha": ha, "Ta": Ta},
        backend=request.backend,
        precision="float64",
        peaks="continuous",
        model=request.model,
    )
    return np.asarray(result.Saf.squeeze(list(building)).transpose("floor", "ha", "Ta"))


def _by_rule(request: _Request, method: str, modes: Modes, ha: Array, Ta: Array) -> Array:
    shaking = Shaking.of(request.source, request.backend)
    if isinstance(request.source, Target):
        needed = np.append(Ta, flexible_modes(modes).period)
        first, last = request.source.span
        if needed.min() < first * (1 - _ROUNDING) or needed.max() > last * (1 + _ROUNDING):
            raise InputError(
                f"the spectrum's table covers {first:g} to {last:g} s, but the building's modes "
                f"and the broadened periods need {needed.min():.3g} to {needed.max():.3g} s; "
                "extend the table"
            )
    (Saf,) = modal_floor_spectra(shaking, modes, ha, Ta, [method], request.phi)
    return np.asarray(np.moveaxis(Saf, -1, 0))


def _warn_about_rule(source: Target | Motion, modes: Modes, ha: Array, Ta: Array) -> None:
    warn_outside_range(source, np.append(Ta, modes.period), np.append(ha, modes.damping))
    if isinstance(source, Target):
        for text in source.short_period_warnings(modes.period[0], modes.damping[0]):
            warnings.warn(text, QuakecubeWarning, stacklevel=2)
        if source.span[0] == 0 and ground_peak(source) == 0:
            warnings.warn(_NO_GROUND_PEAK, QuakecubeWarning, stacklevel=2)
    # Higher modes are nearly always outside Kaneko's range; the measured error includes them.
    if outside := unverified({"Tb": modes.period[:1], "hb": modes.damping[:1], "ha": ha}):
        warnings.warn(outside, QuakecubeWarning, stacklevel=2)
