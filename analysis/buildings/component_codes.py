"""What two codes demand of a component on a floor, over the ground's peak acceleration.

``height`` is the floor's height over the building's. Arguments broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array


def asce7_hf(height: ArrayLike, Tb: ArrayLike) -> Array:
    """Hf = 1 + a1·(z/h) + a2·(z/h)¹⁰, the peak floor acceleration of an elastic building.

    ASCE 7-22, 13.3.1, with a1 = min(1/Tb, 2.5), a2 = max(1 − (0.4/Tb)², 0) and Tb in s.
    """
    z, T = np.asarray(height), np.asarray(Tb)
    a1 = np.minimum(1 / T, 2.5)
    a2 = np.maximum(1 - (0.4 / T) ** 2, 0)
    return np.asarray(1 + a1 * z + a2 * z**10)


def eurocode8_floor(height: ArrayLike, period_ratio: ArrayLike) -> Array:
    """Sa/(ag·S) = max(3(1 + z/H)/(1 + (1 − Ta/Tb)²) − 0.5, 1), for ``period_ratio`` = Ta/Tb.

    EN 1998-1:2004, 4.3.5. It has no damping term.
    """
    z, ratio = np.asarray(height), np.asarray(period_ratio)
    return np.asarray(np.maximum(3 * (1 + z) / (1 + (1 - ratio) ** 2) - 0.5, 1))
