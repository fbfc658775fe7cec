"""The limits of a prediction, and the warning for each."""

from numbers import Real

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gpukern.arguments import Array
from quakecube.analysis.isolation.procedures import (
    LEAST_DAMPER_SHARE,
    LEAST_ISOLATION_RATIO,
    LEAST_TANGENT_PERIOD,
    LEAST_TANGENT_PERIOD_IF_LOW,
    NEARLY_CRITICAL,
    PROCEDURES,
    TOP_AMPLIFICATION,
    Buildings,
    Procedure,
    tabulated,
)
from quakecube.studies.kinds.isolation import AXES
from quakecube.studies.motions.design_spectra.included_soil import included_soil, soil_twice_warning
from quakecube.studies.motions.design_spectra.named import own_damping_factor
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum, Target, code_fh
from quakecube.studies.sites.amplification import SAFE_SHARE

# Each warning, and the buildings that it applies to.
Warnings = dict[str, NDArray[np.bool_]]

LOW_ISOLATION_RATIO = (
    f"Ieq is below {LEAST_ISOLATION_RATIO:g}, where Komachi's {TOP_AMPLIFICATION} is much larger "
    "than in the time histories; check the upper storeys' shears against a time history"
)
# A Cd or a dy (m) from here up was probably typed in per cent or in cm.
_WRONG_UNIT = 1
# A design limit (m) above this was probably typed in cm.
_LARGEST_USUAL_LIMIT = 2


def spectrum_warnings(sa: object, Gs: object, procedure: Procedure) -> list[str]:
    """Warnings for soil that is applied twice, and for a damping factor that is not used."""
    texts = []
    has_gs = not (isinstance(Gs, Real) and Gs == 1)
    if has_gs and (soil := included_soil(sa)):
        texts.append(soil_twice_warning("sa", soil, "Gs"))
    if isinstance(sa, Target) and own_damping_factor(sa) is None:
        uses_fh = procedure.damping_factor is code_fh
        if sa.alpha != Target.alpha or (sa.damping_factor == "Fh" and not uses_fh):
            own = "Fh" if uses_fh else f"Dh with α = {Target.alpha:g}"
            texts.append(
                f"the alpha and damping_factor of sa are ignored: sa is read at 5 %, and "
                f"{procedure.title} uses {own}; remove them"
            )
    return texts


def short_period_warnings(sa: object, procedure: Procedure, Ts: Array, h: Array) -> list[str]:
    """A warning, if the damping factor is used at a period too short for it."""
    solved = np.isfinite(Ts)
    if not solved.any():
        return []
    used = sa
    if not (isinstance(used, Target) and own_damping_factor(used)):
        used = CodeSpectrum(damping_factor="Fh" if procedure.damping_factor is code_fh else "Dh")
    return used.short_period_warnings(Ts[solved], np.minimum(h[solved], NEARLY_CRITICAL))


def design_limit_warnings(limit: float | None) -> list[str]:
    if limit is None or limit <= _LARGEST_USUAL_LIMIT:
        return []
    return [
        f"design_limit: {limit:g} is unusually large; it is in metres, so for {limit:g} cm write "
        f"{limit / 100:g}"
    ]


def prediction_warnings(
    procedure: Procedure, buildings: Buildings, results: dict[str, Array], limit: float | None
) -> Warnings:
    """What is wrong with the search, the input or the design, for the results of ``predict``."""
    converged = results["converged"]
    texts = {
        "the displacement has no solution (fixed point) on this spectrum, so the results are "
        "NaN; check the spectrum's units and that it has no jump": ~converged,
        "several displacements are solutions (fixed points) on this spectrum, and the largest is "
        "given": (converged & (results["solutions"] > 1)),
        "the displacement exceeds the design limit": results["disp"] > (limit or np.inf),
    }
    unusual = (buildings.Cd > 0) & (np.maximum(buildings.Cd, buildings.dy) >= _WRONG_UNIT)
    never_yields = (
        "the hysteretic damper never yields; Cd is a fraction of the weight, and dy is in m"
    )
    texts[never_yields] = unusual & (results["disp_nominal"] < buildings.dy)
    if procedure.amplified and results["beta"].shape[1] > 1:
        texts[LOW_ISOLATION_RATIO] = results["Ieq"] < LEAST_ISOLATION_RATIO
    if procedure.title == PROCEDURES["notification"].title:
        texts |= statute_warnings(results["damper_share"], results["tangent_period"])
    return texts


def statute_warnings(damper_share: Array, tangent_period: Array) -> Warnings:
    """The two limits that Notification 2009 sets on the isolation layer."""
    low_share = (
        f"the dampers' share of the shear coefficient is below the {LEAST_DAMPER_SHARE:g} that "
        "Notification 2009 requires"
    )
    short_period = (
        f"the tangent period is below the {LEAST_TANGENT_PERIOD:g} s that Notification 2009 "
        f"requires ({LEAST_TANGENT_PERIOD_IF_LOW:g} s up to a height of 13 m, with eaves up to 9 m)"
    )
    return {
        low_share: damper_share < LEAST_DAMPER_SHARE,
        short_period: tangent_period < LEAST_TANGENT_PERIOD,
    }


def amplification_warnings(procedure: Procedure, site: xr.Dataset, Ts: Array) -> Warnings:
    """Where the Gs that is used lies well below the one that the soil column gave."""
    period = site["design_period"].values
    ratio = site.variables[procedure.gs] / site.variables["Gs_computed"]
    share = tabulated(period, ratio.values)(Ts)
    text = (
        f"at Ts, the {procedure.gs.removeprefix('Gs_')} Gs is more than "
        f"{100 * (1 - SAFE_SHARE):.0f} % below the column's computed amplification, which is "
        "unsafe; set amplification to 'computed'"
    )
    return {text: share < SAFE_SHARE}


def with_buildings(texts: Warnings, buildings: Buildings) -> list[str]:
    """The warnings that apply, each with the first building that it applies to."""
    lines = []
    for text, where in texts.items():
        if count := where.sum():
            first = ", ".join(f"{name} = {getattr(buildings, name)[where][0]:g}" for name in AXES)
            more = f" and {count - 1} more" if count > 1 else ""
            lines.append(f"at {first}{more}: {text}")
    return lines
