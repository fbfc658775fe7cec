"""The highest strength at which a single mass reaches a given ductility.

``ductility_rule`` chooses the strengths to try. A back end can have a search of its own. Otherwise,
every round is one batch on the back end, with a trial for each cell that is still open. That
search runs at a coarse time step, and its answers are then checked at the true one.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import PEAK_RULES, Array, as_choice, as_dtype, as_records
from gpukern.backends import select_backend
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear import ductility_rule as rule
from gpukern.nonlinear.chain import chain_results
from gpukern.nonlinear.chain_model import Chain, constant_by_storey, initial_stiffness
from gpukern.nonlinear.ductility_rule import LARGEST_REDUCTION, Bracket, Trend
from gpukern.nonlinear.energy import springs
from gpukern.nonlinear.jobs import Jobs, Outcome, every_pair, make_jobs
from gpukern.nonlinear.steps import LEAST_SUBSTEPS
from gpukern.nonlinear.steps import substeps as count_substeps

__all__ = ["LARGEST_REDUCTION", "ductility_peaks", "search_in_rounds"]

# Radians in a coarse step.
_COARSE_ANGLE = 0.2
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

    The chain has one storey and no ``mass_damping``. Its own ``dy`` is not used. ``ductility`` has
    one value of 1 or more for each cell. ``elastic_drift`` (m) is the peak (motion, cell) with no
    yield.

    Further results, as (motion, cell): the yield force ``strength`` (N), the
    elastic strength over it as ``reduction``, ``dy`` (m), and ``solved``. Where ``solved`` is
    false, all other results are NaN.
    """
    records = as_records(motions, dt)
    continuous = as_choice("peaks", peaks, PEAK_RULES) == "continuous"
    motion, cell = every_pair(len(records), len(chain))
    jobs = make_jobs(records, chain, motion, cell, as_dtype(precision), continuous)
    loops = select_backend(backend)
    elastic_drift = elastic_drift.ravel().astype(np.float64)
    target = np.log(ductility[cell])
    if hasattr(loops, "find_strengths"):
        place, outcome = loops.find_strengths(jobs, elastic_drift, target)
    else:
        place, outcome = search_in_rounds(loops.advance, jobs, elastic_drift, target)

    dy = elastic_drift / np.exp(place)
    results = chain_results(jobs.with_yield_drift(slice(None), dy), outcome, len(records))
    # Under a motion of zeros, the ductility is 0/0.
    with np.errstate(invalid="ignore", divide="ignore"):
        solved = np.abs(np.log(results["drift"].ravel() / dy) - target) <= rule.TOLERANCE
    strength = initial_stiffness(chain)[cell, 0] * dy
    for name, values in (("strength", strength), ("reduction", np.exp(place)), ("dy", dy)):
        results[name] = values.reshape(len(records), -1)
    solved = solved.reshape(len(records), -1)
    for values in results.values():
        values[~solved] = np.nan
    return results | {"solved": solved}


def search_in_rounds(
    advance: Callable[[Jobs], Outcome], jobs: Jobs, elastic_drift: Array, target: Array
) -> tuple[Array, Outcome]:
    """For each job: the last place of its search, and the outcome at that strength."""

    def trials(base: Jobs, which: Array, place: Array) -> tuple[Outcome, Array]:
        dy = elastic_drift[which] / np.exp(place)
        outcome = advance(base.with_yield_drift(which, dy))
        state = outcome.settled if jobs.continuous else outcome.shaken
        return outcome, np.log(state[rows.STATES + rows.PEAK_DRIFT] / dy)

    search, coarse = _Search(target), _coarse(jobs)
    moving = np.flatnonzero(elastic_drift > 0)
    for which, place in search.rounds(moving, checking=False):
        search.update(which, place, trials(coarse, which, place)[1])

    # The true step checks each answer. A cell that fails searches on from there.
    search.forget_trials()
    settled = np.full((rows.state_rows(1), len(jobs)), np.nan)
    final = Outcome(settled, settled.copy(), np.zeros(len(jobs)))
    for which, place in search.rounds(moving, checking=True):
        outcome, log_ductility = trials(jobs, which, place)
        search.update(which, place, log_ductility)
        final.settled[:, which], final.shaken[:, which] = outcome.settled, outcome.shaken
    return search.place, final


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
    )


class _Search:
    """Where each cell's search stands. ``place`` and ``miss`` are those of its last trial."""

    def __init__(self, target: Array) -> None:
        self.target = target
        self.miss = np.zeros(target.size)
        self.trend = Trend(*(np.full(target.size, first) for first in rule.FIRST_TREND))
        self.forget_trials()
        self.place = rule.next_place(self.bracket, self.trend)

    def forget_trials(self) -> None:
        """The next trials are at the last places again."""
        size = self.target.size
        no_weak_trial = np.full(size, np.inf), np.ones(size)
        self.bracket = Bracket(np.zeros(size), self.target.copy(), *no_weak_trial)

    def rounds(self, cells: Array, checking: bool) -> Iterator[tuple[Array, Array]]:
        """The cells that are still open and their next places, until none is left."""
        tolerance = rule.TOLERANCE if checking else rule.SEARCH_TOLERANCE
        place = self.place[cells]
        while cells.size:
            yield cells, place
            cells = cells[rule.goes_on(self.bracket, self.miss, tolerance)[cells]]
            place = rule.next_place(self.bracket, self.trend)[cells]
            if checking:
                place = np.maximum(place, rule.place_above_excess(self.bracket)[cells])

    def update(self, cells: Array, place: Array, log_ductility: Array) -> None:
        miss = log_ductility - self.target[cells]
        self.place[cells], self.miss[cells] = place, miss
        trend = rule.next_trend(Trend(*(x[cells] for x in self.trend)), place, log_ductility)
        for of_all, of_these in zip(self.trend, trend, strict=True):
            of_all[cells] = of_these
        strong, shortfall, weak, excess = self.bracket
        short = miss < 0
        strong[cells[short]], shortfall[cells[short]] = place[short], -miss[short]
        weak[cells[~short]], excess[cells[~short]] = place[~short], miss[~short]
