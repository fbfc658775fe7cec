"""Steps secondary systems through their floors' motion, a vector of oscillators at a time."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.secondary_leap import (
    SPAN,
    SUMMARY,
    TABLE_ROWS,
    fill_table,
    is_quiet,
    leap,
    summarise,
    take_step,
)
from gpukern.cpu.simd import (
    absolute,
    exceeding,
    lanes_of,
    larger,
    load,
    smaller,
    splat,
    store,
    vectors,
)
from gpukern.nonlinear.chain_model import TINY
from gpukern.nonlinear.secondary import (
    BEFORE_LAST,
    LAST,
    LAST_INPUT,
    MOST_RISE,
    PARTS,
    PEAK,
    RULE_ROWS,
    STATE_ROWS,
    V,
    X,
)


def step_secondaries(rule: Array, state: Array, signals: Array, stride: int) -> None:
    dtype, lanes = state.dtype, lanes_of(state.dtype)
    own_rule = vectors(RULE_ROWS, dtype)
    responses = vectors(2 * (SPAN + 2), dtype).reshape(2, SPAN + 2, lanes)
    own_state = vectors(len(state) * STATE_ROWS, dtype).reshape(len(state), STATE_ROWS, lanes)
    inputs = np.empty((2, SPAN), dtype)
    table = vectors(TABLE_ROWS, dtype)
    room = inputs, responses, table
    for parts in np.unique(rule[PARTS]).astype(int).tolist():
        # In float32, a leap would lose the damping of a long period to rounding.
        may_leap = dtype == np.float64 and not stride and parts <= SPAN
        spans = signals.shape[1] * parts // SPAN if may_leap else 0
        summary = np.empty((len(signals), spans, SUMMARY), dtype)
        if spans:
            summarise(signals, parts, summary)
        alike = np.flatnonzero(rule[PARTS] == parts)
        for start in range(0, alike.size, lanes):
            which = alike[start : start + lanes]
            padded = which.take(np.arange(lanes), mode="wrap")
            own_rule[:], own_state[:] = rule[:, padded], state[:, :, padded]
            _follow(own_rule, own_state, signals, summary, parts, stride, room)
            state[:, :, which] = own_state[:, :, : which.size]


@kernel
def _follow(
    rule: Array,
    states: Array,
    signals: Array,
    summary: Array,
    parts: int,
    stride: int,
    room: tuple[Array, Array, Array],
) -> None:
    """Two signals go together, since a step of one must wait for the step before.

    The responses of a span are kept, and searched only if one comes near its peak.
    """
    inputs, responses, table = room
    fill_table(rule, parts, table)
    steps = SPAN // parts
    total = signals.shape[1] * parts
    for one in range(0, len(signals), 2):
        # The last of an odd number goes with itself.
        other = min(one + 1, len(signals) - 1)
        for first in range(0, total, SPAN):
            number = first // SPAN
            if (
                0 < number < summary.shape[1]
                and is_quiet(table, states[one], summary[one, number])
                and is_quiet(table, states[other], summary[other, number])
            ):
                knots = slice(number * steps - 1, (number + 1) * steps)
                leap(
                    rule,
                    table,
                    (states[one], signals[one, knots]),
                    (states[other], signals[other, knots]),
                )
                continue
            count = min(SPAN, total - first)
            if parts == 1:
                input_a = signals[one, first : first + count]
                input_b = signals[other, first : first + count]
            else:
                input_a = inputs[0, :count]
                input_b = inputs[1, :count]
                _interpolate(signals[one], states[one, LAST_INPUT, 0], parts, first, input_a)
                _interpolate(signals[other], states[other, LAST_INPUT, 0], parts, first, input_b)
            a = states[one], input_a, responses[0]
            b = states[other], input_b, responses[1]
            span = first, count, parts
            largest = _respond(rule, a, b)
            _read_peaks(a, largest[0], span, stride)
            _read_peaks(b, largest[1], span, stride)
        store(states[one], LAST_INPUT, signals[one, -1])
        store(states[other], LAST_INPUT, signals[other, -1])


@inlined
def _interpolate(floor_acc: Array, earlier: float, parts: int, first: int, values: Array) -> None:
    """Fill ``values`` with the floor's acceleration at the end of each part of a step."""
    step, part = divmod(first, parts)
    fraction = 1 / parts
    before = floor_acc[step - 1] if step else earlier
    for i in range(values.size):
        after = floor_acc[np.uintp(step)]
        part += 1
        values[i] = after + (before - after) * ((parts - part) * fraction)
        if part == parts:
            before = after
            step += 1
            part = 0


@inlined
def _respond(rule: Array, a: Any, b: Any) -> tuple[Any, Any]:
    """Step two signals, each a state, inputs and responses. Returns their largest responses."""
    motion_a, motion_b = _begin(a), _begin(b)
    for i in range(a[1].size):
        motion_a = _step(rule, a, i, motion_a)
        motion_b = _step(rule, b, i, motion_b)
    _end(a, motion_a)
    _end(b, motion_b)
    return motion_a[2], motion_b[2]


@inlined
def _begin(signal: Any) -> Any:
    """x, v and the largest response. The responses open with the last two of the span before."""
    state, _, responses = signal
    store(responses, 0, load(state, BEFORE_LAST))
    store(responses, 1, load(state, LAST))
    return load(state, X), load(state, V), absolute(load(state, LAST))


@inlined
def _step(rule: Array, signal: Any, i: int, motion: Any) -> Any:
    state, values, responses = signal
    x, v, largest = motion
    x, v, y = take_step(rule, x, v, splat(state, values[i]))
    store(responses, i + 2, y)
    return x, v, larger(largest, absolute(y))


@inlined
def _end(signal: Any, motion: Any) -> None:
    state, values, responses = signal
    store(state, X, motion[0])
    store(state, V, motion[1])
    store(state, BEFORE_LAST, load(responses, values.size))
    store(state, LAST, load(responses, values.size + 1))


@inlined
def _read_peaks(signal: Any, largest: Any, span: tuple[int, int, int], stride: int) -> None:
    state, _, responses = signal
    first, count, parts = span
    if stride:
        every = stride * parts
        for at in range(every - 1 - first % every, count, every):
            store(state, PEAK, larger(load(state, PEAK), absolute(load(responses, at + 2))))
    elif exceeding(largest * MOST_RISE, load(state, PEAK)):
        _read_crests(state, responses, count)


@inlined
def _read_crests(state: Array, responses: Array, count: int) -> None:
    """Raise the peak to the parabola through each three responses, within half a step."""
    peak = load(state, PEAK)
    for i in range(count):
        size = absolute(load(responses, i + 1))
        if exceeding(size * MOST_RISE, peak):
            before, after = absolute(load(responses, i)), absolute(load(responses, i + 2))
            slope = absolute(after - before) * 0.5
            bend = larger(size * 2.0 - before - after, TINY)
            offset = smaller(slope, bend * 0.5) / bend
            vertex = size + offset * (slope - bend * offset * 0.5)
            peak = larger(peak, smaller(vertex, size * MOST_RISE))
    store(state, PEAK, peak)
