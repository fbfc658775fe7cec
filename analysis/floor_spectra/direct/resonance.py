"""Closed forms of the amplification at resonance, from the two dampings alone.

Amax = Saf/Sa(Tb, hb) and A0max = Saf/Sa(Tb, 0.05) = Amax·Dh(hb), both at γ = 1 (eqs. 36, 37).
``alpha`` is that of Kasai's Dh: 75 for random-phase waves and 25 for records.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.analysis.floor_spectra.direct.grid import checked_axes, coordinates
from quakecube.analysis.floor_spectra.direct.rules import Ground, Value, resonant_peak
from quakecube.analysis.floor_spectra.direct.validity import unverified
from quakecube.studies.errors import InputError, QuakecubeWarning, suggest
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, kasai_dh

# c and p of eq. 43, by α.
PUBLISHED_POWER_LAW = {75.0: (6.9, 1.27), 25.0: (6.6, 1.22)}
PUBLISHED_K = 4.0
# What a report calls eq. 28.
CLOSED_FORM = "closed form of the rule"
# A simpler form is warned of where it misses the closed form by more than this share.
_ACCEPTED_ERROR = 0.1
_ROUNDING = 1e-9


def a0max_of_rule(hb: Value, ha: Value, alpha: float) -> Array:
    """The spectrum-difference rule on a spectrum that follows Dh (eq. 28, times Dh(hb))."""
    Rb = kasai_dh(hb, alpha)
    Ra = kasai_dh(ha, alpha)
    Rb_slope = -alpha * Rb / (2 * (1 + alpha * hb))
    return resonant_peak(Ground(Rb, Ra, Ra, Rb_slope), hb, ha)


def a0max_of_series(hb: Value, ha: Value, alpha: float) -> Array:
    """(2αh̄)^1.5·√(1 + 0.05α) / (h̄·[8αh̄(1 + αh̄) − (αΔh)² − 2]) (eq. 39).

    It is an expansion for large αh̄. Below its pole, near αh̄ = 0.2, the result is NaN.
    """
    h = np.add(hb, ha) / 2
    denominator = h * (8 * alpha * h * (1 + alpha * h) - (alpha * (hb - ha)) ** 2 - 2)
    numerator = (2 * alpha * h) ** 1.5 * np.sqrt(1 + alpha * REFERENCE_DAMPING)
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))


def lambda_factor(h_mean: Value, k: float = PUBLISHED_K) -> Array:
    """λ = √(1 + (k·h̄)²), which restores the velocity terms that eq. 39 leaves out (eq. 40)."""
    return np.asarray(np.hypot(1, k * h_mean))


def power_law(h_mean: Value, c: float, p: float) -> Array:
    """A0max = 1/(c·h̄^p) (eq. 42)."""
    return np.asarray(1 / (c * h_mean**p))


def similar_dampings(hb: Value, ha: Value) -> Array:
    """Where eq. 42 holds: |Δh| ≤ 1.2h̄, that is hb/4 ≤ ha ≤ 4hb (eq. 41)."""
    return np.asarray((np.abs(hb - ha) <= 0.6 * (hb + ha) * (1 + _ROUNDING)) & (hb + ha > 0))


@dataclass(frozen=True)
class OlderFormula:
    """One of eq. 35: Amax from hb and ha, with the dampings that its authors studied."""

    label: str
    Amax: Callable[[Array, Array], Array]
    studied: str = ""
    holds: Callable[[Array, Array], Array] = lambda hb, ha: np.ones_like(hb + ha, dtype=bool)


OLDER_FORMULAS = {
    "nagase": OlderFormula(
        "Nagase", lambda hb, ha: 20 / (1 + 35 * ha), "hb = 0.05", lambda hb, ha: hb == 0.05
    ),
    "notification_771": OlderFormula(
        "Notification 771",
        lambda hb, ha: np.full_like(ha, 6.0),
        "hb = ha = 0.05",
        lambda hb, ha: (hb == 0.05) & (ha == 0.05),
    ),
    "sullivan": OlderFormula(
        "Sullivan", lambda hb, ha: 1 / np.sqrt(ha), "ha = hb", lambda hb, ha: ha == hb
    ),
    "vukobratovic": OlderFormula(
        "Vukobratović",
        lambda hb, ha: 18 * (1 + 100 * ha) ** -0.6,
        "hb = 0.05",
        lambda hb, ha: hb == 0.05,
    ),
    "peters": OlderFormula("Peters", lambda hb, ha: 1 / (2 * np.sqrt(ha * (ha + hb)))),
}
_KANEKO = ("kaneko", "series", "series_lambda", "power_law")


def resonance_amplification(
    hb: ArrayLike, ha: ArrayLike, method: str = "kaneko", *, alpha: float = 75
) -> xr.Dataset:
    """Compute the amplification at resonance, γ = 1, from the two dampings alone.

    Parameters
    ----------
    hb, ha : array_like
        The damping ratios of the building and of the secondary system, which are crossed.
    method : str
        One of Kaneko's (2016) forms: ``kaneko`` (the closed form of the rule, eq. 28), ``series``
        (39), ``series_lambda`` (40) or ``power_law`` (42). Or an older one (35): ``nagase``,
        ``notification_771``, ``sullivan``, ``vukobratovic`` or ``peters``.
    alpha : float
        The α of Kasai's Dh: 75 for random-phase waves, and 25 for records.

    Returns
    -------
    xarray.Dataset
        ``Amax`` = Saf/Sa(Tb, hb) and ``A0max`` = Saf/Sa(Tb, 0.05), over ``hb`` and ``ha``.
        A ``QuakecubeWarning`` names dampings outside a formula's range, a series that misses the
        closed form by more than 10 %, and a power law that is more than 10 % below it.

    Notes
    -----
    The closed form has Δh = hb − ha and D = Dh(ha)/Dh(hb), and takes its limit at Δh = 0::

        Amax = √((1 + 4Δh²)(1 + D²) − 4D√(hb·ha)/(hb + ha)) / (2|Δh|)

    Examples
    --------
    >>> import quakecube as qc
    >>> round(qc.resonance_amplification(hb=0.05, ha=0.05).Amax.item(), 3)
    6.525
    """
    if method not in (known := (*_KANEKO, *OLDER_FORMULAS)):
        raise InputError(f"method: '{method}' is unknown; {suggest(method, known)}")
    grid = checked_axes({"hb": hb, "ha": ha})
    cell_hb, cell_ha = np.meshgrid(grid["hb"], grid["ha"], indexing="ij")
    Dh = kasai_dh(cell_hb, alpha)
    with np.errstate(divide="ignore"):
        if older := OLDER_FORMULAS.get(method):
            A0max = older.Amax(cell_hb, cell_ha) * Dh
            studied = older.holds(cell_hb, cell_ha).all()
            texts = [None if studied else f"{older.label} is stated for {older.studied} only"]
        else:
            A0max, form_texts = _kaneko_form(method, cell_hb, cell_ha, alpha)
            texts = [unverified(grid), *form_texts]
    for text in filter(None, texts):
        warnings.warn(text, QuakecubeWarning, stacklevel=2)
    variables = {
        "Amax": (A0max / Dh, "Saf at resonance divided by Sa of the building"),
        "A0max": (A0max, "Saf at resonance divided by Sa at 5 %"),
    }
    return xr.Dataset(
        {
            name: (("hb", "ha"), values, {"units": "1", "long_name": about})
            for name, (values, about) in variables.items()
        },
        coordinates(grid),
        {"method": method, "alpha": alpha},
    )


def _kaneko_form(method: str, hb: Array, ha: Array, alpha: float) -> tuple[Array, list[str]]:
    """A0max, and the warnings about it."""
    h = (hb + ha) / 2
    exact = a0max_of_rule(hb, ha, alpha)
    if method == "kaneko":
        return exact, []
    if method == "power_law":
        if alpha not in PUBLISHED_POWER_LAW:
            raise InputError(
                f"alpha: the power law is published for 25 and 75, not {alpha:g}; "
                "use method 'kaneko', or fit c and p with the a0max analysis"
            )
        A0max = power_law(h, *PUBLISHED_POWER_LAW[alpha])
        texts = [] if similar_dampings(hb, ha).all() else ["the power law needs hb/4 ≤ ha ≤ 4hb"]
        with np.errstate(invalid="ignore"):
            shortfall = np.nan_to_num(1 - A0max / exact)
        if shortfall.max() > _ACCEPTED_ERROR:
            worst = shortfall.argmax()
            texts.append(
                f"the power law is unsafe: {100 * shortfall.max():.0f} % below the closed form of "
                f"the rule (eq. 28) at hb = {hb.flat[worst]:g}, ha = {ha.flat[worst]:g}; "
                "use method 'kaneko'"
            )
        return A0max, texts
    series = a0max_of_series(hb, ha, alpha)
    A0max = series * lambda_factor(h) if method == "series_lambda" else series
    if (np.abs(A0max / exact - 1) <= _ACCEPTED_ERROR).all():
        return A0max, []
    return A0max, [
        "at some of these dampings the series differs from the closed form of the rule (eq. 28) "
        f"by more than {100 * _ACCEPTED_ERROR:g} %; use method 'kaneko'"
    ]
