"""The last pass, in float64: searches the listed spans of a response, and its free vibration."""

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu import tables as at
from gpukern.cpu.free_vibration import first_turn, pair_peak
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.simd import exceeding, load, lowest_bit
from gpukern.cpu.span_search import Mode, search_span, step
from gpukern.cpu.tables import RESPONSE, SPAN
from gpukern.cpu.workspace import LANES, Ground, Workspace


@routine
def refine_response(
    ground: Ground,
    work: Workspace,
    links: Array,
    response: int,
    lanes: Array,
    substeps: Array,
    peak: Array,
    place: Array,
) -> None:
    """Find one response's signed ``peak``, and its ``place`` in steps, for each of the lanes."""
    spans = ground.acc.size // SPAN
    one, two = links[response, 0], links[response, 1]
    lower_row = response * RESPONSE + at.LOWER
    lower = load(work.responses, lower_row)
    used_lanes = (1 << lanes.size) - 1
    for entry in range(response * spans, response * spans + work.listed_counts[response]):
        span = work.listed_spans[entry]
        samples = ground.acc[span * SPAN : min((span + 1) * SPAN, ground.steps) + 1]
        bounds = work.listed_bounds[at.LISTED * entry :]
        open_lanes = exceeding(load(bounds, at.LISTED_UPPER), lower) & used_lanes
        while open_lanes:
            lane = lowest_bit(open_lanes)
            open_lanes &= open_lanes - 1
            best = peak[lanes[lane]]
            if bounds[at.LISTED_UPPER, lane] <= abs(best):
                continue
            weights = work.weights[response, lane]
            value, within = search_span(
                Mode(weights[at.WEIGHT1], weights[at.GROUND1], work.rules[one, lane]),
                Mode(weights[at.WEIGHT2], weights[at.GROUND2], work.rules[two, lane]),
                _state(work, spans, one, span, lane),
                _state(work, spans, two, span, lane),
                samples,
                substeps[lane] if ground.is_continuous else 0,
                np.float64(bounds[at.LISTED_BULGE, lane]),
                np.float64(work.responses[lower_row, lane]),
                best,
            )
            if abs(value) > abs(best):
                peak[lanes[lane]] = value
                place[lanes[lane]] = span * SPAN + within
    if not ground.is_continuous:
        return
    for lane in range(lanes.size):
        best = peak[lanes[lane]]
        value, delay = _free_peak(ground, work, links, response, lane, best)
        if abs(value) > abs(best):
            peak[lanes[lane]] = value
            place[lanes[lane]] = ground.steps + delay


@inlined
def _free_peak(
    ground: Ground, work: Workspace, links: Array, response: int, lane: int, best: float
) -> tuple[float, float]:
    """A value of the free vibration that may be beyond ``best``, and its delay in steps."""
    spans = ground.acc.size // SPAN
    row = response * RESPONSE
    one, two = links[response, 0], links[response, 1]
    reach = work.responses[row + at.SIZE1, lane] * _last_reach(work, spans, one, lane)
    reach += work.responses[row + at.SIZE2, lane] * _last_reach(work, spans, two, lane)
    if reach + work.responses[row + at.ERROR, lane] <= abs(best):
        return best, 0.0
    q1 = work.weights[response, lane, at.WEIGHT1] * _last_state(ground, work, one, lane)
    if one == two:
        return first_turn(q1, work.rules[one, lane, at.X])
    q2 = work.weights[response, lane, at.WEIGHT2] * _last_state(ground, work, two, lane)
    return pair_peak(q1, q2, work.rules[one, lane, at.X], work.rules[two, lane, at.X], best)


@inlined
def _last_reach(work: Workspace, spans: int, track: int, lane: int) -> float:
    last_span = (track + 1) * spans - 1
    reach: float = work.mode_spans[at.MODE_SPAN * last_span + at.SPAN_REACH, lane]
    return reach


@inlined
def _state(work: Workspace, spans: int, track: int, span: int, lane: int) -> complex:
    """r at the start of a span."""
    half, place = divmod(lane, LANES // 2)
    first = at.STATE * (track * spans + span) + half
    return complex(work.states[first, place], work.states[first + at.STATE_IMAGINARY, place])


@inlined
def _last_state(ground: Ground, work: Workspace, track: int, lane: int) -> complex:
    """r at the end of the record."""
    spans = ground.acc.size // SPAN
    rule = work.rules[track, lane]
    r = _state(work, spans, track, spans - 1, lane)
    for n in range((spans - 1) * SPAN, ground.steps):
        r = step(rule[at.Z], rule[at.K], r, ground.acc[n], ground.acc[n + 1])
    return r
