"""Steps shear chains, a vector of jobs at a time."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.chain_step import WORK_EACH, finish_step, start_work, take_stage, traced_acc
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.secondary import step_secondaries
from gpukern.cpu.simd import lanes_of, load, splat, store, vectors
from gpukern.nonlinear.chain_model import (
    DRIFT,
    FLOOR_TRACE,
    INPUT,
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


def advance(jobs: Jobs) -> Outcome:
    return run_jobs(jobs, Loops(_step_chains, step_secondaries, _BATCH))


def _step_chains(segment: TimeSegment) -> Array:
    dtype, count = segment.state.dtype, segment.state.shape[1]
    lanes, trace = lanes_of(dtype), segment.new_trace()
    constants, state = vectors(len(segment.constants), dtype), vectors(len(segment.state), dtype)
    work, ground = vectors(WORK_EACH * segment.storeys, dtype), vectors(1, dtype)
    own_trace = vectors(trace.shape[0] * trace.shape[1], dtype)
    for first in range(0, count, lanes):
        used = min(lanes, count - first)
        # Spare lanes repeat the last job.
        job = np.minimum(np.arange(first, first + lanes), count - 1)
        constants[:], state[:] = segment.constants[:, job], segment.state[:, job]
        record = segment.samples, segment.start[job], segment.end[job], ground
        plan = segment.intervals, segment.substeps, segment.continuous, segment.tracing
        _advance((constants, state, work, segment.yielding), record, plan, own_trace)
        segment.state[:, first : first + used] = state[:, :used]
        trace[..., first : first + used] = own_trace.reshape(*trace.shape[:2], lanes)[..., :used]
    return trace


@kernel
def _advance(chains: Any, record: Any, plan: tuple[int, int, bool, int], trace: Array) -> None:
    constants, state, _, _ = chains
    intervals, substeps, continuous, tracing = plan
    h, zero = load(constants, STEP), splat(state, 0.0)
    start_work(chains)
    last = _ground(record, 0)
    for n in range(intervals):
        first, last = last, _ground(record, n + 1)
        slope = (last - first) / substeps
        # Sums over one sample join the totals together, which keeps float32 from losing them.
        sums = zero, zero
        for j in range(substeps):
            middle, end = first + slope * (j + 0.5), first + slope * (j + 1)
            floors = tracing == FLOOR_TRACE
            sums = take_stage(chains, 0, first + slope * j, sums, continuous or j == 0, floors)
            sums = take_stage(chains, 1, middle, sums, False, floors)
            sums = take_stage(chains, 2, middle, sums, False, floors)
            sums = take_stage(chains, 3, end, sums, False, floors)
            finish_step(chains, continuous)
            if j == substeps - 1 or tracing == STATE_TRACE:
                store(state, INPUT, load(state, INPUT) + h * sums[0])
                store(state, VISCOUS, load(state, VISCOUS) + h * sums[1])
                sums = zero, zero
            if tracing:
                _write_trace(chains, tracing, end, trace, n * substeps + j)


@inlined
def _ground(record: Any, sample: int) -> Any:
    """The ground acceleration of each lane."""
    samples, start, end, ground = record
    for lane in range(start.size):
        place = start[lane] + sample
        ground[0, lane] = samples[place] if place < end[lane] else 0.0
    return load(ground, 0)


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
        store(trace, first + TRACE_FLOORS + i, traced_acc(work, i))
