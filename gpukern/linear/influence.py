"""How each sample of a wave moves the peaks of a set of oscillators.

Row j of the influence matrix J is oscillator j's impulse response, reversed from the time of its
peak. Sums of these rows are the corrections of Lilhanand and Tseng (1987). J is never formed. The
samples are cut into blocks. Each exponential is the product of two factors: one for the block, and
one for the place within it. So a product with J is one small matrix product.
"""

from math import pi
from typing import Any

import numpy as np

from gpukern.arguments import DeviceArray
from gpukern.linear.modes import phi_functions, poles_of

BLOCK = 64
# An impulse response is cut off where it has decayed by exp(−MEMORY).
MEMORY = 12.0


class Influence:
    """J of each wave, for the absolute accelerations of oscillators at the times of their peaks.

    All arguments have the shape (wave, oscillator). J has ``size`` columns, since later samples
    come after every peak. Its row is zero where ``used`` is false.
    """

    def __init__(
        self,
        xp: Any,
        period: DeviceArray,
        damping: DeviceArray,
        time: DeviceArray,
        used: DeviceArray,
        dt: float,
    ) -> None:
        self._xp = xp
        x = (poles_of(2 * pi / period, damping) * dt)[..., None]
        last = xp.floor(time / dt)[..., None]
        fraction = (time / dt)[..., None] - last
        block = xp.floor(last / BLOCK)
        place = last - block * BLOCK
        self._blocks = int(block.max()) + 1
        self.size = (self._blocks + 1) * BLOCK

        # A unit ramp of the ground gives the response τ + Re(ramp·exp(λτ)). A sample is a
        # triangle, which is the second difference of three ramps.
        ramp = 1j / x.imag
        growth = x * phi_functions(x, 1, xp)[0]  # exp(x) − 1
        first = ramp * growth * growth * xp.exp(x * fraction)

        def ramp_response(steps: DeviceArray) -> DeviceArray:
            return steps + (ramp * xp.exp(x * steps)).real

        # The block of the peak is held sample by sample, with one sample of the next.
        lag = place - 1 - xp.arange(BLOCK + 1)
        near = (first * self._decayed(x, lag)).real
        near += (lag == -1) * (ramp_response(fraction + 1) - 2 * ramp_response(fraction))
        near += (lag == -2) * ramp_response(fraction)
        within = self._decayed(x, BLOCK - 1 - xp.arange(BLOCK + 1))
        blocks_before = block - 1 - xp.arange(self._blocks)
        across = self._decayed(x * BLOCK, blocks_before) * (first * self._decayed(x, place))

        # Row j of J is the sum over three parts of _across[part, j] ⊗ _within[part, j].
        parts = (across.real, -across.imag, (blocks_before == -1).astype(np.float64))
        self._across = xp.concatenate([part * used[..., None] for part in parts], axis=1)
        self._within = xp.concatenate([within.real, within.imag, near], axis=1)

    def _decayed(self, x: DeviceArray, count: DeviceArray) -> DeviceArray:
        """exp(count·x). It is zero for a negative count, and once it has decayed enough."""
        is_kept = (count >= 0) & (x.real * count >= -MEMORY)
        return self._xp.exp(x * (count * is_kept)) * is_kept

    def _windows(self, acc: DeviceArray) -> DeviceArray:
        """(wave, block, sample): each block, and the first sample of the next."""
        blocks = acc.reshape(len(acc), -1, BLOCK)
        return self._xp.concatenate([blocks[:, :-1], blocks[:, 1:, :1]], axis=-1)

    def _by_part(self, values: DeviceArray) -> DeviceArray:
        return values.reshape(len(values), 3, -1)

    def responses(self, acc: DeviceArray) -> DeviceArray:
        """J·acc."""
        terms = ((self._across @ self._windows(acc)) * self._within).sum(axis=-1)
        return self._by_part(terms).sum(axis=1)

    def wavelets(self, amplitude: DeviceArray) -> DeviceArray:
        """Jᵀ·amplitude."""
        scaled = self._within * self._xp.concatenate([amplitude] * 3, axis=1)[..., None]
        windows = self._across.swapaxes(1, 2) @ scaled
        blocks = self._xp.zeros((len(amplitude), self._blocks + 1, BLOCK))
        blocks[:, :-1] = windows[..., :-1]
        blocks[:, 1:, 0] += windows[..., -1]
        return blocks.reshape(len(amplitude), -1)

    def energies(self, weight: DeviceArray) -> DeviceArray:
        """Roughly the diagonal of J·diag(weight)·Jᵀ, for one weight that varies slowly."""
        windows = self._windows(weight[None])[0]
        squares = self._across**2
        across = self._by_part(squares @ windows[:, :-1].mean(axis=1))[:, :2].sum(axis=1)
        within = self._by_part((self._within**2).sum(axis=-1))[:, :2].sum(axis=1)
        first_near = 2 * within.shape[1]
        near = (squares[:, first_near:] @ windows) * self._within[:, first_near:] ** 2
        return across * within / 2 + near.sum(axis=-1)
