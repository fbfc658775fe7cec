"""Floor spectra of buildings: chains that yield, and elastic buildings given by their modes.

A building is stepped once. Its floors' motion passes to the secondary systems at that step, one
time segment after another. Periods and dampings of the secondary systems are pairs, not axes.
They are flat if all buildings carry the same systems, and otherwise (cell, secondary).
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import PEAK_RULES, Array, Records, as_choice, as_dtype, as_records
from gpukern.backends import select_backend
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear import steps
from gpukern.nonlinear.chain import chain_results
from gpukern.nonlinear.chain_model import Chain, elements, natural_modes
from gpukern.nonlinear.jobs import Jobs, Outcome, every_pair, make_jobs
from gpukern.nonlinear.secondary import Secondaries, make_rules

# The longest free vibration (s) that secondary systems are followed for.
LONGEST_RINGING = 3600.0
# After this many time constants of a tuned pair, it is within 0.1 % of its peak, or past it.
_TIME_CONSTANTS = 7.0
# A secondary system below this share of the first frequency is tuned to no mode.
_LOWEST_TUNED = 0.5


def chain_floor_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    chain: Chain,
    Ta: Array,
    ha: Array,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> dict[str, Array]:
    """The results of ``chain_peaks``, and ``Saf`` (m/s²) as (motion, cell, floor, secondary).

    ``Ta`` (s) and ``ha`` have one value for each secondary system. A period of 0 is rigid.
    """
    records = as_records(motions, dt)
    continuous = as_choice("peaks", peaks, PEAK_RULES) == "continuous"
    omega, damping, _ = natural_modes(chain)
    motion, cell = every_pair(len(records), len(chain))
    step = steps.chain_floor_step(chain)
    jobs = make_jobs(records, chain, motion, cell, as_dtype(precision), continuous, step)
    tail = _checked_ringing(ringing_time(omega, damping, Ta, ha))[cell]
    tail += _sliding_time(records, chain).ravel()
    start = np.zeros((len(jobs), chain.storeys))
    jobs = with_secondaries(jobs, tail, Ta, ha, start)
    outcome = select_backend(backend).advance(jobs)
    results = chain_results(jobs, outcome, len(records))
    return results | {"Saf": _floor_spectra(outcome, results["acc"], Ta)}


def modal_floor_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    period: Array,
    damping: Array,
    participation: Array,
    Ta: Array,
    ha: Array,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> dict[str, Array]:
    """Peaks of elastic buildings, as sums over modes.

    ``period`` (s) and ``damping`` are (cell, mode), with the slowest mode first. A mode may be
    overdamped. ``participation`` is Γφ as (mode, floor); what it leaves of 1 moves with the ground.
    The results are ``acc`` (m/s²) and ``drifts`` (m) as (motion, cell, floor), and ``Saf`` (m/s²)
    as (motion, cell, floor, secondary).
    """
    records = as_records(motions, dt)
    continuous = as_choice("peaks", peaks, PEAK_RULES) == "continuous"
    cells, modes = period.shape
    omega = 2 * np.pi / period
    chain = mode_chain(omega, damping)
    # All modes of a building take the same step.
    step = np.repeat(steps.resonance_step(omega, damping), modes)
    motion, mode = every_pair(len(records), len(chain))
    jobs = make_jobs(records, chain, motion, mode, as_dtype(precision), continuous, step)
    # The sum of the modes is followed through the whole tail, so no mode settles on its own.
    jobs = replace(jobs, round_steps=np.zeros_like(jobs.round_steps))

    tail = np.tile(_checked_ringing(modal_ringing_time(omega, damping, Ta, ha)), len(records))
    start = np.outer(jobs.samples[jobs.start[::modes]], 1 - participation.sum(axis=0))
    jobs = with_secondaries(jobs, tail, Ta, ha, start, participation)
    outcome = select_backend(backend).advance(jobs)
    acc, drifts = np.moveaxis(outcome.modal_peaks.reshape(len(records), cells, 2, -1), 2, 0)
    return {"acc": acc, "drifts": drifts, "Saf": _floor_spectra(outcome, acc, Ta)}


def mode_chain(omega: Array, damping: Array) -> Chain:
    """Each mode as a chain of one mass."""
    return Chain(1.0, (omega**2).reshape(-1, 1), (2 * damping * omega).reshape(-1, 1))


def ringing_time(omega: Array, damping: Array, Ta: Array, ha: Array) -> Array:
    """For how long (s) after the record a secondary system can still reach its peak, by cell.

    ``omega`` (rad/s) and ``damping`` are those of the building's modes, (cell, mode).
    """
    first = omega[:, :1]
    tuned = np.maximum(2 * np.pi / _without_rigid(Ta), _LOWEST_TUNED * first)
    decay = _slowest_decay(omega, damping)[:, None] + ha * tuned
    with np.errstate(divide="ignore"):
        times = np.where(Ta > 0, _TIME_CONSTANTS / decay + Ta, 0)
    return np.asarray(times.max(axis=1, initial=0) + 2 * np.pi / first[:, 0])


def modal_ringing_time(omega: Array, damping: Array, Ta: Array, ha: Array) -> Array:
    """As ``ringing_time``, and long enough for the beats between the building's own modes."""
    with np.errstate(divide="ignore"):
        beats = _TIME_CONSTANTS / (2 * _slowest_decay(omega, damping))
    return np.asarray(np.maximum(ringing_time(omega, damping, Ta, ha), beats))


def _without_rigid(Ta: Array) -> Array:
    """The periods, with 1 s in place of 0. The result at such a place is not used."""
    return np.where(Ta > 0, Ta, 1.0)


def _slowest_decay(omega: Array, damping: Array) -> Array:
    return np.asarray((omega * np.minimum(damping, 1)).min(axis=1))


def _checked_ringing(ringing: Array) -> Array:
    if ringing.max() > LONGEST_RINGING:
        raise ValueError(
            f"the building and a secondary system ring for more than {LONGEST_RINGING:g} s; "
            "give them more damping"
        )
    return ringing


def _sliding_time(records: Records, chain: Chain) -> Array:
    """Roughly how long (s) a storey can go on yielding after the record, (motion, cell).

    That is the time in which its strength stops twice the ground's peak velocity, or else one
    period on its spring alone.
    """
    kh, dy = elements(chain)
    yielding = kh.shape[1]
    carried = np.cumsum(chain.mass[:, ::-1], axis=1)[:, ::-1][:, :yielding]
    velocity = np.array([np.abs(np.cumsum(acc)).max() for acc in records.acc]) * records.dt
    stopping = 2 * velocity[:, None, None] * carried / np.maximum(kh * dy, rows.TINY)
    period = 2 * np.pi * np.sqrt(carried / np.maximum(chain.stiffness[:, :yielding], rows.TINY))
    return np.asarray(np.minimum(np.minimum(stopping, period).max(axis=2), LONGEST_RINGING))


def with_secondaries(
    jobs: Jobs, tail: Array, Ta: Array, ha: Array, start: Array, participation: Array | None = None
) -> Jobs:
    """The jobs with secondary systems on them, and ``tail`` seconds more for each building."""
    modes = 1 if participation is None else len(participation)
    step, substeps = jobs.constants[rows.STEP, ::modes], jobs.substeps[::modes]
    intervals = jobs.intervals[::modes]
    if jobs.continuous:
        intervals = intervals + np.ceil(tail / (step * substeps)).astype(np.int64)
        last_step = intervals * substeps
    else:
        last_step = (intervals - 1) * substeps
    if Ta.ndim == 1:
        distinct, rule = np.unique(step, return_inverse=True)
        rules = make_rules(distinct, Ta[Ta > 0], ha[Ta > 0])
    else:
        rules, rule = _rules_by_cell(step, _without_rigid(Ta), ha)
    secondaries = Secondaries(rules, rule, start, last_step, participation)
    return replace(jobs, intervals=np.repeat(intervals, modes), secondaries=secondaries)


def _rules_by_cell(step: Array, Ta: Array, ha: Array) -> tuple[Array, Array]:
    """The distinct rules, and which of them each building has. The cell changes fastest."""
    _, systems = np.unique(np.hstack([Ta, ha]), axis=0, return_inverse=True)
    keys = np.column_stack([step, np.resize(systems, step.size)])
    _, building, rule = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    cell = building % len(Ta)
    return make_rules(step[building], Ta[cell], ha[cell]), rule.ravel()


def _floor_spectra(outcome: Outcome, floor_acc: Array, Ta: Array) -> Array:
    """Saf, in which a rigid secondary system has its floor's peak."""
    if Ta.ndim == 2:
        peaks = outcome.secondary_peaks.reshape(*floor_acc.shape, Ta.shape[1])
        return np.where(Ta[:, None] > 0, peaks, floor_acc[..., None])
    flexible = outcome.secondary_peaks.reshape(*floor_acc.shape, np.count_nonzero(Ta))
    if Ta.all():
        return flexible
    Saf = np.repeat(floor_acc[..., None], Ta.size, axis=-1)
    Saf[..., Ta > 0] = flexible
    return Saf
