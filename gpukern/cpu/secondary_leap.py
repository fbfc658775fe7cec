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

SPAN = 32
# The last step of a span is taken by the rule, which also gives its response.
_LEAP = SPAN - 1
# Columns of a span's summary: the first value, the slope and the largest size of the chord, and
# the largest distance of a from the chord.
_FIRST, _SLOPE, _CHORD, _OFF_CHORD, SUMMARY = range(5)
# Rows of the table. The first three bound a response for each unit of x, of v and of a. Under a
# steady ramp, x is behind a by _LAG slopes. Then come the weights of x, v and each a: for the new
# x, and for the new v.
_GAIN_X, _GAIN_V, _GAIN_A, _LAG, _BY_X = range(5)
_BY_V = _BY_X + 2
_BY_A = _BY_V + 2
TABLE_ROWS = _BY_A + 2 * _LEAP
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
def summarise(signals: Array, summary: Array) -> None:
    """Fill ``summary`` (signal, span, column) for each whole span."""
    for signal in range(summary.shape[0]):
        for span in range(summary.shape[1]):
            summarise_span(signals[signal, span * SPAN : (span + 1) * SPAN], summary[signal, span])


@inlined
def summarise_span(values: Array, summary: Array) -> None:
    first, last = values[0], values[SPAN - 1]
    slope = (last - first) / (SPAN - 1)
    # Two maxima, since each must wait for its last value.
    even = odd = 0.0
    for i in range(0, SPAN, 2):
        even = max(even, abs(values[i] - first - slope * i))
        odd = max(odd, abs(values[i + 1] - first - slope * (i + 1)))
    summary[_FIRST] = first
    summary[_SLOPE] = slope
    summary[_CHORD] = max(abs(first), abs(last))
    summary[_OFF_CHORD] = max(even, odd)


@inlined
def fill_table(rule: Array, table: Array) -> None:
    """Follow a unit of x, a unit of v and a unit of a through one span."""
    zero, one = splat(rule, 0.0), splat(rule, 1.0)
    _follow_free(rule, table, one, zero, _GAIN_X, _BY_X)
    _follow_free(rule, table, zero, one, _GAIN_V, _BY_V)
    x, v, y = take_step(rule, zero, zero, one)
    gain = absolute(y)
    for i in range(_LEAP - 1, -1, -1):
        store(table, _BY_A + 2 * i, x)
        store(table, _BY_A + 2 * i + 1, v)
        x, v, y = take_step(rule, x, v, zero)
        gain += absolute(y)
    store(table, _GAIN_A, gain)
    store(table, _LAG, load(rule, FRICTION) / load(rule, SPRING))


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
    """Take two signals, each a state and its inputs, over a quiet span.

    BEFORE_LAST stays as it was. It would serve only a crest at LAST, which is below the peak.
    """
    xa, va = _free_part(table, a[0])
    xb, vb = _free_part(table, b[0])
    for i in range(_LEAP):
        to_x, to_v = load(table, _BY_A + 2 * i), load(table, _BY_A + 2 * i + 1)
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
    x, v, y = take_step(rule, x, v, splat(state, signal[1][_LEAP]))
    store(state, X, x)
    store(state, V, v)
    store(state, LAST, y)
