"""Quick cases for the self-check. Together they launch every CUDA kernel for chains.

Each takes a back end and a precision, and returns numbers that are all far from 0. Free vibration
would take most of the time, so only the single masses go through it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpukern.arguments import Array, as_dtype, as_records
from gpukern.backends import select_backend
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.chain import chain_peaks
from gpukern.nonlinear.chain_model import Chain
from gpukern.nonlinear.floors import mode_chain, with_secondaries
from gpukern.nonlinear.jobs import Jobs, every_pair, make_jobs

_MOTIONS = [np.sin(0.5 * np.arange(1, 9)), np.cos(0.7 * np.arange(6))]
_DT = [0.01, 0.008]
# Under two motions, so many cells fill more than one thread block.
_SCALE = np.linspace(1, 1.1, 70)[:, None]
_TA, _HA = np.array([0.008, 0.05, 0.3]), np.array([0.01, 0.05, 0.3])
_TAIL = 0.015


def _jobs(chain: Chain, precision: str) -> Jobs:
    pairs = every_pair(len(_MOTIONS), len(chain))
    jobs = make_jobs(as_records(_MOTIONS, _DT), chain, *pairs, as_dtype(precision), True)
    return replace(jobs, round_steps=np.zeros_like(jobs.round_steps))


def _one_mass(backend: str, precision: str) -> Array:
    chain = Chain(1.0, 5e3, 100.0, 5e3, 1e-5 * _SCALE[:, 0], mass_damping=60.0)
    results = chain_peaks(_MOTIONS, _DT, chain, backend=backend, precision=precision)
    names = "drift", "rate", "shear", "acc", "input", "viscous", "hysteretic"
    return np.concatenate([results[name].ravel() for name in names])


def _tall_chain(backend: str, precision: str) -> Array:
    """So many storeys work in device memory."""
    chain = Chain(np.ones(17), 2e3, 20.0, 1e3, 1e-5 * _SCALE[:, 0], mass_damping=20.0)
    state = select_backend(backend).advance(_jobs(chain, precision)).settled
    sums = state[[rows.INPUT, rows.VISCOUS, rows.STATES + rows.SLIP]]
    return np.concatenate([sums, rows.by_storey(state, rows.PEAK_ACC)]).ravel()


def _yielding_floors(backend: str, precision: str) -> Array:
    jobs = _jobs(Chain(1.0, 500.0, 10.0, 500.0, 1e-5 * _SCALE * [1, 0.1]), precision)
    jobs = with_secondaries(jobs, np.full(len(jobs), _TAIL), _TA, _HA, np.zeros((len(jobs), 2)))
    outcome = select_backend(backend).advance(jobs)
    return np.concatenate([outcome.secondary_peaks, rows.peak_rows(outcome.settled)], axis=None)


def _modal_floors(backend: str, precision: str) -> Array:
    jobs = _jobs(mode_chain(_SCALE * [20, 40], np.full(2, 0.05)), precision)
    participation, start = np.array([[0.7, 1.2], [0.2, -0.3]]), np.full((len(jobs) // 2, 2), 0.1)
    jobs = with_secondaries(jobs, np.full(len(start), _TAIL), _TA, _HA, start, participation)
    outcome = select_backend(backend).advance(jobs)
    return np.concatenate([outcome.secondary_peaks, outcome.modal_peaks], axis=None)


def _history(backend: str, precision: str) -> Array:
    records, chain = as_records(_MOTIONS, _DT), Chain(1.0, 500.0, 10.0, 500.0, 1e-5)
    jobs = make_jobs(records, chain, *every_pair(1, 1), as_dtype(precision), True)
    jobs = replace(jobs, round_steps=np.zeros(1, np.int64), history=True)
    return np.asarray(np.abs(select_backend(backend).advance(jobs).history).mean(axis=0))


CASES: dict[str, Callable[[str, str], Array]] = {
    "one mass": _one_mass,
    "tall chain": _tall_chain,
    "yielding floors": _yielding_floors,
    "modal floors": _modal_floors,
    "history": _history,
}
