"""The kernel that takes a vector of shear chains through a time segment."""

from typing import Any

from gpukern.arguments import Array
from gpukern.cpu.chain_elastic import try_interval
from gpukern.cpu.chain_step import TRACED, WORK_EACH, finish_step, start_work, take_stage
from gpukern.cpu.chain_values import absolute, larger, load, splat, store
from gpukern.cpu.jit import inlined, kernel
from gpukern.nonlinear.chain_model import (
    DRIFT,
    FLOOR_TRACE,
    INPUT,
    PEAK_RATE,
    RATE,
    STAGE_PLACES,
    STATE_TRACE,
    STATES,
    STEP,
    TRACE_DRIFT,
    TRACE_FLOORS,
    TRACE_GROUND,
    VISCOUS,
)


@kernel
def step_segment(chains: Any, record: Any, plan: tuple[int, int, bool, int], trace: Array) -> None:
    constants, state, work, _ = chains
    intervals, substeps, continuous, tracing = plan
    h, zero = load(constants, STEP), splat(state, 0.0)
    has_shortcut = len(work) == WORK_EACH and not tracing
    last = _ground(record, 0)
    for n in range(intervals):
        first, last = last, _ground(record, n + 1)
        slope = (last - first) * (1 / substeps)
        if has_shortcut and try_interval(constants, state, first, slope, substeps, continuous):
            continue
        # Sums over one sample join the totals together, which keeps float32 from losing them.
        power = loss = zero
        for j in range(substeps):
            reading = continuous or j == 0
            if reading:
                rate = absolute(load(state, STATES + RATE))
                store(state, PEAK_RATE, larger(load(state, PEAK_RATE), rate))
            start_work(state, work)
            for stage in range(4):
                ground = first + slope * (j + STAGE_PLACES[stage])
                shares = take_stage(
                    chains, stage, ground, reading and stage == 0, tracing == FLOOR_TRACE
                )
                power += shares[0]
                loss += shares[1]
            finish_step(chains, continuous)
            if j == substeps - 1 or tracing == STATE_TRACE:
                store(state, INPUT, load(state, INPUT) + h * power)
                store(state, VISCOUS, load(state, VISCOUS) + h * loss)
                power = loss = zero
            if tracing:
                _write_trace(chains, tracing, ground, trace, n * substeps + j, intervals * substeps)


@inlined
def _ground(record: Any, sample: int) -> Any:
    """The ground acceleration of each lane. ``by_lane`` and ``whole`` are views of one value."""
    samples, start, end, one_motion, by_lane, whole = record
    if one_motion:
        place = start[0] + sample
        return splat(whole, samples[place] if place < end[0] else 0.0)
    for lane in range(start.size):
        place = start[lane] + sample
        by_lane[lane] = samples[place] if place < end[lane] else 0.0
    return load(whole, 0)


@inlined
def _write_trace(
    chains: Any, tracing: int, ground: Any, trace: Array, step: int, steps: int
) -> None:
    _, state, work, _ = chains
    if tracing == STATE_TRACE:
        for row in range(len(state)):
            store(trace, row * steps + step, load(state, row))
        return
    store(trace, TRACE_GROUND * steps + step, ground)
    store(trace, TRACE_DRIFT * steps + step, load(state, STATES + DRIFT))
    for i in range(len(work) // WORK_EACH):
        store(trace, (TRACE_FLOORS + i) * steps + step, load(work, WORK_EACH * i + TRACED))
