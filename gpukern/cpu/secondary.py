"""Steps secondary systems through their floors' motion, a vector of oscillators at a time."""

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, kernel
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
    DIRECT,
    FRICTION,
    LAST,
    LAST_INPUT,
    MOST_RISE,
    PARTS,
    PEAK,
    RULE_ROWS,
    SPRING,
    STATE_ROWS,
    VELOCITY,
    V,
    X,
)

# Responses are kept for this many steps, and searched only if one comes near its peak.
_SPAN = 32


def step_secondaries(rule: Array, state: Array, signals: Array, stride: int) -> None:
    dtype, lanes = state.dtype, lanes_of(state.dtype)
    own_rule, responses = vectors(RULE_ROWS, dtype), vectors(_SPAN + 2, dtype)
    own_state = vectors(len(state) * STATE_ROWS, dtype).reshape(len(state), STATE_ROWS, lanes)
    inputs = np.empty(_SPAN, dtype)
    for parts in np.unique(rule[PARTS]).tolist():
        alike = np.flatnonzero(rule[PARTS] == parts)
        for start in range(0, alike.size, lanes):
            which = alike[start : start + lanes]
            padded = np.resize(which, lanes)
            own_rule[:], own_state[:] = rule[:, padded], state[:, :, padded]
            _follow(own_rule, own_state, signals, int(parts), stride, inputs, responses)
            state[:, :, which] = own_state[:, :, : which.size]


@kernel
def _follow(
    rule: Array,
    states: Array,
    signals: Array,
    parts: int,
    stride: int,
    inputs: Array,
    responses: Array,
) -> None:
    total = signals.shape[1] * parts
    for signal in range(len(signals)):
        state, floor_acc = states[signal], signals[signal]
        for first in range(0, total, _SPAN):
            count = min(_SPAN, total - first)
            if parts == 1:
                values = floor_acc[first : first + count]
            else:
                values = inputs[:count]
                _interpolate(floor_acc, state[LAST_INPUT, 0], parts, first, values)
            near_peak = _respond(rule, state, values, responses)
            if stride:
                every = stride * parts
                for at in range(every - 1 - first % every, count, every):
                    store(state, PEAK, larger(load(state, PEAK), absolute(load(responses, at + 2))))
            elif near_peak:
                _read_crests(state, responses, count)
        store(state, LAST_INPUT, floor_acc[-1])


@inlined
def _interpolate(floor_acc: Array, earlier: float, parts: int, first: int, values: Array) -> None:
    step, part = divmod(first, parts)
    fraction = 1 / parts
    for i in range(values.size):
        before = floor_acc[step - 1] if step else earlier
        part += 1
        values[i] = floor_acc[step] + (before - floor_acc[step]) * ((parts - part) * fraction)
        if part == parts:
            step += 1
            part = 0


@inlined
def _respond(rule: Array, state: Array, values: Array, responses: Array) -> bool:
    """Write the last two responses and the new ones. Says whether any could raise its peak."""
    x, v = load(state, X), load(state, V)
    store(responses, 0, load(state, BEFORE_LAST))
    store(responses, 1, load(state, LAST))
    largest = absolute(load(state, LAST))
    for i in range(values.size):
        stretch = splat(state, values[i]) - x
        y = x + load(rule, DIRECT) * stretch + load(rule, VELOCITY) * v
        v = v - load(rule, FRICTION) * v + load(rule, SPRING) * stretch
        x = x + v
        store(responses, i + 2, y)
        largest = larger(largest, absolute(y))
    store(state, X, x)
    store(state, V, v)
    store(state, BEFORE_LAST, load(responses, values.size))
    store(state, LAST, load(responses, values.size + 1))
    return bool(exceeding(largest * MOST_RISE, load(state, PEAK)))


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
