"""Relative displacement of two oscillators side by side. Kawashima and Sato."""

import numpy as np

import gpukern
from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.declaration import Block, Kind, Variable
from quakecube.studies.kinds.linear_checks import check_pair_damping, check_period, least
from quakecube.studies.parsing.axes import Axis, Grid, damping_ratio, not_negative

_DIMS = ("period", "alpha", "damping", "damping2")
_VARIABLES = (
    Variable("dSd", _DIMS, "m", "peak relative displacement between the two oscillators"),
    Variable("Sd", ("period", "damping"), "m", "peak displacement of the first oscillator"),
    Variable("RD", _DIMS, "1", "relative displacement ratio, dSd/Sd"),
)


def _compute(block: Block) -> dict[str, Array]:
    grid = block.grid
    for motion in block.motions:
        if motion.pga == 0:
            raise InputError(f"{motion.name}: every sample is zero, so RD has no value")
    T, alpha, h = grid["period"][:, None], grid["alpha"], grid["damping"]
    dampings = (h[:, None], grid["damping2"]) if "damping2" in grid else (h, h)
    dSd = gpukern.relative_peaks(*block.records, T, T * alpha, *dampings, **block.how)
    Sd = gpukern.oscillator_peaks(*block.records, T, h, responses=["Sd"], **block.how)["Sd"]
    below = Sd[..., None] if "damping2" in grid else Sd
    # At period 0 both follow the ground, with displacements in the ratio α².
    rigid = np.abs(alpha**2 - 1).reshape(-1, *[1] * (dSd.ndim - 3))
    RD = np.divide(dSd, below, out=np.broadcast_to(rigid, dSd.shape).copy(), where=below > 0)
    return {"dSd": dSd, "Sd": Sd[:, :, 0], "RD": RD}


def _check(grid: Grid, model: None, dt: float) -> None:
    check_period(least(grid["period"]), dt, "period")
    check_period(least(grid["period"]) * least(grid["alpha"]), dt, "alpha")
    second = "damping2" if "damping2" in grid else "damping"
    check_pair_damping(grid["damping"], grid[second], ("damping", second))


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
    variables=lambda axes: _VARIABLES,
    compute=_compute,
    check=_check,
    cost=lambda grid, model: 0.3e-9 if "damping2" in grid else 0.6e-9,
)
