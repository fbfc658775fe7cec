"""The plain definition of the linear peaks: every mode at every sample."""

import numpy as np

from gpukern.arguments import Array, Records
from gpukern.linear.modes import BOUND_MARGIN, Bank, Peaks, Search, step_rule, substeps_of
from gpukern.reference.cubic import cubic_extremes
from gpukern.reference.free_vibration import free_peaks

_POINTS_AT_ONCE = 2**18


def find_peaks(bank: Bank, records: Records, search: Search) -> Peaks:
    responses, _, lanes = bank.weights.shape
    value, time = np.zeros((2, len(records), responses, lanes))
    sums = np.zeros((len(records), 2, lanes), dtype=np.complex128)
    closed = records.closed()
    for dt, which in records.by_step():
        substeps = substeps_of(bank.omega, dt)
        rules = np.array(
            [bank.poles, *step_rule(bank.poles, dt), *step_rule(bank.poles, dt / substeps)]
        )
        for motion in which:
            acc = closed.acc[motion]
            last = np.empty(bank.poles.shape, dtype=np.complex128)
            for lane in range(lanes):
                rule = rules[..., lane]
                q = np.array([_follow_mode(z, b0, b1, acc) for z, b0, b1 in rule[1:4].T])
                last[:, lane] = q[:, -1]
                if search.energy:
                    p = q[0] / rule[3, 0] - acc
                    sums[motion, :, lane] = p[:-1] @ acc[1:], p[-1]
                for response, tracks in enumerate(bank.links):
                    cell, weights = (motion, response, lane), bank.weights[response, :, lane]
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
        response, lane = cell = np.nonzero(can_rise & chosen)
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
    w, pole = weights[:, None], rules[0, :, None]
    y = (w * q).real.sum(axis=0)
    size = np.abs(y)
    best, when = _largest_sample(y, dt)

    # Within a step each q'' is a free vibration, which limits how far y is from its chord.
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
    z, b0, b1 = rule
    fine = np.concatenate([q[None], b0 * a[:-1, None] + b1 * a[1:, None]])
    shift = 1
    while shift < len(fine):
        fine[shift:] += z * fine[:-shift]
        shift, z = 2 * shift, z * z
    return fine
