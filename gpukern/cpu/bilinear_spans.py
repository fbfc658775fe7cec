"""Takes an elastic mass over a span of steps at once, where a bound shows that it cannot yield.

In a span, every elastic motion is one forced motion plus a free vibration. The table holds the
forced motion with the least sum of squared drifts, which makes the bound tight for stiff and for
slow masses. It serves all strengths. Here the drift is measured from the position of rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.bilinear_cubic import legendre, mean_product
from gpukern.cpu.bilinear_step import Mass, linear_step
from gpukern.cpu.chain_values import larger, smaller
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.simd import absolute, lanes_of, load, splat, store

SPAN = 16
_LANES = lanes_of(np.dtype(np.float64))
# Rows of the table, which has a column for each span. They describe the forced motion: its drift
# and rate at the start and at the end, and bounds on their sizes. Then sums over the steps: the
# mean square of its rate, and the mean products of its rate with those of the two free vibrations.
FIRST_DRIFT, FIRST_RATE, LAST_DRIFT, LAST_RATE, MOST_DRIFT, _MOST_RATE = range(6)
_SQUARES, _WITH_DRIFT, _WITH_RATE, _TABLE_ROWS = range(6, 10)


class Ground(NamedTuple):
    """A motion at the step h, and room for the tables of one mass.

    The motion ends with zeros, up to a whole number of vectors of spans.
    """

    acc: Array  # (step + 1,)
    by_span: Array  # the same as (vector of spans, step in the span + 1, lane)
    table: Array  # (row, span)
    free: Array  # (step + 1, start with a unit of drift or of rate, drift or rate)
    free_rates: Array  # (step, that start, ``legendre`` term of the rate)
    free_products: Array  # (start, start): the sums of the mean products of those rates
    notes: Array  # (span, 6): room for a run's notes on the spans that it skips
    h: float
    substeps: int
    last_sample: int  # the step at which the record ends


def make_ground(acc: Array, dt: float, substeps: int) -> Ground:
    # The ground returns to zero after the last sample. The very last step is still.
    steps = acc.size * substeps + 1
    steps += -steps % (SPAN * _LANES)
    fine, rise = np.zeros(steps + 1), np.diff(acc, append=0)
    for i in range(substeps):
        fine[i : acc.size * substeps : substeps] = acc + rise * (i / substeps)
    spans = np.lib.stride_tricks.sliding_window_view(fine, SPAN + 1)[::SPAN]
    by_span = spans.reshape(-1, _LANES, SPAN + 1).swapaxes(1, 2).copy()
    table = np.zeros((_TABLE_ROWS, len(spans)))
    free = np.empty((SPAN + 1, 2, 2)), np.empty((SPAN, 2, 3)), np.empty((2, 2))
    notes = np.empty((len(spans), 6))
    last_sample = (acc.size - 1) * substeps
    return Ground(fine, by_span, table, *free, notes, dt / substeps, substeps, last_sample)


@routine
def fill_table(mass: Mass, ground: Ground) -> None:
    """Fill in the free vibration and the forced motion."""
    table, free = ground.table, ground.free
    drift_squares, products, rate_squares = _follow_free(mass, free)
    _describe_free_rates(mass, ground)
    inverse = 1 / (drift_squares * rate_squares - products * products)
    for vector in range(len(ground.by_span)):
        acc = ground.by_span[vector]
        # The least-squares fit of a free vibration to the motion from rest.
        drift = rate = with_drift = with_rate = splat(table, 0.0)
        for i in range(1, SPAN + 1):
            drift, rate = linear_step(mass.elastic, drift, rate, load(acc, i - 1), load(acc, i))
            with_drift += drift * free[i, 0, 0]
            with_rate += drift * free[i, 1, 0]
        drift = (with_rate * products - with_drift * rate_squares) * inverse
        rate = (with_drift * products - with_rate * drift_squares) * inverse
        _follow_forced(mass, ground, vector, drift, rate)


@inlined
def _follow_forced(mass: Mass, ground: Ground, vector: int, drift: Any, rate: Any) -> None:
    """Fill the table for a vector of spans, from the start of their forced motion."""
    table, acc, third = ground.table, ground.by_span[vector], mass.h / 3
    store(table[FIRST_DRIFT], vector, drift)
    store(table[FIRST_RATE], vector, rate)
    change = _braking(mass, drift, rate, load(acc, 0)) * -third
    # These cover the control points of the cubics on both sides.
    most_drift = absolute(drift) + absolute(rate) * third
    most_rate = absolute(rate) + absolute(change)
    squares = with_drift = with_rate = splat(table, 0.0)
    for i in range(SPAN):
        first_rate, first_change = rate, change
        drift, rate = linear_step(mass.elastic, drift, rate, load(acc, i), load(acc, i + 1))
        change = _braking(mass, drift, rate, load(acc, i + 1)) * -third
        most_drift = larger(most_drift, absolute(drift) + absolute(rate) * third)
        most_rate = larger(most_rate, absolute(rate) + absolute(change))
        terms = legendre((first_rate, first_change, rate, change))
        squares += mean_product(terms, terms)
        with_drift += mean_product(terms, ground.free_rates[i, 0])
        with_rate += mean_product(terms, ground.free_rates[i, 1])
    store(table[LAST_DRIFT], vector, drift)
    store(table[LAST_RATE], vector, rate)
    store(table[MOST_DRIFT], vector, most_drift)
    store(table[_MOST_RATE], vector, most_rate)
    store(table[_SQUARES], vector, squares)
    store(table[_WITH_DRIFT], vector, with_drift)
    store(table[_WITH_RATE], vector, with_rate)


@inlined
def _describe_free_rates(mass: Mass, ground: Ground) -> None:
    """Fill ``free_rates`` and ``free_products`` from ``free``."""
    free, rates, third = ground.free, ground.free_rates, mass.h / 3
    for start in range(2):
        for i in range(SPAN):
            first, last = free[i, start], free[i + 1, start]
            first_change = _braking(mass, first[0], first[1], 0.0) * -third
            last_change = _braking(mass, last[0], last[1], 0.0) * -third
            terms = legendre((first[1], first_change, last[1], last_change))
            rates[i, start, 0], rates[i, start, 1], rates[i, start, 2] = terms
    for one in range(2):
        for other in range(2):
            total = 0.0
            for i in range(SPAN):
                total += mean_product(rates[i, one], rates[i, other])
            ground.free_products[one, other] = total


@inlined
def _braking(mass: Mass, drift: Any, rate: Any, ground: Any) -> Any:
    """Minus the acceleration relative to the ground."""
    return ground + drift * (mass.k + mass.kh) + rate * mass.c


@inlined
def _follow_free(mass: Mass, free: Array) -> tuple[float, float, float]:
    """Fill ``free``, and return the sums of squares and products of its two drifts."""
    one, other = (1.0, 0.0), (0.0, 1.0)
    drift_squares = products = rate_squares = 0.0
    for i in range(SPAN + 1):
        free[i, 0, 0], free[i, 0, 1] = one
        free[i, 1, 0], free[i, 1, 1] = other
        drift_squares += one[0] * one[0]
        products += one[0] * other[0]
        rate_squares += other[0] * other[0]
        one = linear_step(mass.elastic, one[0], one[1], 0.0, 0.0)
        other = linear_step(mass.elastic, other[0], other[1], 0.0, 0.0)
    return drift_squares, products, rate_squares


@inlined
def span_constants(mass: Mass, free: Array) -> Any:
    """The free vibration over a span; ω and 1/ω²; and how far a unit of it bends from its chord."""
    stiffness = mass.k + mass.kh
    omega = math.sqrt(stiffness)
    bend = (SPAN * mass.h) ** 2 / 8 * omega * math.sqrt(stiffness + mass.c**2)
    last = free[SPAN]
    return (last[0, 0], last[0, 1], last[1, 0], last[1, 1]), omega, 1 / stiffness, bend


@inlined
def over_span(
    constants: Any, table: Array, span: int, drift: float, rate: float, centre: float
) -> tuple[float, float, float, float]:
    """The drift and the rate after an elastic span, and bounds on |drift − centre| and |rate|."""
    weights, omega, flexibility, bend = constants
    drift -= table[FIRST_DRIFT, span]
    rate -= table[FIRST_RATE, span]
    last_drift = weights[0] * drift + weights[2] * rate
    last_rate = weights[1] * drift + weights[3] * rate
    # A free vibration gains no energy, so it stays within this amplitude.
    amplitude = math.sqrt(drift * drift + flexibility * rate * rate)
    by_chord = larger(abs(drift - centre), abs(last_drift - centre)) + bend * amplitude
    return (
        last_drift + table[LAST_DRIFT, span],
        last_rate + table[LAST_RATE, span],
        smaller(amplitude + abs(centre), by_chord) + table[MOST_DRIFT, span],
        omega * amplitude + table[_MOST_RATE, span],
    )


@inlined
def sum_squared_rates(ground: Ground, span: int, drift: float, rate: float) -> float:
    """The sum of the mean squared rates in the steps of an elastic span, from its start."""
    table, products = ground.table, ground.free_products
    drift -= table[FIRST_DRIFT, span]
    rate -= table[FIRST_RATE, span]
    by_drift = 2 * (table[_WITH_DRIFT, span] + products[0, 1] * rate) + products[0, 0] * drift
    by_rate = 2 * table[_WITH_RATE, span] + products[1, 1] * rate
    return float(table[_SQUARES, span] + by_drift * drift + by_rate * rate)
