"""The peak between two points where a response's value and slope are known."""

import numpy as np

from gpukern.arguments import Array


def cubic_extremes(y0: Array, y1: Array, m0: Array, m1: Array) -> tuple[Array, Array]:
    """Values and places in 0…1 where the cubic with these ends and slopes can be largest."""
    # The cubic is y0 + m0·s + b·s² + c·s³.
    b = 3 * (y1 - y0) - 2 * m0 - m1
    c = m0 + m1 - 2 * (y1 - y0)
    # The roots of its slope, in the form that has no cancellation; and the end.
    with np.errstate(divide="ignore", invalid="ignore"):
        t = -(b + np.copysign(np.sqrt(b * b - 3 * c * m0), b))
        s = np.stack([t / (3 * c), m0 / t, np.ones_like(t)])
    s = np.where((s > 0) & (s < 1), s, 1)
    return y0 + s * (m0 + s * (b + s * c)), s
