"""The products of ``gpukern.linear.influence``, over only the blocks that an oscillator recalls.

The samples of a block, and an oscillator's factors within a block, are expanded in the same
orthonormal polynomials. The factors of a slow oscillator are smooth, so only its first few terms
are larger than rounding. And only a slow oscillator recalls many blocks.
"""

from math import cos, exp, expm1, floor, sin

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.simd import lanes_of, load, splat, store, vectors
from gpukern.cpu.tables import exponential, times
from gpukern.linear.influence import BLOCK, MEMORY
from gpukern.linear.modes import poles_of

_FLOAT64 = np.dtype("float64")
_LANES = lanes_of(_FLOAT64)
_PER_BLOCK = BLOCK // _LANES
# The samples near a peak are those of its own block, and one more vector.
_NEAR = _PER_BLOCK + 1
# The columns of ``extents``: the first block that a row recalls, the block of its peak, and how
# many vectors of terms it needs.
_FIRST, _PEAK, _VECTORS = range(3)
# The columns of ``factors``: that of the block before the peak's, and that for one block more.
_LATEST, _LEAP = range(2)
# The polynomials, as (sample, term), by rising degree.
_BASIS = np.linalg.qr(np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, BLOCK), BLOCK - 1))[0]
# The factors within a block are at most 1. Their rounding can make a term this large.
_ROUNDING = 1e-14


class Influence:
    """As ``gpukern.linear.influence.Influence``. Each oscillator of each wave has a row."""

    def __init__(self, period: Array, damping: Array, time: Array, used: Array, dt: float) -> None:
        self._shape = period.shape
        self._near = vectors(period.size * _NEAR, _FLOAT64)
        self._extents = np.zeros((period.size, 3), np.intp)
        self._factors = np.zeros((period.size, 2), np.complex128)
        x = poles_of(2 * np.pi / period, damping) * dt
        # The factors within a block, as (row, real or imaginary, sample).
        within = np.zeros((period.size, 2, BLOCK))
        tables = within, self._near.reshape(period.size, -1), self._extents, self._factors
        _make_rows(x.ravel(), (time / dt).ravel(), used.ravel(), *tables)
        self._terms = _product(within, _BASIS)
        _count_terms(self._terms.reshape(within.shape), self._extents)
        self.size = (int(self._extents[:, _PEAK].max()) + 2) * BLOCK

    def responses(self, acc: Array) -> Array:
        result = np.empty(self._shape)
        shape = len(acc), -1, _LANES
        waves = np.ascontiguousarray(acc).reshape(shape), _product(acc, _BASIS).reshape(shape)
        _responses(self._tables(), *waves, vectors(1, _FLOAT64), result)
        return result

    def wavelets(self, amplitude: Array) -> Array:
        count = len(amplitude)
        sums = vectors(2 * count * self.size // _LANES, _FLOAT64)
        sums[:] = 0
        near, terms = sums.reshape(2, count, -1, _LANES)
        _wavelets(self._tables(), np.ascontiguousarray(amplitude), near, terms)
        return np.asarray(near.reshape(count, -1) + _product(terms, _BASIS.T).reshape(count, -1))

    def energies(self, weight: Array) -> Array:
        rows = len(self._extents)
        result = np.empty(rows)
        block_means = weight.reshape(-1, BLOCK).mean(axis=1)
        terms, near = self._terms.reshape(rows, -1), self._near.reshape(rows, -1)
        _energies((terms, near, self._extents, self._factors), weight, block_means, result)
        return result.reshape(self._shape)

    def _tables(self) -> tuple[Array, ...]:
        return self._terms, self._near, self._extents, self._factors


def _product(blocks: Array, matrix: Array) -> Array:
    """Each block times the matrix, as an array of vectors."""
    result = vectors(blocks.size // _LANES, _FLOAT64)
    np.matmul(blocks.reshape(-1, BLOCK), matrix, out=result.reshape(-1, BLOCK))
    return result


@inlined
def _ramp_response(x: complex, steps: float) -> float:
    return steps - exponential(times(x, steps)).imag / x.imag


@kernel
def _make_rows(
    poles: Array,
    times_of_peaks: Array,
    used: Array,
    within: Array,
    near: Array,
    extents: Array,
    factors: Array,
) -> None:
    for row in range(poles.size):
        for n in range(near.shape[1]):
            near[row, n] = 0
        if not used[row]:
            continue
        x = poles[row]
        last = floor(times_of_peaks[row])
        fraction = times_of_peaks[row] - last
        block, place = divmod(last, BLOCK)
        # exp(x) − 1, with no cancellation.
        growth = complex(
            expm1(x.real) * cos(x.imag) - 2 * sin(x.imag / 2) ** 2, exp(x.real) * sin(x.imag)
        )
        first = times(1j * growth * growth * exponential(times(x, fraction)), 1 / x.imag)
        z = exponential(x)
        power = 1 + 0j
        for lag in range(min(BLOCK, floor(MEMORY / -x.real) + 1)):
            within[row, 0, BLOCK - 1 - lag] = power.real
            within[row, 1, BLOCK - 1 - lag] = power.imag
            if lag < place:
                near[row, place - 1 - lag] = (first * power).real
            if lag == place:
                factors[row, _LATEST] = first * power
            power *= z
        near[row, place] = _ramp_response(x, fraction + 1) - 2 * _ramp_response(x, fraction)
        near[row, place + 1] = _ramp_response(x, fraction)
        factors[row, _LEAP] = exponential(times(x, BLOCK))
        extents[row, _FIRST] = max(0, block - 1 - floor(MEMORY / -(x.real * BLOCK)))
        extents[row, _PEAK] = block


@kernel
def _count_terms(terms: Array, extents: Array) -> None:
    for row in range(terms.shape[0]):
        last = BLOCK - 1
        while last and abs(terms[row, 0, last]) + abs(terms[row, 1, last]) < _ROUNDING:
            last -= 1
        extents[row, _VECTORS] = last // _LANES + 1


@kernel
def _responses(
    tables: tuple[Array, ...], acc: Array, acc_terms: Array, total: Array, result: Array
) -> None:
    terms, near, extents, factors = tables
    for row in range(extents.shape[0]):
        wave, oscillator = divmod(row, result.shape[1])
        first, peak = extents[row, _FIRST], extents[row, _PEAK]
        sums = splat(terms, 0.0)
        for n in range(_NEAR):
            sums += load(near, row * _NEAR + n) * load(acc[wave], peak * _PER_BLOCK + n)
        own_terms = acc_terms[wave]
        real = 2 * row * _PER_BLOCK
        factor = factors[row, _LATEST]
        for block in range(peak - 1, first - 1, -1):
            re = im = splat(terms, 0.0)
            for n in range(extents[row, _VECTORS]):
                of_wave = load(own_terms, block * _PER_BLOCK + n)
                re += load(terms, real + n) * of_wave
                im += load(terms, real + _PER_BLOCK + n) * of_wave
            sums += re * factor.real - im * factor.imag
            factor *= factors[row, _LEAP]
        store(total, 0, sums)
        result[wave, oscillator] = 0
        for lane in range(_LANES):
            result[wave, oscillator] += total[0, lane]


@kernel
def _wavelets(tables: tuple[Array, ...], amplitude: Array, acc: Array, acc_terms: Array) -> None:
    """Add the samples near each peak to ``acc``, and the earlier blocks to ``acc_terms``."""
    terms, near, extents, factors = tables
    for row in range(extents.shape[0]):
        wave, oscillator = divmod(row, amplitude.shape[1])
        first, peak = extents[row, _FIRST], extents[row, _PEAK]
        size = amplitude[wave, oscillator]
        for n in range(_NEAR):
            at = peak * _PER_BLOCK + n
            store(acc[wave], at, load(acc[wave], at) + load(near, row * _NEAR + n) * size)
        own_terms = acc_terms[wave]
        real = 2 * row * _PER_BLOCK
        factor = times(factors[row, _LATEST], size)
        leap, count = factors[row, _LEAP], extents[row, _VECTORS]
        for block in range(peak - 1, first - 1, -1):
            for n in range(count):
                at = block * _PER_BLOCK + n
                moved = load(own_terms, at) + load(terms, real + n) * factor.real
                store(own_terms, at, moved - load(terms, real + _PER_BLOCK + n) * factor.imag)
            factor *= leap


@kernel
def _energies(tables: tuple[Array, ...], weight: Array, block_means: Array, result: Array) -> None:
    terms, near, extents, factors = tables
    for row in range(extents.shape[0]):
        first, peak = extents[row, _FIRST], extents[row, _PEAK]
        # Orthonormal polynomials keep the sum of squares.
        within = 0.0
        for n in range(extents[row, _VECTORS] * _LANES):
            within += terms[row, n] ** 2 + terms[row, BLOCK + n] ** 2
        near_peak = 0.0
        for n in range(BLOCK + 1):
            near_peak += near[row, n] ** 2 * weight[peak * BLOCK + n]
        across = 0.0
        factor = factors[row, _LATEST]
        for block in range(peak - 1, first - 1, -1):
            across += block_means[block] * (factor.real**2 + factor.imag**2)
            factor *= factors[row, _LEAP]
        result[row] = across * within / 2 + near_peak
