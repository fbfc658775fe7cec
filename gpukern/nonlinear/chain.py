"""Peaks, energies and histories of shear chains that yield."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import PEAK_RULES, Array, as_choice, as_dtype, as_records
from gpukern.backends import select_backend
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.chain_model import Chain, by_storey
from gpukern.nonlinear.energy import drift_at_rest, energies, final_energies, springs
from gpukern.nonlinear.jobs import Jobs, Outcome, every_pair, make_jobs


def chain_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    chain: Chain,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> dict[str, Array]:
    """Compute the peak responses and final energies of chains, free vibration included.

    Parameters
    ----------
    motions : iterable of array_like
        Ground accelerations (m/s²).
    dt : array_like
        Their time steps (s): one number, or one for each motion.
    chain : Chain
        The cells. Each is run under each motion.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernel runs. "auto" takes the first of these that works.
    precision : {"float64", "float32"}
        The arithmetic of the kernel. float32 is for consumer GPUs.
    peaks : {"continuous", "samples"}
        Peaks over all time, or at the record's samples only.

    Returns
    -------
    dict of ndarray
        With the shape (motion, cell):

        - ``drift`` (m), ``rate`` (m/s): the peak drift of the lowest storey, and its peak rate.
        - ``residual`` (m): the drift of the lowest storey at rest, with its sign.
        - ``input`` (J): the input energy, −∫a·Σm·u' dt.
        - ``viscous``, ``hysteretic``, ``vibration`` (J): the three parts that the input energy ends
          as. Only a chain with no dashpot keeps vibrating. Each part is integrated on its own, so
          their balance is a check.
        - ``locked`` (J): the part of ``hysteretic`` that stays in the springs as elastic energy.

        With the shape (motion, cell, storey):

        - ``shear`` (N): the peak shear, with the storey's viscous force.
        - ``acc`` (m/s²): the peak absolute acceleration of the mass above the storey.

        With the shape (motion, cell, storey that can yield):

        - ``drifts``, ``residuals`` (m): the peak drift, and the drift at rest.

    Raises
    ------
    ValueError
        If a chain is so stiff that it needs more than 4,096 steps for each sample.

    Notes
    -----
    ``Chain`` gives the equations of motion. The method is fourth-order Runge-Kutta, at a step
    that keeps the peaks within 1 %.

    Examples
    --------
    A mass of 1 kg slides against a force of 0.5 N after an impulse of 1 N·s:

    >>> from gpukern import Chain, chain_peaks
    >>> chain = Chain(1.0, 0.0, 0.0, kh=500.0, dy=0.001)
    >>> peaks = chain_peaks([[0, 1000, 0]], 0.001, chain, backend="numba")
    >>> print(peaks["drift"].round(2))
    [[1.]]
    """
    records = as_records(motions, dt)
    continuous = as_choice("peaks", peaks, PEAK_RULES) == "continuous"
    motion, cell = every_pair(len(records), len(chain))
    jobs = make_jobs(records, chain, motion, cell, as_dtype(precision), continuous)
    return chain_results(jobs, select_backend(backend).advance(jobs), len(records))


def chain_results(jobs: Jobs, outcome: Outcome, motions: int) -> dict[str, Array]:
    """What ``chain_peaks`` returns, for jobs in the order of ``every_pair``."""
    settled = outcome.settled.astype(np.float64)
    peaks = settled if jobs.continuous else outcome.shaken.astype(np.float64)
    drifts = by_storey(peaks, rows.PEAK_DRIFT)[: jobs.yielding]
    residuals = drift_at_rest(jobs.constants, settled)[: jobs.yielding]
    results = {
        "drift": drifts[0],
        "rate": peaks[rows.PEAK_RATE],
        "residual": residuals[0],
        "shear": by_storey(peaks, rows.PEAK_SHEAR).T,
        "acc": by_storey(peaks, rows.PEAK_ACC).T,
        "drifts": drifts.T,
        "residuals": residuals.T,
        **final_energies(jobs.constants, settled),
    }
    return {name: x.reshape(motions, -1, *x.shape[1:]) for name, x in results.items()}


def chain_histories(
    acc: ArrayLike, dt: float, chain: Chain, *, backend: str = "auto"
) -> dict[str, Array]:
    """Follow one chain under one motion, at every step that it takes.

    The history ends when the peaks and the yielding have ended. The chain still vibrates then,
    about the drift ``residual``.

    Parameters
    ----------
    acc : array_like
        The ground acceleration (m/s²).
    dt : float
        Its time step (s).
    chain : Chain
        A single cell.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernel runs. "auto" takes the first of these that works.

    Returns
    -------
    dict of ndarray
        Over time: ``time`` (s), ``ground`` (m/s²), the lowest storey's ``hysteretic_force`` (N),
        and the energies (J) ``input``, ``kinetic``, ``strain``, ``viscous``, ``hysteretic`` and
        its part ``locked``. Over (time, storey): ``drift`` (m), ``rate`` (m/s), ``shear`` (N) and
        the absolute acceleration ``acc`` (m/s²). Over storey: ``residual`` (m).

    Examples
    --------
    >>> from gpukern import Chain, chain_histories
    >>> chain = Chain(1.0, 0.0, 0.0, kh=500.0, dy=0.001)
    >>> history = chain_histories([0, 1000, 0], 0.001, chain, backend="numba")
    >>> print(history["residual"].round(2))
    [-1.]
    """
    if len(chain) != 1:
        raise ValueError(f"histories are for one chain at a time, not {len(chain)}")
    records, advance = as_records([acc], dt), select_backend(backend).advance
    jobs = make_jobs(records, chain, *every_pair(1, 1), as_dtype("float64"), True)
    constants, substeps, samples = jobs.constants, int(jobs.substeps[0]), jobs.samples.size

    # A first run finds how long the free vibration lasts.
    ending = advance(jobs)
    round_length = jobs.round_steps[0] * constants[rows.FREE_STEP, 0]
    steps = samples * substeps + int(ending.rounds[0] * round_length * substeps / dt) + 1
    intervals = np.array([-(-steps // substeps)])
    traced = advance(replace(jobs, intervals=intervals, round_steps=np.array([0]), history=True))
    states = np.pad(traced.history[:steps].T, ((0, 0), (1, 0)))

    k, kh, _ = springs(constants)
    drift, rate = by_storey(states, rows.DRIFT).T, by_storey(states, rows.RATE).T
    element_force = (kh * by_storey(states, rows.Z)).T
    shear = k.T * drift + chain.viscosity * rate + element_force
    drag = chain.mass_damping * np.cumsum(rate, axis=1)
    place = np.arange(steps + 1) / substeps
    return {
        "time": np.arange(steps + 1) * (dt / substeps),
        "ground": np.interp(place, np.arange(samples + 1), np.append(jobs.samples, 0)),
        "drift": drift,
        "rate": rate,
        "shear": shear,
        "acc": np.diff(shear, append=0) / chain.mass - drag,
        "hysteretic_force": element_force[:, 0],
        "residual": drift_at_rest(constants, ending.settled)[:, 0],
        **energies(constants, states),
    }
