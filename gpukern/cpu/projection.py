"""Raises the peaks in the directions 0, 1, …, 179° by a point or a curve in the plane."""

import math

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, routine

Point = tuple[float, float]

_HALF_TURN = 180
_RIGHT_ANGLE = 90
# atan(z) is 45z + 15.64z(1 − z) degrees on 0 ≤ z ≤ 1, to 0.22°. The margin covers that error.
_ATAN_CORRECTION = 15.64
_MARGIN = 0.3


@inlined
def project(x: float, y: float, cos: Array, sin: Array, peaks: Array) -> None:
    """Raise the peak in each direction to the point's distance along that direction."""
    for angle in range(peaks.size):
        peaks[angle] = max(peaks[angle], abs(x * cos[angle] + y * sin[angle]))


@inlined
def _degrees(x: float, y: float) -> float:
    """atan2(y, x), roughly but fast. It is NaN for (0, 0)."""
    z = min(abs(x), abs(y)) / max(abs(x), abs(y))
    angle = z * (_RIGHT_ANGLE / 2 + _ATAN_CORRECTION * (1 - z))
    if abs(y) > abs(x):
        angle = _RIGHT_ANGLE - angle
    return math.copysign(_HALF_TURN - angle if x < 0 else angle, y)


@inlined
def _angle_between(start: float, end: float) -> float:
    """The angle from one heading to another, from −180° to 180°."""
    turn = end - start
    return turn - math.copysign(2 * _HALF_TURN, turn) if abs(turn) > _HALF_TURN else turn


@inlined
def _turning_directions(p0: Point, p1: Point, p2: Point, p3: Point) -> tuple[int, int]:
    """The first of the directions in which a Bézier curve can turn back, and their number.

    Its tangent is a sum of the three sides of its control polygon, with positive weights. At a
    turning point, the direction is at right angles to the tangent.
    """
    heading = _degrees(p1[0] - p0[0], p1[1] - p0[1])
    middle = _angle_between(heading, _degrees(p2[0] - p1[0], p2[1] - p1[1]))
    last = _angle_between(heading, _degrees(p3[0] - p2[0], p3[1] - p2[1]))
    left = max(0.0, middle, last) + _MARGIN
    right = min(0.0, middle, last) - _MARGIN
    if math.isnan(middle + last) or left - right >= _HALF_TURN:
        return 0, _HALF_TURN
    first = math.ceil(heading + _RIGHT_ANGLE + right)
    count = math.floor(heading + _RIGHT_ANGLE + left) - first + 1
    return first % _HALF_TURN, count


@inlined
def _cubic_peak(v0: float, v1: float, v2: float, v3: float) -> float:
    """The largest magnitude of the cubic with these four Bézier control values."""
    # The cubic is v0 + a·s + b·s² + c·s³ on 0 ≤ s ≤ 1.
    a = 3 * (v1 - v0)
    b = 3 * (v2 - v1) - a
    c = v3 - v0 - a - b
    peak = max(abs(v0), abs(v3))
    discriminant = b * b - 3 * c * a
    if discriminant >= 0:
        # This form of the derivative's two roots loses no digits by cancellation.
        t = -(b + math.copysign(math.sqrt(discriminant), b))
        for s in (t / (3 * c), a / t):
            if 0 < s < 1:
                peak = max(peak, abs(v0 + s * (a + s * (b + s * c))))
    return peak


@routine
def project_curve(
    p0: Point, p1: Point, p2: Point, p3: Point, cos: Array, sin: Array, peaks: Array
) -> None:
    """Project a cubic Bézier curve, which is part of a smooth path, where it can hold a peak."""
    angle, count = _turning_directions(p0, p1, p2, p3)
    for _ in range(count):
        v0 = p0[0] * cos[angle] + p0[1] * sin[angle]
        v1 = p1[0] * cos[angle] + p1[1] * sin[angle]
        v2 = p2[0] * cos[angle] + p2[1] * sin[angle]
        v3 = p3[0] * cos[angle] + p3[1] * sin[angle]
        if max(abs(v0), abs(v1), abs(v2), abs(v3)) > peaks[angle]:
            peaks[angle] = max(peaks[angle], _cubic_peak(v0, v1, v2, v3))
        angle = angle + 1 if angle < _HALF_TURN - 1 else 0
