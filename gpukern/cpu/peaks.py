"""Peaks of a bank on the CPU, in three passes that each leave the next less to do.

``span_states`` finds the modes at the start of each span, ``coarse`` lists the spans that can hold
a peak, and ``refine`` searches those.
"""

from math import frexp
from typing import NamedTuple

import numpy as np

from gpukern.arguments import Array, Records
from gpukern.cpu import span_states
from gpukern.cpu import tables as at
from gpukern.cpu.coarse import list_spans, start_responses
from gpukern.cpu.free_vibration import first_turn, pair_peak
from gpukern.cpu.jit import inlined, kernel, routine
from gpukern.cpu.mode_bounds import bound_mode
from gpukern.cpu.refine import Mode, search_span, step
from gpukern.cpu.simd import exceeding, lanes_of, load, lowest_bit, vectors
from gpukern.cpu.tables import RESPONSE, SPAN, TRACK
from gpukern.linear.modes import Bank, Peaks, Search, substeps_of

_FLOAT32, _FLOAT64 = np.dtype("float32"), np.dtype("float64")
_LANES = lanes_of(_FLOAT32)
# Limits on the responses that are searched together, which bound the working memory.
# Each of them also takes one bit of an int64.
_MOST_RESPONSES, _MOST_RESPONSE_SPANS = 48, 2**18


class _Work(NamedTuple):
    """The working arrays for one vector of lanes."""

    rules: Array
    weights: Array
    tracks: Array
    responses: Array
    scratch: Array
    states: Array
    mode_spans: Array
    crossed: Array
    is_open: Array
    counts: Array
    numbers: Array
    bounds: Array
    terms: Array
    summary: Array
    products: Array


def _allocate(tracks: int, responses: int, spans: int) -> _Work:
    return _Work(
        rules=np.empty((tracks, _LANES, at.RULES), np.complex128),
        weights=np.empty((responses, _LANES, at.WEIGHTS), np.complex128),
        tracks=vectors(tracks * TRACK, _FLOAT32),
        responses=vectors(responses * RESPONSE, _FLOAT32),
        scratch=vectors(span_states.SCRATCH, _FLOAT64),
        states=vectors(4 * tracks * spans, _FLOAT64),
        mode_spans=vectors(at.MODE_SPAN * tracks * spans, _FLOAT32),
        crossed=np.empty(tracks, np.intp),
        is_open=np.empty(spans, np.int64),
        counts=np.empty(responses, np.intp),
        numbers=np.empty(responses * spans, np.intp),
        bounds=vectors(2 * responses * spans, _FLOAT32),
        terms=np.empty((spans, SPAN)),
        summary=np.empty((spans, span_states.SUMMARY), _FLOAT32),
        products=np.zeros(SPAN - 1),
    )


def find_peaks(bank: Bank, records: Records, search: Search) -> Peaks:
    responses, _, lanes = bank.weights.shape
    value, time = np.zeros((2, len(records), responses, lanes))
    sums = np.empty((len(records), 2, lanes + -lanes % _LANES), np.complex128)
    # Spare lanes repeat the last one. The slowest modes cost least, so they come last.
    falling = bank.order[::-1]
    order = falling.take(np.arange(sums.shape[2]), mode="clip")
    most_spans = -(-records.longest // SPAN)
    at_once = max(1, min(_MOST_RESPONSES, _MOST_RESPONSE_SPANS // most_spans))
    for first in range(0, max(responses, 1), at_once):
        some = slice(first, first + at_once)
        poles, links = bank.poles, bank.links[some].take([0, -1], axis=1)
        if responses > at_once:
            used, renumbered = np.unique(links, return_inverse=True)
            poles, links = poles[used], renumbered.reshape(-1, 2)
        part = tuple(np.ascontiguousarray(x) for x in (poles, links, bank.weights[some], order))
        work = _allocate(len(poles), len(links), most_spans)
        for motion, (acc, dt) in enumerate(zip(records.acc, records.dt.tolist(), strict=True)):
            # Scaling by a power of two is exact.
            scale = 2.0 ** frexp(max(acc.max(), -acc.min()))[1]
            # One more zero follows the last span, for the second difference of its last sample.
            longer = np.zeros(acc.size + -acc.size % SPAN + 2)
            np.divide(acc, scale, out=longer[: acc.size])
            padded = longer[:-1]
            steps = acc.size if search.continuous else acc.size - 1
            record = padded, longer.astype(_FLOAT32), steps, dt, scale
            if search.energy:
                work.products[:] = span_states.lagged_products(padded)
            substeps = substeps_of(bank.omega[order], dt).astype(np.intp)
            results = value[motion, some], time[motion, some], sums[motion]
            _search(record, part, substeps, search.continuous, search.energy, work, results)
            if search.energy:
                sums[motion] *= scale
                sums[motion, 0] *= scale
    if not search.energy:
        return Peaks(value, time, None)
    return Peaks(value, time, sums.take(falling.argsort(), axis=2))


@kernel
def _search(
    record: tuple[Array, Array, int, float, float],
    bank: tuple[Array, ...],
    substeps: Array,
    continuous: bool,
    energy: bool,
    work: _Work,
    results: tuple[Array, Array, Array],
) -> None:
    acc, acc32, steps, dt, scale = record
    poles, links, weights, order = bank
    value, time, sums = results
    spans = acc.size // SPAN
    summary = work.summary[:spans]
    span_states.summarise(acc, work.terms, summary)

    for first in range(0, order.size, _LANES):
        lanes, counts = order[first : first + _LANES], substeps[first : first + _LANES]
        # The first track comes last, and leaves its energy sums.
        for track in range(poles.shape[0] - 1, -1, -1):
            # Neighbouring lanes often share a building, whose modes are then there already.
            if energy or not (first and _repeats(poles[track], order, substeps, first)):
                _follow_track(
                    acc, dt, poles[track], lanes, counts, work, track, energy, sums[:, first:]
                )
        if not links.shape[0]:
            continue
        at.load_responses(weights, links, lanes, work.rules, dt, work.weights, work.responses)
        start_responses(
            work.mode_spans, spans, -(-steps // SPAN), links, work.tracks, work.responses
        )
        list_spans(
            (acc32, summary, steps, continuous),
            links,
            (work.mode_spans, work.tracks, work.crossed, work.is_open),
            work.responses,
            (work.counts, work.numbers, work.bounds),
        )
        used = lanes[: value.shape[1] - first]
        for response in range(links.shape[0]):
            peak, place = value[response], time[response]
            _refine(acc, steps, continuous, work, links, response, used, counts, peak, place)
            for lane in range(used.size):
                peak[used[lane]] *= work.weights[response, lane, at.FACTOR].real * scale
                place[used[lane]] *= dt


@inlined
def _repeats(poles: Array, order: Array, substeps: Array, first: int) -> bool:
    """Whether a track is the same in this vector of lanes as in the one before."""
    for lane in range(first, first + _LANES):
        if (
            poles[order[lane]] != poles[order[lane - _LANES]]
            or substeps[lane] != substeps[lane - _LANES]
        ):
            return False
    return True


@inlined
def _follow_track(
    acc: Array,
    dt: float,
    poles: Array,
    lanes: Array,
    substeps: Array,
    work: _Work,
    track: int,
    energy: bool,
    sums: Array,
) -> None:
    """Find a track's constants, and its state and reach in every span."""
    spans, constants = acc.size // SPAN, work.tracks[track * TRACK :]
    at.load_track(poles, lanes, substeps, dt, work.rules[track], constants)
    states = work.states[4 * track * spans :]
    for half in range(2):
        lane = half * (_LANES // 2)
        span_states.step_spans(
            acc,
            work.terms[:spans],
            energy,
            work.products,
            work.rules[track, lane:],
            work.scratch,
            states[half:],
            sums[:, lane:],
        )
    bound_mode(
        states, work.summary[:spans], constants, work.mode_spans[at.MODE_SPAN * track * spans :]
    )


@inlined
def _last_reach(work: _Work, spans: int, track: int, lane: int) -> float:
    reach: float = work.mode_spans[at.MODE_SPAN * ((track + 1) * spans - 1) + at.SPAN_REACH, lane]
    return reach


@inlined
def _state(work: _Work, spans: int, track: int, span: int, lane: int) -> complex:
    half, place = divmod(lane, _LANES // 2)
    first = 4 * (track * spans + span) + half
    return complex(work.states[first, place], work.states[first + 2, place])


@routine
def _refine(
    acc: Array,
    steps: int,
    continuous: bool,
    work: _Work,
    links: Array,
    response: int,
    lanes: Array,
    substeps: Array,
    peak: Array,
    place: Array,
) -> None:
    """Search the listed spans of one response, and then its free vibration."""
    spans, row = acc.size // SPAN, response * RESPONSE
    one, two = links[response, 0], links[response, 1]
    lower = load(work.responses, row + at.LOWER)
    for entry in range(response * spans, response * spans + work.counts[response]):
        span = work.numbers[entry]
        samples = acc[span * SPAN : min((span + 1) * SPAN, steps) + 1]
        open_lanes = exceeding(load(work.bounds, 2 * entry), lower) & ((1 << lanes.size) - 1)
        while open_lanes:
            lane = lowest_bit(open_lanes)
            open_lanes &= open_lanes - 1
            best = peak[lanes[lane]]
            if work.bounds[2 * entry, lane] <= abs(best):
                continue
            weights = work.weights[response, lane]
            value, within = search_span(
                Mode(weights[at.WEIGHT1], weights[at.GROUND1], work.rules[one, lane]),
                Mode(weights[at.WEIGHT2], weights[at.GROUND2], work.rules[two, lane]),
                _state(work, spans, one, span, lane),
                _state(work, spans, two, span, lane),
                samples,
                substeps[lane] if continuous else 0,
                np.float64(work.bounds[2 * entry + 1, lane]),
                np.float64(work.responses[row + at.LOWER, lane]),
                best,
            )
            if abs(value) > abs(best):
                peak[lanes[lane]], place[lanes[lane]] = value, span * SPAN + within

    for lane in range(lanes.size if continuous else 0):
        best = peak[lanes[lane]]
        reach = work.responses[row + at.SIZE1, lane] * _last_reach(work, spans, one, lane)
        reach += work.responses[row + at.SIZE2, lane] * _last_reach(work, spans, two, lane)
        if reach + work.responses[row + at.ERROR, lane] <= abs(best):
            continue
        q1 = work.weights[response, lane, at.WEIGHT1] * _last_state(acc, steps, work, one, lane)
        if one == two:
            value, delay = first_turn(q1, work.rules[one, lane, at.X])
        else:
            q2 = work.weights[response, lane, at.WEIGHT2] * _last_state(acc, steps, work, two, lane)
            poles = work.rules[one, lane, at.X], work.rules[two, lane, at.X]
            value, delay = pair_peak(q1, q2, poles[0], poles[1], best)
        if abs(value) > abs(best):
            peak[lanes[lane]], place[lanes[lane]] = value, steps + delay


@inlined
def _last_state(acc: Array, steps: int, work: _Work, track: int, lane: int) -> complex:
    spans, rule = acc.size // SPAN, work.rules[track, lane]
    r = _state(work, spans, track, spans - 1, lane)
    for n in range((spans - 1) * SPAN, steps):
        r = step(rule[at.Z], rule[at.K], r, acc[n], acc[n + 1])
    return r
