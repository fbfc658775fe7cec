"""Brings a wave to rest at its end, and takes the drift out of its displacement."""

import numpy as np

from gpukern.arguments import Array

_MOST_COSINES = 40


def integrate(acc: Array, dt: float) -> tuple[Array, Array]:
    """Velocity and displacement from rest, exact for an acceleration linear between samples."""
    velocity, displacement = np.zeros((2, *acc.shape))
    before, after = acc[..., :-1], acc[..., 1:]
    np.cumsum((before + after) * (dt / 2), axis=-1, out=velocity[..., 1:])
    steps = velocity[..., :-1] * dt + (2 * before + after) * (dt**2 / 6)
    np.cumsum(steps, axis=-1, out=displacement[..., 1:])
    return velocity, displacement


class Baseline:
    """Subtracts ``shape`` times slow cosines, of periods no shorter than ``period`` (s).

    Their amplitudes make the last velocity and displacement zero and, within that, the
    displacement least in the mean square. Under the wave's own envelope, they keep it.
    """

    def __init__(self, shape: Array, dt: float, period: float) -> None:
        count = int(np.clip(2 * shape.size * dt / period + 1, 3, _MOST_COSINES))
        angle = np.linspace(0, np.pi, shape.size)
        self._dt, self._every = dt, max(int(period / dt / 40), 1)
        self._basis = shape * np.polynomial.chebyshev.chebvander(np.cos(angle), count - 1).T
        ends, drift = self._measure(self._basis)
        # The amplitudes are those that cancel the two end values, plus any that leave them alone.
        self._cancel = np.linalg.pinv(ends.T)
        free = np.linalg.svd(ends.T)[2][2:].T
        self._drift = drift.T
        self._fit = free @ np.linalg.pinv(self._drift @ free)

    def _measure(self, acc: Array) -> tuple[Array, Array]:
        velocity, displacement = integrate(acc, self._dt)
        ends = np.stack([velocity[..., -1], displacement[..., -1]], axis=-1)
        return ends, displacement[..., :: self._every]

    def __call__(self, acc: Array) -> Array:
        ends, drift = self._measure(acc)
        amplitude = self._cancel @ ends
        amplitude += self._fit @ (drift - self._drift @ amplitude)
        return np.asarray(acc - amplitude @ self._basis)
