"""Notices that the shaking starts again, and that one burst is the integral of another.

The blocks may have any order, any lengths, any time steps and any units. A second burst alone
proves nothing, because real records hold aftershocks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpukern.arguments import Array
from quakecube.studies.motions.motion import running_integral
from quakecube.studies.motions.records.plain_text.breaks import frequency_count

# The strength of the shaking is measured in this many windows, but in no shorter ones.
_WINDOWS = 200
_SHORTEST_WINDOW = 16
# Each strength is the sum of this many neighbours, so that one slow cycle is no burst.
_WINDOWS_IN_SUM = 3
# Between two bursts, the shaking is this many times weaker than in both.
_LEAST_DIP = 4
_MOST_BURSTS = 8
# With one burst and fewer samples there is no search, so that short records are read quickly.
_FEWEST_FOR_ENDS = 2000
# Bursts are compared by their differences over these times (s). Neighbours differ by 2 %.
_INTERVALS = np.geomspace(0.04, 0.8, 150)
# The samples of the integral may fall anywhere within such an interval.
_PHASES = np.arange(4) / 4
# Of an integral with a fine step, only each n-th sample is compared.
_STRIDES = (1, 4, 16, 64)
# The integral's time step is at least this share of the acceleration's.
_FINEST_STEP = 0.2
# The search goes this many differences to each side of a burst's peak, or of an end.
_REACH = 100
# It uses the first number of differences. What correlates well is then fitted with each number.
_LENGTHS = (24, 48, 96)
_LEAST_CORRELATION = 0.9
# In a row of length 1, a value above this is a spike.
_SPIKE = 0.65
# A fit moves the first and the last sample by these shares of an interval, then by half as much.
_MOVES = np.linspace(-0.25, 0.25, 5)
_HALVINGS = 4
# A fit leaves a share of the squares. Above the first number it fails. Below the second it is
# no better evidence, because sines fit each other exactly.
_MOST_UNEXPLAINED = 0.2
_LEAST_UNEXPLAINED = 1e-3
# That share, to the power of the number of independent values, must be below this.
_CHANCE = 1e-10
_KURTOSIS_OF_NOISE = 3
_DECIMALS_OF_LEVELS = 6


class Match(NamedTuple):
    """The indices of two samples that show the same moment of the shaking."""

    series: int
    integral: int


def matching_bursts(values: Array, dt: float) -> Match | None:
    """A sample of the shaking and the same moment in its first or second integral, if any."""
    peaks = _burst_peaks(values)
    # A short, weak block at the start or the end makes no burst of its own.
    ends = [0, values.size] if values.size >= _FEWEST_FOR_ENDS else []
    if len(peaks + ends) < 2:
        return None
    intervals = np.tile(_INTERVALS / dt, _PHASES.size)
    delays = intervals * _PHASES.repeat(_INTERVALS.size)
    series = values
    # Velocity is the integral of order 1, and displacement that of order 2.
    for order in (1, 2):
        series = running_integral(series, dt)
        integral = _Integral(series, order)
        for peak in peaks:
            patterns = integral.patterns(peak + delays, intervals, _LENGTHS[0]).astype(np.float32)
            others = [other for other in peaks if other != peak]
            for places in _places_near(others or ends, values.size):
                differences = np.diff(values[places.start : places.stop : places.step], order)
                is_possible = intervals >= _FINEST_STEP * places.step
                found = _best_pair(patterns * is_possible[:, None], differences)
                if found is None:
                    continue
                row, first = found
                if integral.fits(peak + delays[row], intervals[row], differences[first:]):
                    return Match(peak, places[first])
    return None


def _burst_peaks(values: Array) -> list[int]:
    """The index at which each of the strongest bursts has its peak."""
    steps = np.abs(np.diff(values))
    width = max(steps.size // _WINDOWS, _SHORTEST_WINDOW)
    count = steps.size // width
    if count < _WINDOWS_IN_SUM:
        return []
    sums = steps[: count * width].reshape(count, width).sum(axis=1)
    strengths = np.convolve(sums, np.ones(_WINDOWS_IN_SUM), "same")
    peaks = [0]
    weakest = np.inf  # since the last peak
    for i, strength in enumerate(strengths):
        weakest = min(weakest, strength)
        if min(strength, strengths[peaks[-1]]) > _LEAST_DIP * weakest:
            peaks.append(i)
        elif strength > strengths[peaks[-1]]:
            peaks[-1] = i
        if peaks[-1] == i:
            weakest = strength
    peaks.sort(key=lambda i: -strengths[i])
    return [i * width for i in peaks[:_MOST_BURSTS]]


def _places_near(centres: list[int], size: int) -> Iterator[range]:
    """The indices around each centre, at each stride."""
    for centre in centres:
        for stride in _STRIDES:
            reach = _REACH * stride
            first = max(min(centre - reach, size - 2 * reach), 0)
            yield range(first, min(first + 2 * reach + _LENGTHS[-1] * stride, size), stride)


def _best_pair(patterns: Array, differences: Array) -> tuple[int, int] | None:
    """The pattern and the start in ``differences`` that correlate best, if they do well."""
    if differences.size < _LENGTHS[0]:
        return None
    windows = _standardized(sliding_window_view(differences, _LENGTHS[0])[: 2 * _REACH])
    # The jump between two blocks would match any other jump.
    windows[np.abs(windows).max(axis=1) > _SPIKE] = 0
    correlations = patterns @ windows.T.astype(np.float32)
    row, first = divmod(int(correlations.argmax()), len(windows))
    return (row, first) if correlations[row, first] > _LEAST_CORRELATION else None


class _Integral(NamedTuple):
    """The velocity or the displacement that the samples would have as an acceleration."""

    series: Array
    order: int

    def patterns(self, starts: Array, intervals: Array, length: int) -> Array:
        """A row of differences for each start and interval, which are in samples.

        A baseline correction changes differences very little.
        """
        times = starts[:, None] + intervals[:, None] * np.arange(length + self.order)
        return _standardized(np.diff(self.at(times), self.order))

    def derivative_pattern(self, start: float, interval: float, length: int) -> Array:
        """One such row for the second derivative of the integral."""
        times = start + interval * np.arange(length + self.order)
        derivative = self.at(times - 1) - 2 * self.at(times) + self.at(times + 1)
        return _standardized(np.diff(derivative, self.order))

    def at(self, times: Array) -> Array:
        """The integral between its samples. Unlike np.interp, it is quick on a long series."""
        times = times.clip(0, self.series.size - 2)
        before = times.astype(np.int64)
        low = self.series[before]
        return np.asarray(low + (times - before) * (self.series[before + 1] - low))

    def fits(self, start: float, interval: float, differences: Array) -> bool:
        """Whether ``differences`` begin with those of the integral, too well for chance."""
        first_moves, last_moves = (moves.ravel() for moves in np.meshgrid(_MOVES, _MOVES))
        for length in (length for length in _LENGTHS if length <= differences.size):
            actual = _standardized(differences[:length])
            for halving in range(_HALVINGS):
                size = interval / 2**halving
                starts = start + size * first_moves
                intervals = interval + size * (last_moves - first_moves) / length
                correlations = self.patterns(starts, intervals, length) @ actual
                best = correlations.argmax()
                start = starts[best]
                interval = intervals[best]
            left = max(1 - correlations.max() ** 2, _LEAST_UNEXPLAINED)
            if left > _MOST_UNEXPLAINED:
                return False
            # A wave of one frequency at a time, such as a sweep, looks like its own derivatives.
            likeness = self.derivative_pattern(start, interval, length) @ actual
            left /= max(1 - likeness**2, left)
            if left ** _independent_values(actual) < _CHANCE:
                return True
        return False


def _independent_values(row: Array) -> float:
    """It is small for what easily fits by chance: a few sines, a pulse, or a few rounded values."""
    kurtosis = row.size * float(np.sum(row**4))
    active_share = min(_KURTOSIS_OF_NOISE / kurtosis, 1)
    levels = np.unique(row.round(_DECIMALS_OF_LEVELS)).size
    return min(frequency_count(row) * active_share, levels / 2)


def _standardized(rows: Array) -> Array:
    """Rows of mean 0 and length 1, so that their products are correlation coefficients."""
    rows = rows - rows.mean(axis=-1, keepdims=True)
    norms = np.linalg.norm(rows, axis=-1, keepdims=True)
    return np.asarray(rows / np.where(norms > 0, norms, 1))
