"""How each sample of a wave moves the peaks of a set of oscillators.

Row j of the influence matrix J is oscillator j's impulse response, reversed from the time of its
peak. Sums of these rows are the corrections of Lilhanand and Tseng (1987). J is never formed: an
exponential splits into a factor for each block of samples and one for the place within a block,
so a product with J is one small matrix product.
"""

import numpy as np

from gpukern.arguments import Array
from gpukern.linear.modes import poles_of

_BLOCK = 64
# An impulse response is cut off where it has decayed by exp(−_MEMORY).
_MEMORY = 12.0


class Influence:
    """J for the absolute accelerations of oscillators (``period``, ``damping``) at ``time``.

    It has ``size`` columns: later samples come after every peak.
    """

    def __init__(self, period: Array, damping: Array, time: Array, dt: float) -> None:
        pole = poles_of(2 * np.pi / period, damping)
        x, at = pole * dt, time / dt
        last = np.floor(at).astype(np.intp)
        # A unit ramp of the ground gives the response τ + Re(ramp·exp(λτ)). A sample is a
        # triangle, the second difference of three ramps.
        ramp = 1j / x.imag
        gain = ramp * np.expm1(x) ** 2
        within = _powers(x, _BLOCK)

        def ramp_response(steps: Array) -> Array:
            return np.asarray(steps + (ramp * np.exp(x * steps)).real)

        # The last samples before the peak, back to the start of a block, are held as they are.
        blocks = np.maximum(last, 0) // _BLOCK
        place, fraction = last - blocks * _BLOCK, at - last
        first = gain * np.exp(x * fraction)
        lag = place[:, None] - 1 - np.arange(_BLOCK + 1)
        near = (first[:, None] * np.take_along_axis(within, np.maximum(lag, 0), 1)).real
        near *= lag >= 0
        rows = np.arange(period.size)
        near[rows, place] = ramp_response(fraction + 1) - 2 * ramp_response(fraction)
        near[rows, place + 1] = ramp_response(fraction)
        self._near, self._columns = near, blocks[:, None] * _BLOCK + np.arange(_BLOCK + 1)

        self._count = int(blocks.max())
        self.size = (self._count + 1) * _BLOCK + 1
        back = blocks - 1 - np.arange(self._count)[:, None]
        across = _powers(x * _BLOCK, max(self._count, 1))[rows, np.maximum(back, 0)]
        across *= (back >= 0) * (first * within[rows, place])
        # Complex numbers as pairs of reals, so that a real product gives Re(across·within).
        self._across = np.ascontiguousarray(across)
        self._within = np.ascontiguousarray(within[:, ::-1].T.conj()).view(np.float64)

    def responses(self, acc: Array) -> Array:
        """J·acc."""
        sums = acc[: self._count * _BLOCK].reshape(-1, _BLOCK) @ self._within
        pairs = np.einsum("mj,mj->j", sums, self._across.view(np.float64))
        near = np.einsum("jr,jr->j", self._near, acc[self._columns])
        return np.asarray(pairs[::2] + pairs[1::2] + near)

    def wavelets(self, amplitude: Array) -> Array:
        """Jᵀ·amplitude."""
        near = self._near * amplitude[:, None]
        acc = np.bincount(self._columns.ravel(), near.ravel(), self.size)
        scaled = self._within * np.repeat(amplitude, 2)
        acc[: self._count * _BLOCK] += (self._across.view(np.float64) @ scaled.T).ravel()
        return acc

    def energies(self, weight: Array) -> Array:
        """Roughly the diagonal of J·diag(weight)·Jᵀ, for a weight that varies slowly."""
        means = weight[: self._count * _BLOCK].reshape(-1, _BLOCK).mean(axis=1)
        across = (means @ self._across.view(np.float64) ** 2).reshape(-1, 2).sum(axis=1)
        within = (self._within**2).sum(axis=0).reshape(-1, 2).sum(axis=1)
        near = (self._near**2 * weight[self._columns]).sum(axis=1)
        return np.asarray(across * within / 2 + near)


def _powers(x: Array, count: int) -> Array:
    """exp(k·x) for k below ``count``, as (x, k); zero once it has died away."""
    factors = np.repeat(np.exp(x)[:, None], count, axis=1)
    factors[:, 0] = 1
    factors[x.real[:, None] * np.arange(count) < -_MEMORY] = 0
    return np.cumprod(factors, axis=1)
