"""Steps secondary systems through their floors' motion. Arrays are (signal, oscillator)."""

import numpy as np

from gpukern.arguments import Array
from gpukern.nonlinear import secondary as rows
from gpukern.nonlinear.chain_model import TINY


def step_secondaries(rule: Array, state: Array, signals: Array, stride: int) -> None:
    for parts in np.unique(rule[rows.PARTS]).tolist():
        which = rule[rows.PARTS] == parts
        alike = state[:, :, which].swapaxes(0, 1)
        state[:, :, which] = _step(rule[:, which], alike, signals, int(parts), stride)


def _step(rule: Array, state: Array, signals: Array, parts: int, stride: int) -> Array:
    spring, friction, direct, velocity = rule[: rows.PARTS]
    x, v, last, before_last, peak, last_input = state
    for step, floor_acc in enumerate(signals.T[:, :, None], start=1):
        for parts_left in range(parts - 1, -1, -1):
            stretch = floor_acc + (last_input - floor_acc) * (parts_left / parts) - x
            y = x + direct * stretch + velocity * v
            v = v - friction * v + spring * stretch
            x = x + v
            if not stride:
                peak = np.maximum(peak, _parabola_peak(before_last, last, y))
            before_last, last = last, y
        if stride and step % stride == 0:
            peak = np.maximum(peak, np.abs(last))
        last_input = np.broadcast_to(floor_acc, x.shape)
    return np.stack([x, v, last, before_last, peak, last_input], axis=1)


def _parabola_peak(before: Array, middle: Array, after: Array) -> Array:
    """The largest size of the parabola through three values, within half a step of the middle."""
    size = np.abs(middle)
    slope = 0.5 * np.abs(np.abs(after) - np.abs(before))
    curvature = np.maximum(2 * size - np.abs(before) - np.abs(after), TINY)
    offset = np.minimum(slope, 0.5 * curvature) / curvature
    vertex = size + offset * (slope - 0.5 * curvature * offset)
    return np.asarray(np.minimum(vertex, rows.MOST_RISE * size))
