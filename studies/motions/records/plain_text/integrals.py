"""Tells from the samples alone whether one series is the velocity or displacement of another."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.motions.motion import running_integral
from quakecube.studies.units import G

# From the acceleration's unit to that of its integral. The units are the same, or go from m/s² to
# cm, or from g to m, cm or inches.
_UNIT_FACTORS = (1, 100, G, 100 * G, G / 0.0254)
# The search also tries gal to m, and gal, m/s² or g to mm.
_SEARCHED_FACTORS = (*_UNIT_FACTORS, 0.01, 10, 1000, 1000 * G)
# A series explains another's slope if less than this share of the slope's squares is left.
_UNEXPLAINED = 0.2
# A search tries every start and many steps, so its result must fit more closely.
_UNEXPLAINED_IN_SEARCH = 0.1
# A series of few frequencies easily fits by chance. The share that is left, to the power of the
# number of frequencies, must be below this.
_CHANCE = 1e-8
_UNEXPLAINED_BY_SINE = 0.002
_UNEXPLAINED_BY_SINES = 1e-4
_MOST_SINES = 4
# The integral's time step, over that of the acceleration.
_STEP_RATIOS = (1, 2, 2.5, 3, 4, 5, 6, 8, 10, 16, 20, 0.5)
# Between neighbours, a displacement's second differences are mostly its rounding. So they are
# also taken over this time (s).
_WIDE_LAG = 0.08
# The search compares at most this many samples, around the strongest shaking.
_MOST_COMPARED = 10_000
_FEWEST_SAMPLES = 50
_FEWEST_IN_PATTERN = 10
# A block may be this many samples longer or shorter than its duration needs.
_LENGTH_TOLERANCE = 20
# Only this many samples are searched, so that reading stays quick.
_LONGEST_SEARCHED = 1_000_000


def integrates(integral: Array, series: Array, dt: float) -> bool:
    """Whether ``integral`` is that of ``series``. Both have the time step ``dt`` (s)."""
    slope = np.diff(integral) / dt
    mean = (series[1:] + series[:-1]) / 2
    return _unexplained(mean, slope, _UNIT_FACTORS) < _UNEXPLAINED


def integral_start(values: Array, dt: float) -> int | None:
    """The index where the velocity or displacement of the samples before it starts, if any.

    Differences are compared, because a baseline correction changes them very little.
    """
    values = values[:_LONGEST_SEARCHED]
    velocity = running_integral(values, dt)
    integrals = {1: velocity, 2: running_integral(velocity, dt)}
    fits: list[tuple[float, int]] = []
    for (order, integral), ratio in product(integrals.items(), _STEP_RATIOS):
        wide_lag = round(_WIDE_LAG / dt / ratio)
        for lag in (1, wide_lag) if order == 2 and wide_lag > 1 else (1,):
            fits += _fits(values, integral, order, ratio, lag)
    return next((start for _, start in sorted(fits) if not is_harmonic(values, start)), None)


def _fits(
    values: Array, integral: Array, order: int, ratio: float, lag: int
) -> Iterator[tuple[float, int]]:
    """The unexplained share and the start of each block of ``values`` that is ``integral``."""
    differences = _differences(values, order, lag)
    # The integral's first sample is at the start, or one of its own steps later.
    for first in {0, max(ratio - 1, 0)}:
        times = np.arange(first, integral.size - 1, ratio)
        expected = _differences(np.interp(times, np.arange(integral.size), integral), order, lag)
        start = _best_start(expected, differences, order * lag, ratio)
        if start is None:
            continue
        length = int((start - _LENGTH_TOLERANCE) / ratio) - order * lag - 1
        block = differences[start : start + max(length, 0)]
        unexplained = _unexplained(expected[: block.size], block, _SEARCHED_FACTORS)
        if unexplained < _UNEXPLAINED_IN_SEARCH and not _may_be_chance(unexplained, block):
            yield unexplained, start


def _differences(series: Array, order: int, lag: int) -> Array:
    """The differences of this order, between samples that are ``lag`` apart."""
    for _ in range(order):
        series = series[lag:] - series[:-lag]
    return series


def _may_be_chance(unexplained: float, block: Array) -> bool:
    power = np.abs(np.fft.rfft(block / np.abs(block).max())) ** 2
    frequencies = power.sum() ** 2 / np.sum(power**2)  # n, if n frequencies share the power equally
    return bool(unexplained**frequencies > _CHANCE)


def _best_start(expected: Array, differences: Array, span: int, ratio: float) -> int | None:
    """Where ``differences`` correlates best with ``expected``, among the starts that can be.

    Each difference spans ``span`` steps.
    """
    size = differences.size + span
    # One block must follow the acceleration, and a second one of any coarser step may.
    earliest = max(int(size / (1 + 1 / ratio + max(1, 1 / ratio))) - _LENGTH_TOLERANCE, 0)
    latest = int(size / (1 + 1 / ratio)) + _LENGTH_TOLERANCE
    # Up to here, `expected` surely comes from the acceleration.
    sure = expected[: max(int(earliest / ratio) - span, 0)]
    if sure.size < _FEWEST_IN_PATTERN:
        return None
    offset = max(int(np.abs(sure).argmax()) - _MOST_COMPARED // 2, 0)
    pattern = sure[offset : offset + _MOST_COMPARED]
    searched = differences[earliest + offset : latest + offset + pattern.size]
    if searched.size < pattern.size:
        return None
    return earliest + int(_correlations(pattern, searched).argmax())


def is_harmonic(values: Array, start: int) -> bool:
    """Whether the samples from ``start`` on only continue a wave of a few sines.

    A later part of such a wave can look like its integral, but is no new block.
    """
    return _is_one_sine(values, start) or _is_sum_of_sines(values, start)


def _is_sum_of_sines(values: Array, start: int) -> bool:
    """Each sample of a sum of n sines is a fixed combination of 2n earlier samples."""
    # The lags are long, because near samples predict any smooth series. They are uneven, because
    # equal lags can miss a frequency.
    lags = np.geomspace(values.size / 16, values.size / 4, 2 * _MOST_SINES + 1).astype(int)
    rows = np.arange(lags[-1], values.size, values.size // _MOST_COMPARED + 1)
    basis = values[rows[:, None] - lags]
    left = values[rows] - basis @ np.linalg.lstsq(basis, values[rows])[0]
    return bool(np.sum(left**2) < _UNEXPLAINED_BY_SINES * np.sum(values[rows[rows >= start]] ** 2))


def _is_one_sine(values: Array, start: int) -> bool:
    """Whether the samples from ``start`` on are the first ones again, at another size and phase."""
    length = min(start, values.size - start)
    first = np.diff(values[:length])
    later = np.diff(values[start : start + length])[1:]
    basis = np.column_stack([first[1:], first[:-1]])
    left = later - basis @ np.linalg.lstsq(basis, later)[0]
    return bool(np.sum(left**2) < _UNEXPLAINED_BY_SINE * np.sum(later**2))


def _correlations(pattern: Array, series: Array) -> Array:
    """The correlation coefficient of the pattern with the series, for each start in it."""
    length = 1 << (series.size - 1).bit_length()
    spectrum = np.fft.rfft(series, length) * np.fft.rfft(pattern, length).conj()
    products = np.fft.irfft(spectrum, length)[: series.size - pattern.size + 1]
    # The sum starts at the end, so that the larger acceleration cannot round the integral away.
    squares = np.append(np.cumsum(series[::-1] ** 2)[::-1], 0)
    norms = np.sqrt((squares[: products.size] - squares[pattern.size :]) * np.sum(pattern**2))
    return np.asarray(np.divide(products, norms, out=np.zeros_like(products), where=norms > 0))


def _unexplained(expected: Array, actual: Array, factors: tuple[float, ...]) -> float:
    """The share of the squares of ``actual`` that is left, in the units that fit best."""
    total = float(np.sum(actual**2))
    if actual.size < _FEWEST_SAMPLES or not 0 < total < np.inf:
        return 1.0
    left = min(float(np.sum((actual - factor * expected) ** 2)) for factor in factors)
    return left / total
