"""The peak of free vibration, Re Σ A·exp(λt) for t ≥ 0, after a record has ended."""

import numpy as np

from gpukern.arguments import Array
from gpukern.linear.modes import (
    BOUND_MARGIN,
    FREE_PIECES,
    FREE_TOLERANCE,
    LARGEST_DENOMINATOR,
    SUBSTEP_ANGLE,
)
from gpukern.reference.cubic import cubic_extremes

_CELLS_AT_ONCE = 2048
# Replaces a decay rate of 0 in a division.
_LEAST_DECAY = 1e-100
# A number of cycles is whole if its relative error is below this.
_WHOLE_CYCLES = 1e-10


def free_peaks(amplitudes: Array, poles: Array, known: Array) -> tuple[Array, Array]:
    """The signed peak and its time for each cell; both inputs have the shape (mode, cell).

    If a peak is not above ``known``, any smaller value may be returned.
    A peak that is approached but never reached has an infinite time.
    """
    if len(poles) == 1:
        return _first_turn(amplitudes[0], poles[0])
    value, time = np.zeros((2, known.size))
    for start in range(0, known.size, _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        value[part], time[part] = _search(amplitudes[:, part], poles[:, part], known[part])
    return value, time


def _first_turn(amplitude: Array, pole: Array) -> tuple[Array, Array]:
    """One decaying mode: no later turning point is larger than the first."""
    time = np.mod(np.pi / 2 - np.angle(amplitude * pole), np.pi) / pole.imag
    return (amplitude * np.exp(pole * time)).real, time


def _search(amplitudes: Array, poles: Array, known: Array) -> tuple[Array, Array]:
    """Two modes, by branch and bound on intervals of time; the last interval is open-ended.

    An interval that can hold the peak is cut up until it is as short as a substep.
    """
    is_undamped = poles.real == 0
    length = np.full(known.size, np.inf)
    both_undamped = is_undamped[0] & is_undamped[1]
    length[both_undamped] = _common_period(poles.imag[:, both_undamped])
    # The sum of the undamped amplitudes is reached in the end, unless the motion repeats itself.
    value = np.where(np.isinf(length), np.add(*np.abs(amplitudes) * is_undamped), 0)
    time = np.full(known.size, np.inf)
    best = np.maximum(known, value)
    omega = np.abs(poles)
    slowest_period = 2 * np.pi / np.minimum(*omega)
    substep = SUBSTEP_ANGLE / np.maximum(*omega)
    # |exp(λ1·t) − exp(λ2·t)| ≤ |λ1 − λ2|·t·exp(−σt), with σ the slower decay.
    # The largest value of t·exp(−σt) is the time_limit, 1/(e·σ).
    gap = np.abs(poles[0] - poles[1])
    time_limit = 1 / np.maximum(-np.e * np.maximum(*poles.real), _LEAST_DECAY)

    def envelope(state: Array, cell: Array, length: Array) -> Array:
        """A bound on |Σ A·exp(λt)| over an interval, tight also where the modes cancel."""
        size = np.abs(state)
        difference = np.minimum(*size) * (gap[cell] * np.minimum(length, time_limit[cell]))
        bound: Array = np.minimum(np.add(*size), np.abs(np.add(*state)) + difference)
        return bound

    def raise_peak(y: Array, t: Array, cell: Array) -> None:
        """Keep each cell's largest value of ``y`` (point, interval), if it is the best so far."""
        point, at = np.nonzero(np.abs(y) > best[cell])
        y, t, cell = y[point, at], t[point, at], cell[at]
        np.maximum.at(best, cell, np.abs(y))
        is_best = np.abs(y) == best[cell]
        value[cell[is_best]], time[cell[is_best]] = y[is_best], t[is_best]

    cell = np.flatnonzero(envelope(amplitudes, np.arange(known.size), length) > best)
    state = amplitudes.take(cell, axis=1)
    start = np.zeros(cell.size)
    length = length[cell]
    while cell.size:
        # Cut each interval into pieces, and read the response at their ends.
        pole = poles.take(cell, axis=1)
        endless = np.isinf(length)
        length = np.where(endless, np.maximum(start, slowest_period[cell]), length) / FREE_PIECES
        t = start + length * np.arange(FREE_PIECES + 1)[:, None]
        z = np.exp(pole * length)
        states = np.empty((2, *t.shape), dtype=np.complex128)
        states[:, 0] = state
        for step in range(FREE_PIECES):
            states[:, step + 1] = states[:, step] * z
        y = np.add(*states.real)
        raise_peak(y, t, cell)

        # Find the pieces that can hold the peak. A cubic gives the peak of a short one.
        curvature = envelope(states[:, :-1] * pole[:, None] ** 2, cell, length)
        chord = np.maximum(np.abs(y[:-1]), np.abs(y[1:]))
        piece, at = np.nonzero(chord + BOUND_MARGIN * length**2 / 8 * curvature > best[cell])
        short = length[at] <= substep[cell[at]]
        if short.any():
            k, i = piece[short], at[short]
            slopes = (np.add(*(states[:, n, i] * pole[:, i]).real) * length[i] for n in (k, k + 1))
            extremes, share = cubic_extremes(y[k, i], y[k + 1, i], *slopes)
            raise_peak(extremes, t[k, i] + share * length[i], cell[i])

        # The longer ones, and the rest of each endless interval, are the next intervals.
        beyond = np.flatnonzero(endless)
        piece = np.concatenate([piece[~short], np.full(beyond.size, FREE_PIECES)])
        at = np.concatenate([at[~short], beyond])
        length = np.where(piece == FREE_PIECES, np.inf, length[at])
        bound = envelope(states[:, piece, at], cell[at], length)
        can_rise = bound > best[cell[at]] * (1 + FREE_TOLERANCE)
        piece, at, length = piece[can_rise], at[can_rise], length[can_rise]
        cell = cell[at]
        start = t[piece, at]
        state = states[:, piece, at]
    return value, time


def _common_period(omega: Array) -> Array:
    """The time after which two undamped modes repeat, or infinity."""
    fast = omega.max(axis=0)
    cycles = np.arange(1, LARGEST_DENOMINATOR + 1)
    turns = (omega.min(axis=0) / fast)[:, None] * cycles
    whole = np.abs(turns - np.round(turns)) < _WHOLE_CYCLES * turns
    return np.where(whole.any(axis=1), 2 * np.pi * cycles[whole.argmax(axis=1)] / fast, np.inf)
