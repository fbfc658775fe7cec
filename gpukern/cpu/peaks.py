"""Peaks of a bank on the CPU, in three passes that each leave the next less to do.

``span_states`` finds the modes at the start of each span, ``coarse`` lists the spans that can hold
a peak, and ``refine`` searches those.
"""

from math import frexp

import numpy as np

from gpukern.arguments import Array, Records
from gpukern.cpu import span_states
from gpukern.cpu import tables as at
from gpukern.cpu.coarse import list_spans, start_responses
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.mode_bounds import bound_mode
from gpukern.cpu.refine import refine_response
from gpukern.cpu.tables import SPAN, TRACK
from gpukern.cpu.workspace import LANES, Ground, Workspace, workspace
from gpukern.linear.modes import Bank, Peaks, Search, substeps_of

# Limits on the responses that are searched together, which bound the working memory.
# Each response also takes one bit of an int64.
_MOST_RESPONSES = 48
_MOST_RESPONSE_SPANS = 2**18


def find_peaks(bank: Bank, records: Records, search: Search) -> Peaks:
    responses, _, lanes = bank.weights.shape
    value, time = np.zeros((2, len(records), responses, lanes))
    # Spare lanes fill the last vector, and repeat the last lane. So the slowest modes come last,
    # since they cost least.
    filled_lanes = lanes + -lanes % LANES
    falling = bank.order[::-1]
    order = falling.take(np.arange(filled_lanes), mode="clip")
    sums = np.empty((len(records), 2, filled_lanes), np.complex128)
    most_spans = -(-records.longest // SPAN)
    at_once = max(1, min(_MOST_RESPONSES, _MOST_RESPONSE_SPANS // most_spans))
    for first in range(0, max(responses, 1), at_once):
        some = slice(first, first + at_once)
        poles = bank.poles
        # A response of one mode names its track twice.
        links = bank.links[some].take([0, -1], axis=1)
        if responses > at_once:
            used, renumbered = np.unique(links, return_inverse=True)
            poles = poles[used]
            links = renumbered.reshape(-1, 2)
        part = tuple(np.ascontiguousarray(x) for x in (poles, links, bank.weights[some], order))
        work = workspace(len(poles), len(links), most_spans)
        for motion, (acc, dt) in enumerate(zip(records.acc, records.dt.tolist(), strict=True)):
            ground = _scaled_ground(acc, dt, search.continuous)
            if search.energy:
                work.products[:] = span_states.lagged_products(ground.acc)
            substeps = substeps_of(bank.omega[order], dt).astype(np.intp)
            results = value[motion, some], time[motion, some], sums[motion]
            _search(ground, part, substeps, search.energy, work, results)
            if search.energy:
                # The first sum is quadratic in the motion, and the second is linear.
                sums[motion] *= ground.scale
                sums[motion, 0] *= ground.scale
    if not search.energy:
        return Peaks(value, time, None)
    return Peaks(value, time, sums.take(falling.argsort(), axis=2))


def _scaled_ground(acc: Array, dt: float, is_continuous: bool) -> Ground:
    # Scaling by a power of two is exact.
    scale = 2.0 ** frexp(max(acc.max(), -acc.min()))[1]
    padded = np.zeros(acc.size + -acc.size % SPAN + 2)
    np.divide(acc, scale, out=padded[: acc.size])
    steps = acc.size if is_continuous else acc.size - 1
    return Ground(padded[:-1], padded.astype(np.float32), steps, dt, scale, is_continuous)


@kernel
def _search(
    ground: Ground,
    bank: tuple[Array, ...],
    substeps: Array,
    with_energy: bool,
    work: Workspace,
    results: tuple[Array, Array, Array],
) -> None:
    """Take each vector of lanes through the three passes."""
    poles, links, weights, order = bank
    value, time, sums = results
    span_states.summarise(ground.acc, work.terms, work.summary[: ground.acc.size // SPAN])
    for first in range(0, order.size, LANES):
        lanes = order[first : first + LANES]
        lane_substeps = substeps[first : first + LANES]
        # The first track comes last, so that its energy sums are the ones that stay.
        for track in range(poles.shape[0] - 1, -1, -1):
            constants = work.tracks[track * TRACK :]
            at.load_track(
                poles[track], lanes, lane_substeps, ground.dt, work.rules[track], constants
            )
            # Neighbouring lanes often share a building, whose modes are then there already.
            if with_energy or not _repeats(poles[track], order, first):
                work.is_uniform[track] = _is_uniform(poles[track], lanes, links, track)
                _follow_track(ground.acc, work, track, with_energy, sums[:, first:])
        if not links.shape[0]:
            continue
        at.load_responses(
            weights, links, lanes, work.rules, ground.dt, work.weights, work.responses
        )
        start_responses(ground, work, links)
        list_spans(ground, work, links)
        used = lanes[: value.shape[1] - first]
        for response in range(links.shape[0]):
            peak, place = value[response], time[response]
            refine_response(ground, work, links, response, used, lane_substeps, peak, place)
            for lane in range(used.size):
                peak[used[lane]] *= work.weights[response, lane, at.FACTOR].real * ground.scale
                place[used[lane]] *= ground.dt


@inlined
def _repeats(poles: Array, order: Array, first: int) -> bool:
    """Whether a track is the same in this vector of lanes as in the one before."""
    is_same = first > 0
    for lane in range(first, first + LANES):
        is_same = is_same and poles[order[lane]] == poles[order[lane - LANES]]
    return is_same


@inlined
def _is_uniform(poles: Array, lanes: Array, links: Array, track: int) -> bool:
    """Whether one lane can stand for a whole track. Only the first mode of a pair is read so."""
    is_uniform = True
    for response in range(links.shape[0]):
        is_uniform = is_uniform and links[response, 1] != track
    for lane in range(1, LANES):
        is_uniform = is_uniform and poles[lanes[lane]] == poles[lanes[0]]
    return is_uniform


@inlined
def _follow_track(acc: Array, work: Workspace, track: int, with_energy: bool, sums: Array) -> None:
    """The first pass: find a track's state, and a bound on it, in every span."""
    spans = acc.size // SPAN
    states = work.states[at.STATE * track * spans :]
    for half in range(2):
        lane = half * (LANES // 2)
        span_states.step_spans(
            acc,
            work.terms[:spans],
            with_energy,
            work.products,
            work.rules[track, lane:],
            work.scratch,
            states[half:],
            sums[:, lane:],
        )
    mode_spans = work.mode_spans[at.MODE_SPAN * track * spans :]
    bound_mode(states, work.summary[:spans], work.tracks[track * TRACK :], mode_spans)
    if work.is_uniform[track]:
        for span in range(spans):
            work.uniform_spans[track * spans + span, at.UNIFORM_REACH] = at.NOT_STEPPED
