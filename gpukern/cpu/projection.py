"""Raises the peaks in the directions 0, 1, …, 179° by a point of a path in the plane."""

import math

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined

Point = tuple[float, float]

_HALF_TURN = 180
# atan(z) is 45z + 15.64z(1 − z) degrees on 0 ≤ z ≤ 1, to 0.22°. The margin covers that twice.
_ARC_BEND = 15.64
_MARGIN = 0.5


@inlined
def project(x: float, y: float, cos: Array, sin: Array, peaks: Array) -> None:
    for angle in range(peaks.size):
        peaks[angle] = max(peaks[angle], abs(x * cos[angle] + y * sin[angle]))


@inlined
def _degrees(x: float, y: float) -> float:
    """atan2(y, x), roughly but fast."""
    z = min(abs(x), abs(y)) / max(abs(x), abs(y))
    angle = z * (45 + _ARC_BEND * (1 - z))
    if abs(y) > abs(x):
        angle = 90 - angle
    return math.copysign(_HALF_TURN - angle if x < 0 else angle, y)


@inlined
def project_corner(
    before: Point, point: Point, after: Point, cos: Array, sin: Array, peaks: Array
) -> None:
    """Only in the directions where ``point`` is beyond both its neighbours on the path.

    On a smooth path these are a few. In any other direction it cannot be the peak.
    """
    x, y = point
    if point == before or point == after:  # noqa: SIM109
        project(x, y, cos, sin, peaks)
        return
    first = _degrees(x - before[0], y - before[1])
    second = _degrees(x - after[0], y - after[1])
    if abs(second - first) > _HALF_TURN:
        second += math.copysign(2 * _HALF_TURN, first - second)
    # The directions within 90° of both.
    lowest = math.ceil(max(first, second) - 90 - _MARGIN)
    highest = math.floor(min(first, second) + 90 + _MARGIN)
    if abs(second - first) > _HALF_TURN - 2 * _MARGIN:
        # The path is so straight that the rough angles do not tell which way it bends.
        lowest, highest = math.floor(first + 90 - 3 * _MARGIN), math.ceil(first + 90 + 3 * _MARGIN)
    angle = lowest % _HALF_TURN
    for _ in range(highest - lowest + 1):
        peaks[angle] = max(peaks[angle], abs(x * cos[angle] + y * sin[angle]))
        angle = angle + 1 if angle < _HALF_TURN - 1 else 0
