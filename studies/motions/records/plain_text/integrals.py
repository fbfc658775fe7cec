"""Tells from the samples alone whether one series is the velocity or displacement of another."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.motions.motion import running_integral
from quakecube.studies.motions.records.plain_text import breaks
from quakecube.studies.motions.records.rows import Integers
from quakecube.studies.units import G

# From the acceleration's unit to that of its integral: from gal, m/s² or g to m, cm or mm, and from
# g to inches.
_UNIT_FACTORS = (0.01, 1, 10, 100, 1000, G, 100 * G, 1000 * G, G / 0.0254)
# A series explains another's slope if less than this share of the slope's squares is left.
_UNEXPLAINED = 0.2
# A search tries every start and many steps, so its result must fit more closely.
_UNEXPLAINED_IN_SEARCH = 0.1
# A series of few frequencies easily fits by chance. The share that is left, to the power of the
# number of frequencies, must be below the first number for a doubt, and below the second for a cut.
_CHANCE_FOR_DOUBT = 1e-5
_CHANCE = 1e-8
# The integral's time step, over that of the acceleration.
_STEP_RATIOS = np.array([1, 2, 2.5, 3, 4, 5, 6, 8, 10, 12.5, 16, 20, 25, 40, 50, 0.5])
# Velocity is the integral of order 1, and displacement that of order 2. Each is compared by its
# differences of that order, between samples that are `lag` apart. Between near samples, the
# differences of a block with few digits are mostly its rounding.
_ORDERS_AND_LAGS = ((1, 1), (1, 16), (2, 2), (2, 16), (2, 128))
# Differences over a longer time (s) keep too little of the shaking.
_LONGEST_LAG = 2.6
# A start is checked if the part that is searched for correlates at least this well there.
_LEAST_CORRELATION = 0.8
_FEWEST_SAMPLES = 50
_FEWEST_IN_PATTERN = 10
_FEWEST_LAGS_IN_PATTERN = 3
# A block may be this many samples longer or shorter than its duration needs.
_LENGTH_TOLERANCE = 20
# Only this many samples are searched, so that reading stays quick. Several ratios of steps are
# searched at once, up to the second number of samples in all.
_LONGEST_SEARCHED = 1_000_000
_MOST_AT_ONCE = 20_000


class Block(NamedTuple):
    """Samples that look like the velocity or displacement of the samples before them."""

    start: int
    is_sure: bool


def integrates(integral: Array, series: Array, dt: float) -> bool:
    """Whether ``integral`` is that of ``series``. Both have the time step ``dt`` (s)."""
    slope = np.diff(integral) / dt
    mean = (series[1:] + series[:-1]) / 2
    return _unexplained(mean, slope, _UNIT_FACTORS) < _UNEXPLAINED


def integral_block(values: Array, dt: float, *, quick: bool = False) -> Block | None:
    """The block that is the velocity or displacement of the samples before it, if any.

    Differences are compared, because a baseline correction changes them very little.
    A ``quick`` search finds only a velocity with enough digits.
    """
    values = values[:_LONGEST_SEARCHED]
    velocity = running_integral(values, dt)
    integrals = {1: velocity, 2: running_integral(velocity, dt)}
    fits: list[tuple[bool, float, int]] = []
    for order, lag in _ORDERS_AND_LAGS[:1] if quick else _ORDERS_AND_LAGS:
        search = _Search(_differences(values, order, lag), integrals[order], order, lag)
        for ratio, start in search.likely_starts(dt):
            fits += search.fits(ratio, start)
    for is_doubtful, _, start in sorted(fits):
        if breaks.is_lead_in(values[:start]):
            continue
        if not (is_doubtful or breaks.is_harmonic(values, start)):
            return Block(start, is_sure=True)
        if breaks.is_broken(values, start):
            return Block(start, is_sure=False)
    # A displacement may be mostly drift, so that its few digits hide the shaking.
    smooth_start = breaks.smooth_end(values)
    return Block(smooth_start, is_sure=False) if smooth_start else None


class _Search(NamedTuple):
    """Looks for one integral among the samples, by the differences of both."""

    differences: Array
    integral: Array
    order: int
    lag: int

    def expected(self, times: Array) -> Array:
        """The differences of the integral at these times, in steps of the acceleration."""
        resampled = np.interp(times, np.arange(self.integral.size), self.integral)
        return _differences(resampled, self.order, self.lag)

    def likely_starts(self, dt: float) -> Iterator[tuple[float, int]]:
        """Each ratio of steps at which the integral correlates with later samples, and where."""
        size = self.integral.size
        span = self.order * self.lag
        # One block must follow the acceleration, and a second one of any coarser step may.
        share = 1 / _STEP_RATIOS
        earliest = (size / (1 + share + np.maximum(1, share))).astype(int) - _LENGTH_TOLERANCE
        latest = (size / (1 + share)).astype(int) + _LENGTH_TOLERANCE
        # This many differences of the integral surely come from the acceleration.
        lengths = (earliest * share).astype(int) - span
        is_long = lengths >= max(_FEWEST_IN_PATTERN, _FEWEST_LAGS_IN_PATTERN * self.lag)
        is_long &= latest * share - span >= _FEWEST_SAMPLES
        searched = np.flatnonzero(is_long & (self.lag * _STEP_RATIOS * dt <= _LONGEST_LAG))
        at_once = max(_MOST_AT_ONCE // size, 1)
        for first in range(0, searched.size, at_once):
            rows = searched[first : first + at_once]
            steps = np.arange(lengths[rows].max() + span)
            patterns = self.expected(_STEP_RATIOS[rows, None] * steps)
            offset = earliest[rows].min()
            correlations = _correlations(patterns, lengths[rows], self.differences[offset:])
            starts = offset + np.arange(correlations.shape[1])
            correlations[(starts < earliest[rows, None]) | (starts > latest[rows, None])] = 0
            for i in np.flatnonzero(correlations.max(axis=1) > _LEAST_CORRELATION):
                yield float(_STEP_RATIOS[rows[i]]), int(starts[correlations[i].argmax()])

    def fits(self, ratio: float, start: int) -> Iterator[tuple[bool, float, int]]:
        """Whether the fit is in doubt, its unexplained share and its start, if the block fits."""
        span = self.order * self.lag
        length = int((start - _LENGTH_TOLERANCE) / ratio) - span - 1
        length = min(length, self.differences.size - start - 1)
        if length < _FEWEST_SAMPLES:
            return
        times = np.arange(length + span) * ratio
        # The integral's first sample is at the start, or one of its own steps later. Then the
        # best correlation is one sample early.
        for offset, first in [(0, 0), (1, ratio - 1)] if ratio > 1 else [(0, 0)]:
            expected = self.expected(first + times)
            block = self.differences[start + offset : start + offset + length]
            left = _unexplained_in_any_units(expected, block)
            if left > _UNEXPLAINED_IN_SEARCH:
                continue
            frequencies = breaks.frequency_count(block)
            in_units = _unexplained(expected, block, _UNIT_FACTORS)
            is_sure = in_units < _UNEXPLAINED_IN_SEARCH and in_units**frequencies < _CHANCE
            if left**frequencies < _CHANCE_FOR_DOUBT:
                yield not is_sure, left, start + offset


def _differences(series: Array, order: int, lag: int) -> Array:
    """The differences of this order, between samples that are ``lag`` apart."""
    for _ in range(order):
        series = series[..., lag:] - series[..., :-lag]
    return series


def _correlations(patterns: Array, lengths: Integers, series: Array) -> Array:
    """The correlation coefficient of each pattern with the series, for each start in the series.

    Each row of ``patterns`` is used up to its length.
    """
    patterns = patterns * (np.arange(patterns.shape[1]) < lengths[:, None])
    size = _fast_length(max(series.size, patterns.shape[1]))
    spectra = np.fft.rfft(series, size) * np.fft.rfft(patterns, size).conj()
    products = np.fft.irfft(spectra, size)[:, : series.size]
    # The sum starts at the end, so that the larger acceleration cannot round the integral away.
    squares = np.zeros(series.size + patterns.shape[1])
    squares[: series.size] = np.cumsum(series[::-1] ** 2)[::-1]
    ends = np.array([squares[length : length + series.size] for length in lengths])
    norms = np.sqrt((squares[: series.size] - ends) * np.sum(patterns**2, axis=1, keepdims=True))
    return np.asarray(np.divide(products, norms, out=np.zeros_like(norms), where=norms > 0))


def _fast_length(least: int) -> int:
    """A length for which the FFT is fast. SciPy's function would slow the start of a command."""
    return min(factor << ((least - 1) // factor).bit_length() for factor in (1, 3, 5))


def _unexplained(expected: Array, actual: Array, factors: tuple[float, ...]) -> float:
    """The share of the squares of ``actual`` that is left, in the units that fit best."""
    total = float(actual @ actual)
    if actual.size < _FEWEST_SAMPLES or not 0 < total < np.inf:
        return 1.0
    product = float(expected @ actual)
    squares = float(expected @ expected)
    left = min(total - 2 * factor * product + factor**2 * squares for factor in factors)
    return max(left / total, 0)


def _unexplained_in_any_units(expected: Array, actual: Array) -> float:
    squares = float(expected @ expected)
    factor = float(expected @ actual) / squares if squares else 0
    return _unexplained(expected, actual, (max(factor, 0),))
