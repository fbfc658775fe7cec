"""A polygon inside the convex hull of a path and of the path's mirror image in the origin.

The polygon has the same symmetry, so half of it is stored. Its corners are points of the path.
An edge is a vector e for which e·p is 1 along that edge.
"""

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, routine

# The edges of half the polygon. It is a power of two.
EDGES = 8
# Corners are chosen from an even sample of at most this many points.
_MOST_POINTS = 256
# An edge and the origin form a triangle. A new corner splits it into two, and the area of each must
# be above this share of the whole.
_LEAST_AREA = 1e-4


@inlined
def polygon_norm(edges: Array, x: float, y: float) -> float:
    """The norm of a point, which is at most 1 inside the polygon."""
    norm = 0.0
    for edge in range(EDGES):
        norm = max(norm, abs(edges[0, edge] * x + edges[1, edge] * y))
    return norm


@inlined
def polygon_norms(edges: Array, x: Array, y: Array, count: int, norms: Array) -> None:
    """The same for the first ``count`` points, in loops that the compiler vectorises."""
    for i in range(count):
        norms[i] = 0
    for edge in range(EDGES):
        ex, ey = edges[0, edge], edges[1, edge]
        for i in range(count):
            norms[i] = max(norms[i], abs(ex * x[i] + ey * y[i]))


@inlined
def _area(corners: Array, first: int, second: int) -> float:
    """Twice the signed area of the triangle of two corners and the origin."""
    area: float = corners[0, first] * corners[1, second] - corners[1, first] * corners[0, second]
    return area


@inlined
def _edge(corners: Array, first: int, second: int) -> tuple[float, float]:
    area = _area(corners, first, second)
    return (
        (corners[1, second] - corners[1, first]) / area,
        (corners[0, first] - corners[0, second]) / area,
    )


@inlined
def _split_edge(points: Array, count: int, corners: Array, first: int, last: int) -> None:
    """Set the corner between two others: a point far beyond their edge, or its middle."""
    ex, ey = _edge(corners, first, last)
    largest = 1.0
    farthest = -1
    for i in range(0, count, 1 + count // _MOST_POINTS):
        norm = abs(ex * points[0, i] + ey * points[1, i])
        if norm > largest:
            largest = norm
            farthest = i
    middle = (first + last) // 2
    if farthest >= 0:
        sign = 1.0 if ex * points[0, farthest] + ey * points[1, farthest] > 0 else -1.0
        corners[0, middle] = sign * points[0, farthest]
        corners[1, middle] = sign * points[1, farthest]
        whole = _area(corners, first, last)
        shares = _area(corners, first, middle) / whole, _area(corners, middle, last) / whole
        if min(shares) > _LEAST_AREA:
            return
    corners[0, middle] = (corners[0, first] + corners[0, last]) / 2
    corners[1, middle] = (corners[1, first] + corners[1, last]) / 2


@routine
def build_polygon(
    start: tuple[float, float, float, float],
    points: Array,
    count: int,
    corners: Array,
    edges: Array,
) -> None:
    """Fill ``corners`` (2, EDGES + 1) and ``edges`` (2, EDGES), by two rounds of quickhull.

    ``start`` holds x and y of the first two corners. The first ``count`` of ``points`` are the
    points of the path that may lie outside their parallelogram.
    """
    ax, ay, bx, by = start
    for corner, x, y in ((0, ax, ay), (EDGES // 2, bx, by), (EDGES, -ax, -ay)):
        corners[0, corner] = x
        corners[1, corner] = y
    span = EDGES // 2
    while span > 1:
        for first in range(0, EDGES, span):
            _split_edge(points, count, corners, first, first + span)
        span //= 2
    for edge in range(EDGES):
        edges[0, edge], edges[1, edge] = _edge(corners, edge, edge + 1)
