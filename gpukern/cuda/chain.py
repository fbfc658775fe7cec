"""Launches the kernel of ``chain.cu``, again and again until every job has settled."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cuda import runtime
from gpukern.cuda.secondary import DeviceSecondaries, bytes_for_each_building, step_cost
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.jobs import Jobs, Outcome

# Jobs in a tile, and rows of work for each storey.
_TILE, _WORK_ROWS = 32, 4
# Which of a storey's rows stay in registers, as in chain_step.cuh.
_KEEP_NOTHING, _KEEP_WORK, _KEEP_MOTION, _KEEP_ALL = range(4)
# Up to so many storeys: the rows to keep, and the blocks to fit on a multiprocessor. Four blocks
# allow 128 registers a thread. Every plan compiles with no spills.
REGISTER_PLANS = {
    "float64": ((1, _KEEP_ALL, 4), (3, _KEEP_WORK, 4), (6, _KEEP_MOTION, 1), (10, _KEEP_WORK, 1)),
    "float32": ((3, _KEEP_ALL, 4), (9, _KEEP_WORK, 4), (12, _KEEP_MOTION, 1), (16, _KEEP_WORK, 1)),
}

# A display's GPU stops a launch after 2 s. Launches are sized to take this long on an RTX 4090.
LAUNCH_SECONDS = 0.25
# Its nominal float64 instructions a second. float32 is bound by memory, at about this many.
_INSTRUCTION_RATE = {"float64": 0.64e12, "float32": 2.5e12}
# An instruction that waits for the one before takes this long (s), however idle the device is.
_INSTRUCTION_LATENCY = 25e-9
# Floating-point instructions in a step: for any chain, for each storey and for each element.
_STEP_COST, _STOREY_COST, _ELEMENT_COST = 40, 90, 50
# A chain that works in device memory waits for it: this many times as long.
_IN_MEMORY_FACTOR = 4
# The floors' motion is traced for at most this many steps a launch.
_TRACED_STEPS = 1024


def advance(jobs: Jobs) -> Outcome:
    state = np.empty((len(jobs), rows.state_rows(jobs.storeys)), jobs.dtype).T
    shaken = state if jobs.continuous else np.empty_like(state)
    outcome = Outcome(state, shaken, np.empty(len(jobs), np.int64))
    outcome.make_room_for_floors(jobs)
    samples = runtime.upload(jobs.samples, jobs.dtype)
    # The longest jobs start first, and the threads of a warp end together.
    length = (jobs.intervals * jobs.substeps)[:: jobs.per_building]
    order = np.argsort(-length, kind="stable")
    # Batches are counted in tiles, unless a single building is large already.
    unit = 1 if jobs.secondaries else _TILE

    def work(batch: slice) -> None:
        _advance_batch(jobs, order[batch.start * unit : batch.stop * unit], samples, outcome)

    runtime.in_batches(-(-order.size // unit), unit * _bytes_for_each_building(jobs), work)
    return outcome


def defines(storeys: int, yielding: int, tracing: int, dtype: np.dtype[Any]) -> dict[str, int]:
    """The constants that the kernel is compiled for."""
    fitting = (plan for plan in REGISTER_PLANS[dtype.name] if storeys <= plan[0])
    _, kept, blocks = next(fitting, (storeys, _KEEP_NOTHING, 4))
    shape = {"STOREYS": storeys, "YIELDING": yielding, "TRACING": tracing}
    return shape | {"KEPT": kept, "BLOCKS": blocks}


def steps_in_a_launch(jobs: Jobs, buildings: int) -> int:
    most = _TRACED_STEPS if jobs.tracing else np.iinfo(np.int32).max
    return int(np.clip(LAUNCH_SECONDS / step_seconds(jobs, buildings), 1, most))


def chain_step_cost(jobs: Jobs) -> int:
    """The floating-point instructions of one job's step."""
    return _STEP_COST + _STOREY_COST * jobs.storeys + _ELEMENT_COST * jobs.yielding


def step_seconds(jobs: Jobs, buildings: int) -> float:
    """An estimate of one step's time (s) on an RTX 4090, in the slowest kernel of a batch."""
    cost = chain_step_cost(jobs)
    if defines(jobs.storeys, jobs.yielding, jobs.tracing, jobs.dtype)["KEPT"] == _KEEP_NOTHING:
        cost *= _IN_MEMORY_FACTOR
    kernels = [(cost, buildings * jobs.per_building)]
    if jobs.secondaries:
        kernels += step_cost(jobs.secondaries, buildings)
    rate = _INSTRUCTION_RATE[jobs.dtype.name]
    return max(each * max(threads / rate, _INSTRUCTION_LATENCY) for each, threads in kernels)


def _bytes_for_each_building(jobs: Jobs) -> int:
    traced = _TRACED_STEPS * rows.trace_rows(jobs.storeys, jobs.tracing)
    # The state now, after the record, and before a round of free vibration.
    states = 3 * rows.state_rows(jobs.storeys) + _WORK_ROWS * jobs.storeys
    own = 8 * jobs.per_building * (len(jobs.constants) + states + traced)
    if not jobs.secondaries:
        return own
    return own + bytes_for_each_building(jobs.secondaries, _TRACED_STEPS)


def _advance_batch(jobs: Jobs, buildings: Array, samples: Any, outcome: Outcome) -> None:
    job, dtype = jobs.of_buildings(buildings), jobs.dtype
    plan = np.stack([jobs.start, jobs.end, jobs.intervals, jobs.substeps, jobs.round_steps])
    given = (
        runtime.upload(_tiled(plan[:, job]), np.int64),
        runtime.upload(_tiled(jobs.constants[:, job]), dtype),
    )
    compiled_for = defines(jobs.storeys, jobs.yielding, jobs.tracing, dtype)
    tiles, height = -(-job.size // _TILE), rows.state_rows(jobs.storeys)
    state, shaken, earlier = (runtime.allocate((tiles, height, _TILE), dtype) for _ in range(3))
    work_rows = _WORK_ROWS * jobs.storeys if compiled_for["KEPT"] == _KEEP_NOTHING else 1
    work = runtime.allocate((tiles, work_rows, _TILE), dtype)
    progress = runtime.allocate((job.size,), np.int64)
    rounds = runtime.allocate((job.size,), np.int32)

    steps = steps_in_a_launch(jobs, buildings.size)
    trace_shape: tuple[int, ...] = (job.size,)
    if jobs.tracing:
        trace_shape = steps, rows.trace_rows(jobs.storeys, jobs.tracing), job.size
    trace = runtime.allocate(trace_shape, dtype)
    arrays = samples, *given, state, shaken, earlier, work, trace, progress, rounds
    secondaries = DeviceSecondaries(jobs, buildings, steps) if jobs.secondaries else None

    in_record = int((jobs.intervals * jobs.substeps)[job].max())
    done = 0
    history = []
    while done < in_record or runtime.download(rounds).min() < 0:
        sizes = np.array([job.size, steps, jobs.continuous, done == 0], np.int32)
        runtime.launch(
            "chain.cu", "chain", dtype, job.size, 1, *arrays, *sizes, defines=compiled_for
        )
        if secondaries and done < in_record:
            secondaries.follow(trace, done)
        elif jobs.history:
            history.append(runtime.download(trace)[: in_record - done, :, 0].copy())
        done += steps

    outcome.settled[:, job] = _untiled(runtime.download(state), job.size)
    outcome.rounds[job] = runtime.download(rounds)
    if not jobs.continuous:
        outcome.shaken[:, job] = _untiled(runtime.download(shaken), job.size)
    if secondaries:
        secondaries.report(outcome)
    if history:
        outcome.history = np.concatenate(history)


def _tiled(values: Array) -> Array:
    """(row, job) as (tile, row, job in the tile)."""
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % _TILE)))
    return padded.reshape(len(values), -1, _TILE).swapaxes(0, 1)


def _untiled(tiles: Array, jobs: int) -> Array:
    return tiles.swapaxes(0, 1).reshape(tiles.shape[1], -1)[:, :jobs]
