"""Modal recurrences through SciPy's filter, which is no faster in float32 and so uses float64."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.linear.cubic import cubic_extremes
from gpukern.linear.modes import BOUND_MARGIN, Stepper, Sweep

_POINTS_AT_ONCE = 2**18


def sweep(stepper: Stepper, motions: list[Array], dtype: np.dtype[Any]) -> Sweep:
    rows, outputs, _, lanes = stepper.weights.shape
    peak, time = np.zeros((2, len(motions), rows, outputs, lanes))
    final = np.zeros((len(motions), *stepper.rules.shape[1:]), dtype=np.complex128)
    for motion, lane in np.ndindex(len(motions), lanes):
        acc, rules = motions[motion], stepper.rules[..., lane]
        substeps = int(stepper.substeps[lane])
        q = np.array([_filter(1 + d, [b1, b0], acc, -b1 * acc[0]) for d, b0, b1 in rules[1:4].T])
        final[motion, :, lane] = q[:, -1]
        for row, output in np.ndindex(rows, outputs):
            tracks, weights = stepper.links[row], stepper.weights[row, output, :, lane]
            if weights.any():
                cell = motion, row, output, lane
                peak[cell], time[cell] = _peak(
                    q[tracks], weights, rules[:, tracks], acc, stepper.dt, substeps
                )
    # No float32 rounding arises here, so there is no size to judge it by.
    return Sweep(peak, time, final, np.zeros(final.shape))


def correlate(rule: Array, motions: list[Array]) -> tuple[Array, Array]:
    last, moment = np.zeros((2, len(motions), rule.shape[1]), dtype=np.complex128)
    for motion, lane in np.ndindex(len(motions), rule.shape[1]):
        acc, (z, g, s) = motions[motion], rule[:, lane]
        p = _filter(z, [0, g], acc, s * acc[0])
        last[motion, lane], moment[motion, lane] = p[-1], (p[:-1] * acc[1:]).sum()
    return last, moment


def _filter(z: complex, taps: list[complex], acc: Array, initial: complex) -> Array:
    from scipy.signal import lfilter

    history: Array = lfilter(taps, [1, -z], acc, zi=[initial])[0]
    return history


def _peak(
    q: Array, weights: Array, rules: Array, acc: Array, dt: float, substeps: int
) -> tuple[float, float]:
    """The signed peak of Re Σ w·q and its time, from the modes q (mode, sample)."""
    w, pole = weights[:, None], rules[0, :, None]
    y = (w * q).real.sum(axis=0)
    size = np.abs(y)
    best, when = y[size.argmax()], size.argmax() * dt
    if substeps == 0:
        return best, when

    # Within a step each q'' is a free vibration, which limits how far y strays from its chord.
    bend = w * (pole * (pole * q[:, :-1] + acc[:-1]) + np.diff(acc) / dt)
    by_mode = (np.abs(bend) * np.minimum(dt**2 / 8, 2 / np.abs(pole) ** 2)).sum(axis=0)
    ends = np.maximum(size[:-1], size[1:])
    steps = np.flatnonzero(ends + BOUND_MARGIN * by_mode > abs(best))
    # The second limit, by Taylor's theorem, stays tight where two modes nearly cancel.
    turn = pole * bend[:, steps]
    third = np.abs(turn.sum(axis=0)) + np.abs(turn[-1] * (pole[-1] - pole[0])) * dt
    by_taylor = dt**2 / 8 * (np.abs(bend[:, steps].real.sum(axis=0)) + dt * third)
    steps = steps[ends[steps] + BOUND_MARGIN * by_taylor > abs(best)]

    at_once = _POINTS_AT_ONCE // substeps
    for first in range(0, steps.size, at_once):
        n = steps[first : first + at_once]
        a = np.linspace(acc[n], acc[n + 1], substeps + 1)
        fine = _substeps(q[:, n], a, rules[4:, :, None])
        values = (w * fine).real.sum(axis=1)
        slopes = (w * (pole * fine + a[:, None])).real.sum(axis=1) * (dt / substeps)
        value, s = cubic_extremes(values[:-1], values[1:], slopes[:-1], slopes[1:])
        at = np.unravel_index(np.abs(value).argmax(), value.shape)
        if abs(value[at]) > abs(best):
            best, when = value[at], (n[at[2]] + (at[1] + s[at]) / substeps) * dt
    return best, when


def _substeps(q: Array, a: Array, rule: Array) -> Array:
    """The modes (substep, mode, step) across steps that start at q, all substeps at once."""
    d, b0, b1 = rule
    fine = np.concatenate([q[None], b0 * a[:-1, None] + b1 * a[1:, None]])
    shift, z = 1, 1 + d
    while shift < len(fine):
        fine[shift:] += z * fine[:-shift]
        shift, z = 2 * shift, z * z
    return fine
