"""Takes an elastic mass over a span of steps at once, where a bound shows that it cannot yield.

In a span, every elastic motion is one forced motion plus a free vibration. The table holds the
forced motion with the least sum of squared drifts, which makes the bound tight for stiff and for
slow masses. It serves all strengths. Here the drift is measured from the position of rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.bilinear_step import Mass, linear_step, mean_square
from gpukern.cpu.chain_values import larger, smaller
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.simd import absolute, lanes_of, load, splat, store

SPAN = 16
_LANES = lanes_of(np.dtype(np.float64))
# Rows of the table, which has a column for each span. First the forced motion: its drift and
# rate at the start and at the end, and bounds on their sizes. Then, for the last run: 1 if it
# skipped the span, and its drift and rate at the start.
_DRIFT, _RATE, _LAST_DRIFT, _LAST_RATE, _MOST_DRIFT, _MOST_RATE = range(6)
SKIPPED, _RUN_DRIFT, _RUN_RATE, _TABLE_ROWS = range(6, 10)


class Ground(NamedTuple):
    """A motion at the step h, and room for the tables of one mass.

    The motion ends with zeros, up to a whole number of vectors of spans.
    """

    acc: Array  # (step + 1,)
    by_span: Array  # the same as (vector of spans, step in the span + 1, lane)
    table: Array  # (row, span)
    free: Array  # (step + 1, start with a unit of drift or of rate, drift or rate)
    h: float
    substeps: int
    last_sample: int  # the step at which the record ends


def make_ground(acc: Array, dt: float, substeps: int) -> Ground:
    # The ground returns to zero after the last sample. The very last step is still.
    steps = acc.size * substeps + 1
    steps += -steps % (SPAN * _LANES)
    fine = np.interp(np.arange(steps + 1) / substeps, np.arange(acc.size + 1), np.append(acc, 0))
    spans = np.lib.stride_tricks.sliding_window_view(fine, SPAN + 1)[::SPAN]
    by_span = spans.reshape(-1, _LANES, SPAN + 1).swapaxes(1, 2).copy()
    table = np.zeros((_TABLE_ROWS, len(spans)))
    free = np.empty((SPAN + 1, 2, 2))
    return Ground(fine, by_span, table, free, dt / substeps, substeps, (acc.size - 1) * substeps)


@routine
def fill_table(mass: Mass, ground: Ground) -> None:
    """Fill in the free vibration and the forced motion."""
    table, free, third = ground.table, ground.free, mass.h / 3
    drift_squares, products, rate_squares = _follow_free(mass, free)
    inverse = 1 / (drift_squares * rate_squares - products * products)
    zero = splat(table, 0.0)
    for vector in range(len(ground.by_span)):
        acc = ground.by_span[vector]
        # The least-squares fit of a free vibration to the motion from rest.
        drift = rate = with_drift = with_rate = zero
        for i in range(1, SPAN + 1):
            drift, rate = linear_step(mass.elastic, drift, rate, load(acc, i - 1), load(acc, i))
            with_drift += drift * free[i, 0, 0]
            with_rate += drift * free[i, 1, 0]
        drift = (with_rate * products - with_drift * rate_squares) * inverse
        rate = (with_drift * products - with_rate * drift_squares) * inverse
        store(table[_DRIFT], vector, drift)
        store(table[_RATE], vector, rate)

        most_drift = most_rate = zero
        for i in range(SPAN + 1):
            if i:
                drift, rate = linear_step(mass.elastic, drift, rate, load(acc, i - 1), load(acc, i))
            # These cover the control points of the cubics on both sides.
            braking = _braking(mass, drift, rate, load(acc, i))
            most_drift = larger(most_drift, absolute(drift) + absolute(rate) * third)
            most_rate = larger(most_rate, absolute(rate) + absolute(braking) * third)
        store(table[_LAST_DRIFT], vector, drift)
        store(table[_LAST_RATE], vector, rate)
        store(table[_MOST_DRIFT], vector, most_drift)
        store(table[_MOST_RATE], vector, most_rate)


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
    drift -= table[_DRIFT, span]
    rate -= table[_RATE, span]
    last_drift = weights[0] * drift + weights[2] * rate
    last_rate = weights[1] * drift + weights[3] * rate
    # A free vibration gains no energy, so it stays within this amplitude.
    amplitude = math.sqrt(drift * drift + flexibility * rate * rate)
    by_chord = larger(abs(drift - centre), abs(last_drift - centre)) + bend * amplitude
    return (
        last_drift + table[_LAST_DRIFT, span],
        last_rate + table[_LAST_RATE, span],
        smaller(amplitude + abs(centre), by_chord) + table[_MOST_DRIFT, span],
        omega * amplitude + table[_MOST_RATE, span],
    )


@inlined
def note_skipped(table: Array, span: int, drift: float, rate: float) -> None:
    table[SKIPPED, span] = 1.0
    table[_RUN_DRIFT, span] = drift
    table[_RUN_RATE, span] = rate


@routine
def skipped_viscous_energy(mass: Mass, ground: Ground) -> float:
    """The viscous energy of the spans that the last run skipped, a vector of spans at a time."""
    table, third = ground.table, mass.h / 3
    by_lane = splat(table, 0.0)
    for vector in range(len(ground.by_span)):
        acc = ground.by_span[vector]
        drift, rate = load(table[_RUN_DRIFT], vector), load(table[_RUN_RATE], vector)
        change = _braking(mass, drift, rate, load(acc, 0)) * -third
        squares = splat(table, 0.0)
        for i in range(1, SPAN + 1):
            before = rate, change
            drift, rate = linear_step(mass.elastic, drift, rate, load(acc, i - 1), load(acc, i))
            change = _braking(mass, drift, rate, load(acc, i)) * -third
            squares += mean_square((before[0], before[1], rate, change))
        by_lane += squares * load(table[SKIPPED], vector)
    # The starts have been used, so their row has room for the sums.
    store(table[_RUN_DRIFT], 0, by_lane)
    total = 0.0
    for lane in range(_LANES):
        total += table[_RUN_DRIFT, lane]
    return mass.c * mass.h * total
