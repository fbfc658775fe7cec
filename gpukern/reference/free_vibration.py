"""The peak of free vibration, Re Σ A·exp(λt) for t ≥ 0, after a record has ended."""

from typing import NamedTuple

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
        return first_turn(amplitudes[0], poles[0])
    value, time = np.zeros((2, known.size))
    for start in range(0, known.size, _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        value[part], time[part] = _Search(poles[:, part], known[part]).run(amplitudes[:, part])
    return value, time


def first_turn(amplitude: Array, pole: Array) -> tuple[Array, Array]:
    """One decaying mode: no later turning point is larger than the first."""
    time = np.mod(np.pi / 2 - np.angle(amplitude * pole), np.pi) / pole.imag
    return (amplitude * np.exp(pole * time)).real, time


class _Intervals(NamedTuple):
    """Intervals of time that can still hold a peak. The last one of a cell can be endless."""

    cell: Array
    start: Array
    length: Array
    state: Array  # (mode, interval), at the start


class _Pieces(NamedTuple):
    """Intervals that are cut into FREE_PIECES equal pieces."""

    cell: Array
    length: Array  # of one piece
    time: Array  # (end of a piece, interval)
    states: Array  # (mode, end of a piece, interval)


class _Search:
    """Two modes, by branch and bound on intervals of time.

    An interval that can hold the peak is cut up until it is as short as a substep.
    """

    def __init__(self, poles: Array, known: Array) -> None:
        self._poles = poles
        self._best = known.copy()
        self._value = np.zeros(known.size)
        self._time = np.full(known.size, np.inf)
        omega = np.abs(poles)
        self._slowest_period = 2 * np.pi / np.minimum(*omega)
        self._substep = SUBSTEP_ANGLE / np.maximum(*omega)
        # |exp(λ1·t) − exp(λ2·t)| ≤ |λ1 − λ2|·t·exp(−σt), with σ the slower decay.
        # The largest value of t·exp(−σt) is the time limit, 1/(e·σ).
        self._gap = np.abs(poles[0] - poles[1])
        self._time_limit = 1 / np.maximum(-np.e * np.maximum(*poles.real), _LEAST_DECAY)

    def run(self, amplitudes: Array) -> tuple[Array, Array]:
        """The signed peak and its time."""
        intervals = self._first_intervals(amplitudes)
        while intervals.cell.size:
            pieces = self._cut(intervals)
            piece, at = self._search_pieces(pieces)
            intervals = self._next_intervals(pieces, piece, at, np.isinf(intervals.length))
        return self._value, self._time

    def _first_intervals(self, amplitudes: Array) -> _Intervals:
        is_undamped = self._poles.real == 0
        length = np.full(self._best.size, np.inf)
        both_undamped = is_undamped[0] & is_undamped[1]
        length[both_undamped] = _common_period(self._poles.imag[:, both_undamped])
        # The sum of the undamped amplitudes is reached in the end, unless the motion repeats.
        self._value[:] = np.where(np.isinf(length), np.add(*np.abs(amplitudes) * is_undamped), 0)
        self._best = np.maximum(self._best, self._value)
        bound = self._envelope(amplitudes, np.arange(length.size), length)
        cell = np.flatnonzero(bound > self._best)
        return _Intervals(cell, np.zeros(cell.size), length[cell], amplitudes.take(cell, axis=1))

    def _cut(self, intervals: _Intervals) -> _Pieces:
        """Of an endless interval, only the first part is cut."""
        cell, start, length, state = intervals
        first_part = np.maximum(start, self._slowest_period[cell])
        length = np.where(np.isinf(length), first_part, length) / FREE_PIECES
        time = start + length * np.arange(FREE_PIECES + 1)[:, None]
        z = np.exp(self._poles.take(cell, axis=1) * length)
        states = np.empty((2, *time.shape), dtype=np.complex128)
        states[:, 0] = state
        for step in range(FREE_PIECES):
            states[:, step + 1] = states[:, step] * z
        return _Pieces(cell, length, time, states)

    def _search_pieces(self, pieces: _Pieces) -> tuple[Array, Array]:
        """Raise the peaks. Returns the long pieces that can hold more, and their intervals."""
        cell, length, time, states = pieces
        pole = self._poles.take(cell, axis=1)
        y = np.add(*states.real)
        self._raise_peak(y, time, cell)
        curvature = self._envelope(states[:, :-1] * pole[:, None] ** 2, cell, length)
        chord = np.maximum(np.abs(y[:-1]), np.abs(y[1:]))
        piece, at = np.nonzero(chord + BOUND_MARGIN * length**2 / 8 * curvature > self._best[cell])
        # A cubic gives the peak of a short piece.
        short = length[at] <= self._substep[cell[at]]
        if short.any():
            k, i = piece[short], at[short]
            slopes = (np.add(*(states[:, n, i] * pole[:, i]).real) * length[i] for n in (k, k + 1))
            extremes, share = cubic_extremes(y[k, i], y[k + 1, i], *slopes)
            self._raise_peak(extremes, time[k, i] + share * length[i], cell[i])
        return piece[~short], at[~short]

    def _next_intervals(
        self, pieces: _Pieces, piece: Array, at: Array, endless: Array
    ) -> _Intervals:
        """The given pieces and the rest of each endless interval, if they can hold the peak."""
        beyond = np.flatnonzero(endless)
        piece = np.concatenate([piece, np.full(beyond.size, FREE_PIECES)])
        at = np.concatenate([at, beyond])
        cell = pieces.cell[at]
        length = np.where(piece == FREE_PIECES, np.inf, pieces.length[at])
        state = pieces.states[:, piece, at]
        can_rise = self._envelope(state, cell, length) > self._best[cell] * (1 + FREE_TOLERANCE)
        every = cell, pieces.time[piece, at], length, state
        return _Intervals(*(values[..., can_rise] for values in every))

    def _envelope(self, state: Array, cell: Array, length: Array) -> Array:
        """A bound on |Σ A·exp(λt)| over an interval, tight also where the modes cancel."""
        size = np.abs(state)
        drift = self._gap[cell] * np.minimum(length, self._time_limit[cell])
        near_sum = np.abs(np.add(*state)) + np.minimum(*size) * drift
        bound: Array = np.minimum(np.add(*size), near_sum)
        return bound

    def _raise_peak(self, y: Array, time: Array, cell: Array) -> None:
        """Keep each cell's largest value of ``y`` (point, interval), if it is the best so far."""
        point, at = np.nonzero(np.abs(y) > self._best[cell])
        y, time, cell = y[point, at], time[point, at], cell[at]
        np.maximum.at(self._best, cell, np.abs(y))
        is_best = np.abs(y) == self._best[cell]
        self._value[cell[is_best]] = y[is_best]
        self._time[cell[is_best]] = time[is_best]


def _common_period(omega: Array) -> Array:
    """The time after which two undamped modes repeat, or infinity."""
    fast = omega.max(axis=0)
    cycles = np.arange(1, LARGEST_DENOMINATOR + 1)
    turns = (omega.min(axis=0) / fast)[:, None] * cycles
    whole = np.abs(turns - np.round(turns)) < _WHOLE_CYCLES * turns
    return np.where(whole.any(axis=1), 2 * np.pi * cycles[whole.argmax(axis=1)] / fast, np.inf)
