"""The rules that turn ground spectra into a floor spectrum. All arguments broadcast.

γ = ωa/ωb = Tb/Ta, Δh = hb − ha and h̄ = (hb + ha)/2. Accelerations are in any one unit.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from gpukern.arguments import Array
from quakecube.analysis.modal_correlation import decorrelation

Value: TypeAlias = Array | float

PUBLISHED_PHI = (0.5, 20.0)
# A frequency ratio this close to 1 is resonance.
TUNED = 1e-9
# Dampings closer than this share of their mean count as equal: their spectra differ by too few
# digits to give a slope.
_EQUAL = 1e-4


@dataclass(frozen=True)
class Ground:
    """What the rules need of the ground's spectrum Sa(period, damping)."""

    Rb: Value  # Sa(Tb, hb)
    Ra: Value  # Sa(Ta, ha)
    Ra_tuned: Value  # Sa(Tb, ha)
    Rb_slope: Value  # ∂Sa/∂h at (Tb, hb)


def phi_factor(h_mean: Value, a1: float = PUBLISHED_PHI[0], a2: float = PUBLISHED_PHI[1]) -> Array:
    """φ = 1 + a1·exp(−a2·h̄), which brings the rule to the mean response to records (eq. 32)."""
    return np.asarray(1 + a1 * np.exp(-a2 * h_mean))


def resonant_peak(ground: Ground, hb: Value, ha: Value, phi: Value = 1.0) -> Array:
    """Saf1 = √((1 + 4Δh²)(Rb² + Ra²) − 2ρ·Rb·Ra) / (2φ|Δh|), at γ = 1 (eq. 27).

    Δh² is cancelled by algebra, which leaves the slope of Sa between the two dampings. At
    ha = hb this gives (Saf/Sa)² = 2 + (∂ln Sa/∂h)²/4 + 1/(16h²). Undamped, it is infinite.
    """
    Rb, Ra = ground.Rb, ground.Ra_tuned
    difference = np.subtract(hb, ha)
    total = np.add(hb, ha)
    with np.errstate(divide="ignore", invalid="ignore"):
        equal = np.abs(difference) <= _EQUAL * total / 2
        slope = np.where(equal, ground.Rb_slope, (Rb - Ra) / difference)
        uncorrelated = 2 * Rb * Ra / (total * (np.sqrt(hb) + np.sqrt(ha)) ** 2)
    square = slope**2 + np.where(total > 0, uncorrelated, np.inf) + 4 * (Rb**2 + Ra**2)
    return np.asarray(np.sqrt(square) / (2 * phi))


def kaneko(ground: Ground, hb: Value, ha: Value, gamma: Value, phi: Value = 1.0) -> Array:
    """The spectrum-difference rule, Saf = min(Saf1, Saf2) (eqs. 30, 31 and 34):

    Saf2 = √(γ⁴R′b² + R′a² − 2ργ²·Rb·Ra) / √((γ² − 1)² + (2φγΔh)²)
    R′b = Rb·√(1 + (2(hb − ha/γ))²),  R′a = Ra·√(1 + (2(γ·hb − ha))²)

    At γ = 1 it is Saf1. With ha = hb, the limit of Saf2 along γ is another number; from dampings
    of about 0.1 up it is the smaller, and the rule then has a step at resonance.
    """
    Rb, Ra = ground.Rb, ground.Ra
    square = (
        (gamma**2 * Rb - Ra) ** 2
        + 2 * decorrelation(hb, ha, gamma) * gamma**2 * Rb * Ra
        + 4 * (gamma * hb - ha) ** 2 * (gamma**2 * Rb**2 + Ra**2)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        Saf2 = np.sqrt(square) / np.hypot(gamma**2 - 1, 2 * phi * gamma * (hb - ha))
    Saf1 = resonant_peak(ground, hb, ha, phi)
    return np.where(np.abs(gamma - 1) <= TUNED, Saf1, np.minimum(Saf1, Saf2))


def yasui(ground: Ground, hb: Value, ha: Value, gamma: Value) -> Array:
    """Saf = √(γ⁴Rb² + Ra²) / √((γ² − 1)² + (2γ(hb + ha))²). Yasui et al. (1993); eq. 22."""
    with np.errstate(divide="ignore"):
        return np.asarray(
            np.hypot(gamma**2 * ground.Rb, ground.Ra)
            / np.hypot(gamma**2 - 1, 2 * gamma * (hb + ha))
        )
