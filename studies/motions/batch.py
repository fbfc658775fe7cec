"""Motions as the rows of one array, on NumPy or CuPy, and their integrals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpukern.arguments import DeviceArray
from quakecube.studies.motions.motion import Motion


class Batch:
    """Motions that share a time step. Zeros fill the rows of the shorter ones.

    A series has the shape (motion, sample). One number for each motion has the shape (motion, 1).
    """

    def __init__(self, xp: Any, motions: Sequence[Motion]) -> None:
        sizes = np.array([[motion.acc.size] for motion in motions])
        acc = np.zeros((len(motions), sizes.max()))
        for row, motion in zip(acc, motions, strict=True):
            row[: motion.acc.size] = motion.acc
        self.xp = xp
        self.dt = motions[0].dt
        self.acc = xp.asarray(acc)
        self.time = xp.arange(acc.shape[1]) * self.dt
        self.last = xp.asarray(sizes - 1)
        self.is_inside = xp.arange(acc.shape[1]) <= self.last
        self.mean = self.acc.sum(axis=1, keepdims=True) / (self.last + 1)

    def at(self, series: DeviceArray, samples: DeviceArray) -> DeviceArray:
        """Each motion's series at its own samples."""
        return series[self.xp.arange(len(series))[:, None], samples]

    def peak(self, series: DeviceArray) -> DeviceArray:
        """The largest magnitude within each motion's own length."""
        return (abs(series) * self.is_inside).max(axis=1, keepdims=True)


def integrate(xp: Any, acc: DeviceArray, dt: float) -> tuple[DeviceArray, DeviceArray]:
    """Velocity and displacement from rest, exact for an acceleration linear between samples."""
    velocity, displacement = xp.zeros((2, *acc.shape))
    before = acc[..., :-1]
    after = acc[..., 1:]
    velocity[..., 1:] = ((before + after) * (dt / 2)).cumsum(axis=-1)
    steps = velocity[..., :-1] * dt + (2 * before + after) * (dt**2 / 6)
    displacement[..., 1:] = steps.cumsum(axis=-1)
    return velocity, displacement
