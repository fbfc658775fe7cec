"""Tells whether a series goes on as it began, or breaks into another sort of wave."""

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.motions.records.rows import Integers

# Each is a share of the squares of the later samples.
_UNEXPLAINED_BY_SINE = 0.002
_UNEXPLAINED_BY_SINES = 1e-4
_UNEXPLAINED_AT_A_BREAK = 0.02
_MOST_SINES = 4
_MOST_FITTED = 10_000
# The turns of a smooth end are this many times as far apart as the last turns before it. Real
# records reach 7.
_LEAST_GAP_RATIO = 25
_TURNS_BEFORE = 20
# A smooth end has at least these shares of all samples, and of the range of the earlier ones.
_LEAST_LENGTH = 0.15
_LEAST_RANGE = 0.001
# Shaking has at least this many turns.
_FEWEST_TURNS = 20
# The second half of a growing wave has this many times the squares of the first.
_GROWTH = 1.5


def turns(values: Array) -> Integers:
    """The indices at which the series changes between rising and falling."""
    steps = np.diff(values)
    moving = np.flatnonzero(steps)
    rises = steps[moving] > 0
    return np.asarray(moving[1:][rises[1:] != rises[:-1]])


def frequency_count(series: Array) -> float:
    """It is n, if n frequencies share the power equally."""
    power = np.abs(np.fft.rfft(series / np.abs(series).max())) ** 2
    return float(power.sum() ** 2 / np.sum(power**2))


def smooth_end(values: Array) -> int | None:
    """The index from which on the series suddenly turns much more rarely, if any."""
    all_turns = turns(values)
    starts = all_turns[_TURNS_BEFORE:]
    lengths = values.size - starts
    gaps_before = (starts - all_turns[:-_TURNS_BEFORE]) / _TURNS_BEFORE
    gaps_after = lengths / np.arange(starts.size, 0, -1)
    ratios = np.where(lengths > _LEAST_LENGTH * values.size, gaps_after / gaps_before, 0)
    if ratios.max(initial=0) < _LEAST_GAP_RATIO:
        return None
    start = int(starts[ratios.argmax()]) + 1
    # Zeros, or the tail of a filter, may follow a record.
    later_half = values[(start + values.size) // 2 :]
    return start if np.ptp(later_half) > _LEAST_RANGE * np.ptp(values[:start]) else None


def is_lead_in(values: Array) -> bool:
    """Whether the samples are a slow, growing wave, such as a filter puts before a record.

    Such a wave has the same shape as its integral.
    """
    first, second = np.array_split(values, 2)
    return turns(values).size < _FEWEST_TURNS and bool(second @ second > _GROWTH * (first @ first))


def is_harmonic(values: Array, start: int) -> bool:
    """Whether the samples from ``start`` on may only continue a wave of a few sines.

    A later part of such a wave can look like its integral, but is no new block.
    """
    if _is_one_sine(values, start):
        return True
    return _unexplained_by_sines(values, start) < _UNEXPLAINED_BY_SINES


def is_broken(values: Array, start: int) -> bool:
    """Whether the samples from ``start`` on are clearly not the same few sines, continued."""
    return _unexplained_by_sines(values, start) > _UNEXPLAINED_AT_A_BREAK


def _unexplained_by_sines(values: Array, start: int) -> float:
    """Each sample of a sum of n sines is a fixed combination of 2n earlier samples."""
    # The lags are long, because near samples predict any smooth series. They are uneven, because
    # equal lags can miss a frequency.
    lags = np.geomspace(values.size / 16, values.size / 4, 2 * _MOST_SINES + 1).astype(int)
    rows = np.arange(lags[-1], values.size, values.size // _MOST_FITTED + 1)
    basis = values[rows[:, None] - lags]
    left = values[rows] - basis @ np.linalg.lstsq(basis, values[rows])[0]
    total = np.sum(values[rows[rows >= start]] ** 2)
    return float(np.sum(left**2) / total) if total else 0.0


def _is_one_sine(values: Array, start: int) -> bool:
    """Whether the samples from ``start`` on are the first ones again, at another size and phase."""
    length = min(start, values.size - start)
    first = np.diff(values[:length])
    later = np.diff(values[start : start + length])[1:]
    basis = np.column_stack([first[1:], first[:-1]])
    left = later - basis @ np.linalg.lstsq(basis, later)[0]
    return bool(np.sum(left**2) < _UNEXPLAINED_BY_SINE * np.sum(later**2))
