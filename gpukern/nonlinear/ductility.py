"""The highest strength at which a single mass reaches a given ductility.

Ductility does not fall steadily with strength, so several strengths can reach it. The search
starts at the elastic strength and lowers it in steps, which shorten as the ductility comes near
its target. Once a step has passed the target, the search goes on from above, within that step.
Every round is one batch on the back end, with a trial for each cell that is still open.
The search runs at a coarse time step, and its answers are then checked at the true one.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import PEAK_RULES, Array, as_choice, as_dtype, as_records
from gpukern.backends import select_backend
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.chain import chain_results
from gpukern.nonlinear.chain_model import Chain, constant_by_storey, initial_stiffness
from gpukern.nonlinear.energy import springs
from gpukern.nonlinear.jobs import Jobs, Outcome, every_pair, make_jobs
from gpukern.nonlinear.steps import LEAST_SUBSTEPS
from gpukern.nonlinear.steps import substeps as count_substeps

# No strength below the elastic one over this is tried.
LARGEST_REDUCTION = 1000.0
_LAST_PLACE = np.log(LARGEST_REDUCTION)
# A trial within this share of the target ductility is the answer: at the true step, and at the
# coarse one, which turns by so many radians.
_TOLERANCE, _COARSE_TOLERANCE, _COARSE_ANGLE = 0.005, 0.002, 0.2
# A step is as long as if ln μ rose this many times as fast as ln R, and no shorter than this.
_STEEPEST_RISE, _SHORTEST_STEP = 3.0, 0.01
# In a step that has passed the target, a trial keeps this share of the step from both its ends.
_END_MARGIN = 0.05
# A search ends unsolved when only this much of ln R is left to search.
_NO_ROOM = 1e-9
# A coarse trial's free vibration lasts at least this share of the record.
_SHORTEST_TAIL = 0.025


def ductility_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    chain: Chain,
    ductility: Array,
    elastic_drift: Array,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> dict[str, Array]:
    """The results of ``chain_peaks`` at the highest strength that reaches each ductility.

    The chain has one storey, and its own ``dy`` is not used. ``ductility`` has one value of 1 or
    more for each cell, and ``elastic_drift`` (m) is the peak (motion, cell) with no yield.

    Further results, as (motion, cell): the yield force ``strength`` (N), the
    elastic strength over it as ``reduction``, ``dy`` (m), and ``solved``. Where ``solved`` is
    false, all other results are NaN.
    """
    records = as_records(motions, dt)
    continuous = as_choice("peaks", peaks, PEAK_RULES) == "continuous"
    motion, cell = every_pair(len(records), len(chain))
    jobs = make_jobs(records, chain, motion, cell, as_dtype(precision), continuous)
    advance, elastic_drift = select_backend(backend).advance, elastic_drift.ravel()

    def trials(base: Jobs, which: Array, place: Array) -> tuple[Outcome, Array]:
        dy = elastic_drift[which] / np.exp(place)
        outcome = advance(_with_yield(base, which, dy))
        state = outcome.settled if continuous else outcome.shaken
        return outcome, np.log(state[rows.STATES + rows.PEAK_DRIFT] / dy)

    search, coarse = _Search(np.log(ductility[cell])), _coarse(jobs)
    moving = np.flatnonzero(elastic_drift > 0)
    for which, place in search.rounds(moving, _COARSE_TOLERANCE):
        search.update(which, place, trials(coarse, which, place)[1])

    # The true step checks each answer. A cell that fails searches on from there.
    search.restart()
    settled = np.full((rows.state_rows(1), len(jobs)), np.nan)
    final = Outcome(settled, settled.copy(), np.zeros(len(jobs)))
    for which, place in search.rounds(moving, _TOLERANCE):
        outcome, log_ductility = trials(jobs, which, place)
        search.update(which, place, log_ductility)
        final.settled[:, which], final.shaken[:, which] = outcome.settled, outcome.shaken

    solved = np.abs(search.miss) <= _TOLERANCE
    dy = elastic_drift / np.exp(search.place)
    results = chain_results(_with_yield(jobs, np.arange(len(jobs)), dy), final, len(records))
    strength = initial_stiffness(chain)[cell, 0] * dy
    for name, values in (("strength", strength), ("reduction", np.exp(search.place)), ("dy", dy)):
        results[name] = values.reshape(len(records), -1)
    solved = solved.reshape(len(records), -1)
    for values in results.values():
        values[~solved] = np.nan
    return results | {"solved": solved}


def _coarse(jobs: Jobs) -> Jobs:
    """The jobs at a step that is good enough for the peak displacement alone."""
    constants = jobs.constants.copy()
    k, kh, _ = springs(constants)
    omega = np.sqrt((k + kh) * constant_by_storey(constants, rows.INVERSE_MASS))[0]
    dt = constants[rows.STEP] * jobs.substeps
    # The true step is shorter than its angle needs where the damping is slight. So is this one.
    step = np.where(jobs.substeps > LEAST_SUBSTEPS, 2 * constants[rows.STEP], _COARSE_ANGLE / omega)
    substeps = count_substeps(step, dt, least=1)
    constants[rows.STEP] = dt / substeps
    # One round of free vibration, as still samples. Cells whose counts are equal run together.
    tail = jobs.round_steps * constants[rows.FREE_STEP] / dt + 1
    tail = 2 ** np.ceil(np.log2(np.maximum(tail, _SHORTEST_TAIL * jobs.intervals)))
    return replace(
        jobs,
        constants=constants,
        intervals=jobs.intervals + (tail.astype(np.int64) if jobs.continuous else 0),
        substeps=substeps,
        round_steps=np.zeros_like(substeps),
        drift_only=True,
    )


def _with_yield(jobs: Jobs, which: Array, dy: Array) -> Jobs:
    constants = jobs.constants[:, which]
    constant_by_storey(constants, rows.DY)[0] = dy
    by_job = ("start", "end", "intervals", "substeps", "round_steps")
    return replace(jobs, constants=constants, **{n: getattr(jobs, n)[which] for n in by_job})


class _Search:
    """Where each cell's search stands. A place is ln R, and a miss is ln(μ/target).

    ``place`` and ``miss`` are those of the last trial. ``strong`` is the weakest place that has
    fallen short of the target, and ``weak`` the strongest that has passed it.
    """

    def __init__(self, target: Array) -> None:
        self.target = target
        self.place = np.minimum(target / _STEEPEST_RISE, _LAST_PLACE)
        self.restart()

    def restart(self) -> None:
        """Forget all trials. The next ones are at the last places again."""
        size = self.target.size
        self.miss = np.full(size, np.inf)
        self.strong, self.strong_miss = np.zeros(size), -self.target
        self.weak, self.weak_miss = np.full(size, np.inf), np.ones(size)

    def rounds(self, cells: Array, tolerance: float) -> Iterator[tuple[Array, Array]]:
        """The cells that are still open and their next places, until none is left."""
        place = self.place[cells]
        while cells.size:
            yield cells, place
            missed = np.abs(self.miss[cells]) > tolerance
            room = np.minimum(self.weak[cells], _LAST_PLACE) - self.strong[cells]
            cells = cells[missed & (room > _NO_ROOM)]
            place = self._next_place(cells)

    def _next_place(self, cells: Array) -> Array:
        strong, short = self.strong[cells], -self.strong_miss[cells]
        share = np.clip(short / (short + self.weak_miss[cells]), _END_MARGIN, 1 - _END_MARGIN)
        step = np.maximum(short / _STEEPEST_RISE, _SHORTEST_STEP)
        step = np.minimum(step, share * (self.weak[cells] - strong))
        # After a restart that has passed the target, look just above it.
        back = self.weak[cells] - np.maximum(self.weak_miss[cells], _SHORTEST_STEP)
        restarted = (strong == 0) & np.isfinite(back)
        place = np.where(restarted, np.maximum(back, step), strong + step)
        return np.asarray(np.minimum(place, _LAST_PLACE))

    def update(self, cells: Array, place: Array, log_ductility: Array) -> None:
        miss = log_ductility - self.target[cells]
        short, passed = miss < 0, ~(miss < 0)
        self.place[cells], self.miss[cells] = place, miss
        self.strong[cells[short]], self.strong_miss[cells[short]] = place[short], miss[short]
        self.weak[cells[passed]], self.weak_miss[cells[passed]] = place[passed], miss[passed]
