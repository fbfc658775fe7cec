"""The peaks of one oscillator's response in all horizontal directions.

The response to two components is a path in a plane. Its peak in any direction lies on the convex
hull of the path and its mirror image. Two far points of the path, A and B, span a parallelogram
with the corners ±A and ±B, which lies inside that hull. In the coordinates (α, β) of αA + βB it is
|α| + |β| ≤ 1. A segment or a time step that provably stays inside it is skipped; most do.
So is a point inside the largest circle of (α, β) that the peaks so far enclose.
"""

import math

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.projection import Point, project, project_corner

# Two points (x, y), or the two rows of the matrix that turns (x, y) into (α, β).
Frame = tuple[float, float, float, float]

# The time steps that share one bound.
SEGMENT = 64
# A peak between two substeps is missed by at most this share of it.
_TOLERANCE = 2e-4
# The parallelogram of a motion along one line gets this width, as a share of its length.
_LEAST_WIDTH = 1e-10
_LEAST_LENGTH = 1e-100
# The inner circle is computed again after this many searched steps.
_STEPS_PER_CIRCLE = 32
# A mode that has decayed below this is set to zero, since subnormal numbers are slow.
_NEGLIGIBLE = 1e-150


@inlined
def _mixed(first: complex, p: float, second: complex, q: float) -> complex:
    """p·first + q·second, without the products by zero that complex arithmetic would add."""
    return complex(first.real * p + second.real * q, first.imag * p + second.imag * q)


@inlined
def _response(weight: complex, mode: complex) -> float:
    return weight.real * mode.real - weight.imag * mode.imag


@inlined
def _size(value: complex) -> float:
    """An upper bound of the modulus that needs no square root."""
    return abs(value.real) + abs(value.imag)


@inlined
def _point(weight: complex, modes: Array, i: int) -> Point:
    return _response(weight, modes[0, i]), _response(weight, modes[1, i])


@kernel
def mode_histories(h1: Array, h2: Array, step: Array, modes: Array, sizes: Array) -> None:
    """Solve q' = λq + a for each component. ``step`` has the factors of q, a before and a after.

    Fills ``modes`` (component, sample), and ``sizes`` (component, segment) with the largest |q|
    at the samples that start or end a step of the segment.
    """
    carry, before, after = step[0], step[1], step[2]
    first = 0j
    second = 0j
    modes[0, 0] = first
    modes[1, 0] = second
    for segment in range(sizes.shape[1]):
        if _size(first) < _NEGLIGIBLE:
            first = 0j
        if _size(second) < _NEGLIGIBLE:
            second = 0j
        square1 = first.real**2 + first.imag**2
        square2 = second.real**2 + second.imag**2
        for i in range(segment * SEGMENT + 1, min((segment + 1) * SEGMENT + 1, h1.size)):
            first = carry * first + _mixed(before, h1[i - 1], after, h1[i])
            second = carry * second + _mixed(before, h2[i - 1], after, h2[i])
            modes[0, i] = first
            modes[1, i] = second
            square1 = max(square1, first.real**2 + first.imag**2)
            square2 = max(square2, second.real**2 + second.imag**2)
        sizes[0, segment] = math.sqrt(square1)
        sizes[1, segment] = math.sqrt(square2)


@inlined
def _farthest(
    modes: Array, sizes: Array, weight: complex, p: float, q: float, least: float
) -> tuple[float, float, float]:
    """The sample (x, y) with the largest |px + qy|, and that value; zeros if it is ``least``."""
    best, best_x, best_y = least, 0.0, 0.0
    gain = abs(weight)
    for segment in range(sizes.shape[1]):
        if gain * (abs(p) * sizes[0, segment] + abs(q) * sizes[1, segment]) <= best:
            continue
        for i in range(segment * SEGMENT + 1, min((segment + 1) * SEGMENT + 1, modes.shape[1])):
            x, y = _response(weight, modes[0, i]), _response(weight, modes[1, i])
            if abs(p * x + q * y) > best:
                best, best_x, best_y = abs(p * x + q * y), x, y
    return best_x, best_y, best


@inlined
def _far_points(modes: Array, sizes: Array, weight: complex) -> Frame:
    """A, the peak of the stronger component, and B, the sample farthest from the line through A."""
    total = 0.0
    for segment in range(sizes.shape[1]):
        total += sizes[0, segment] - sizes[1, segment]
    along_first = 1.0 if total >= 0 else 0.0
    ax, ay, length = _farthest(modes, sizes, weight, along_first, 1 - along_first, _LEAST_LENGTH)
    if length == _LEAST_LENGTH:
        ax = _LEAST_LENGTH
    least = _LEAST_WIDTH * (ax * ax + ay * ay)
    bx, by, width = _farthest(modes, sizes, weight, -ay, ax, least)
    if width == least:
        bx, by = -_LEAST_WIDTH * ay, _LEAST_WIDTH * ax
    return ax, ay, bx, by


@inlined
def _reach(frame: Frame, x: float, y: float) -> float:
    """|α| + |β| of a point."""
    return abs(frame[0] * x + frame[1] * y) + abs(frame[2] * x + frame[3] * y)


@inlined
def _square(frame: Frame, x: float, y: float) -> float:
    """α² + β² of a point."""
    return (frame[0] * x + frame[1] * y) ** 2 + (frame[2] * x + frame[3] * y) ** 2


@inlined
def _inner_square(corners: Frame, cos: Array, sin: Array, peaks: Array) -> float:
    """A point whose α² + β² is at most this raises no peak."""
    ax, ay, bx, by = corners
    least = math.inf
    for angle in range(peaks.size):
        along_a = ax * cos[angle] + ay * sin[angle]
        along_b = bx * cos[angle] + by * sin[angle]
        if peaks[angle] ** 2 < least * (along_a**2 + along_b**2):
            least = peaks[angle] ** 2 / (along_a**2 + along_b**2)
    return least


@inlined
def _seed(
    modes: Array, weight: complex, frame: Frame, sizes: Array, cos: Array, sin: Array, peaks: Array
) -> None:
    """Project the two samples that are farthest along the diagonals, to widen the circle early."""
    for sign in (-1.0, 1.0):
        p, q = frame[0] + sign * frame[2], frame[1] + sign * frame[3]
        x, y, _ = _farthest(modes, sizes, weight, p, q, 1.0)
        project(x, y, cos, sin, peaks)


@kernel
def directional_peaks(
    ground: Array,
    ground_sizes: Array,
    dt: float,
    pole: complex,
    weight: complex,
    steps: Array,
    modes: Array,
    sizes: Array,
    cos: Array,
    sin: Array,
    peaks: Array,
) -> None:
    """Raise ``peaks`` (angle) to those of Re(weight·mode) during the record.

    ``ground_sizes`` has the largest |a| of each component and segment. Row k of ``steps`` is a
    step of dt/2^k. With one row, only the samples are read.
    """
    corners = _far_points(modes, sizes, weight)
    ax, ay, bx, by = corners
    project(ax, ay, cos, sin, peaks)
    project(bx, by, cos, sin, peaks)
    area = ax * by - ay * bx
    frame = (by / area, -bx / area, -ay / area, ax / area)
    _seed(modes, weight, frame, sizes, cos, sin, peaks)
    inner = _inner_square(corners, cos, sin, peaks)
    searched = 0
    reach1 = _reach(frame, 1, 0)
    reach2 = _reach(frame, 0, 1)
    turn = abs(pole) * dt
    of_mode, of_ground, of_rise = weight * pole * pole, weight * pole, weight / dt
    h1, h2 = ground[0], ground[1]
    gain = abs(weight)
    # The response's second derivative is Re(weight·(λ²q + λa + a')), and |a'| ≤ 2|a|/dt.
    bend_by_mode = abs(of_mode) * dt * dt / 8
    bend_by_ground = (abs(of_ground.real) + 2 * abs(of_rise.real)) * dt * dt / 8
    for segment in range(sizes.shape[1]):
        acc = reach1 * ground_sizes[0, segment] + reach2 * ground_sizes[1, segment]
        # Within a step, |q| grows by at most dt·|a|.
        mode = reach1 * sizes[0, segment] + reach2 * sizes[1, segment] + dt * acc
        if gain * mode <= 1:
            continue
        safe_reach = 1 - bend_by_mode * mode - bend_by_ground * acc
        start = segment * SEGMENT
        reach = _reach(
            frame, _response(weight, modes[0, start]), _response(weight, modes[1, start])
        )
        for i in range(start, min(start + SEGMENT, h1.size - 1)):
            x, y = _response(weight, modes[0, i + 1]), _response(weight, modes[1, i + 1])
            reach_before = reach
            reach = _reach(frame, x, y)
            if reach <= safe_reach and reach_before <= safe_reach:
                continue
            # Within a step the response's second derivative is Re(z·exp(λt)), since a is linear.
            z1 = of_mode * modes[0, i] + _mixed(of_ground, h1[i], of_rise, h1[i + 1] - h1[i])
            z2 = of_mode * modes[1, i] + _mixed(of_ground, h2[i], of_rise, h2[i + 1] - h2[i])
            at_start = _reach(frame, z1.real, z2.real)
            amplitude = at_start + _reach(frame, z1.imag, z2.imag)
            curvature = min(amplitude, at_start + amplitude * turn)
            # The farthest that the path can be from the chord between the two samples.
            bulge = dt * dt * min(curvature / 8, amplitude * (2 / (turn * turn)))
            if max(reach, reach_before) + bulge <= 1:
                continue
            x0, y0 = _point(weight, modes, i)
            square = _square(frame, x, y)
            if (math.sqrt(max(square, _square(frame, x0, y0))) + bulge) ** 2 <= inner:
                continue
            searched += 1
            if searched % _STEPS_PER_CIRCLE == 0:
                inner = _inner_square(corners, cos, sin, peaks)
            if reach > 1 and square > inner:
                after = _point(weight, modes, min(i + 2, h1.size - 1))
                project_corner((x0, y0), (x, y), after, cos, sin, peaks)
            halvings = 0
            error = dt * dt * curvature / 8
            while min(error, bulge) > _TOLERANCE and halvings < steps.shape[0] - 1:
                halvings += 1
                error /= 4
            _between(
                ground, modes, i, steps[halvings], halvings, weight, frame, inner, cos, sin, peaks
            )


@inlined
def _between(
    ground: Array,
    modes: Array,
    i: int,
    step: Array,
    halvings: int,
    weight: complex,
    frame: Frame,
    inner: float,
    cos: Array,
    sin: Array,
    peaks: Array,
) -> None:
    """Raise ``peaks`` by the substeps between sample ``i`` and the next."""
    count = 1 << halvings
    rise1 = (ground[0, i + 1] - ground[0, i]) / count
    rise2 = (ground[1, i + 1] - ground[1, i]) / count
    first, second = modes[0, i], modes[1, i]
    before = point = _point(weight, modes, i)
    for substep in range(count):
        acc1 = ground[0, i] + rise1 * substep
        acc2 = ground[1, i] + rise2 * substep
        first = step[0] * first + _mixed(step[1], acc1, step[2], acc1 + rise1)
        second = step[0] * second + _mixed(step[1], acc2, step[2], acc2 + rise2)
        after = _response(weight, first), _response(weight, second)
        x, y = point
        if substep and _reach(frame, x, y) > 1 and _square(frame, x, y) > inner:
            project_corner(before, point, after, cos, sin, peaks)
        before, point = point, after
