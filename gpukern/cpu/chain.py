"""Steps shear chains, a vector of jobs at a time."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.chain_drift import step_interval
from gpukern.cpu.chain_step import TRACED, WORK_EACH, finish_step, start_work, take_stage
from gpukern.cpu.chain_values import absolute, larger, load, splat, store
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.secondary import step_secondaries
from gpukern.cpu.simd import lanes_of, vectors
from gpukern.nonlinear.chain_model import (
    DRIFT,
    FLOOR_TRACE,
    INPUT,
    PEAK_RATE,
    RATE,
    STAGE_PLACES,
    STATE_TRACE,
    STATES,
    STATES_EACH,
    STEP,
    TRACE_DRIFT,
    TRACE_FLOORS,
    TRACE_GROUND,
    VISCOUS,
    TimeSegment,
)
from gpukern.nonlinear.driver import Loops, run_jobs
from gpukern.nonlinear.jobs import Jobs, Outcome

# A whole number of vectors in either precision.
_BATCH = 64
# So few buildings with secondary systems are quicker one by one than in a vector.
_FEW_JOBS = 4


def advance(jobs: Jobs) -> Outcome:
    return run_jobs(jobs, Loops(_step_chains, step_secondaries, _BATCH))


def _step_chains(segment: TimeSegment) -> Array:
    dtype, count = segment.state.dtype, segment.state.shape[1]
    alone = segment.tracing == FLOOR_TRACE and count <= _FEW_JOBS and dtype == np.float64
    lanes, trace = 1 if alone else lanes_of(dtype), segment.new_trace()
    heights = len(segment.constants), len(segment.state), WORK_EACH * segment.storeys, 1
    constants, state, work, ground, own_trace = (
        np.empty(height) if alone else vectors(height, dtype)
        for height in (*heights, trace.shape[0] * trace.shape[1])
    )
    plan = segment.intervals, segment.substeps, segment.continuous, segment.tracing
    for first in range(0, count, lanes):
        used = min(lanes, count - first)
        # Spare lanes repeat the last job.
        job = np.minimum(np.arange(first, first + lanes), count - 1)
        constants.reshape(-1, lanes)[:] = segment.constants[:, job]
        state.reshape(-1, lanes)[:] = segment.state[:, job]
        record = segment.samples, segment.start[job], segment.end[job], ground.reshape(-1), ground
        loop = _advance_drift if segment.drift_only else _advance
        loop((constants, state, work, segment.yielding), record, plan, own_trace)
        segment.state[:, first : first + used] = state.reshape(-1, lanes)[:, :used]
        trace[..., first : first + used] = own_trace.reshape(*trace.shape[:2], lanes)[..., :used]
    return trace


@kernel
def _advance(chains: Any, record: Any, plan: tuple[int, int, bool, int], trace: Array) -> None:
    constants, state, work, _ = chains
    intervals, substeps, continuous, tracing = plan
    h, zero = load(constants, STEP), splat(state, 0.0)
    last = _ground(record, 0)
    for n in range(intervals):
        first, last = last, _ground(record, n + 1)
        slope = (last - first) * (1 / substeps)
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
                _write_trace(chains, tracing, ground, trace, n * substeps + j)


@kernel
def _advance_drift(chains: Any, record: Any, plan: tuple[int, int, bool, int], _: Array) -> None:
    intervals, substeps, continuous = plan[:3]
    last = _ground(record, 0)
    for n in range(intervals):
        first, last = last, _ground(record, n + 1)
        slope = (last - first) * (1 / substeps)
        step_interval(chains[0], chains[1], first, slope, substeps, continuous)


@inlined
def _ground(record: Any, sample: int) -> Any:
    """The ground acceleration of each lane. ``by_lane`` and ``whole`` are views of one value."""
    samples, start, end, by_lane, whole = record
    for lane in range(start.size):
        place = start[lane] + sample
        by_lane[lane] = samples[place] if place < end[lane] else 0.0
    return load(whole, 0)


@inlined
def _write_trace(chains: Any, tracing: int, ground: Any, trace: Array, step: int) -> None:
    _, state, work, _ = chains
    if tracing == STATE_TRACE:
        for row in range(len(state)):
            store(trace, step * len(state) + row, load(state, row))
        return
    storeys = (len(state) - STATES) // STATES_EACH
    first = step * (TRACE_FLOORS + storeys)
    store(trace, first + TRACE_GROUND, ground)
    store(trace, first + TRACE_DRIFT, load(state, STATES + DRIFT))
    for i in range(storeys):
        store(trace, first + TRACE_FLOORS + i, load(work, WORK_EACH * i + TRACED))
