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


def free_peaks(amplitudes: Array, poles: Array, known: Array) -> tuple[Array, Array]:
    """The signed peak and its time for each cell; both inputs have the shape (mode, cell).

    A peak that does not pass ``known`` is of no interest, and may come back as any smaller value.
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
    """One decaying mode: no later turning point passes the first."""
    time = np.mod(np.pi / 2 - np.angle(amplitude * pole), np.pi) / pole.imag
    return (amplitude * np.exp(pole * time)).real, time


def _search(amplitudes: Array, poles: Array, known: Array) -> tuple[Array, Array]:
    """Two modes, by branch and bound on intervals of time; the last interval is open-ended.

    An interval that can hold the peak is cut up until it is as short as a substep.
    """
    lasting = poles.real == 0
    length = np.full(known.size, np.inf)
    undamped = lasting[0] & lasting[1]
    length[undamped] = _common_period(poles.imag[:, undamped])
    # What never decays is reached in the end, unless the two modes are locked in phase.
    value = np.where(np.isinf(length), np.add(*np.abs(amplitudes) * lasting), 0)
    time, best = np.full(known.size, np.inf), np.maximum(known, value)
    omega = np.abs(poles)
    slowest_period, shortest = 2 * np.pi / np.minimum(*omega), SUBSTEP_ANGLE / np.maximum(*omega)
    # |exp(λ1·t) − exp(λ2·t)| ≤ |λ1 − λ2|·t·exp(−σt), with σ the slower decay.
    gap, crest = (
        np.abs(poles[0] - poles[1]),
        1 / np.maximum(-np.e * np.maximum(*poles.real), 1e-100),
    )

    def envelope(state: Array, cell: Array, length: Array) -> Array:
        """A bound on |Σ A·exp(λt)| over an interval, tight also where the modes cancel."""
        size, drift = np.abs(state), gap[cell] * np.minimum(length, crest[cell])
        bound: Array = np.minimum(np.add(*size), np.abs(np.add(*state)) + np.minimum(*size) * drift)
        return bound

    def offer(y: Array, t: Array, cell: Array) -> None:
        point, at = np.nonzero(np.abs(y) > best[cell])
        y, t, cell = y[point, at], t[point, at], cell[at]
        np.maximum.at(best, cell, np.abs(y))
        won = np.abs(y) == best[cell]
        value[cell[won]], time[cell[won]] = y[won], t[won]

    cell = np.flatnonzero(envelope(amplitudes, np.arange(known.size), length) > best)
    state, start, length = amplitudes.take(cell, axis=1), np.zeros(cell.size), length[cell]
    while cell.size:
        pole, endless = poles.take(cell, axis=1), np.isinf(length)
        length = np.where(endless, np.maximum(start, slowest_period[cell]), length) / FREE_PIECES
        t = start + length * np.arange(FREE_PIECES + 1)[:, None]
        states, turn = np.empty((2, *t.shape), dtype=np.complex128), np.exp(pole * length)
        states[:, 0] = state
        for step in range(FREE_PIECES):
            states[:, step + 1] = states[:, step] * turn
        y = np.add(*states.real)
        offer(y, t, cell)

        bend = envelope(states[:, :-1] * pole[:, None] ** 2, cell, length)
        chord = np.maximum(np.abs(y[:-1]), np.abs(y[1:]))
        piece, at = np.nonzero(chord + BOUND_MARGIN * length**2 / 8 * bend > best[cell])
        short = length[at] <= shortest[cell[at]]
        if short.any():
            k, i = piece[short], at[short]
            slopes = (np.add(*(states[:, n, i] * pole[:, i]).real) * length[i] for n in (k, k + 1))
            extremes, share = cubic_extremes(y[k, i], y[k + 1, i], *slopes)
            offer(extremes, t[k, i] + share * length[i], cell[i])

        beyond = np.flatnonzero(endless)
        piece = np.concatenate([piece[~short], np.full(beyond.size, FREE_PIECES)])
        at = np.concatenate([at[~short], beyond])
        length = np.where(piece == FREE_PIECES, np.inf, length[at])
        live = envelope(states[:, piece, at], cell[at], length) > best[cell[at]] * (
            1 + FREE_TOLERANCE
        )
        piece, at, length = piece[live], at[live], length[live]
        cell, start, state = cell[at], t[piece, at], states[:, piece, at]
    return value, time


def _common_period(omega: Array) -> Array:
    """The time after which two undamped modes repeat, or infinity."""
    fast = omega.max(axis=0)
    cycles = np.arange(1, LARGEST_DENOMINATOR + 1)
    turns = (omega.min(axis=0) / fast)[:, None] * cycles
    whole = np.abs(turns - np.round(turns)) < 1e-10 * turns
    return np.where(whole.any(axis=1), 2 * np.pi * cycles[whole.argmax(axis=1)] / fast, np.inf)
