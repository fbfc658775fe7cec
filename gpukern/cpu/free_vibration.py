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

# It replaces a decay rate of 0 in a division.
_LEAST_DECAY = 1e-100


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


@inlined
def _longest_drift(pole1: complex, pole2: complex) -> float:
    """The largest t·exp(σt) of the slower decay. The modes drift apart for no longer than this."""
    return 1 / max(-e * max(pole1.real, pole2.real), _LEAST_DECAY)


@routine
def pair_peak(
    q1: complex, q2: complex, pole1: complex, pole2: complex, best: float
) -> tuple[float, float]:
    """A value beyond ``best`` of Re Σ q·exp(λt) for t ≥ 0, and its time; else ``best``."""
    time = common_period = inf
    if pole1.real == 0 and pole2.real == 0:
        common_period = _common_period(pole1.imag, pole2.imag)
    # Undamped modes that never repeat come as near as one likes to the sum of their sizes.
    lasting = (magnitude(q1) if pole1.real == 0 else 0) + (magnitude(q2) if pole2.real == 0 else 0)
    if common_period == inf and lasting > abs(best):
        best = lasting
    slower_period = 2 * pi / min(magnitude(pole1), magnitude(pole2))
    drift = magnitude(pole1 - pole2) * _longest_drift(pole1, pole2)

    start = 0.0
    now1, now2 = q1, q2
    while _envelope(now1, now2, drift) > abs(best) * (1 + FREE_TOLERANCE):
        length = common_period if common_period < inf else max(start, slower_period)
        best, time, now1, now2 = _search_interval(
            (q1, q2), (pole1, pole2), (now1, now2), start, length, best, time
        )
        if common_period < inf:
            break
        start += length
    return best, time


@inlined
def _search_interval(
    amplitudes: tuple[complex, complex],
    poles: tuple[complex, complex],
    at_start: tuple[complex, complex],
    start: float,
    length: float,
    best: float,
    time: float,
) -> tuple[float, float, complex, complex]:
    """The new ``best`` and its ``time``, and both modes at the end of the interval.

    It walks through short pieces, and skips each aligned run of them that cannot hold the peak.
    """
    q1, q2 = amplitudes
    pole1, pole2 = poles
    now1, now2 = at_start
    count = FREE_PIECES
    while length / count > SUBSTEP_ANGLE / max(magnitude(pole1), magnitude(pole2)):
        count *= FREE_PIECES
    piece = 0
    run = count // FREE_PIECES
    while piece < count:
        width = length * (run / count)
        end = start + length * ((piece + run) / count)
        next1, next2 = q1 * exponential(times(pole1, end)), q2 * exponential(times(pole2, end))
        y0, y1 = (now1 + now2).real, (next1 + next2).real
        if abs(y1) > abs(best):
            best, time = y1, end
        drift = magnitude(pole1 - pole2) * min(width, _longest_drift(pole1, pole2))
        curvature = _envelope(now1 * pole1 * pole1, now2 * pole2 * pole2, drift)
        if max(abs(y0), abs(y1)) + BOUND_MARGIN * width * width / 8 * curvature > abs(best):
            if run == 1:
                slope0 = (now1 * pole1 + now2 * pole2).real * width
                slope1 = (next1 * pole1 + next2 * pole2).real * width
                value, share = cubic_peak(y0, y1, slope0, slope1, best)
                if abs(value) > abs(best):
                    best, time = value, end - (1 - share) * width
            elif _envelope(now1, now2, drift) > abs(best) * (1 + FREE_TOLERANCE):
                run //= FREE_PIECES
                continue
        piece += run
        now1, now2 = next1, next2
        while piece % (run * FREE_PIECES) == 0 and run * FREE_PIECES < count:
            run *= FREE_PIECES
    return best, time, now1, now2
