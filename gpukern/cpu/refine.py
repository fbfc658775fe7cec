"""The last pass: the peak of one response between two samples, always in float64.

A single oscillator goes through the same code, as a pair whose second weight is zero.
"""

from math import copysign, sqrt
from typing import NamedTuple

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.layout import magnitude
from gpukern.linear.modes import BOUND_MARGIN


class Mode(NamedTuple):
    weight: complex
    pole: complex
    track: int
    lane: int


@inlined
def step(rules: Array, plane: int, mode: Mode, q: complex, a0: float, a1: float) -> complex:
    """One whole step (plane 1) or one substep (plane 4)."""
    d: complex = rules[plane, mode.track, mode.lane]
    b0: complex = rules[plane + 1, mode.track, mode.lane]
    b1: complex = rules[plane + 2, mode.track, mode.lane]
    push = complex(b0.real * a0 + b1.real * a1, b0.imag * a0 + b1.imag * a1)
    return q + (push + d * q)


@routine
def refine_step(
    rules: Array,
    one: Mode,
    two: Mode,
    q1: complex,
    q2: complex,
    a0: float,
    a1: float,
    ends: float,
    dt: float,
    substeps: int,
    best: float,
) -> tuple[float, float]:
    """A value beyond ``best`` within one step, and its place from 0 to 1; else ``best`` itself.

    ``ends`` is the larger magnitude of the response at the two ends of the step.
    """
    if ends + _stray(one, two, q1, q2, a0, a1, dt) <= abs(best):
        return best, 0.0
    return _within(rules, one, two, q1, q2, a0, a1, dt, substeps, best)


@inlined
def _stray(
    one: Mode, two: Mode, q1: complex, q2: complex, a0: float, a1: float, dt: float
) -> float:
    """How far the response can be from its chord in this step; see gpukern.reference.linear."""
    jerk = (a1 - a0) / dt
    bend1 = one.weight * (one.pole * (one.pole * q1 + a0) + jerk)
    bend2 = two.weight * (two.pole * (two.pole * q2 + a0) + jerk)
    turn1, turn2 = one.pole * bend1, two.pole * bend2
    third = magnitude(turn1 + turn2) + magnitude(turn2 * (two.pole - one.pole)) * dt
    stray = dt * dt / 8 * (abs((bend1 + bend2).real) + dt * third)
    square1, square2 = (
        (one.pole * one.pole.conjugate()).real,
        (two.pole * two.pole.conjugate()).real,
    )
    if max(square1, square2) * dt * dt > 1:
        by_mode = magnitude(bend1) * min(dt * dt / 8, 2 / square1)
        stray = min(stray, by_mode + magnitude(bend2) * min(dt * dt / 8, 2 / square2))
    return BOUND_MARGIN * stray


@inlined
def _within(
    rules: Array,
    one: Mode,
    two: Mode,
    q1: complex,
    q2: complex,
    a0: float,
    a1: float,
    dt: float,
    substeps: int,
    best: float,
) -> tuple[float, float]:
    """A value beyond ``best`` on the cubics through one step, and its place in the step."""
    part = 1 / substeps
    rate1, rate2 = one.weight * one.pole * (dt * part), two.weight * two.pole * (dt * part)
    direct = (one.weight + two.weight).real * (dt * part)
    a, rise, place = a0, (a1 - a0) * part, 0.0
    y0 = (one.weight * q1).real + (two.weight * q2).real
    m0 = (rate1 * q1).real + (rate2 * q2).real + direct * a
    for k in range(substeps):
        q1, q2 = step(rules, 4, one, q1, a, a + rise), step(rules, 4, two, q2, a, a + rise)
        a += rise
        y1 = (one.weight * q1).real + (two.weight * q2).real
        m1 = (rate1 * q1).real + (rate2 * q2).real + direct * a
        if abs(y1) > abs(best):
            best, place = y1, k + 1.0
        # A cubic stays within its Bézier points.
        if max(abs(3 * y0 + m0), abs(3 * y1 - m1)) > 3 * abs(best):
            b, c = 3 * (y1 - y0) - 2 * m0 - m1, m0 + m1 - 2 * (y1 - y0)
            if b * b >= 3 * c * m0:
                t = -(b + copysign(sqrt(b * b - 3 * c * m0), b))
                for s in (t / (3 * c), m0 / t):
                    y = y0 + s * (m0 + s * (b + s * c))
                    if 0 < s < 1 and abs(y) > abs(best):
                        best, place = y, k + s
        y0, m0 = y1, m1
    return best, place * part
