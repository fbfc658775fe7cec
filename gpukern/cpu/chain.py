"""Packs jobs into vectors for the kernel of ``chain_loop``, and unpacks its results."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.chain_elastic import with_elastic_rows
from gpukern.cpu.chain_loop import step_segment
from gpukern.cpu.chain_step import WORK_EACH
from gpukern.cpu.secondary import step_secondaries
from gpukern.cpu.simd import lanes_of, vectors
from gpukern.nonlinear.chain_model import FLOOR_TRACE, TimeSegment
from gpukern.nonlinear.driver import Loops, run_jobs, settle
from gpukern.nonlinear.jobs import Jobs, Outcome

# A whole number of vectors in either precision.
_BATCH = 64
# The same, for jobs with no secondary systems, which keep no trace.
_LARGE_BATCH = 1024
# So few buildings with secondary systems are quicker one by one than in a vector.
_FEW_JOBS = 2


def advance(jobs: Jobs) -> Outcome:
    return run_jobs(jobs, _loops(jobs))


def follow_free_vibration(jobs: Jobs, outcome: Outcome) -> None:
    """Take ``outcome.settled`` from the end of the record to the end of the free vibration."""
    settle(jobs, _loops(jobs), outcome)


def _loops(jobs: Jobs) -> Loops:
    return Loops(_step_chains, step_secondaries, _BATCH if jobs.secondaries else _LARGE_BATCH)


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

    plan = segment.intervals, segment.substeps, segment.continuous, segment.tracing
    for i, first in enumerate(range(0, count, lanes)):
        record = segment.samples, starts[i], ends[i], one_motion[i], ground.reshape(-1), ground
        target = trace[i].reshape(-1) if alone else own_trace
        step_segment((constants[i], state[i], work, segment.yielding), record, plan, target)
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
