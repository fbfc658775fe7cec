"""The peaks of one oscillator's response in all horizontal directions.

The response to two components is a path in a plane. Its peak in any direction lies on the convex
hull of the path and its mirror image. A time step is skipped if a bound proves that it stays
inside that hull. There are two tests:

1. Two far points of the path, A and B, span a parallelogram with the corners ±A and ±B. In the
   coordinates (α, β) of αA + βB, it is |α| + |β| ≤ 1. Most segments and steps stay inside it.
2. The remaining samples give a polygon that is closer to the hull.

The steps that fail both are searched by the substeps and cubics that define every linear peak.

The *norm* of a point is at most 1 inside the parallelogram or the polygon. The *bulge* of a step is
a bound of the norm of the path's distance from the straight line between the step's two samples.
"""

import math

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.inner_polygon import EDGES, build_polygon, polygon_norm, polygon_norms
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.projection import project, project_curve
from gpukern.cpu.rotd_modes import SEGMENT, StepRule, next_mode, point_at, response_of
from gpukern.linear.modes import BOUND_MARGIN

# x and y of A, then x and y of B.
FarPoints = tuple[float, float, float, float]
# The two rows of the matrix that turns (x, y) into (α, β).
Frame = tuple[float, float, float, float]
# The indices and the table of the steps that fail the first test; the polygon's corners and edges.
Scratch = tuple[Array, Array, Array, Array]

# The parallelogram of a motion along one line gets this width, as a share of its length.
_LEAST_WIDTH = 1e-10
# The parallelogram of a motion that is zero gets this length.
_LEAST_LENGTH = 1e-100
# A segment's bound of the bulge is used for each of its steps if it is below this.
_SMALL_BULGE = 0.01
# The rows of the table of steps: x and y of the end point, the bulge, and the end point's norm.
_ROWS = 4
_BULGE = 2
_NORM = 3


def make_scratch(samples: int) -> Scratch:
    """Allocate the working arrays of ``directional_peaks``."""
    steps = np.empty(samples, np.int64)
    points = np.empty((_ROWS, samples))
    return steps, points, np.empty((2, EDGES + 1)), np.empty((2, EDGES))


@inlined
def _farthest(
    modes: Array, largest_modes: Array, weight: complex, p: float, q: float, least: float
) -> tuple[float, float, float]:
    """Find the sample with the largest |px + qy|. Returns its x, its y and that value.

    If no value is above ``least``, the result is (0, 0, ``least``).
    """
    # The segment with the largest bound comes first, so that most others are skipped.
    first_segment = 0
    largest_bound = 0.0
    for segment in range(largest_modes.shape[1]):
        bound = abs(p) * largest_modes[0, segment] + abs(q) * largest_modes[1, segment]
        if bound > largest_bound:
            largest_bound = bound
            first_segment = segment
    best = least
    point = (0.0, 0.0)
    gain = abs(weight)
    for visit in range(-1, largest_modes.shape[1]):
        segment = first_segment if visit < 0 else visit
        if gain * (abs(p) * largest_modes[0, segment] + abs(q) * largest_modes[1, segment]) <= best:
            continue
        for i in range(segment * SEGMENT + 1, min((segment + 1) * SEGMENT + 1, modes.shape[1])):
            x, y = point_at(weight, modes, i)
            if abs(p * x + q * y) > best:
                best = abs(p * x + q * y)
                point = (x, y)
    return point[0], point[1], best


@inlined
def _far_points(modes: Array, largest_modes: Array, weight: complex) -> FarPoints:
    """A, the peak of the stronger component, and B, the sample farthest from the line through A."""
    excess_of_first = 0.0
    for segment in range(largest_modes.shape[1]):
        excess_of_first += largest_modes[0, segment] - largest_modes[1, segment]
    along_first = 1.0 if excess_of_first >= 0 else 0.0
    ax, ay, length = _farthest(
        modes, largest_modes, weight, along_first, 1 - along_first, _LEAST_LENGTH
    )
    if length == _LEAST_LENGTH:
        ax = _LEAST_LENGTH
    least = _LEAST_WIDTH * (ax * ax + ay * ay)
    bx, by, width = _farthest(modes, largest_modes, weight, -ay, ax, least)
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
    largest_acc: Array,
    dt: float,
    pole: complex,
    weight: complex,
    substeps: int,
    substep_rule: StepRule,
    modes: Array,
    largest_modes: Array,
    scratch: Scratch,
    cos: Array,
    sin: Array,
    peaks: Array,
) -> None:
    """Raise ``peaks`` (angle) to those of Re(weight·mode) during the record.

    ``largest_acc`` and ``largest_modes`` have the largest |a| and |q| as (component, segment).
    With 0 ``substeps``, only the samples are read.
    """
    steps, points, corners, edges = scratch
    far_points = _far_points(modes, largest_modes, weight)
    ax, ay, bx, by = far_points
    area = ax * by - ay * bx
    frame = (by / area, -bx / area, -ay / area, ax / area)
    count = _outer_steps(
        ground, largest_acc, dt, pole, weight, modes, largest_modes, frame, steps, points
    )
    build_polygon(far_points, points, count, corners, edges)
    for corner in range(EDGES):
        project(corners[0, corner], corners[1, corner], cos, sin, peaks)
    end_norms = points[_NORM]
    polygon_norms(edges, points[0], points[1], count, end_norms)
    for k in range(count):
        if substeps == 0:
            if end_norms[k] > 1:
                project(points[0, k], points[1, k], cos, sin, peaks)
            continue
        i = steps[k]
        if k > 0 and steps[k - 1] == i - 1:
            start_norm = end_norms[k - 1]
        else:
            x, y = point_at(weight, modes, i)
            start_norm = polygon_norm(edges, x, y)
        if max(start_norm, end_norms[k]) + points[_BULGE, k] > 1:
            _search_step(
                ground, dt, pole, weight, substeps, substep_rule, modes, i, edges, cos, sin, peaks
            )


@inlined
def _outer_steps(
    ground: Array,
    largest_acc: Array,
    dt: float,
    pole: complex,
    weight: complex,
    modes: Array,
    largest_modes: Array,
    frame: Frame,
    steps: Array,
    points: Array,
) -> int:
    """Find the steps that may leave the parallelogram, and return their number.

    Their indices go into ``steps``, and their end points and bulges into ``points``.
    """
    norm1 = _frame_norm(frame, 1, 0)
    norm2 = _frame_norm(frame, 0, 1)
    gain = BOUND_MARGIN * abs(weight)
    # The response's second derivative is Re(weight·(λ²q + λa + a')), and |a'| ≤ 2|a|/dt.
    # A curve is at most dt²/8 times its second derivative away from the straight line.
    to_bulge = BOUND_MARGIN * dt * dt / 8
    bulge_by_mode = to_bulge * abs(weight * pole * pole)
    bulge_by_ground = to_bulge * (abs((weight * pole).real) + 2 * abs(weight.real) / dt)
    count = 0
    for segment in range(largest_modes.shape[1]):
        acc = norm1 * largest_acc[0, segment] + norm2 * largest_acc[1, segment]
        # Within a step, |q| grows by at most dt·|a|.
        mode = norm1 * largest_modes[0, segment] + norm2 * largest_modes[1, segment] + dt * acc
        if gain * mode <= 1:
            continue
        segment_bulge = bulge_by_mode * mode + bulge_by_ground * acc
        start = segment * SEGMENT
        x, y = point_at(weight, modes, start)
        end_norm = _frame_norm(frame, x, y)
        for i in range(start, min(start + SEGMENT, modes.shape[1] - 1)):
            start_norm = end_norm
            x, y = point_at(weight, modes, i + 1)
            end_norm = _frame_norm(frame, x, y)
            to_edge = 1 - max(start_norm, end_norm)
            if segment_bulge <= to_edge:
                continue
            bulge = segment_bulge
            if bulge > _SMALL_BULGE:
                bulge = _bulge(ground, dt, pole, weight, modes, frame, i)
            if bulge > to_edge:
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
    """The bulge of step ``i``. It is used where the bound of the segment is large."""
    # Within a step the response's second derivative is Re(z·exp(λt)), since a is linear.
    # z = weight·(λ²q + λa + a') is linear in q and both samples of a, so next_mode computes it.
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
    acc1 = ground[0, i]
    acc2 = ground[1, i]
    rise1 = (ground[0, i + 1] - acc1) / substeps
    rise2 = (ground[1, i + 1] - acc2) / substeps
    mode1 = modes[0, i]
    mode2 = modes[1, i]
    # The inner control points of a cubic lie on its end tangents, a third of a substep away.
    tangent_by_ground = weight.real * dt / (3 * substeps)
    tangent_by_mode = weight * pole * (dt / (3 * substeps))
    x, y = point_at(weight, modes, i)
    dx = response_of(tangent_by_mode, mode1) + tangent_by_ground * acc1
    dy = response_of(tangent_by_mode, mode2) + tangent_by_ground * acc2
    end_norm = polygon_norm(edges, x, y)
    for _ in range(substeps):
        start_norm = end_norm
        p0 = (x, y)
        p1 = (x + dx, y + dy)
        mode1 = next_mode(rule, mode1, acc1, acc1 + rise1)
        mode2 = next_mode(rule, mode2, acc2, acc2 + rise2)
        acc1 += rise1
        acc2 += rise2
        x, y = response_of(weight, mode1), response_of(weight, mode2)
        dx = response_of(tangent_by_mode, mode1) + tangent_by_ground * acc1
        dy = response_of(tangent_by_mode, mode2) + tangent_by_ground * acc2
        p2 = (x - dx, y - dy)
        p3 = (x, y)
        end_norm = polygon_norm(edges, x, y)
        if (
            max(start_norm, end_norm) > 1
            or polygon_norm(edges, p1[0], p1[1]) > 1
            or polygon_norm(edges, p2[0], p2[1]) > 1
        ):
            project_curve(p0, p1, p2, p3, cos, sin, peaks)
