"""Brings waves to rest at their end, and takes the drift out of their displacement."""

from typing import Any

import numpy as np

from gpukern.arguments import Array, DeviceArray
from quakecube.studies.motions.batch import integrate

_LEAST_COSINES = 3
_MOST_COSINES = 40
# The displacement is read this many times in the shortest period of the cosines.
_READINGS = 40


class Baseline:
    """Subtracts ``shape`` times slow cosines, of periods no shorter than ``period`` (s).

    Their amplitudes make the last velocity and displacement zero. Among all such amplitudes, they
    give the least mean square of the displacement. ``shape`` is the wave's own envelope, so the
    correction keeps that envelope.
    """

    def __init__(self, xp: Any, shape: Array, dt: float, period: float) -> None:
        count = int(np.clip(2 * shape.size * dt / period + 1, _LEAST_COSINES, _MOST_COSINES))
        angle = np.linspace(0, np.pi, shape.size)
        self._xp = xp
        self._dt = dt
        self._stride = max(int(period / dt / _READINGS), 1)
        basis = shape * np.polynomial.chebyshev.chebvander(np.cos(angle), count - 1).T
        ends, drift = self._measure(np, basis)
        # The amplitudes are those that cancel the two end values, plus any that leave them alone.
        cancel = np.linalg.pinv(ends.T)
        free = np.linalg.svd(ends.T)[2][2:].T
        fit = free @ np.linalg.pinv(drift.T @ free)
        tables = (xp.asarray(np.ascontiguousarray(x)) for x in (basis, drift, cancel.T, fit.T))
        self._basis, self._drift, self._cancel, self._fit = tables

    def _measure(self, xp: Any, acc: DeviceArray) -> tuple[DeviceArray, DeviceArray]:
        velocity, displacement = integrate(xp, acc, self._dt)
        ends = xp.stack([velocity[:, -1], displacement[:, -1]], axis=1)
        return ends, displacement[:, :: self._stride]

    def __call__(self, acc: DeviceArray) -> DeviceArray:
        """Correct accelerations of the shape (wave, sample)."""
        ends, drift = self._measure(self._xp, acc)
        amplitude = ends @ self._cancel
        amplitude += (drift - amplitude @ self._drift) @ self._fit
        return acc - amplitude @ self._basis
