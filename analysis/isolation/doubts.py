"""The limits that a prediction can pass, and the words that warn of each."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gpukern.arguments import Array
from quakecube.analysis.isolation.procedures import (
    LEAST_DAMPER_SHARE,
    LEAST_ISOLATION_RATIO,
    LEAST_TANGENT_PERIOD,
    LEAST_TANGENT_PERIOD_IF_LOW,
    PROCEDURES,
    TOP_AMPLIFICATION,
    Buildings,
    Procedure,
    tabulated,
)
from quakecube.studies.kinds.isolation import AXES
from quakecube.studies.sites.amplification import SAFE_SHARE

# Each warning, and the buildings that it applies to.
Doubts = dict[str, NDArray[np.bool_]]

LOW_ISOLATION_RATIO = (
    f"Ieq is below {LEAST_ISOLATION_RATIO:g}, where Komachi's {TOP_AMPLIFICATION} far exceeds the "
    "time histories; check the upper storeys' shears against a time history"
)
# A Cd or a dy (m) from here up was probably typed in per cent or in cm.
_WRONG_UNIT = 1


def prediction_doubts(
    procedure: Procedure, buildings: Buildings, results: dict[str, Array], limit: float | None
) -> Doubts:
    """What is wrong with the search, the input or the design, for the results of ``predict``."""
    converged = results["converged"]
    doubts = {
        "no displacement reproduces itself on this spectrum, so the results are NaN; check the "
        "spectrum's units and that it has no jump": ~converged,
        "several displacements reproduce themselves on this spectrum, and the largest is given": (
            converged & (results["solutions"] > 1)
        ),
        "the displacement exceeds the design limit": results["disp"] > (limit or np.inf),
    }
    unusual = (buildings.Cd > 0) & (np.maximum(buildings.Cd, buildings.dy) >= _WRONG_UNIT)
    never_yields = (
        "the hysteretic damper never yields; Cd is a fraction of the weight, and dy is in m"
    )
    doubts[never_yields] = unusual & (results["disp_nominal"] < buildings.dy)
    if procedure.amplified and results["beta"].shape[1] > 1:
        doubts[LOW_ISOLATION_RATIO] = results["Ieq"] < LEAST_ISOLATION_RATIO
    if procedure.title == PROCEDURES["notification"].title:
        doubts |= statute_doubts(results["damper_share"], results["tangent_period"])
    return doubts


def statute_doubts(damper_share: Array, tangent_period: Array) -> Doubts:
    """The two limits that Notification 2009 sets on the isolation layer."""
    return {
        "the dampers' share of the shear coefficient is below the "
        f"{LEAST_DAMPER_SHARE:g} that Notification 2009 requires": damper_share
        < LEAST_DAMPER_SHARE,
        f"the tangent period is below the {LEAST_TANGENT_PERIOD:g} s that Notification 2009 "
        f"requires ({LEAST_TANGENT_PERIOD_IF_LOW:g} s up to a height of 13 m, with eaves up to "
        "9 m)": tangent_period < LEAST_TANGENT_PERIOD,
    }


def amplification_doubts(procedure: Procedure, site: xr.Dataset, Ts: Array) -> Doubts:
    """Where the Gs that is used lies well below the one that the soil column gave."""
    period = site["design_period"].values
    share = tabulated(period, site[procedure.gs].values / site["Gs_computed"].values)(Ts)
    text = (
        f"at Ts, the {procedure.gs.removeprefix('Gs_')} Gs is more than "
        f"{100 * (1 - SAFE_SHARE):.0f} % below the column's computed amplification, which is "
        "unsafe; set amplification to 'computed'"
    )
    return {text: share < SAFE_SHARE}


def located(doubts: Doubts, buildings: Buildings) -> list[str]:
    """The warnings that apply, each with the first building that it applies to."""
    lines = []
    for doubt, where in doubts.items():
        if count := where.sum():
            first = ", ".join(f"{name} = {getattr(buildings, name)[where][0]:g}" for name in AXES)
            more = f" and {count - 1} more" if count > 1 else ""
            lines.append(f"at {first}{more}: {doubt}")
    return lines
