"""The peak of free vibration after a record. ``gpukern.reference.free_vibration`` defines it.

Time is counted in steps here, so a pole is λ·dt.
"""

from math import atan2, e, inf, pi

import numpy as np

from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.span_search import cubic_peak
from gpukern.cpu.tables import exponential, magnitude, times
from gpukern.linear.modes import (
    BOUND_MARGIN,
    FREE_PIECES,
    FREE_TOLERANCE,
    LARGEST_DENOMINATOR,
    SUBSTEP_ANGLE,
)


@routine
def first_turn(amplitude: complex, pole: complex) -> tuple[float, float]:
    """The value and time of one mode's first turning point. No later one is larger."""
    slope = amplitude * pole
    time = (pi / 2 - atan2(slope.imag, slope.real)) % pi / pole.imag
    return (amplitude * exponential(times(pole, time))).real, time


@inlined
def _common_period(omega1: float, omega2: float) -> float:
    """The time after which two undamped modes repeat, or infinity."""
    fast = max(omega1, omega2)
    for cycles in range(1, LARGEST_DENOMINATOR + 1):
        turns = min(omega1, omega2) / fast * cycles
        if abs(turns - np.rint(turns)) < FREE_TOLERANCE * turns:
            return 2 * pi * cycles / fast
    return inf


@inlined
def _envelope(q1: complex, q2: complex, drift: float) -> float:
    """A bound on the sum of two modes whose ratio changes by at most ``drift``."""
    size1, size2 = magnitude(q1), magnitude(q2)
    return min(size1 + size2, magnitude(q1 + q2) + min(size1, size2) * drift)


@routine
def pair_peak(
    q1: complex, q2: complex, pole1: complex, pole2: complex, best: float
) -> tuple[float, float]:
    """A value beyond ``best`` of Re Σ q·exp(λt) for t ≥ 0, and its time; else ``best``."""
    time, common = inf, inf
    if pole1.real == 0 and pole2.real == 0:
        common = _common_period(pole1.imag, pole2.imag)
    lasting = (magnitude(q1) if pole1.real == 0 else 0) + (magnitude(q2) if pole2.real == 0 else 0)
    if common == inf and lasting > abs(best):
        best = lasting
    omega1, omega2, gap = magnitude(pole1), magnitude(pole2), magnitude(pole1 - pole2)
    crest = 1 / max(-e * max(pole1.real, pole2.real), 1e-100)

    start, now1, now2 = 0.0, q1, q2
    while _envelope(now1, now2, gap * crest) > abs(best) * (1 + FREE_TOLERANCE):
        length = common if common < inf else max(start, 2 * pi / min(omega1, omega2))
        count = FREE_PIECES
        while length / count > SUBSTEP_ANGLE / max(omega1, omega2):
            count *= FREE_PIECES
        # Walk through the shortest pieces, and leap over each aligned run that cannot matter.
        piece, run = 0, count // FREE_PIECES
        while piece < count:
            width, end = length * (run / count), start + length * ((piece + run) / count)
            then1, then2 = q1 * exponential(times(pole1, end)), q2 * exponential(times(pole2, end))
            y0, y1, drift = (now1 + now2).real, (then1 + then2).real, gap * min(width, crest)
            if abs(y1) > abs(best):
                best, time = y1, end
            bend = _envelope(now1 * pole1 * pole1, now2 * pole2 * pole2, drift)
            if max(abs(y0), abs(y1)) + BOUND_MARGIN * width * width / 8 * bend > abs(best):
                if run == 1:
                    m0 = (now1 * pole1 + now2 * pole2).real * width
                    m1 = (then1 * pole1 + then2 * pole2).real * width
                    value, share = cubic_peak(y0, y1, m0, m1, best)
                    if abs(value) > abs(best):
                        best, time = value, end - (1 - share) * width
                elif _envelope(now1, now2, drift) > abs(best) * (1 + FREE_TOLERANCE):
                    run //= FREE_PIECES
                    continue
            piece, now1, now2 = piece + run, then1, then2
            while piece % (run * FREE_PIECES) == 0 and run * FREE_PIECES < count:
                run *= FREE_PIECES
        if common < inf:
            break
        start += length
    return best, time
