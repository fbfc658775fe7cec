"""Where the peaks of a batch of waves stand against their target."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpukern.arguments import Array, DeviceArray, Records
from gpukern.linear.modes import LinearLoops
from gpukern.linear.responses import acceleration_peaks

# A narrow dip can lie between periods, so the main damping is searched this much more finely.
CANDIDATES = 3
_MOST_CRESTS = 200
# Ratios and times are rounded to this many parts of a logarithm's unit and of a time step.
_RATIO_STEPS = 2048
_TIME_STEPS = 16
# |log(ratio)| of the rounded ratios from exp(−2) to exp(2), with the host's last digits.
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
    """The peaks are rounded. Otherwise the rounds would amplify a back end's last digits."""
    xp = loops.array_module()
    peak, time = acceleration_peaks(loops, Records(acc, np.full(len(acc), dt)), period, damping)
    signed_target = xp.copysign(xp.asarray(target), peak)
    ratio = xp.exp(xp.rint(xp.log(peak / signed_target) * _RATIO_STEPS) / _RATIO_STEPS)
    time = xp.rint(time / dt * _TIME_STEPS) * (dt / _TIME_STEPS)
    periods, dampings = (xp.broadcast_to(xp.asarray(x), peak.shape) for x in (period, damping))
    return Peaks(periods, dampings, signed_target, ratio, time)


def worst_of_neighbours(xp: Any, peaks: Peaks) -> Peaks:
    """Both ends, and of each CANDIDATES neighbours the one that is furthest from its target."""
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
    """A rigid oscillator at each of the highest crests of the ground that pass ``limit`` (m/s²).

    Stiff oscillators all peak at the highest crest, and alone would lower one crest a round.
    """
    size = abs(acc)
    inner = size[:, 1:-1]
    is_crest = (inner > size[:, :-2]) & (inner >= size[:, 2:]) & (inner > limit)
    count = min(int(is_crest.sum(axis=1).max()), _MOST_CRESTS)
    at = xp.argsort(inner * -1.0 * is_crest, axis=1)[:, :count]
    wave = xp.arange(len(acc))[:, None]
    used = is_crest[wave, at]
    crest = acc[wave, at + 1]
    period = xp.full(at.shape, dt * _RIGID_PERIOD)
    damping = xp.full(at.shape, _RIGID_DAMPING)
    return Peaks(
        period, damping, xp.copysign(limit, crest) * used, abs(crest) / limit, (at + 1) * dt * used
    )


def joined(xp: Any, parts: Sequence[Peaks]) -> Peaks:
    return Peaks(*(xp.concatenate(columns, axis=1) for columns in zip(*parts, strict=True)))
