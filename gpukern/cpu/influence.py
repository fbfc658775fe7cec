"""The products of ``gpukern.linear.influence``, over only the blocks that an oscillator recalls."""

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
# A row's numbers: the real and imaginary factors within a block, then the samples of the peak's
# own block and one more vector.
_REAL, _IMAGINARY, _NEAR, _ROW = 0, _PER_BLOCK, 2 * _PER_BLOCK, 3 * _PER_BLOCK + 1
# The columns of ``spans``: the first block that a row recalls, and the block of its peak.
_FIRST, _PEAK = 0, 1
# The columns of ``factors``: that of the block before the peak's, and that for one block more.
_LATEST, _LEAP = 0, 1


class Influence:
    def __init__(self, period: Array, damping: Array, time: Array, used: Array, dt: float) -> None:
        self._shape = period.shape
        self._rows = vectors(period.size * _ROW, _FLOAT64)
        self._spans = np.zeros((period.size, 2), np.intp)
        self._factors = np.zeros((period.size, 2), np.complex128)
        x = poles_of(2 * np.pi / period, damping) * dt
        tables = self._rows.reshape(period.size, -1), self._spans, self._factors
        _make_rows(x.ravel(), (time / dt).ravel(), used.ravel(), *tables)
        self.size = (int(self._spans.max()) + 2) * BLOCK

    def responses(self, acc: Array) -> Array:
        result, total = np.empty(self._shape), vectors(1, _FLOAT64)
        blocks = np.ascontiguousarray(acc).reshape(len(acc), -1, _LANES)
        _responses(self._rows, self._spans, self._factors, blocks, total, result)
        return result

    def wavelets(self, amplitude: Array) -> Array:
        acc = vectors(len(amplitude) * self.size // _LANES, _FLOAT64)
        acc[:] = 0
        blocks = acc.reshape(len(amplitude), -1, _LANES)
        _wavelets(self._rows, self._spans, self._factors, np.ascontiguousarray(amplitude), blocks)
        return acc.reshape(len(amplitude), -1)

    def energies(self, weight: Array) -> Array:
        result, means = np.empty(len(self._spans)), weight.reshape(-1, BLOCK).mean(axis=1)
        _energies(
            self._rows.reshape(result.size, -1), self._spans, self._factors, weight, means, result
        )
        return result.reshape(self._shape)


@inlined
def _ramp_response(x: complex, steps: float) -> float:
    return steps - exponential(times(x, steps)).imag / x.imag


@kernel
def _make_rows(
    poles: Array, times_of_peaks: Array, used: Array, rows: Array, spans: Array, factors: Array
) -> None:
    for j in range(poles.size):
        row, x, last = rows[j], poles[j], floor(times_of_peaks[j])
        for n in range(row.size):
            row[n] = 0
        if not used[j]:
            continue
        (block, place), fraction = divmod(last, BLOCK), times_of_peaks[j] - last
        # exp(x) − 1, with no cancellation.
        growth = complex(
            expm1(x.real) * cos(x.imag) - 2 * sin(x.imag / 2) ** 2, exp(x.real) * sin(x.imag)
        )
        first = times(1j * growth * growth * exponential(times(x, fraction)), 1 / x.imag)
        power, z = 1 + 0j, exponential(x)
        for lag in range(min(BLOCK, floor(MEMORY / -x.real) + 1)):
            row[BLOCK - 1 - lag], row[2 * BLOCK - 1 - lag] = power.real, power.imag
            if lag < place:
                row[2 * BLOCK + place - 1 - lag] = (first * power).real
            if lag == place:
                factors[j, _LATEST] = first * power
            power *= z
        row[2 * BLOCK + place] = _ramp_response(x, fraction + 1) - 2 * _ramp_response(x, fraction)
        row[2 * BLOCK + place + 1] = _ramp_response(x, fraction)
        factors[j, _LEAP] = exponential(times(x, BLOCK))
        spans[j, _FIRST] = max(0, block - 1 - floor(MEMORY / -(x.real * BLOCK)))
        spans[j, _PEAK] = block


@kernel
def _responses(
    rows: Array, spans: Array, factors: Array, acc: Array, total: Array, result: Array
) -> None:
    for j in range(spans.shape[0]):
        wave, oscillator = divmod(j, result.shape[1])
        a, row, factor = acc[wave], j * _ROW, factors[j, _LATEST]
        sums = splat(rows, 0.0)
        for n in range(_PER_BLOCK + 1):
            sums += load(rows, row + _NEAR + n) * load(a, spans[j, _PEAK] * _PER_BLOCK + n)
        for block in range(spans[j, _PEAK] - 1, spans[j, _FIRST] - 1, -1):
            re = im = splat(rows, 0.0)
            for n in range(_PER_BLOCK):
                samples = load(a, block * _PER_BLOCK + n)
                re += load(rows, row + _REAL + n) * samples
                im += load(rows, row + _IMAGINARY + n) * samples
            sums += re * factor.real - im * factor.imag
            factor *= factors[j, _LEAP]
        store(total, 0, sums)
        result[wave, oscillator] = 0
        for lane in range(_LANES):
            result[wave, oscillator] += total[0, lane]


@kernel
def _wavelets(rows: Array, spans: Array, factors: Array, amplitude: Array, acc: Array) -> None:
    for j in range(spans.shape[0]):
        wave, oscillator = divmod(j, amplitude.shape[1])
        a, row, size = acc[wave], j * _ROW, amplitude[wave, oscillator]
        for n in range(_PER_BLOCK + 1):
            at = spans[j, _PEAK] * _PER_BLOCK + n
            store(a, at, load(a, at) + load(rows, row + _NEAR + n) * size)
        factor = times(factors[j, _LATEST], size)
        for block in range(spans[j, _PEAK] - 1, spans[j, _FIRST] - 1, -1):
            for n in range(_PER_BLOCK):
                at = block * _PER_BLOCK + n
                moved = load(a, at) + load(rows, row + _REAL + n) * factor.real
                store(a, at, moved - load(rows, row + _IMAGINARY + n) * factor.imag)
            factor *= factors[j, _LEAP]


@kernel
def _energies(
    rows: Array, spans: Array, factors: Array, weight: Array, means: Array, result: Array
) -> None:
    for j in range(spans.shape[0]):
        within = near = across = 0.0
        for n in range(BLOCK):
            within += rows[j, n] ** 2 + rows[j, BLOCK + n] ** 2
        for n in range(BLOCK + 1):
            near += rows[j, 2 * BLOCK + n] ** 2 * weight[spans[j, _PEAK] * BLOCK + n]
        factor = factors[j, _LATEST]
        for block in range(spans[j, _PEAK] - 1, spans[j, _FIRST] - 1, -1):
            across += means[block] * (factor.real**2 + factor.imag**2)
            factor *= factors[j, _LEAP]
        result[j] = across * within / 2 + near
