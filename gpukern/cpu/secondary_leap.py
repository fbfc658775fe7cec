"""Takes secondary systems over a span of steps at once, where a bound shows that no peak is there.

The rule of a step is linear. So the state after many steps is a weighted sum of the state before
and of the floor's accelerations, at two multiply-adds a step.
"""

from typing import Any

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.simd import absolute, exceeding, larger, load, smaller, splat, store
from gpukern.nonlinear.secondary import (
    DIRECT,
    FRICTION,
    LAST,
    MOST_RISE,
    PEAK,
    SPRING,
    VELOCITY,
    V,
    X,
)

# A span has this many parts of steps. The floor's acceleration is straight between its knots: the
# ends of the building's steps in it, and the end of the step before.
SPAN = 32
# Columns of a span's summary: the first value, the slope and the largest size of the chord, and
# the largest distance of a from the chord.
_FIRST, _SLOPE, _CHORD, _OFF_CHORD, SUMMARY = range(5)
# Rows of the table. The first three bound a response for each unit of x, of v and of a. Under a
# steady ramp, x is behind a by _LAG slopes. Then come the weights of x, v and each knot: for the
# new x, and for the new v. The last part of a span is left to the rule, which gives its response.
_GAIN_X, _GAIN_V, _GAIN_A, _LAG, _BY_X = range(5)
_BY_V = _BY_X + 2
_BY_KNOT = _BY_V + 2
TABLE_ROWS = _BY_KNOT + 2 * (SPAN + 1)
# Covers the rounding of the bound.
_MARGIN = 1.0001


@inlined
def take_step(rule: Array, x: Any, v: Any, floor_acc: Any) -> tuple[Any, Any, Any]:
    """The new x and v, and the response."""
    stretch = floor_acc - x
    y = x + load(rule, DIRECT) * stretch + load(rule, VELOCITY) * v
    v = v - load(rule, FRICTION) * v + load(rule, SPRING) * stretch
    return x + v, v, y


@kernel
def summarise(signals: Array, parts: int, summary: Array) -> None:
    """Fill ``summary`` (signal, span, column) for each whole span but the first."""
    steps = SPAN // parts
    for signal in range(summary.shape[0]):
        for span in range(1, summary.shape[1]):
            knots = signals[signal, span * steps - 1 : (span + 1) * steps]
            first, last = knots[0], knots[steps]
            rise = (last - first) / steps
            # Two maxima, since each must wait for its last value.
            even = odd = 0.0
            for i in range(0, steps, 2):
                even = max(even, abs(knots[i] - first - rise * i))
                odd = max(odd, abs(knots[i + 1] - first - rise * (i + 1)))
            row = summary[signal, span]
            row[_FIRST] = first + rise / parts
            row[_SLOPE] = rise / parts
            row[_CHORD] = max(abs(first), abs(last))
            row[_OFF_CHORD] = max(even, odd)


@inlined
def fill_table(rule: Array, parts: int, table: Array) -> None:
    """Follow a unit of x, a unit of v and a unit of a through one span."""
    zero, one = splat(rule, 0.0), splat(rule, 1.0)
    _follow_free(rule, table, one, zero, _GAIN_X, _BY_X)
    _follow_free(rule, table, zero, one, _GAIN_V, _BY_V)
    for row in range(_BY_KNOT, TABLE_ROWS):
        store(table, row, zero)
    x, v, y = take_step(rule, zero, zero, one)
    gain = absolute(y)
    for i in range(SPAN - 2, -1, -1):
        step, part = divmod(i, parts)
        share = (part + 1) / parts
        _add_weights(table, step, x * (1 - share), v * (1 - share))
        _add_weights(table, step + 1, x * share, v * share)
        x, v, y = take_step(rule, x, v, zero)
        gain += absolute(y)
    store(table, _GAIN_A, gain)
    store(table, _LAG, load(rule, FRICTION) / load(rule, SPRING))


@inlined
def _add_weights(table: Array, knot: int, to_x: Any, to_v: Any) -> None:
    row = _BY_KNOT + 2 * knot
    store(table, row, load(table, row) + to_x)
    store(table, row + 1, load(table, row + 1) + to_v)


@inlined
def _follow_free(rule: Array, table: Array, x: Any, v: Any, gain_row: int, row: int) -> None:
    gain = zero = splat(rule, 0.0)
    for _ in range(SPAN):
        store(table, row, x)
        store(table, row + 1, v)
        x, v, y = take_step(rule, x, v, zero)
        gain = larger(gain, absolute(y))
    store(table, gain_row, gain)


@inlined
def is_quiet(table: Array, state: Array, summary: Array) -> bool:
    """Whether no response in a span, nor the one before it, can raise a peak.

    The first bound suits slow oscillators. The second suits stiff ones: it is the chord, which
    they would follow exactly, plus the response to all that differs from it.
    """
    x, v = load(state, X), load(state, V)
    gain_x, gain_v, gain_a = load(table, _GAIN_X), load(table, _GAIN_V), load(table, _GAIN_A)
    slow = (
        gain_x * absolute(x)
        + gain_v * absolute(v)
        + gain_a * (summary[_CHORD] + summary[_OFF_CHORD])
    )
    behind = x - summary[_FIRST] + load(table, _LAG) * summary[_SLOPE]
    stiff = gain_x * absolute(behind) + gain_v * absolute(v - summary[_SLOPE])
    stiff += gain_a * summary[_OFF_CHORD] + summary[_CHORD]
    largest = larger(smaller(slow, stiff), absolute(load(state, LAST)))
    return not exceeding(largest * (MOST_RISE * _MARGIN), load(state, PEAK))


@inlined
def leap(rule: Array, table: Array, a: Any, b: Any) -> None:
    """Take two signals, each a state and its knots, over a quiet span.

    BEFORE_LAST stays as it was. It would serve only a crest at LAST, which is below the peak.
    """
    xa, va = _free_part(table, a[0])
    xb, vb = _free_part(table, b[0])
    for i in range(a[1].size):
        to_x, to_v = load(table, _BY_KNOT + 2 * i), load(table, _BY_KNOT + 2 * i + 1)
        xa += to_x * a[1][i]
        va += to_v * a[1][i]
        xb += to_x * b[1][i]
        vb += to_v * b[1][i]
    _take_last_step(rule, a, xa, va)
    _take_last_step(rule, b, xb, vb)


@inlined
def _free_part(table: Array, state: Array) -> tuple[Any, Any]:
    x, v = load(state, X), load(state, V)
    new_x = load(table, _BY_X) * x + load(table, _BY_V) * v
    return new_x, load(table, _BY_X + 1) * x + load(table, _BY_V + 1) * v


@inlined
def _take_last_step(rule: Array, signal: Any, x: Any, v: Any) -> None:
    state = signal[0]
    x, v, y = take_step(rule, x, v, splat(state, signal[1][-1]))
    store(state, X, x)
    store(state, V, v)
    store(state, LAST, y)
