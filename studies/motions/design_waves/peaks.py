"""Compares the peak responses to a batch of waves with their target."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpukern.arguments import Array, DeviceArray, Records
from gpukern.linear.modes import LinearLoops
from gpukern.linear.responses import acceleration_peaks

# A narrow dip can lie between periods, so the main damping gets this many times more periods.
CANDIDATES = 3
# The most peaks of the ground acceleration that one round lowers.
_MOST_GROUND_PEAKS = 200
# log(ratio) is rounded to 1/_RATIO_STEPS, and the time of a peak to dt/_TIME_STEPS.
_RATIO_STEPS = 2048
_TIME_STEPS = 16
# |log(ratio)| of the rounded ratios from exp(−2) to exp(2), as the CPU computes it.
_TABLE_STEPS = 2 * _RATIO_STEPS
_ERRORS = np.abs(np.log(np.exp(np.arange(-_TABLE_STEPS, _TABLE_STEPS + 1) / _RATIO_STEPS)))
# An oscillator with this share of the time step as its period, and this damping, is rigid.
_RIGID_PERIOD = 0.1
_RIGID_DAMPING = 0.7


class Peaks(NamedTuple):
    """Oscillators and their peaks. Each array has the shape (wave, oscillator)."""

    period: DeviceArray
    damping: DeviceArray
    target: DeviceArray  # m/s², with the sign of the peak; 0 for an unused place
    ratio: DeviceArray
    time: DeviceArray

    def of_waves(self, which: DeviceArray) -> "Peaks":
        return Peaks(*(column[which] for column in self))


def find_peaks(
    loops: LinearLoops, acc: DeviceArray, dt: float, period: Array, damping: Array, target: Array
) -> Peaks:
    """Find the peaks, and round them. Otherwise matching would amplify a back end's last digits."""
    xp = loops.array_module()
    peak, time = acceleration_peaks(loops, Records(acc, np.full(len(acc), dt)), period, damping)
    signed_target = xp.copysign(xp.asarray(target), peak)
    ratio = xp.exp(xp.rint(xp.log(peak / signed_target) * _RATIO_STEPS) / _RATIO_STEPS)
    time = xp.rint(time / dt * _TIME_STEPS) * (dt / _TIME_STEPS)
    periods, dampings = (xp.broadcast_to(xp.asarray(x), peak.shape) for x in (period, damping))
    return Peaks(periods, dampings, signed_target, ratio, time)


def worst_of_neighbours(xp: Any, peaks: Peaks) -> Peaks:
    """Keep the first and last oscillator, and the worst of each group of CANDIDATES between."""
    waves, count = peaks.ratio.shape
    error = _errors(xp, peaks.ratio[:, 1:-1]).reshape(waves, -1, CANDIDATES)
    chosen = xp.zeros((waves, error.shape[1] + 2), np.int64)
    chosen[:, 1:-1] = 1 + CANDIDATES * xp.arange(error.shape[1]) + error.argmax(axis=2)
    chosen[:, -1] = count - 1
    wave = xp.arange(waves)[:, None]
    return Peaks(*(column[wave, chosen] for column in peaks))


def _errors(xp: Any, ratio: DeviceArray) -> DeviceArray:
    """|log(ratio)|, which is the same to the last digit on every device.

    Two neighbours can be equally far above and below their targets. The last digit then decides
    which one is corrected, and a GPU's exp and log do not round as the host's do.
    """
    error = xp.log(ratio)
    steps = xp.rint(error * _RATIO_STEPS)
    in_table = abs(steps) <= _TABLE_STEPS
    place = xp.where(in_table, steps + _TABLE_STEPS, 0).astype(np.int64)
    return xp.where(in_table, xp.asarray(_ERRORS)[place], abs(error))


def ground_peaks(xp: Any, acc: DeviceArray, dt: float, limit: float) -> Peaks:
    """A rigid oscillator at each of the ground's highest peaks above ``limit`` (m/s²).

    All stiff oscillators peak at the time of the PGA. They alone would lower one peak in a round.
    """
    size = abs(acc)
    inner = size[:, 1:-1]
    is_peak = (inner > size[:, :-2]) & (inner >= size[:, 2:]) & (inner > limit)
    count = min(int(is_peak.sum(axis=1).max()), _MOST_GROUND_PEAKS)
    # The highest peaks come first. Every other sample sorts as 0.
    at = xp.argsort(inner * -1.0 * is_peak, axis=1)[:, :count]
    wave = xp.arange(len(acc))[:, None]
    used = is_peak[wave, at]
    peak = acc[wave, at + 1]
    period = xp.full(at.shape, dt * _RIGID_PERIOD)
    damping = xp.full(at.shape, _RIGID_DAMPING)
    target = xp.copysign(limit, peak) * used
    time = (at + 1) * dt * used
    return Peaks(period, damping, target, abs(peak) / limit, time)


def joined(xp: Any, parts: Sequence[Peaks]) -> Peaks:
    return Peaks(*(xp.concatenate(columns, axis=1) for columns in zip(*parts, strict=True)))
