"""Steps shear chains, a vector of jobs at a time."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.chain_drift import drift_step
from gpukern.cpu.chain_elastic import try_interval, with_elastic_rows
from gpukern.cpu.chain_step import TRACED, WORK_EACH, finish_step, start_work, take_stage
from gpukern.cpu.chain_values import absolute, larger, load, splat, store
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.secondary import step_secondaries
from gpukern.cpu.simd import lanes_of, vectors
from gpukern.nonlinear.chain_model import (
    DRIFT,
    FLOOR_TRACE,
    INPUT,
    PEAK_DRIFT,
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
    TimeSegment,
    Z,
)
from gpukern.nonlinear.driver import Loops, run_jobs
from gpukern.nonlinear.jobs import Jobs, Outcome

# A whole number of vectors in either precision.
_BATCH = 64
# The same, for jobs with no secondary systems, which keep no trace.
_LARGE_BATCH = 1024
# So few buildings with secondary systems are quicker one by one than in a vector.
_FEW_JOBS = 2


def advance(jobs: Jobs) -> Outcome:
    batch = _BATCH if jobs.secondaries else _LARGE_BATCH
    return run_jobs(jobs, Loops(_step_chains, step_secondaries, batch))


def _step_chains(segment: TimeSegment) -> Array:
    dtype = segment.state.dtype
    count = segment.state.shape[1]
    alone = segment.tracing == FLOOR_TRACE and count <= _FEW_JOBS and dtype == np.float64
    lanes = 1 if alone else lanes_of(dtype)
    # The job of each (vector, lane). Spare lanes repeat the last job.
    job = np.minimum(np.arange(0, count, lanes)[:, None] + np.arange(lanes), count - 1)

    own_constants = segment.constants
    if segment.storeys == 1:
        own_constants = with_elastic_rows(own_constants)
    constants = _in_vectors(own_constants, job, dtype)
    state = _in_vectors(segment.state, job, dtype)
    # The steps of each row lie together, as the secondary systems want them.
    steps, rows, _ = segment.trace_shape
    trace = np.empty((count, rows, steps), dtype)
    scratch = _empty(1 + WORK_EACH * segment.storeys, lanes, dtype)
    ground, work = scratch[:1], scratch[1:]
    own_trace = _empty(0 if alone else rows * steps, lanes, dtype)
    starts, ends = segment.start[job], segment.end[job]
    one_motion = ((starts == starts[:, :1]) & (ends == ends[:, :1])).all(axis=1).tolist()

    loop = _advance_drift if segment.drift_only else _advance
    plan = segment.intervals, segment.substeps, segment.continuous, segment.tracing
    for i, first in enumerate(range(0, count, lanes)):
        record = segment.samples, starts[i], ends[i], one_motion[i], ground.reshape(-1), ground
        target = trace[i].reshape(-1) if alone else own_trace
        loop((constants[i], state[i], work, segment.yielding), record, plan, target)
        if segment.tracing and not alone:
            by_lane = own_trace.T.reshape(lanes, rows, steps)
            trace[first : first + lanes] = by_lane[: count - first]
    by_row = state.reshape(len(job), -1, lanes).swapaxes(0, 1)
    segment.state[:] = by_row.reshape(len(by_row), -1)[:, :count]
    return trace.T


def _empty(rows: int, lanes: int, dtype: np.dtype[Any]) -> Array:
    """Rows of vectors, or of plain numbers if there is one lane."""
    return np.empty(rows, dtype) if lanes == 1 else vectors(rows, dtype)


def _in_vectors(values: Array, job: Array, dtype: np.dtype[Any]) -> Array:
    """Copy (row, job) to (vector, row, lane). With one lane, the last dimension is left out."""
    count, lanes = job.shape
    packed = _empty(count * len(values), lanes, dtype)
    packed.reshape(count, -1, lanes)[:] = values[:, job].swapaxes(0, 1)
    return packed.reshape(count, -1, *packed.shape[1:])


@kernel
def _advance(chains: Any, record: Any, plan: tuple[int, int, bool, int], trace: Array) -> None:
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


@kernel
def _advance_drift(chains: Any, record: Any, plan: tuple[int, int, bool, int], _: Array) -> None:
    constants, state = chains[:2]
    intervals, substeps, continuous = plan[:3]
    motion = load(state, STATES + DRIFT), load(state, STATES + RATE), load(state, STATES + Z)
    peak = load(state, STATES + PEAK_DRIFT)
    last = _ground(record, 0)
    for n in range(intervals):
        first, last = last, _ground(record, n + 1)
        slope = (last - first) * (1 / substeps)
        for j in range(substeps):
            if continuous or j == 0:
                peak = larger(peak, absolute(motion[0]))
            motion = drift_step(constants, motion, first + slope * j, slope)
    store(state, STATES + DRIFT, motion[0])
    store(state, STATES + RATE, motion[1])
    store(state, STATES + Z, motion[2])
    store(state, STATES + PEAK_DRIFT, peak)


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
