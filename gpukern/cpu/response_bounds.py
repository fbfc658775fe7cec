"""Bounds on one response in one span, in float32, for the coarse pass. See docs/kernels.md.

A bulge is a bound on how far the response is from the straight line between two samples. For
samples one step apart, it is at most max|y''|/8.
"""

from typing import Any, NamedTuple

from gpukern.arguments import Array
from gpukern.cpu import tables as at
from gpukern.cpu.jit import inlined
from gpukern.cpu.mode_bounds import FLUSH
from gpukern.cpu.simd import absolute, exceeding, larger, load, smaller, splat, store
from gpukern.cpu.span_states import LARGEST_ACC, LARGEST_RISE
from gpukern.cpu.tables import SPAN, STRIDE
from gpukern.linear.modes import BOUND_MARGIN


class Response(NamedTuple):
    """Where the vectors of a response and of its two tracks begin. Both tracks are stepped."""

    responses: Array
    row: int
    tracks: Array
    one: int
    two: int
    # If the first track is uniform, its trail is in ``uniform_span`` and not in ``tracks``.
    is_uniform: bool
    uniform_span: Array


@inlined
def bound_response(
    response: Response, sizes: Array, reach: Any, is_whole_span: bool, is_continuous: bool
) -> Any:
    """A bound on a response in a span, and its bulge. It raises LOWER.

    ``sizes`` is the span's summary, and ``reach`` is the bound from the sizes of the modes.
    """
    responses, row = response.responses, response.row
    error = load(responses, row + at.ERROR)
    lower = load(responses, row + at.LOWER)
    bulge, wide_bulge = _bulges(response, sizes)
    top = _largest_sample(response, STRIDE)
    # The rounding of q'' counts STRIDE² times in the wide bulge.
    upper = smaller(top + wide_bulge + error * (STRIDE**2 + 1), reach)
    if not exceeding(upper, lower):
        return upper, bulge
    top = _largest_sample(response, 1)
    if is_whole_span:
        store(responses, row + at.LOWER, larger(top - error, lower))
    bulge = smaller(bulge + error, _bulge_of_close_modes(response, sizes, top + error))
    if not is_continuous:
        bulge = splat(responses, 0.0)
    return smaller(top + bulge + error, reach), bulge


@inlined
def _largest_sample(response: Response, stride: int) -> Any:
    """The largest magnitude of the response at every ``stride``-th sample of the span."""
    responses, row, tracks, one, two, is_uniform, uniform_span = response
    re1, im1 = load(responses, row + at.W1), load(responses, row + at.W1 + 1)
    re2, im2 = load(responses, row + at.W2), load(responses, row + at.W2 + 1)
    trail1 = one + at.TRAIL
    trail2 = two + at.TRAIL
    top = splat(responses, 0.0)
    # Each case has its own loop, so that no loop has a branch in it.
    if one == two:
        for n in range(0, 2 * (SPAN + 1), 2 * stride):
            y = re1 * load(tracks, trail1 + n) - im1 * load(tracks, trail1 + n + 1)
            top = larger(absolute(y), top)
    elif is_uniform:
        for n in range(0, 2 * (SPAN + 1), 2 * stride):
            y = re1 * uniform_span[at.UNIFORM_TRAIL + n]
            y -= im1 * uniform_span[at.UNIFORM_TRAIL + n + 1]
            y = y + re2 * load(tracks, trail2 + n) - im2 * load(tracks, trail2 + n + 1)
            top = larger(absolute(y), top)
    else:
        for n in range(0, 2 * (SPAN + 1), 2 * stride):
            y = re1 * load(tracks, trail1 + n) - im1 * load(tracks, trail1 + n + 1)
            y = y + re2 * load(tracks, trail2 + n) - im2 * load(tracks, trail2 + n + 1)
            top = larger(absolute(y), top)
    return top


@inlined
def _bulges(response: Response, sizes: Array) -> Any:
    """The bulge in any step of the span, and in any stride."""
    responses, row, tracks, one, two, _, _ = response
    size1, size2 = load(responses, row + at.SIZE1), load(responses, row + at.SIZE2)
    # In y'', the terms in a and a' of slow modes nearly cancel.
    angle1, angle2 = load(tracks, one + at.ANGLE), load(tracks, two + at.ANGLE)
    from_modes = size1 * angle1 * angle1 * load(tracks, one + at.REACH)
    from_modes += size2 * angle2 * angle2 * load(tracks, two + at.REACH)
    from_ground = load(responses, row + at.PER_ACC) * sizes[LARGEST_ACC]
    from_ground += load(responses, row + at.PER_RISE) * sizes[LARGEST_RISE]
    together = from_modes * (1 / 8) + from_ground
    # For stiff modes, the sum of their own bulges is smaller.
    in_step = size1 * load(tracks, one + at.BULGE) + size2 * load(tracks, two + at.BULGE)
    in_stride = size1 * load(tracks, one + at.WIDE_BULGE)
    in_stride += size2 * load(tracks, two + at.WIDE_BULGE)
    return (
        smaller(in_step, together) * BOUND_MARGIN,
        smaller(in_stride, together * STRIDE**2) * BOUND_MARGIN,
    )


@inlined
def _bulge_of_close_modes(response: Response, sizes: Array, top: Any) -> Any:
    """A bulge that is small where two modes nearly cancel.

    The response obeys the first mode's equation, y'' + 2σy' + ω²y = force. Within a step,
    |y| ≤ top + |y''|/8 and |y'| ≤ 2·top + |y''|/2.
    """
    responses, row, tracks, one, two, _, _ = response
    angle = load(tracks, one + at.ANGLE)
    decay = absolute(load(tracks, one + at.X32))
    per_rise = load(responses, row + at.PER_RISE)
    force = load(responses, row + at.DRIVE) * load(tracks, two + at.REACH) * (1 / 8)
    force += (load(responses, row + at.PER_ACC) + decay * per_rise * 2) * sizes[LARGEST_ACC]
    force += per_rise * sizes[LARGEST_RISE]
    divisor = larger(splat(tracks, 1.0) - decay - angle * angle * (1 / 8), FLUSH)
    return ((angle * angle + decay * 4) * top * (1 / 8) + force) / divisor * BOUND_MARGIN
