"""Yielding single masses: peaks, ductility and where the input energy goes."""

import warnings
from collections.abc import Collection

import numpy as np

import gpukern
from gpukern.arguments import Array
from gpukern.linear.cells import oscillator_cell_peaks
from gpukern.nonlinear.ductility import LARGEST_REDUCTION, ductility_peaks
from gpukern.nonlinear.steps import LONGEST_PERIOD
from quakecube.studies.errors import QuakecubeWarning
from quakecube.studies.kinds.buildings import bilinear_chain
from quakecube.studies.kinds.chain_checks import chain_cost, check_chain_step, coarse_grid
from quakecube.studies.kinds.declaration import Block, GridError, Kind, Variable
from quakecube.studies.kinds.yielding_axes import HARDENING, STRENGTH
from quakecube.studies.parsing.axes import Axis, Grid, damping_ratio
from quakecube.studies.units import G

# The search for a ductility takes these shares of the time of one given strength: a scan for all
# values of mu together, and a check for each. It skips most elastic spans.
_SCAN_SHARE, _CHECK_SHARE = 0.3, 0.12
# The cost is estimated from this many values of each axis.
_COST_VALUES = 12
_DIMS = ("period", "damping", "Cy", "mu", "k2")
_VARIABLES = (
    Variable("Sd", _DIMS, "m", "peak relative displacement"),
    Variable("Sv", _DIMS, "m/s", "peak relative velocity"),
    Variable("Sa", _DIMS, "m/s2", "peak absolute acceleration"),
    Variable("ductility", _DIMS, "1", "Sd over the yield displacement"),
    Variable("residual", _DIMS, "m", "size of the displacement that remains at rest"),
    Variable("VE", _DIMS, "m/s", "equivalent velocity of the input energy, √(2E/m)"),
    Variable("E_input", _DIMS, "J/kg", "input energy, the work of the ground motion"),
    Variable("E_viscous", _DIMS, "J/kg", "energy dissipated by viscous damping"),
    Variable("E_hysteretic", _DIMS, "J/kg", "energy dissipated by yielding, plus E_locked"),
    Variable("E_locked", _DIMS, "J/kg", "elastic energy that hardening locks in at rest"),
    Variable("E_vibration", _DIMS, "J/kg", "energy of the vibration that lasts, if undamped"),
)
_SEARCHED = (
    Variable("Cy", _DIMS, "1", "highest yield force over weight that reaches mu; with mu"),
    Variable("R", _DIMS, "1", "elastic strength over Cy; with mu"),
    Variable("unsolved", _DIMS, "1", "1 where no strength is found and all else is NaN; with mu"),
)


def _period(value: float) -> str | None:
    if value <= 0:
        return f"a yielding structure needs a period above 0 for its ductility, not {value:g}"
    if value > LONGEST_PERIOD:
        return f"{value:g} s leaves almost no stiffness; use {LONGEST_PERIOD:g} s or less"
    return None


def _ductility(value: float) -> str | None:
    if value >= 1:
        return None
    return f"ductility, the peak over the yield displacement, must be 1 or more, not {value:g}"


def _variables(axes: Collection[str]) -> tuple[Variable, ...]:
    return (*_SEARCHED, *_VARIABLES) if "mu" in axes else _VARIABLES


def _compute(block: Block) -> dict[str, Array]:
    # The level is the strength Cy, or the ductility mu.
    period, damping, level, k2 = block.cells(*_DIMS).values()
    if "mu" in block.axes:
        chain = bilinear_chain(period, damping, 1.0, k2)
        elastic = oscillator_cell_peaks(*block.records, period, damping, ["Sd"], **block.how)["Sd"]
        peaks = ductility_peaks(*block.records, chain, level.ravel(), elastic, **block.how)
        dy = peaks["dy"]
        unsolved = ~peaks["solved"]
        results = {"Cy": peaks["strength"] / G, "R": peaks["reduction"], "unsolved": unsolved}
        _warn_unsolved(block, unsolved)
    else:
        chain = bilinear_chain(period, damping, level, k2)
        peaks = gpukern.chain_peaks(*block.records, chain, **block.how)
        dy = chain.dy
        results = {}
    energy_parts = ("viscous", "hysteretic", "vibration")
    results |= {
        "Sd": peaks["drift"],
        "Sv": peaks["rate"],
        "Sa": peaks["acc"],
        "ductility": peaks["drift"] / dy,
        "residual": np.abs(peaks["residual"]),
        # Unlike the work of the ground, this sum has no cancellation at short periods.
        "VE": np.sqrt(2 * sum(peaks[name] for name in energy_parts)),
        **{f"E_{name}": peaks[name] for name in ("input", "locked", *energy_parts)},
    }
    return {name: values.reshape(-1, *period.shape) for name, values in results.items()}


def _warn_unsolved(block: Block, unsolved: Array) -> None:
    advice = ""
    if block.peaks == "samples":
        advice = (
            ". With peaks 'samples', a mass of the elastic strength can yield between the samples "
            "and pass a small mu; try 'continuous'"
        )
    for motion, cells in zip(block.motions, unsolved, strict=True):
        if cells.any():
            warnings.warn(
                f"{motion.name}: no strength down to 1/{LARGEST_REDUCTION:g} of the elastic one "
                f"reaches mu in {cells.sum()} of {cells.size} cells; they are NaN, and 'unsolved' "
                f"is 1 there{advice}",
                QuakecubeWarning,
                stacklevel=2,
            )


def _check(grid: Grid, model: None, dt: float) -> None:
    if ("Cy" in grid) == ("mu" in grid):
        raise GridError("give either the strength 'Cy', or the ductility 'mu' to find it for")
    stiffest = bilinear_chain(grid["period"].min(), grid["damping"], 1.0, 0.0)
    check_chain_step(stiffest, dt, "period", "use longer periods")


def _cost(grid: Grid, model: None) -> float:
    period, damping, _, k2 = Block([], coarse_grid(grid, _COST_VALUES)).cells(*_DIMS).values()
    share = _SCAN_SHARE / len(grid["mu"]) + _CHECK_SHARE if "mu" in grid else 1
    return chain_cost(bilinear_chain(period, damping, 1.0, k2)) * share


KIND = Kind(
    name="bilinear",
    description="Peak responses and energies of single masses that yield, with hardening.",
    axes=(
        Axis("period", "s", "natural period before yield", _period),
        Axis("damping", "1", "damping ratio, on the initial stiffness", damping_ratio),
        STRENGTH,
        Axis("mu", "1", "ductility, in place of Cy", _ductility, required=False, spellings=("μ",)),
        HARDENING,
    ),
    variables=_variables,
    compute=_compute,
    check=_check,
    cost=_cost,
)
