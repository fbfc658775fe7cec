"""Floor spectra: a light oscillator on a one-mass building. Kaneko (2016)."""

from collections.abc import Callable, Collection

import numpy as np

import gpukern
from gpukern.arguments import Array
from gpukern.linear.cells import oscillator_cell_peaks, series_cell_peaks
from gpukern.linear.pairs import floor_peaks
from quakecube.studies.kinds.declaration import Block, GridError, Kind, Variable
from quakecube.studies.kinds.linear_checks import check_pair_damping, check_period, least_positive
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING
from quakecube.studies.parsing.axes import Axis, Grid, damping_ratio, not_negative, positive

# ∂Sa/∂h is the slope between dampings this share above and below. That is wide enough for float32,
# and within 2e-5 of the tangent to Kasai's Dh.
_SLOPE_STEP = 0.005
# For a lighter damping, the step is a share of this one.
_LEAST_SLOPE_DAMPING = 1e-3
# Periods that differ by less than this share are equal.
_SAME_PERIOD = 2e-9
_SECONDS_PER_CELL_AND_SAMPLE = 0.3e-9
_DIMS = ("Tb", "hb", "ha", "gamma", "Ta")


def _secondary_axes(axes: Collection[str]) -> tuple[str, ...]:
    return ("ha", "Ta") if "Ta" in axes else ("Tb", "ha", "gamma")


def _variables(axes: Collection[str]) -> tuple[Variable, ...]:
    secondary = _secondary_axes(axes)
    return (
        Variable("Saf", _DIMS, "m/s2", "peak absolute acceleration of the secondary system"),
        Variable("Rb", ("Tb", "hb"), "m/s2", "Sa of the building"),
        Variable("Ra", secondary, "m/s2", "Sa of the secondary system, standing on the ground"),
        Variable("Ra_tuned", ("Tb", "ha"), "m/s2", "Sa at the period Tb and the damping ha"),
        Variable("Rb_below", ("Tb", "hb"), "m/s2", "Rb at a damping 0.5 % below hb"),
        Variable("Rb_above", ("Tb", "hb"), "m/s2", "Rb at a damping 0.5 % above hb"),
        Variable("R0", ("Tb",), "m/s2", "Sa at the period Tb and 5 % damping"),
    )


def nearby_dampings(hb: Array) -> tuple[Array, Array]:
    """The dampings of Rb_below and Rb_above. They stay between 0 and 1."""
    step = _SLOPE_STEP * np.minimum(np.maximum(hb, _LEAST_SLOPE_DAMPING), 1 - hb)
    return np.maximum(hb - step, 0), hb + step


def ground_spectra(
    sa: Callable[[Array, Array], Array],
    Tb: Array,
    hb: Array,
    ha: Array,
    Ta: Array,
    Ra: Array | None = None,
) -> dict[str, Array]:
    """Every variable but Saf, from ``sa``, which crosses periods with dampings. Ra may be given.

    The direct methods need Ra_tuned for their cap, and the slope from Rb_below to Rb_above for
    their limit at ha = hb.
    """
    low, high = nearby_dampings(hb)
    dampings, at = np.unique([*hb, *low, *high, *ha, REFERENCE_DAMPING], return_inverse=True)
    ends = np.cumsum([hb.size, hb.size, hb.size, ha.size])
    Rb, below, above, Ra_tuned, R0 = np.split(sa(Tb, dampings)[..., at], ends, axis=-1)
    if Ra is None:
        resonant = Ta.shape == (Tb.size, 1) and (Ta[:, 0] == Tb).all()
        Ra = Ra_tuned[..., None] if resonant else sa(Ta, ha).swapaxes(-1, -2)
    return {
        "Rb": Rb,
        "Ra": Ra,
        "Ra_tuned": Ra_tuned,
        "Rb_below": below,
        "Rb_above": above,
        "R0": R0[..., 0],
    }


def secondary_period(cells: Grid) -> Array:
    """Ta (s) in each of the cells."""
    return cells["Ta"] if "Ta" in cells else cells["Tb"] / cells["gamma"]


def ground_spectra_of_cases(block: Block) -> dict[str, Array]:
    """``ground_spectra`` for a block with cases, in one call of the kernel."""
    Tb, hb = block.cells("Tb", "hb").values()
    low, high = nearby_dampings(hb)
    secondary = block.cells(*_secondary_axes(block.axes))
    oscillators = {
        "Rb": np.stack([Tb, hb]),
        "Ra": np.stack([secondary_period(secondary), secondary["ha"]]),
        "Ra_tuned": np.stack(list(block.cells("Tb", "ha").values())),
        "Rb_below": np.stack([Tb, low]),
        "Rb_above": np.stack([Tb, high]),
        "R0": np.stack(np.broadcast_arrays(block.cells("Tb")["Tb"], REFERENCE_DAMPING)),
    }
    period, damping = np.hstack([pairs.reshape(2, -1) for pairs in oscillators.values()])
    Sa = oscillator_cell_peaks(*block.records, period, damping, ["Sa"], **block.how)["Sa"]
    ends = np.cumsum([pairs[0].size for pairs in oscillators.values()])
    parts = zip(oscillators.items(), np.split(Sa, ends[:-1], axis=1), strict=True)
    return {name: part.reshape(len(Sa), *pairs.shape[1:]) for (name, pairs), part in parts}


def _compute_cases(block: Block) -> dict[str, Array]:
    cells = block.cells(*_DIMS)
    periods = cells["Tb"], secondary_period(cells)
    Saf = series_cell_peaks(*block.records, *periods, cells["hb"], cells["ha"], **block.how)
    return {"Saf": Saf, **ground_spectra_of_cases(block)}


def _compute(block: Block) -> dict[str, Array]:
    if block.cases:
        return _compute_cases(block)
    grid = block.grid
    Tb = grid["Tb"]
    hb = grid["hb"]
    ha = grid["ha"]
    Ta = grid["Ta"] if "Ta" in grid else Tb[:, None] / grid["gamma"]
    Saf, Ra = floor_peaks(*block.records, Tb, Ta, hb, ha, **block.how)

    def sa(period: Array, damping: Array) -> Array:
        peaks = gpukern.oscillator_peaks
        return peaks(*block.records, period, damping, responses=["Sa"], **block.how)["Sa"]

    return {"Saf": Saf, **ground_spectra(sa, Tb, hb, ha, Ta, Ra)}


def _check(grid: Grid, model: None, dt: float) -> None:
    if ("gamma" in grid) == ("Ta" in grid):
        raise GridError("give the secondary system's period by either 'gamma' (= Tb/Ta) or 'Ta'")
    check_period(least_positive(grid["Tb"]), dt, "Tb")
    if "Ta" in grid:
        check_period(least_positive(grid["Ta"]), dt, "Ta")
    else:
        check_period(least_positive(grid["Tb"]) / grid["gamma"].max(), dt, "gamma")
    check_pair_damping(grid["hb"], grid["ha"], ("hb", "ha"))
    if grid["hb"].min() == grid["ha"].min() == 0:
        for Tb in grid["Tb"][grid["Tb"] > 0]:
            ratio = grid["Ta"] / Tb if "Ta" in grid else grid["gamma"]
            if np.isclose(ratio, 1, rtol=_SAME_PERIOD, atol=0).any():
                raise GridError(
                    "with hb = ha = 0 and Ta = Tb the response grows without bound; "
                    "remove 0 from one of the dampings",
                    "ha",
                )


KIND = Kind(
    name="floor_spectrum",
    description="Peak acceleration of a light oscillator that stands on a one-mass building.",
    axes=(
        Axis("Tb", "s", "period of the building", not_negative),
        Axis("hb", "1", "damping ratio of the building", damping_ratio, shared=True),
        Axis("ha", "1", "damping ratio of the secondary system", damping_ratio, shared=True),
        Axis("gamma", "1", "frequency ratio, Tb/Ta", positive, required=False, spellings=("γ",)),
        Axis("Ta", "s", "period of the secondary system", not_negative, required=False),
    ),
    variables=_variables,
    compute=_compute,
    check=_check,
    cost=lambda grid, model: _SECONDS_PER_CELL_AND_SAMPLE,
)
