"""The cubic through the values and slopes at both ends of a step, with time from 0 to 1.

``ends`` is the first value, a third of the first slope, the last value and a third of the last
slope. Those thirds lead to the two inner Bézier control points, which bound the cubic.
"""

import math
from typing import Any

from gpukern.cpu.chain_values import larger, smaller
from gpukern.cpu.jit import inlined, routine

Ends = tuple[float, float, float, float]
# Newton's method ends with a change below this share of the step.
_CLOSE_ENOUGH = 0.02
_MOST_ITERATIONS = 20
# The root mean squares of the Legendre polynomials of degree 1 and 2.
_LINEAR_RMS, _SQUARE_RMS = 3**-0.5, 5**-0.5


@inlined
def largest_size(ends: Ends) -> float:
    """A bound on the cubic's size after its first value, from the Bézier control points."""
    first, first_third, last, last_third = ends
    inner = larger(abs(first + first_third), abs(last - last_third))
    return float(larger(inner, abs(last)))


@inlined
def keeps_sign(ends: Ends, sign: float) -> bool:
    """Whether the same control points all have this sign."""
    first, first_third, last, last_third = ends
    inner = smaller(sign * (first + first_third), sign * (last - last_third))
    return bool(smaller(inner, sign * last) > 0)


@inlined
def legendre(ends: Any) -> Any:
    """The cubic as three orthonormal Legendre polynomials. For vectors too.

    For the rate in a step, the fourth has less than 1e-6 of the mean square, and is left out.
    """
    first, first_third, last, last_third = ends
    bend = last_third - first_third
    mean = (first + last) * 0.5 - bend * 0.25
    linear = (last - first) * (0.6 * _LINEAR_RMS) - (first_third + last_third) * (
        0.15 * _LINEAR_RMS
    )
    return mean, linear, bend * (0.25 * _SQUARE_RMS)


@inlined
def mean_product(one: Any, other: Any) -> Any:
    """The mean of the product of two cubics, from their ``legendre`` terms."""
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@inlined
def raised_peak(peak: float, ends: Ends) -> float:
    """The larger of ``peak`` and the cubic's largest size. ``peak`` covers the first value."""
    return _raise_at_turns(peak, ends) if largest_size(ends) > peak else peak


@routine
def _raise_at_turns(peak: float, ends: Ends) -> float:
    powers = _powers(ends)
    for time in _monotone_ends(powers):
        peak = larger(peak, abs(_value(powers, time)))
    return peak


@inlined
def first_exit(ends: Ends, low: float, high: float) -> tuple[float, float]:
    """When the cubic first leaves a range, and the side: 1 above, −1 below, or 0 if it stays."""
    start, before = 0.0, smaller(larger(ends[0], low), high)
    powers = _powers((before, ends[1], ends[2], ends[3]))
    for end in _monotone_ends(powers):
        after = _value(powers, end)
        level = smaller(larger(after, low), high)
        if after != level:
            side = math.copysign(1.0, after - level)
            guess = start + (end - start) * (level - before) / (after - before)
            return _crossing(powers, level, side, (start, guess, end)), side
        start, before = end, after
    return 1.0, 0.0


@inlined
def _powers(ends: Ends) -> Ends:
    first, first_third, last, last_third = ends
    cubic = 3 * (first_third + last_third) - 2 * (last - first)
    return first, 3 * first_third, last - first - 3 * first_third - cubic, cubic


@inlined
def _value(powers: Ends, time: float) -> float:
    return powers[0] + time * (powers[1] + time * (powers[2] + time * powers[3]))


@inlined
def _monotone_ends(powers: Ends) -> tuple[float, float, float]:
    """Three times in rising order. From 0 on, the cubic does not turn between them."""
    _, linear, square, cubic = powers
    discriminant = square * square - 3 * cubic * linear
    # The slope keeps its sign if its own control points do.
    inner, last = linear + square, linear + 2 * square + 3 * cubic
    if smaller(linear * inner, linear * last) > 0 or discriminant <= 0:
        return 1.0, 1.0, 1.0
    # This form of the roots has no cancellation.
    term = -(square + math.copysign(math.sqrt(discriminant), square))
    one, other = linear / term, term / (3 * cubic)
    one = one if 0 < one < 1 else 1.0
    other = other if 0 < other < 1 else 1.0
    return smaller(one, other), larger(one, other), 1.0


@inlined
def _crossing(powers: Ends, level: float, side: float, times: tuple[float, float, float]) -> float:
    """The time of a level, from a guess between two times: Newton's method, or else bisection."""
    inside, time, outside = times
    for _ in range(_MOST_ITERATIONS):
        excess = _value(powers, time) - level
        change = excess / (powers[1] + time * (2 * powers[2] + 3 * powers[3] * time))
        if abs(change) < _CLOSE_ENOUGH:
            return float(smaller(larger(time - change, inside), outside))
        inside, outside = (inside, time) if side * excess > 0 else (time, outside)
        time -= change
        if not inside < time < outside:
            time = 0.5 * (inside + outside)
    return time
