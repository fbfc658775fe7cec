"""Yielding single masses: peaks, ductility and where the input energy goes."""

import numpy as np

import gpukern
from gpukern.arguments import Array
from gpukern.nonlinear.chain_model import LONGEST_PERIOD
from quakecube.studies.kinds.buildings import bilinear_chain
from quakecube.studies.kinds.chain_checks import chain_cost, check_steps, thinned
from quakecube.studies.kinds.declaration import Block, Kind, Variable
from quakecube.studies.parsing.axes import Axis, Grid, damping_ratio

# A weaker mass with no hardening slides on for minutes after the record.
_LEAST_STRENGTH = 0.001
_DIMS = ("period", "damping", "Cy", "k2")
_VARIABLES = (
    Variable("Sd", _DIMS, "m", "peak relative displacement"),
    Variable("Sv", _DIMS, "m/s", "peak relative velocity"),
    Variable("Sa", _DIMS, "m/s2", "peak absolute acceleration"),
    Variable("ductility", _DIMS, "1", "Sd over the yield displacement"),
    Variable("VE", _DIMS, "m/s", "equivalent velocity of the input energy, √(2E/m)"),
    Variable("E_input", _DIMS, "J/kg", "input energy, the work of the ground motion"),
    Variable("E_viscous", _DIMS, "J/kg", "energy dissipated by viscous damping"),
    Variable("E_hysteretic", _DIMS, "J/kg", "energy dissipated by yielding"),
    Variable("E_vibration", _DIMS, "J/kg", "energy of the vibration that lasts, if undamped"),
)


def _period(value: float) -> str | None:
    if value <= 0:
        return f"a yielding structure needs a period above 0 for its ductility, not {value:g}"
    if value > LONGEST_PERIOD:
        return f"{value:g} s leaves next to no stiffness; use {LONGEST_PERIOD:g} s or less"
    return None


def _strength(value: float) -> str | None:
    if value >= _LEAST_STRENGTH:
        return None
    return f"{value:g} is no strength; give yield force over weight, {_LEAST_STRENGTH:g} or more"


def _ratio(value: float) -> str | None:
    if 0 <= value <= 1:
        return None
    return f"{value:g} is no stiffness ratio; use 0 (perfectly plastic) to 1 (elastic)"


def _chain(grid: Grid) -> gpukern.Chain:
    return bilinear_chain(*np.ix_(*(grid[name] for name in _DIMS)))


def _compute(block: Block) -> dict[str, Array]:
    chain = _chain(block.grid)
    found = gpukern.chain_peaks(*block.records, chain, **block.how)
    fates = ("viscous", "hysteretic", "vibration")
    results = {
        "Sd": found["drift"],
        "Sv": found["rate"],
        "Sa": found["acc"],
        "ductility": found["drift"] / chain.dy,
        # Unlike the work of the ground, this sum has no cancellation at short periods.
        "VE": np.sqrt(2 * sum(found[name] for name in fates)),
        **{f"E_{name}": found[name] for name in ("input", *fates)},
    }
    shape = [block.grid[name].size for name in _DIMS]
    return {name: values.reshape(-1, *shape) for name, values in results.items()}


def _check(grid: Grid, model: None, dt: float) -> None:
    worst = bilinear_chain(grid["period"].min(), grid["damping"], 1.0, 0.0)
    check_steps(worst, dt, "period", "use longer periods")


KIND = Kind(
    name="bilinear",
    description="Peak responses and energies of single masses that yield, with hardening.",
    axes=(
        Axis("period", "s", "natural period before yield", _period),
        Axis("damping", "1", "damping ratio, on the initial stiffness", damping_ratio),
        Axis("Cy", "1", "yield force over weight", _strength),
        Axis("k2", "1", "stiffness after yield over the initial stiffness", _ratio),
    ),
    variables=lambda axes: _VARIABLES,
    compute=_compute,
    check=_check,
    cost=lambda grid, model: chain_cost(_chain(thinned(grid, 12))),
)
