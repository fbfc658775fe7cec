"""The plain definition of the linear peaks: every mode at every sample."""

import numpy as np

from gpukern.arguments import Array, Records
from gpukern.linear.modes import BOUND_MARGIN, Bank, Peaks, Search, step_rule, substeps_of
from gpukern.reference.cubic import cubic_extremes
from gpukern.reference.free_vibration import free_peaks

_POINTS_AT_ONCE = 2**18
# The rows of a table of rules: the pole; z, b0 and b1 of a step; and the same of a substep.
_POLE = 0
_STEP = slice(1, 4)
_B1 = 3
_SUBSTEP = slice(4, 7)


def find_peaks(bank: Bank, records: Records, search: Search) -> Peaks:
    responses, _, lanes = bank.weights.shape
    value, time = np.zeros((2, len(records), responses, lanes))
    sums = np.zeros((len(records), 2, lanes), dtype=np.complex128)
    with_final_zero = records.with_final_zero()
    for dt, which in records.by_step():
        substeps = substeps_of(bank.omega, dt)
        rules = np.array(
            [bank.poles, *step_rule(bank.poles, dt), *step_rule(bank.poles, dt / substeps)]
        )
        for motion in which:
            acc = with_final_zero.acc[motion]
            last = np.empty(bank.poles.shape, dtype=np.complex128)
            for lane in range(lanes):
                rule = rules[..., lane]
                q = np.array([_follow_mode(z, b0, b1, acc) for z, b0, b1 in rule[_STEP].T])
                last[:, lane] = q[:, -1]
                if search.energy:
                    p = q[0] / rule[_B1, 0] - acc
                    sums[motion, :, lane] = p[:-1] @ acc[1:], p[-1]
                for response, tracks in enumerate(bank.links):
                    cell = (motion, response, lane)
                    weights = bank.weights[response, :, lane]
                    if not search.continuous:
                        value[cell], time[cell] = _largest_sample(
                            (weights @ q[tracks, :-1]).real, dt
                        )
                    elif weights.any():
                        value[cell], time[cell] = _peak(
                            q[tracks], weights, rule[:, tracks], acc, dt, int(substeps[lane])
                        )
            if search.continuous:
                _add_free_vibration(bank, last, (acc.size - 1) * dt, value[motion], time[motion])
    return Peaks(value, time, sums)


def _add_free_vibration(bank: Bank, last: Array, end: float, value: Array, time: Array) -> None:
    """Raise the peaks (response, lane) in place, where the response after the record is larger."""
    amplitudes = bank.weights * last[bank.links]
    can_rise = np.abs(amplitudes).sum(axis=1) > np.abs(value)
    is_pair = (bank.links[:, 0] != bank.links[:, -1])[:, None]
    for modes, chosen in ((1, ~is_pair), (2, is_pair)):
        cell = np.nonzero(can_rise & chosen)
        response, lane = cell
        known = np.abs(value[cell])
        poles = bank.poles[bank.links[response, :modes].T, lane]
        later, delay = free_peaks(amplitudes[response, :modes, lane].T, poles, known)
        is_larger = np.abs(later) > known
        value[cell] = np.where(is_larger, later, value[cell])
        time[cell] = np.where(is_larger, end + delay, time[cell])


def _largest_sample(y: Array, dt: float) -> tuple[float, float]:
    at = int(np.abs(y).argmax())
    return y[at], at * dt


def _follow_mode(z: complex, b0: complex, b1: complex, acc: Array) -> Array:
    """q ← z·q + b0·a0 + b1·a1 from rest, solved as a system of equations with two diagonals."""
    from scipy.linalg.blas import ztbsv

    forcing = np.append(0, b0 * acc[:-1] + b1 * acc[1:])
    diagonals = np.full((2, acc.size), -z, order="F")
    history: Array = ztbsv(1, diagonals, forcing, lower=True, diag=True, overwrite_x=True)
    return history


def _peak(
    q: Array, weights: Array, rules: Array, acc: Array, dt: float, substeps: int
) -> tuple[float, float]:
    """The signed peak of Re Σ w·q and its time, from the modes q (mode, sample)."""
    w = weights[:, None]
    pole = rules[_POLE, :, None]
    y = (w * q).real.sum(axis=0)
    size = np.abs(y)
    best, when = _largest_sample(y, dt)

    # Within a step each q'' is a free vibration, which limits how far y is from its chord.
    curvature = w * (pole * (pole * q[:, :-1] + acc[:-1]) + np.diff(acc) / dt)
    by_mode = (np.abs(curvature) * np.minimum(dt**2 / 8, 2 / np.abs(pole) ** 2)).sum(axis=0)
    ends = np.maximum(size[:-1], size[1:])
    steps = np.flatnonzero(ends + BOUND_MARGIN * by_mode > abs(best))
    # The second limit, by Taylor's theorem, stays tight where two modes nearly cancel.
    jerk = pole * curvature[:, steps]
    jerk_bound = np.abs(jerk.sum(axis=0)) + np.abs(jerk[-1] * (pole[-1] - pole[0])) * dt
    by_taylor = dt**2 / 8 * (np.abs(curvature[:, steps].real.sum(axis=0)) + dt * jerk_bound)
    steps = steps[ends[steps] + BOUND_MARGIN * by_taylor > abs(best)]

    at_once = _POINTS_AT_ONCE // substeps
    for first in range(0, steps.size, at_once):
        n = steps[first : first + at_once]
        a = np.linspace(acc[n], acc[n + 1], substeps + 1)
        fine = _substeps(q[:, n], a, rules[_SUBSTEP, :, None])
        values = (w * fine).real.sum(axis=1)
        slopes = (w * (pole * fine + a[:, None])).real.sum(axis=1) * (dt / substeps)
        value, s = cubic_extremes(values[:-1], values[1:], slopes[:-1], slopes[1:])
        at = np.unravel_index(np.abs(value).argmax(), value.shape)
        if abs(value[at]) > abs(best):
            _, substep, step = at
            best = value[at]
            when = (n[step] + (substep + s[at]) / substeps) * dt
    return best, when


def _substeps(q: Array, a: Array, rule: Array) -> Array:
    """The modes (substep, mode, step) across steps that start at q, all substeps at once."""
    z, b0, b1 = rule
    fine = np.concatenate([q[None], b0 * a[:-1, None] + b1 * a[1:, None]])
    shift = 1
    while shift < len(fine):
        fine[shift:] += z * fine[:-shift]
        shift *= 2
        z = z * z
    return fine
