"""The correlation of two oscillators' responses to one ground motion."""

import numpy as np

from gpukern.arguments import Array


def decorrelation(hb: Array | float, ha: Array | float, gamma: Array | float) -> Array:
    """1 − ρ, for Der Kiureghian's correlation coefficient (Kaneko 2016, eq. 25):

    ρ = 8√(hb·ha)·(hb + γ·ha)·γ^1.5 / [(γ² − 1)² + 4hb·ha·γ(γ² + 1) + 4(hb² + ha²)γ²]

    hb and ha are the two damping ratios, and γ is the frequency of a over that of b.
    The difference is a sum of squares, so it keeps its digits as ρ nears 1.
    """
    detuning = (gamma**2 - 1) ** 2
    decay = 4 * gamma * (hb + gamma * ha)
    gap = (np.sqrt(ha) - np.sqrt(gamma * hb)) ** 2
    with np.errstate(invalid="ignore"):
        return np.asarray((detuning + decay * gap) / (detuning + decay * (ha + gamma * hb)))
