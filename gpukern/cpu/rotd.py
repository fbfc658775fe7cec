"""The peaks of one oscillator's response in all horizontal directions.

The response to two components is a path in a plane. Its peak in any direction lies on the convex
hull of the path and its mirror image. A time step is skipped if a bound proves that it stays
inside that hull. There are two tests:

1. Two far points of the path, A and B, span a parallelogram with the corners ±A and ±B. In the
   coordinates (α, β) of αA + βB, it is |α| + |β| ≤ 1. Most segments and steps stay inside it.
2. The remaining samples give a polygon that is closer to the hull.

The steps that fail both are searched by the substeps and cubics that define every linear peak.
"""

import math

from gpukern.arguments import Array
from gpukern.cpu.inner_polygon import EDGES, build_polygon, polygon_norm, polygon_norms
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.projection import project, project_curve
from gpukern.cpu.rotd_modes import SEGMENT, StepRule, next_mode, point_at, response_of
from gpukern.linear.modes import BOUND_MARGIN

# Two points (x, y), or the two rows of the matrix that turns (x, y) into (α, β).
Frame = tuple[float, float, float, float]

# The parallelogram of a motion along one line gets this width, as a share of its length.
_LEAST_WIDTH = 1e-10
_LEAST_LENGTH = 1e-100
# A segment's bound of the bulge is used for each of its steps if it is below this.
_SMALL_BULGE = 0.01
# The table of the steps that are left has these rows: x, y, the bulge and the size in the polygon.
POINT_ROWS = 4
_BULGE = 2
_SIZE = 3


@inlined
def _farthest(
    modes: Array, sizes: Array, weight: complex, p: float, q: float, least: float
) -> tuple[float, float, float]:
    """The sample (x, y) with the largest |px + qy|, and that value; zeros if it is ``least``."""
    # The segment with the largest bound comes first, so that most others are skipped.
    likeliest = 0
    largest_bound = 0.0
    for segment in range(sizes.shape[1]):
        bound = abs(p) * sizes[0, segment] + abs(q) * sizes[1, segment]
        if bound > largest_bound:
            largest_bound = bound
            likeliest = segment
    best = least
    point = (0.0, 0.0)
    gain = abs(weight)
    for turn in range(-1, sizes.shape[1]):
        segment = likeliest if turn < 0 else turn
        if gain * (abs(p) * sizes[0, segment] + abs(q) * sizes[1, segment]) <= best:
            continue
        for i in range(segment * SEGMENT + 1, min((segment + 1) * SEGMENT + 1, modes.shape[1])):
            x, y = point_at(weight, modes, i)
            if abs(p * x + q * y) > best:
                best = abs(p * x + q * y)
                point = (x, y)
    return point[0], point[1], best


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
def _frame_norm(frame: Frame, x: float, y: float) -> float:
    """|α| + |β| of a point."""
    return abs(frame[0] * x + frame[1] * y) + abs(frame[2] * x + frame[3] * y)


@kernel
def directional_peaks(
    ground: Array,
    ground_sizes: Array,
    dt: float,
    pole: complex,
    weight: complex,
    substeps: int,
    substep_rule: StepRule,
    modes: Array,
    sizes: Array,
    scratch: tuple[Array, Array, Array, Array],
    cos: Array,
    sin: Array,
    peaks: Array,
) -> None:
    """Raise ``peaks`` (angle) to those of Re(weight·mode) during the record.

    ``ground_sizes`` has the largest |a| of each component and segment. With 0 ``substeps``, only
    the samples are read. ``scratch`` has room for an index and a column of the table at each
    sample, and for the corners and edges of the polygon.
    """
    steps, points, corners, edges = scratch
    far_points = _far_points(modes, sizes, weight)
    ax, ay, bx, by = far_points
    area = ax * by - ay * bx
    frame = (by / area, -bx / area, -ay / area, ax / area)
    count = _outer_steps(ground, ground_sizes, dt, pole, weight, modes, sizes, frame, steps, points)
    build_polygon(far_points, points, count, corners, edges)
    for corner in range(EDGES):
        project(corners[0, corner], corners[1, corner], cos, sin, peaks)
    end_sizes = points[_SIZE]
    polygon_norms(edges, points[0], points[1], count, end_sizes)
    for k in range(count):
        if substeps == 0:
            if end_sizes[k] > 1:
                project(points[0, k], points[1, k], cos, sin, peaks)
            continue
        i = steps[k]
        if k > 0 and steps[k - 1] == i - 1:
            start_size = end_sizes[k - 1]
        else:
            x, y = point_at(weight, modes, i)
            start_size = polygon_norm(edges, x, y)
        if max(start_size, end_sizes[k]) + points[_BULGE, k] > 1:
            _search_step(
                ground, dt, pole, weight, substeps, substep_rule, modes, i, edges, cos, sin, peaks
            )


@inlined
def _outer_steps(
    ground: Array,
    ground_sizes: Array,
    dt: float,
    pole: complex,
    weight: complex,
    modes: Array,
    sizes: Array,
    frame: Frame,
    steps: Array,
    points: Array,
) -> int:
    """List the steps that may leave the parallelogram, with end point and bulge. Count them."""
    norm1 = _frame_norm(frame, 1, 0)
    norm2 = _frame_norm(frame, 0, 1)
    gain = BOUND_MARGIN * abs(weight)
    # The response's second derivative is Re(weight·(λ²q + λa + a')), and |a'| ≤ 2|a|/dt.
    to_bulge = BOUND_MARGIN * dt * dt / 8
    bulge_by_mode = to_bulge * abs(weight * pole * pole)
    bulge_by_ground = to_bulge * (abs((weight * pole).real) + 2 * abs(weight.real) / dt)
    count = 0
    for segment in range(sizes.shape[1]):
        acc = norm1 * ground_sizes[0, segment] + norm2 * ground_sizes[1, segment]
        # Within a step, |q| grows by at most dt·|a|.
        mode = norm1 * sizes[0, segment] + norm2 * sizes[1, segment] + dt * acc
        if gain * mode <= 1:
            continue
        segment_bulge = bulge_by_mode * mode + bulge_by_ground * acc
        start = segment * SEGMENT
        x, y = point_at(weight, modes, start)
        end_size = _frame_norm(frame, x, y)
        for i in range(start, min(start + SEGMENT, modes.shape[1] - 1)):
            start_size = end_size
            x, y = point_at(weight, modes, i + 1)
            end_size = _frame_norm(frame, x, y)
            room = 1 - max(start_size, end_size)
            if segment_bulge <= room:
                continue
            bulge = segment_bulge
            if bulge > _SMALL_BULGE:
                bulge = _bulge(ground, dt, pole, weight, modes, frame, i)
            if bulge > room:
                steps[count] = i
                points[0, count] = x
                points[1, count] = y
                points[_BULGE, count] = bulge
                count += 1
    return count


@inlined
def _bulge(
    ground: Array, dt: float, pole: complex, weight: complex, modes: Array, frame: Frame, i: int
) -> float:
    """A bound of |α| + |β| of the path's distance from its chord, during step ``i``."""
    # Within a step the response's second derivative is Re(z·exp(λt)), since a is linear.
    # z = weight·(λ²q + λa + a') has the form of a step.
    rule = (weight * pole * pole, weight * pole - weight * (1 / dt), weight * (1 / dt))
    z1 = next_mode(rule, modes[0, i], ground[0, i], ground[0, i + 1])
    z2 = next_mode(rule, modes[1, i], ground[1, i], ground[1, i + 1])
    at_start = _frame_norm(frame, z1.real, z2.real)
    amplitude = at_start + _frame_norm(frame, z1.imag, z2.imag)
    omega_squared = pole.real**2 + pole.imag**2
    curvature = min(amplitude, at_start + amplitude * math.sqrt(omega_squared) * dt)
    return BOUND_MARGIN * min(curvature * (dt * dt / 8), amplitude * (2 / omega_squared))


@inlined
def _search_step(
    ground: Array,
    dt: float,
    pole: complex,
    weight: complex,
    substeps: int,
    rule: StepRule,
    modes: Array,
    i: int,
    edges: Array,
    cos: Array,
    sin: Array,
    peaks: Array,
) -> None:
    """Raise ``peaks`` by the cubics of the substeps between sample ``i`` and the next."""
    acc1, acc2 = ground[0, i], ground[1, i]
    rise1 = (ground[0, i + 1] - acc1) / substeps
    rise2 = (ground[1, i + 1] - acc2) / substeps
    first, second = modes[0, i], modes[1, i]
    # The inner control points of a cubic lie on its end tangents, a third of a substep away.
    of_ground = weight.real * dt / (3 * substeps)
    of_mode = weight * pole * (dt / (3 * substeps))
    x, y = point_at(weight, modes, i)
    dx = response_of(of_mode, first) + of_ground * acc1
    dy = response_of(of_mode, second) + of_ground * acc2
    end_size = polygon_norm(edges, x, y)
    for _ in range(substeps):
        start_size = end_size
        p0 = (x, y)
        p1 = (x + dx, y + dy)
        first = next_mode(rule, first, acc1, acc1 + rise1)
        second = next_mode(rule, second, acc2, acc2 + rise2)
        acc1 += rise1
        acc2 += rise2
        x, y = response_of(weight, first), response_of(weight, second)
        dx = response_of(of_mode, first) + of_ground * acc1
        dy = response_of(of_mode, second) + of_ground * acc2
        p2 = (x - dx, y - dy)
        p3 = (x, y)
        end_size = polygon_norm(edges, x, y)
        if (
            max(start_size, end_size) > 1
            or polygon_norm(edges, p1[0], p1[1]) > 1
            or polygon_norm(edges, p2[0], p2[1]) > 1
        ):
            project_curve(p0, p1, p2, p3, cos, sin, peaks)
