"""The kind ``floor_spectrum`` with a ``model``: spectra at every floor of a building."""

import warnings
from collections.abc import Collection
from dataclasses import replace

import numpy as np

import gpukern
from gpukern.arguments import Array
from gpukern.nonlinear import floors, steps
from gpukern.nonlinear.chain_model import natural_modes
from quakecube.studies.errors import QuakecubeWarning
from quakecube.studies.kinds import floor_spectrum as one_mass
from quakecube.studies.kinds.building_cases import compute_cases
from quakecube.studies.kinds.building_model import (
    Building,
    building_modes,
    with_first_mode,
    yielding_chain,
)
from quakecube.studies.kinds.chain_checks import (
    building_cost,
    check_ringing,
    check_step,
    coarse_grid,
    secondary_pairs,
)
from quakecube.studies.kinds.declaration import Block, GridError, Kind, Variable
from quakecube.studies.kinds.mode_table import ModeTable
from quakecube.studies.kinds.yielding_axes import HARDENING, STRENGTH
from quakecube.studies.parsing.axes import Axis, Grid, positive

FLOOR = Axis("floor", "1", "floor, from 1 above the ground; also the storey below it", positive)
_BUILDING = ("Tb", "hb", "Cy", "k2")
_FLOORS = (*_BUILDING, "floor")
# If a table's Γφ at the top floor add up to more than this far from 1, they are not Γφ.
_PARTICIPATION_TOLERANCE = 0.7
# A given Tb or hb counts as the table's own within this share.
_SAME = 0.01
# The cost is estimated from this many values of each axis.
_COST_VALUES = 4


def _variables(axes: Collection[str]) -> tuple[Variable, ...]:
    Saf, *on_ground = one_mass.KIND.declared_variables(axes)
    yielding = (
        Variable("ductility", _FLOORS, "1", "drift over the storey's yield drift; with Cy"),
        Variable("residual", _FLOORS, "m", "size of the drift that remains at rest; with Cy"),
    )
    return (
        replace(Saf, dims=(*_BUILDING, "ha", "gamma", "Ta", "floor")),
        Variable("PFA", _FLOORS, "m/s2", "peak absolute acceleration of the floor"),
        Variable("drift", _FLOORS, "m", "peak drift of the storey below the floor"),
        *(yielding if "Cy" in axes else ()),
        *on_ground,
    )


def _is_one_mass(grid: Grid, model: Building) -> bool:
    return model.floors == 1 and not model.modes and "Cy" not in grid


def _compute(block: Block) -> dict[str, Array]:
    axes = with_first_mode(block.axes, block.model)
    if block.cases:
        crossed = {name: values for name, values in axes.items() if name not in block.cases}
        results = compute_cases(replace(block, grid=crossed), _is_one_mass(axes, block.model))
    else:
        results = _compute_grid(block, axes)
    sizes = block.sizes(*block.axes) | {"floor": block.model.floors}
    return {
        v.name: results[v.name].reshape(-1, *(sizes[dim] for dim in v.dims))
        for v in WITH_MODEL.variables_on(block.grid, block.cases)
    }


def _compute_grid(block: Block, grid: Grid) -> dict[str, Array]:
    Tb = grid["Tb"]
    hb = grid["hb"]
    ha = grid["ha"]
    Ta = grid["Ta"] if "Ta" in grid else Tb[:, None] / grid["gamma"]

    def peaks(period: Array, damping: Array, name: str = "Sa") -> Array:
        how = {"responses": [name], **block.how}
        return gpukern.oscillator_peaks(*block.records, period, damping, **how)[name]

    if _is_one_mass(grid, block.model):
        results = one_mass.KIND.compute(block)
        results |= {"PFA": results["Rb"], "drift": peaks(Tb, hb, "Sd")}
    else:
        # With gamma, each Tb has secondary systems of its own.
        groups = [(Tb, Ta)] if "Ta" in grid else list(zip(Tb[:, None], Ta, strict=True))
        parts = [_floors(block, grid | {"Tb": own}, periods) for own, periods in groups]
        results = {name: np.concatenate([p[name] for p in parts], axis=1) for name in parts[0]}
        results |= one_mass.ground_spectra(peaks, Tb, hb, ha, Ta)
    return results


def _floors(block: Block, grid: Grid, Ta: Array) -> dict[str, Array]:
    """The variables that have floors, as (motion, building, …, floor)."""
    secondaries = secondary_pairs(grid["ha"], Ta)
    if "Cy" in grid:
        chain = _chain(grid, block.model)
        peaks = floors.chain_floor_peaks(*block.records, chain, *secondaries, **block.how)
        results = {"ductility": peaks["drifts"] / chain.dy, "residual": np.abs(peaks["residuals"])}
    else:
        modes = _modes(grid, block.model)
        peaks = floors.modal_floor_peaks(*block.records, *modes, *secondaries, **block.how)
        results = {}
    Saf = peaks["Saf"].swapaxes(2, 3)
    return {"Saf": Saf, "PFA": peaks["acc"], "drift": peaks["drifts"], **results}


def _chain(grid: Grid, model: Building) -> gpukern.Chain:
    k2 = grid.get("k2", np.zeros(1))
    return yielding_chain(model, *np.ix_(grid["Tb"], grid["hb"], grid["Cy"], k2))


def _modes(grid: Grid, model: Building) -> tuple[Array, Array, Array]:
    """Periods and dampings as (cell, mode), and Γφ as (mode, floor)."""
    modes = building_modes(model, grid["Tb"][:, None], grid["hb"])
    count = len(modes.participation)
    return modes.period.reshape(-1, count), modes.damping.reshape(-1, count), modes.participation


def _dynamics(grid: Grid, model: Building) -> tuple[Array, Array, Array]:
    """ω (rad/s) and damping as (cell, mode), and the step (s) by cell, for each Tb and hb."""
    if "Cy" not in grid:
        period, damping, _ = _modes(grid, model)
        return 2 * np.pi / period, damping, steps.resonance_step(2 * np.pi / period, damping)
    chain = _chain(grid | {"Cy": np.ones(1), "k2": np.zeros(1)}, model)
    omega, damping, _ = natural_modes(chain)
    return omega, damping, steps.chain_floor_step(chain)


def _check(grid: Grid, model: Building, dt: float) -> None:
    _check_keys(grid, model)
    if model.modes:
        _warn_about_table(grid, model, model.modes)
    grid = with_first_mode(grid, model)
    one_mass.KIND.check(grid, None, dt)
    if _is_one_mass(grid, model):
        return
    if not 0 < grid["Tb"].min() <= grid["Tb"].max() <= steps.LONGEST_PERIOD:
        limit = f"{steps.LONGEST_PERIOD:g} s"
        raise GridError(f"a building with a model needs a period above 0 and up to {limit}", "Tb")

    stiffest = grid | {"Tb": grid["Tb"].min(keepdims=True)}
    if model.modes:
        cure = "leave the shortest modes out of the table"
    else:
        cure = "use a longer Tb, or join two floors whose storey is almost rigid"
    check_step(_dynamics(stiffest, model)[2], dt, "Tb", cure)
    slowest = grid | {"Tb": grid["Tb"].max(keepdims=True), "hb": grid["hb"].min(keepdims=True)}
    Ta = grid["Ta"] if "Ta" in grid else slowest["Tb"] / grid["gamma"]
    ringing_time = floors.ringing_time if "Cy" in grid else floors.modal_ringing_time
    ringing = ringing_time(*_dynamics(slowest, model)[:2], *secondary_pairs(grid["ha"], Ta))
    check_ringing(ringing, "hb", "give the building more damping, or use shorter periods")


def _check_keys(grid: Grid, model: Building) -> None:
    if "k2" in grid and "Cy" not in grid:
        raise GridError("k2 is the stiffness after yield; add the strength Cy, or remove k2", "k2")
    if "Cy" in grid and model.modes:
        raise GridError("a table of modes is elastic; remove Cy, or give a shear building", "Cy")
    if "Cy" in grid and model.damping == "modal":
        raise GridError("modal damping is for elastic buildings; use rayleigh or stiffness", "Cy")
    if "Tb" not in grid and not model.modes:
        raise GridError("'Tb' (the building's first period) is missing; add it")
    if "hb" not in grid and (not model.modes or None in model.modes.dampings):
        raise GridError("'hb' (the building's damping ratio) is missing; add it")


def _warn_about_table(grid: Grid, model: Building, table: ModeTable) -> None:
    own = with_first_mode({}, model)
    messages = []
    total = sum(row[-1] for row in table.participation)
    first_mode = np.abs(building_modes(model, None, 0.0).participation[0])
    if first_mode[0] > first_mode[-1]:
        messages.append(
            "the first mode moves floor 1 more than the top floor; "
            "check that the floors are numbered from the ground up"
        )
    if abs(total - 1) > _PARTICIPATION_TOLERANCE:
        messages.append(
            f"the modes add up to {total:.3g} at the top floor, and all modes would add up to 1; "
            "give the participation function Γφ, not the mode shape"
        )
    if "Tb" in grid and not np.isclose(grid["Tb"], own["Tb"], rtol=_SAME).any():
        messages.append(
            f"the table's first period is {own['Tb'][0]:g} s, and all periods are scaled to Tb; "
            "leave Tb out to keep them"
        )
    highest = max(damping or 0 for damping in table.dampings)
    if highest >= 1:
        messages.append(f"a mode is overdamped, at {highest:g}; check that damping is a fraction")
    has_own_dampings = None not in table.dampings
    if "hb" in grid and has_own_dampings and not np.allclose(grid["hb"], own["hb"], rtol=_SAME):
        messages.append("every mode has its own damping, so hb changes no floor's response")
    for message in messages:
        warnings.warn(f"model.modes: {message}", QuakecubeWarning, stacklevel=2)


def _cost(grid: Grid, model: Building) -> float:
    if _is_one_mass(grid, model):
        return one_mass.KIND.cost(grid, None)
    secondaries = grid["ha"].size * grid["Ta" if "Ta" in grid else "gamma"].size
    step = _dynamics(coarse_grid(with_first_mode(grid, model), _COST_VALUES), model)[2]
    return building_cost(step, model.floors, secondaries)


_AXES = {axis.name: axis for axis in one_mass.KIND.axes}

WITH_MODEL = Kind(
    name=one_mass.KIND.name,
    description="Peak acceleration of light oscillators on every floor of a building.",
    axes=(
        replace(_AXES["Tb"], description="first period of the building", required=False),
        replace(_AXES["hb"], required=False, shared=False),
        replace(STRENGTH, description="yield shear of the first storey over the weight"),
        replace(HARDENING, required=False),
        *(replace(_AXES[name], shared=True) for name in ("ha", "gamma", "Ta")),
    ),
    variables=_variables,
    compute=_compute,
    check=_check,
    cost=_cost,
    model=Building,
    inner=lambda model: [(FLOOR, np.arange(1, model.floors + 1))],
)
