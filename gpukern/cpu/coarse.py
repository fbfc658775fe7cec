"""The coarse pass: every response at every sample, in float32, a vector of lanes at a time.

It lists the spans that can hold a peak. docs/kernels.md derives the bounds.
"""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu import tables as at
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.mode_bounds import FLUSH, SPAN_ROUNDING, cross_span
from gpukern.cpu.simd import (
    absolute,
    exceeding,
    larger,
    load,
    lowest_bit,
    smaller,
    splat,
    store,
)
from gpukern.cpu.span_states import (
    LARGEST_ACC,
    LARGEST_RISE,
)
from gpukern.cpu.tables import MODE_SPAN, RESPONSE, SPAN, STRIDE, TRACK
from gpukern.linear.modes import BOUND_MARGIN


@inlined
def _start(mode_spans: Array, spans: int, track: int, span: int) -> Any:
    first = MODE_SPAN * (track * spans + span) + at.START
    return load(mode_spans, first), load(mode_spans, first + 1)


@inlined
def _reach(mode_spans: Array, spans: int, track: int, span: int) -> Any:
    return load(mode_spans, MODE_SPAN * (track * spans + span) + at.SPAN_REACH)


@inlined
def _response_reach(
    responses: Array, row: int, mode_spans: Array, spans: int, one: int, two: int, span: int
) -> Any:
    """A bound on a response in a span, from the sizes of its modes."""
    reach = load(responses, row + at.ERROR)
    reach += load(responses, row + at.SIZE1) * _reach(mode_spans, spans, one, span)
    return reach + load(responses, row + at.SIZE2) * _reach(mode_spans, spans, two, span)


@routine
def start_responses(
    mode_spans: Array, spans: int, known_starts: int, links: Array, tracks: Array, responses: Array
) -> None:
    """Each response's ERROR, and a first LOWER from the starts of the spans in the record."""
    for response in range(links.shape[0]):
        row, one, two = response * RESPONSE, links[response, 0], links[response, 1]
        top = splat(responses, 0.0)
        for span in range(known_starts):
            re, im = _start(mode_spans, spans, one, span)
            y = load(responses, row + at.W1) * re - load(responses, row + at.W1 + 1) * im
            if one != two:
                re, im = _start(mode_spans, spans, two, span)
                y += load(responses, row + at.W2) * re - load(responses, row + at.W2 + 1) * im
            top = larger(absolute(y), top)
        # A step also handles two samples, each below 1.
        size = load(responses, row + at.SIZE1) * (load(tracks, one * TRACK + at.LARGEST) + 2)
        size += load(responses, row + at.SIZE2) * (load(tracks, two * TRACK + at.LARGEST) + 2)
        error = size * SPAN_ROUNDING
        store(responses, row + at.ERROR, error)
        store(responses, row + at.LOWER, larger(top - error, 0.0))


@inlined
def _mark_open(mode_spans: Array, links: Array, responses: Array, is_open: Array) -> None:
    """For each span, set the bit of each response whose bound there is above its LOWER."""
    spans = is_open.size
    for span in range(spans):
        is_open[span] = 0
    for response in range(links.shape[0]):
        row, one, two = response * RESPONSE, links[response, 0], links[response, 1]
        lower = load(responses, row + at.LOWER)
        for span in range(spans):
            reach = _response_reach(responses, row, mode_spans, spans, one, two, span)
            is_open[span] |= min(exceeding(reach, lower), 1) << response


@inlined
def _largest_sample(
    responses: Array, row: int, tracks: Array, one: int, two: int, stride: int
) -> Any:
    r1, i1 = load(responses, row + at.W1), load(responses, row + at.W1 + 1)
    top = splat(responses, 0.0)
    if one == two:
        for n in range(at.TRAIL, TRACK, 2 * stride):
            y = r1 * load(tracks, one + n) - i1 * load(tracks, one + n + 1)
            top = larger(absolute(y), top)
    else:
        r2, i2 = load(responses, row + at.W2), load(responses, row + at.W2 + 1)
        for n in range(at.TRAIL, TRACK, 2 * stride):
            y = r1 * load(tracks, one + n) - i1 * load(tracks, one + n + 1)
            y = y + r2 * load(tracks, two + n) - i2 * load(tracks, two + n + 1)
            top = larger(absolute(y), top)
    return top


@inlined
def _bulges(responses: Array, row: int, tracks: Array, one: int, two: int, sizes: Array) -> Any:
    """A bound on how far a response is from its chord in any step of the span, and any stride."""
    size1, size2 = load(responses, row + at.SIZE1), load(responses, row + at.SIZE2)
    by_mode = size1 * load(tracks, one + at.BULGE) + size2 * load(tracks, two + at.BULGE)
    # In y'', the terms in a and a' of slow modes nearly cancel.
    angle1, angle2 = load(tracks, one + at.ANGLE), load(tracks, two + at.ANGLE)
    own = size1 * angle1 * angle1 * load(tracks, one + at.REACH)
    own += size2 * angle2 * angle2 * load(tracks, two + at.REACH)
    ground = load(responses, row + at.PER_ACC) * sizes[LARGEST_ACC]
    ground += load(responses, row + at.PER_RISE) * sizes[LARGEST_RISE]
    smooth = own * (1 / 8) + ground
    step = smaller(by_mode, smooth) * BOUND_MARGIN
    by_mode = size1 * load(tracks, one + at.WIDE_BULGE) + size2 * load(tracks, two + at.WIDE_BULGE)
    return step, smaller(by_mode, smooth * STRIDE**2) * BOUND_MARGIN


@inlined
def _own_bulge(
    responses: Array, row: int, tracks: Array, one: int, two: int, sizes: Array, top: Any
) -> Any:
    """A bound on the bulge that is tight where two modes nearly cancel.

    The response obeys the first mode's equation, y'' + 2σy' + ω²y = force. Within a step,
    |y| ≤ top + |y''|/8 and |y'| ≤ 2·top + |y''|/2.
    """
    angle, decay = load(tracks, one + at.ANGLE), absolute(load(tracks, one + at.X32))
    per_rise = load(responses, row + at.PER_RISE)
    force = load(responses, row + at.DRIVE) * load(tracks, two + at.REACH) * (1 / 8)
    force += (load(responses, row + at.PER_ACC) + decay * per_rise * 2) * sizes[LARGEST_ACC]
    force += per_rise * sizes[LARGEST_RISE]
    room = larger(splat(tracks, 1.0) - decay - angle * angle * (1 / 8), FLUSH)
    return ((angle * angle + decay * 4) * top * (1 / 8) + force) / room * BOUND_MARGIN


@inlined
def _bound_response(
    response: tuple[Array, int],
    modes: tuple[Array, int, int],
    sizes: Array,
    reach: Any,
    is_whole_span: bool,
    continuous: bool,
) -> Any:
    """A bound on a response in a span whose modes are stepped, and its bulge. It raises LOWER."""
    responses, row = response
    tracks, one, two = modes
    error, lower = load(responses, row + at.ERROR), load(responses, row + at.LOWER)
    bulge, wide_bulge = _bulges(responses, row, tracks, one, two, sizes)
    top = _largest_sample(responses, row, tracks, one, two, STRIDE)
    # The rounding of q'' counts STRIDE² times in the wide bulge.
    upper = smaller(top + wide_bulge + error * (STRIDE**2 + 1), reach)
    if not exceeding(upper, lower):
        return upper, bulge
    top = _largest_sample(responses, row, tracks, one, two, 1)
    if is_whole_span:
        store(responses, row + at.LOWER, larger(top - error, lower))
    bulge = smaller(bulge + error, _own_bulge(responses, row, tracks, one, two, sizes, top + error))
    bulge = bulge if continuous else splat(responses, 0.0)
    return smaller(top + bulge + error, reach), bulge


@routine
def list_spans(
    record: tuple[Array, Array, int, bool],
    links: Array,
    modes: tuple[Array, Array, Array, Array],
    responses: Array,
    listed: tuple[Array, Array, Array],
) -> None:
    """For each response, list the spans that can hold the peak of any lane, and raise LOWER.

    A listed span gets two vectors: a bound on the response in it, and its bulge.
    """
    acc, summary, steps, continuous = record
    mode_spans, tracks, crossed, is_open = modes
    counts, numbers, bounds = listed
    spans = summary.shape[0]
    for response in range(links.shape[0]):
        counts[response] = 0
    for track in range(crossed.size):
        crossed[track] = -1
    _mark_open(mode_spans, links, responses, is_open[:spans])
    for span in range(-(-steps // SPAN)):
        a, sizes = acc[np.uintp(span * SPAN) :], summary[span]
        open_responses = is_open[span]
        while open_responses:
            response = lowest_bit(open_responses)
            open_responses &= open_responses - 1
            row, one, two = response * RESPONSE, links[response, 0], links[response, 1]
            lower = load(responses, row + at.LOWER)
            reach = _response_reach(responses, row, mode_spans, spans, one, two, span)
            # The first mode is often shared with the lanes before, so its bound is tight already.
            for mode in range(1, -1, -1):
                track = links[response, mode]
                if crossed[track] != span and exceeding(reach, lower):
                    crossed[track] = span
                    own = mode_spans[MODE_SPAN * (track * spans + span) :]
                    cross_span(a, sizes, own, tracks, track * TRACK)
                    reach = _response_reach(responses, row, mode_spans, spans, one, two, span)
            if not exceeding(reach, lower):
                continue
            upper, bulge = _bound_response(
                (responses, row),
                (tracks, one * TRACK, two * TRACK),
                sizes,
                reach,
                (span + 1) * SPAN <= steps,
                continuous,
            )
            if exceeding(upper, lower):
                entry = response * spans + counts[response]
                counts[response] += 1
                numbers[entry] = span
                store(bounds, 2 * entry, upper)
                store(bounds, 2 * entry + 1, bulge)
