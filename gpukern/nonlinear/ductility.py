"""The highest strength at which a single mass reaches a given ductility.

Ductility does not fall steadily with strength, so several strengths can reach it. The search
starts at the elastic strength and lowers it in steps, which shorten as the ductility comes near
its target. Once a step has passed the target, the search goes on from above, within that step.
Every round is one batch on the back end, with a trial for each cell that is still open.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import PEAK_RULES, Array, as_choice, as_dtype, as_records
from gpukern.backends import select_backend
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.chain import chain_results
from gpukern.nonlinear.chain_model import Chain, constant_by_storey, initial_stiffness
from gpukern.nonlinear.jobs import Jobs, every_pair, make_jobs

# No strength below the elastic one over this is tried.
LARGEST_REDUCTION = 1000.0
# A trial within this share of the target ductility is the answer.
_TOLERANCE = 0.002
# A step is as long as if ln μ rose this many times as fast as ln R, and no shorter than this.
_STEEPEST_RISE, _SHORTEST_STEP = 3.0, 0.01
# In a step that has passed the target, a trial keeps this share of the step from both its ends.
_END_MARGIN = 0.05
_MOST_ROUNDS = 1000
# Far more than any record moves a mass (m).
_NEVER_YIELDS = 1e12


def ductility_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    chain: Chain,
    ductility: Array,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> dict[str, Array]:
    """The results of ``chain_peaks`` at the highest strength that reaches each ductility.

    The chain has one storey, and its own ``dy`` is not used. ``ductility`` has one value of 1 or
    more for each cell. Further results, as (motion, cell): the yield force ``strength`` (N), the
    elastic strength over it as ``reduction``, ``dy`` (m), and ``solved``. Where ``solved`` is
    false, all other results are NaN.
    """
    records = as_records(motions, dt)
    continuous = as_choice("peaks", peaks, PEAK_RULES) == "continuous"
    motion, cell = every_pair(len(records), len(chain))
    jobs = make_jobs(records, chain, motion, cell, as_dtype(precision), continuous)
    advance = select_backend(backend).advance

    def respond(which: Array, dy: Array) -> dict[str, Array]:
        trial = _with_yield(jobs, which, dy)
        return {name: x[0] for name, x in chain_results(trial, advance(trial), 1).items()}

    # Cells that differ in their ductility only have one elastic response.
    properties = np.vstack([motion, np.delete(jobs.constants, rows.CONSTANTS + rows.DY, axis=0)])
    _, distinct, same = np.unique(properties, axis=1, return_index=True, return_inverse=True)
    elastic = respond(distinct, np.full(distinct.size, _NEVER_YIELDS))
    elastic_drift = elastic["drift"][same.ravel()]
    results = {name: np.full((len(jobs), *x.shape[1:]), np.nan) for name, x in elastic.items()}
    reduction = np.full(len(jobs), np.nan)

    search = _Search(np.log(ductility[cell]))
    open_cells = np.flatnonzero(elastic_drift > 0)
    for _ in range(_MOST_ROUNDS):
        if not open_cells.size:
            break
        place = search.next_place(open_cells)
        dy = elastic_drift[open_cells] / np.exp(place)
        response = respond(open_cells, dy)
        reached = search.update(open_cells, place, np.log(response["drift"] / dy))
        for name, values in response.items():
            results[name][open_cells[reached]] = values[reached]
        reduction[open_cells[reached]] = np.exp(place[reached])
        open_cells = open_cells[~reached & (search.strong[open_cells] < np.log(LARGEST_REDUCTION))]

    dy = elastic_drift / reduction
    strength = initial_stiffness(chain)[cell, 0] * dy
    results |= {"strength": strength, "reduction": reduction, "dy": dy, "solved": ~np.isnan(dy)}
    return {name: x.reshape(len(records), len(chain), *x.shape[1:]) for name, x in results.items()}


def _with_yield(jobs: Jobs, which: Array, dy: Array) -> Jobs:
    constants = jobs.constants[:, which]
    constant_by_storey(constants, rows.DY)[0] = dy
    by_job = ("start", "end", "intervals", "substeps", "round_steps")
    return replace(jobs, constants=constants, **{n: getattr(jobs, n)[which] for n in by_job})


class _Search:
    """Where each cell's search stands. A place is ln R, and a miss is ln(μ/target).

    ``strong`` is the weakest place that has fallen short of the target, and ``weak`` the strongest
    that has passed it.
    """

    def __init__(self, target: Array) -> None:
        self.target = target
        self.strong, self.strong_miss = np.zeros(target.size), -target
        self.weak, self.weak_miss = np.full(target.size, np.inf), np.ones(target.size)

    def next_place(self, cells: Array) -> Array:
        strong, short = self.strong[cells], -self.strong_miss[cells]
        step = np.where(short > 0, np.maximum(short / _STEEPEST_RISE, _SHORTEST_STEP), 0)
        share = np.clip(short / (short + self.weak_miss[cells]), _END_MARGIN, 1 - _END_MARGIN)
        step = np.minimum(step, share * (self.weak[cells] - strong))
        return np.asarray(np.minimum(strong + step, np.log(LARGEST_REDUCTION)))

    def update(self, cells: Array, place: Array, log_ductility: Array) -> Array:
        """Take in a round's trials. Says which of them are answers."""
        miss = log_ductility - self.target[cells]
        short, passed = miss < 0, miss >= 0
        self.strong[cells[short]], self.strong_miss[cells[short]] = place[short], miss[short]
        self.weak[cells[passed]], self.weak_miss[cells[passed]] = place[passed], miss[passed]
        return np.asarray(np.abs(miss) <= _TOLERANCE)
