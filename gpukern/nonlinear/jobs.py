"""What a back end is asked to do with chains, and what it gives back.

A job is one chain under one motion. It starts at rest, and is stepped through its record and then
through rounds of free vibration until it has settled.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from gpukern.arguments import Array, Records
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear import steps
from gpukern.nonlinear.chain_model import Chain
from gpukern.nonlinear.secondary import Secondaries


@dataclass(frozen=True)
class Jobs:
    constants: Array  # (row, job)
    yielding: int  # how many storeys, from the lowest, can yield
    samples: Array  # the ground accelerations of all motions, end to end
    start: Array  # (job,): the place of the job's first sample
    end: Array  # (job,): the place after its last sample
    intervals: Array  # (job,): how many to step through; after the last sample the ground is still
    substeps: Array  # (job,): steps in an interval
    round_steps: Array  # (job,): steps in a round of free vibration; 0 for no free vibration
    dtype: np.dtype[Any]
    continuous: bool
    secondaries: Secondaries | None = None
    # Whether to write down the state after every step of the intervals. For a single job only.
    history: bool = False

    def __len__(self) -> int:
        return len(self.start)

    @property
    def storeys(self) -> int:
        return (len(self.constants) - rows.CONSTANTS) // rows.CONSTANTS_EACH

    @property
    def tracing(self) -> int:
        if self.secondaries:
            return rows.FLOOR_TRACE
        return rows.STATE_TRACE if self.history else rows.NO_TRACE

    @property
    def per_building(self) -> int:
        """How many neighbouring jobs make one building: its modes, or else one."""
        if self.secondaries and self.secondaries.participation is not None:
            return len(self.secondaries.participation)
        return 1

    def of_buildings(self, buildings: Array) -> Array:
        """The positions of these buildings' jobs."""
        return np.ravel(buildings[:, None] * self.per_building + np.arange(self.per_building))

    def with_yield_drift(self, which: Array | slice, dy: Array) -> "Jobs":
        """Some of the jobs, with a new dy in the lowest storey. They have no secondary systems."""
        constants = self.constants[:, which].copy()
        constants[rows.CONSTANTS + rows.DY] = dy
        by_job = ("start", "end", "intervals", "substeps", "round_steps")
        chosen = {name: getattr(self, name)[which] for name in by_job}
        return replace(self, constants=constants, **chosen)


@dataclass
class Outcome:
    settled: Array  # (row, job): the last state
    shaken: Array  # (row, job): the state after the intervals; only needed if not ``continuous``
    rounds: Array  # (job,): of free vibration
    history: Array = field(init=False)  # (step, row)
    secondary_peaks: Array = field(init=False)  # (building, floor, secondary system)
    modal_peaks: Array = field(init=False)  # (building, 2, floor): floor acceleration, then drift

    def make_room_for_floors(self, jobs: Jobs) -> None:
        if jobs.secondaries:
            buildings, floors = jobs.secondaries.start.shape
            self.secondary_peaks = np.empty((buildings, floors, jobs.secondaries.count))
            self.modal_peaks = np.empty((buildings, 2, floors))


class ChainLoops(Protocol):
    """What a back end has for shear chains.

    It may also have ``find_strengths``, a search of its own for ``ductility_peaks``.
    """

    def advance(self, jobs: Jobs) -> Outcome:
        """Step all jobs to their end."""


def make_jobs(
    records: Records,
    chain: Chain,
    motion: Array,
    cell: Array,
    dtype: np.dtype[Any],
    continuous: bool,
    floor_step: Array | None = None,
) -> Jobs:
    """Make one job for each pair of a ``motion`` and a ``cell``.

    For floor spectra, ``floor_step`` (s) replaces each cell's own step. A rough motion can then
    shorten it further.
    """
    step, period = steps.step_and_period(chain)
    least_substeps = np.full(len(records), steps.LEAST_SUBSTEPS)
    if floor_step is not None:
        step = floor_step
        least_substeps = np.array([steps.least_floor_substeps(acc) for acc in records.acc])
    steps.check_step(step, period, float(records.dt.max()))
    free_step, round_steps = steps.free_rounds(chain, step, period)
    substeps = steps.substeps(step[cell], records.dt[motion], least_substeps[motion])
    constants = rows.constants(chain)[:, cell]
    constants[rows.STEP] = records.dt[motion] / substeps
    constants[rows.FREE_STEP] = free_step[cell]
    # The last interval is the one in which the ground acceleration returns to zero.
    sizes = np.array([acc.size for acc in records.acc])
    ends = np.cumsum(sizes)
    return Jobs(
        constants=constants,
        yielding=rows.elements(chain)[0].shape[1],
        samples=np.concatenate(records.acc),
        start=(ends - sizes)[motion],
        end=ends[motion],
        intervals=sizes[motion],
        substeps=substeps,
        round_steps=round_steps[cell],
        dtype=dtype,
        continuous=continuous,
    )


def every_pair(motions: int, cells: int) -> tuple[Array, Array]:
    """The motion and the cell of each job, with the cells changing fastest."""
    motion, cell = np.indices((motions, cells)).reshape(2, -1)
    return motion, cell
