"""The peak of one response within one span, in float64."""

from math import copysign, sqrt
from typing import NamedTuple

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu import tables as at
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.tables import magnitude, times
from gpukern.linear.modes import BOUND_MARGIN


class Mode(NamedTuple):
    """The weight of r, that of q times dt, and the mode's row of the rules."""

    weight: complex
    ground_weight: complex
    rule: Array


@inlined
def step(z: complex, k: complex, r: complex, a0: float, a1: float) -> complex:
    return complex(
        k.real * a0 + a1 + z.real * r.real - z.imag * r.imag,
        k.imag * a0 + z.imag * r.real + z.real * r.imag,
    )


@inlined
def _value(w1: complex, r1: complex, w2: complex, r2: complex) -> float:
    return w1.real * r1.real - w1.imag * r1.imag + w2.real * r2.real - w2.imag * r2.imag


@routine
def search_span(
    one: Mode,
    two: Mode,
    r1: complex,
    r2: complex,
    a: Array,
    substeps: int,
    bulge: float,
    lower: float,
    best: float,
) -> tuple[float, float]:
    """A value beyond ``best`` among the samples ``a``, and its place in steps; else ``best``.

    With ``substeps``, it also looks between the samples that come within ``bulge`` of the peak,
    which is known to be at least ``lower``.
    """
    place = 0.0
    first = _value(one.weight, r1, two.weight, r2)
    if abs(first) > abs(best):
        best = first
    n = 0
    while n < a.size - 1:
        known = max(lower, abs(best))
        n, r1, r2, y0, y1, next1, next2 = _next_high_step(one, two, r1, r2, a, n, known - bulge)
        if abs(y1) > abs(best):
            best, place = y1, n + 1.0
        known = max(lower, abs(best))
        a0, a1 = a[np.uintp(n)], a[np.uintp(n + 1)]
        ends = max(abs(y0), abs(y1))
        may_exceed = substeps and ends + bulge >= known
        if may_exceed and ends + _step_bulge(one, two, r1, r2, a0, a1) > known:
            value, share = _search_step(one, two, r1, r2, a0, a1, substeps, known)
            if abs(value) > known:
                best, place = value, n + share
        n, r1, r2 = n + 1, next1, next2
    return best, place


@inlined
def _next_high_step(
    one: Mode, two: Mode, r1: complex, r2: complex, a: Array, n: int, level: float
) -> tuple[int, complex, complex, float, float, complex, complex]:
    """The first step from ``n`` on that has an end at ``level`` or above; else the last step.

    Returns its number, the modes at its start, the response at both ends, and the modes at its end.
    This is a loop of its own, so that the modes stay in registers.
    """
    z1, k1, z2, k2 = one.rule[at.Z], one.rule[at.K], two.rule[at.Z], two.rule[at.K]
    is_pair = two.weight != 0
    y0 = _value(one.weight, r1, two.weight, r2)
    last = n if abs(y0) >= level else a.size - 2
    while True:
        a0, a1 = a[np.uintp(n)], a[np.uintp(n + 1)]
        next1 = step(z1, k1, r1, a0, a1)
        next2 = step(z2, k2, r2, a0, a1) if is_pair else r2
        y1 = _value(one.weight, next1, two.weight, next2)
        if n == last or abs(y1) >= level:
            return n, r1, r2, y0, y1, next1, next2
        n, r1, r2, y0 = n + 1, next1, next2, y1


@inlined
def _step_bulge(one: Mode, two: Mode, r1: complex, r2: complex, a0: float, a1: float) -> float:
    """How far the response can be from its chord in this step; see gpukern.reference.linear."""
    x1, x2 = one.rule[at.X], two.rule[at.X]
    # The second and third derivatives of each mode's part of the response.
    bend1 = one.weight * x1 * x1 * r1 + one.ground_weight * (times(x1, a0) + (a1 - a0))
    bend2 = two.weight * x2 * x2 * r2 + two.ground_weight * (times(x2, a0) + (a1 - a0))
    turn1, turn2 = x1 * bend1, x2 * bend2
    third = magnitude(turn1 + turn2) + magnitude(turn2 * (x2 - x1))
    bulge: float = (abs((bend1 + bend2).real) + third) / 8
    square1, square2 = x1.real**2 + x1.imag**2, x2.real**2 + x2.imag**2
    if max(square1, square2) > 1:
        by_mode = magnitude(bend1) * min(1 / 8, 2 / square1)
        bulge = min(bulge, by_mode + magnitude(bend2) * min(1 / 8, 2 / square2))
    return BOUND_MARGIN * bulge


@inlined
def _substep(rule: Array, r: complex, a0: float, a1: float) -> complex:
    result: complex = times(rule[at.SUB_K0], a0) + times(rule[at.SUB_K1], a1) + rule[at.SUB_Z] * r
    return result


@inlined
def cubic_peak(y0: float, y1: float, m0: float, m1: float, best: float) -> tuple[float, float]:
    """A value beyond ``best`` on the cubic with these ends and slopes, and its place in 0…1."""
    place = 1.0
    if abs(y1) > abs(best):
        best = y1
    # A cubic stays within its Bézier points.
    if max(abs(3 * y0 + m0), abs(3 * y1 - m1)) > 3 * abs(best):
        # y = y0 + m0·s + b·s² + c·s³
        b = 3 * (y1 - y0) - 2 * m0 - m1
        c = m0 + m1 - 2 * (y1 - y0)
        if b * b >= 3 * c * m0:
            # The two roots of y', in the form that has no cancellation.
            t = -(b + copysign(sqrt(b * b - 3 * c * m0), b))
            for s in (t / (3 * c), m0 / t):
                y = y0 + s * (m0 + s * (b + s * c))
                if 0 < s < 1 and abs(y) > abs(best):
                    best, place = y, s
    return best, place


@inlined
def _search_step(
    one: Mode,
    two: Mode,
    r1: complex,
    r2: complex,
    a0: float,
    a1: float,
    substeps: int,
    best: float,
) -> tuple[float, float]:
    """A value beyond ``best`` on the cubics through one step, and its place in 0…1."""
    part = 1 / substeps
    rate1 = times(one.weight * one.rule[at.X], part)
    rate2 = times(two.weight * two.rule[at.X], part)
    direct = (one.ground_weight + two.ground_weight).real * part
    a = a0
    rise = (a1 - a0) * part
    place = 0.0
    y0 = _value(one.weight, r1, two.weight, r2)
    m0 = _value(rate1, r1, rate2, r2) + direct * a
    for substep in range(substeps):
        r1, r2 = _substep(one.rule, r1, a, a + rise), _substep(two.rule, r2, a, a + rise)
        a += rise
        y1 = _value(one.weight, r1, two.weight, r2)
        m1 = _value(rate1, r1, rate2, r2) + direct * a
        value, share = cubic_peak(y0, y1, m0, m1, best)
        if abs(value) > abs(best):
            best, place = value, substep + share
        y0, m0 = y1, m1
    return best, place * part
