"""Relative displacement of two oscillators side by side. Kawashima and Sato."""

import numpy as np

import gpukern
from gpukern.arguments import Array
from gpukern.linear.cells import oscillator_cell_peaks, relative_cell_peaks
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.declaration import Block, Kind, Variable
from quakecube.studies.kinds.linear_checks import check_pair_damping, check_period, least_positive
from quakecube.studies.parsing.axes import Axis, Grid, damping_ratio, not_negative

_SECONDS_PER_CELL_AND_SAMPLE = 0.6e-9
_DIMS = ("period", "alpha", "damping", "damping2")
_VARIABLES = (
    Variable("dSd", _DIMS, "m", "peak relative displacement between the two oscillators"),
    Variable("Sd", ("period", "damping"), "m", "peak displacement of the first oscillator"),
    Variable("RD", _DIMS, "1", "relative displacement ratio, dSd/Sd"),
)


def _compute(block: Block) -> dict[str, Array]:
    for motion in block.motions:
        if motion.pga == 0:
            raise InputError(f"{motion.name}: every sample is zero, so RD has no value")
    dSd = _peaks_of_cases(block) if block.cases else _peaks_of_grid(block)
    period, damping = block.cells("period", "damping").values()
    Sd = oscillator_cell_peaks(*block.records, period, damping, ["Sd"], **block.how)["Sd"]

    first_dims = block.sizes("period", "damping")
    lengths = [first_dims.get(dim, 1) for dim in block.sizes(*_DIMS)]
    first_Sd = Sd.reshape(len(Sd), *lengths)
    # At period 0 both follow the ground, with displacements in the ratio α².
    rigid = np.abs(block.cells(*_DIMS)["alpha"] ** 2 - 1)
    RD = np.broadcast_to(rigid, dSd.shape).copy()
    np.divide(dSd, first_Sd, out=RD, where=first_Sd > 0)
    return {"dSd": dSd, "Sd": Sd, "RD": RD}


def _peaks_of_grid(block: Block) -> Array:
    """In a crossed grid, the pairs share their oscillators."""
    grid = block.grid
    T = grid["period"][:, None]
    h = grid["damping"]
    dampings = (h[:, None], grid["damping2"]) if "damping2" in grid else (h, h)
    return gpukern.relative_peaks(*block.records, T, T * grid["alpha"], *dampings, **block.how)


def _peaks_of_cases(block: Block) -> Array:
    cells = block.cells(*_DIMS)
    periods = cells["period"], cells["period"] * cells["alpha"]
    dampings = cells["damping"], cells.get("damping2", cells["damping"])
    return relative_cell_peaks(*block.records, *periods, *dampings, **block.how)


def _check(grid: Grid, model: None, dt: float) -> None:
    check_period(least_positive(grid["period"]), dt, "period")
    check_period(least_positive(grid["period"]) * least_positive(grid["alpha"]), dt, "alpha")
    second = "damping2" if "damping2" in grid else "damping"
    check_pair_damping(grid["damping"], grid[second], ("damping", second))


def _cost(grid: Grid, model: None) -> float:
    """With two axes of damping, more pairs share each oscillator."""
    return _SECONDS_PER_CELL_AND_SAMPLE / (2 if "damping2" in grid else 1)


KIND = Kind(
    name="relative_displacement",
    description="Peak relative displacement of two oscillators under the same ground motion.",
    axes=(
        Axis("period", "s", "period of the first oscillator", not_negative),
        Axis("alpha", "1", "second period over the first", not_negative, spellings=("α",)),
        Axis("damping", "1", "damping ratio of the first oscillator", damping_ratio, shared=True),
        Axis(
            "damping2",
            "1",
            "damping ratio of the second oscillator, where it differs",
            damping_ratio,
            required=False,
            shared=True,
        ),
    ),
    variables=_VARIABLES,
    compute=_compute,
    check=_check,
    cost=_cost,
)
