"""The coarse pass: every response at every sample, in float32, a vector of lanes at a time.

It lists the spans that can hold a peak. docs/kernels.md derives the bounds.
"""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu import tables as at
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.mode_bounds import SPAN_ROUNDING, step_through_span
from gpukern.cpu.response_bounds import Response, bound_response
from gpukern.cpu.simd import absolute, exceeding, larger, load, lowest_bit, splat, store
from gpukern.cpu.tables import MODE_SPAN, RESPONSE, SPAN, TRACK
from gpukern.cpu.workspace import Ground, Workspace


@inlined
def _start_value(work: Workspace, spans: int, track: int, span: int, weight_row: int) -> Any:
    """One mode's part of a response at the start of a span."""
    start = MODE_SPAN * (track * spans + span) + at.START
    real = load(work.responses, weight_row) * load(work.mode_spans, start)
    return real - load(work.responses, weight_row + 1) * load(work.mode_spans, start + 1)


@inlined
def _response_reach(work: Workspace, spans: int, row: int, one: int, two: int, span: int) -> Any:
    """A bound on a response in a span, from the sizes of its modes."""
    reach1 = load(work.mode_spans, MODE_SPAN * (one * spans + span) + at.SPAN_REACH)
    reach2 = load(work.mode_spans, MODE_SPAN * (two * spans + span) + at.SPAN_REACH)
    reach = load(work.responses, row + at.ERROR) + load(work.responses, row + at.SIZE1) * reach1
    return reach + load(work.responses, row + at.SIZE2) * reach2


@routine
def start_responses(ground: Ground, work: Workspace, links: Array) -> None:
    """Find each response's ERROR, and a first LOWER from the starts of the spans in the record."""
    spans = ground.acc.size // SPAN
    responses = work.responses
    for response in range(links.shape[0]):
        row = response * RESPONSE
        one, two = links[response, 0], links[response, 1]
        top = splat(responses, 0.0)
        for span in range(-(-ground.steps // SPAN)):
            y = _start_value(work, spans, one, span, row + at.W1)
            if one != two:
                y += _start_value(work, spans, two, span, row + at.W2)
            top = larger(absolute(y), top)
        largest1 = load(work.tracks, one * TRACK + at.LARGEST) + at.TWO_SAMPLES
        largest2 = load(work.tracks, two * TRACK + at.LARGEST) + at.TWO_SAMPLES
        size = load(responses, row + at.SIZE1) * largest1
        size += load(responses, row + at.SIZE2) * largest2
        error = size * SPAN_ROUNDING
        store(responses, row + at.ERROR, error)
        store(responses, row + at.LOWER, larger(top - error, 0.0))


@routine
def list_spans(ground: Ground, work: Workspace, links: Array) -> None:
    """For each response, list the spans that can hold the peak of any lane, and raise LOWER."""
    for response in range(links.shape[0]):
        work.listed_counts[response] = 0
    for track in range(work.stepped_span.size):
        work.stepped_span[track] = at.NOT_STEPPED
    _mark_open(work, ground.acc.size // SPAN, links)
    for span in range(-(-ground.steps // SPAN)):
        open_responses = work.open_bits[span]
        while open_responses:
            _list_if_open(ground, work, links, lowest_bit(open_responses), span)
            open_responses &= open_responses - 1


@inlined
def _mark_open(work: Workspace, spans: int, links: Array) -> None:
    """For each span, set the bit of each response whose bound there is above its LOWER."""
    for span in range(spans):
        work.open_bits[span] = 0
    for response in range(links.shape[0]):
        row = response * RESPONSE
        one, two = links[response, 0], links[response, 1]
        lower = load(work.responses, row + at.LOWER)
        for span in range(spans):
            reach = _response_reach(work, spans, row, one, two, span)
            work.open_bits[span] |= min(exceeding(reach, lower), 1) << response


@inlined
def _list_if_open(ground: Ground, work: Workspace, links: Array, response: int, span: int) -> None:
    """Tighten the bound on a response in a span. List the span if it stays above LOWER."""
    spans = ground.acc.size // SPAN
    row = response * RESPONSE
    one, two = links[response, 0], links[response, 1]
    lower = load(work.responses, row + at.LOWER)
    reach = _response_reach(work, spans, row, one, two, span)
    # The first mode is often shared with the lanes before, so its bound is tight already.
    for track in (two, one):
        if work.stepped_span[track] != span and exceeding(reach, lower):
            _step_track(ground, work, track, span)
            reach = _response_reach(work, spans, row, one, two, span)
    if not exceeding(reach, lower):
        return
    uniform_span = work.uniform_spans[np.uintp(one * spans + span)]
    upper, bulge = bound_response(
        Response(
            work.responses,
            row,
            work.tracks,
            one * TRACK,
            two * TRACK,
            work.is_uniform[one],
            uniform_span,
        ),
        work.summary[np.uintp(span)],
        reach,
        (span + 1) * SPAN <= ground.steps,
        ground.is_continuous,
    )
    if exceeding(upper, lower):
        entry = response * spans + work.listed_counts[response]
        work.listed_counts[response] += 1
        work.listed_spans[entry] = span
        store(work.listed_bounds, at.LISTED * entry + at.LISTED_UPPER, upper)
        store(work.listed_bounds, at.LISTED * entry + at.LISTED_BULGE, bulge)


@inlined
def _step_track(ground: Ground, work: Workspace, track: int, span: int) -> None:
    """Step a track through a span. A uniform track is stepped once for all its vectors."""
    place = track * (ground.acc.size // SPAN) + span
    uniform_span = work.uniform_spans[np.uintp(place)]
    first = track * TRACK + at.REACH
    work.stepped_span[track] = span
    if work.is_uniform[track] and uniform_span[at.UNIFORM_REACH] != at.NOT_STEPPED:
        for index in range(at.UNIFORM_TRAIL):
            store(work.tracks, first + index, uniform_span[index])
        return
    samples = ground.acc32[np.uintp(span * SPAN) :]
    mode_span = work.mode_spans[np.uintp(MODE_SPAN * place) :]
    step_through_span(samples, work.summary[np.uintp(span)], mode_span, work.tracks, track * TRACK)
    if work.is_uniform[track]:
        for index in range(at.UNIFORM_SPAN):
            uniform_span[index] = work.tracks[np.uintp(first + index), 0]
