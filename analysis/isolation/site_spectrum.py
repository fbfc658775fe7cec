"""The spectrum at a site, from the user's ``sa`` and ``Gs``."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from gpukern.arguments import Array
from quakecube.analysis.isolation.procedures import Procedure, Spectrum, tabulated
from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, Target
from quakecube.studies.motions.excitation import Excitation


def site_spectrum(sa: Any, Gs: Any, procedure: Procedure, longest: float) -> Spectrum:
    """sa·Gs at 5 %, for periods up to ``longest`` (s)."""
    if not callable(sa):
        raise InputError("sa: give a function sa(period, damping), such as CodeSpectrum(Z=0.9)")
    if isinstance(sa, Target):
        # The search passes through periods that are not in the result, so it must not warn.
        sa = sa.sa
    if isinstance(Gs, Excitation) and procedure.gs in Gs.fact_table:
        # Not from ``facts``, which would warn of periods that the buildings do not have.
        curve = Gs.fact_table[procedure.gs]
        period = Gs.fact_table["design_period"].values
        if longest > period[-1]:
            raise InputError(f"Tf: a site's Gs ends at {period[-1]:g} s; use that Tf or less")
        Gs = tabulated(period, curve.values)
    elif not (callable(Gs) or isinstance(Gs, Real)):
        raise InputError("Gs: give a number, a function of the period, or site_response(…)")

    def spectrum(T: Array) -> Array:
        flat = T.ravel()
        Sa = _positive_values(
            "sa", "period, damping", sa, flat, np.full_like(flat, REFERENCE_DAMPING)
        )
        gain = _positive_values("Gs", "period", Gs if callable(Gs) else lambda _: Gs, flat)
        return np.asarray(Sa * gain).reshape(T.shape)

    return spectrum


def _positive_values(
    name: str, arguments: str, function: Callable[..., Any], T: Array, *more: Array
) -> Array:
    """A user's function at each period. One that cannot take arrays is called number by number."""
    try:
        try:
            values = function(T, *more)
        except InputError:
            raise
        except (TypeError, ValueError):
            values = [function(*numbers) for numbers in np.column_stack([T, *more]).tolist()]
        factor = np.broadcast_to(np.asarray(values, dtype=np.float64), T.shape)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name}: give a function {name}({arguments}) that returns one number for each period "
            f"({error})"
        ) from error
    if (bad := ~(np.isfinite(factor) & (factor > 0))).any():
        raise InputError(
            f"{name}: it is {factor[bad][0]:g} at {T[bad][0]:.3g} s; it must be above 0"
        )
    return factor
