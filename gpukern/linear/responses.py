"""Peak responses and input energy of single linear oscillators."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import (
    PEAK_RULES,
    Array,
    DeviceArray,
    Records,
    as_choice,
    as_dampings,
    as_dtype,
    as_periods,
    as_records,
)
from gpukern.backends import select_backend
from gpukern.linear.banks import (
    POWERS,
    single_peaks,
)
from gpukern.linear.modes import LinearLoops, Search

# Roughly the time of one CPU core for one cell and one sample.
STEP_SECONDS = 0.3e-9


def oscillator_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    period: ArrayLike,
    damping: ArrayLike,
    *,
    responses: Sequence[str] = ("Sd", "Sv", "Sa"),
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> dict[str, Array]:
    """Find the peaks of u'' + 2hωu' + ω²u = −a, for each period and damping.

    Parameters
    ----------
    motions : iterable of array_like
        Ground accelerations (m/s²), each one-dimensional. Pass a single motion as ``[acc]``.
    dt : array_like
        The time step (s): one number, or one for each motion.
    period : array_like
        Natural periods (s). Period 0 is rigid: Sa is the ground's peak, and the others are 0.
    damping : array_like
        Damping ratios, from 0 to below 1.
    responses : sequence of str
        Any of ``Sd``, the relative displacement (m); ``Sv``, the relative velocity (m/s); ``Sa``,
        the absolute acceleration (m/s²); and ``VE`` (m/s), as in `energy_velocity`.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run.
    precision : {"float64", "float32"}
        It does not change a linear peak, which is always searched in float64.
    peaks : {"continuous", "samples"}
        The peak over all time, free vibration included; or at the record's own samples only.

    Returns
    -------
    dict of ndarray
        Each response, with the shape (motion, period's shape, damping's shape).

    Examples
    --------
    >>> import gpukern
    >>> step = [1.0] * 500
    >>> gpukern.oscillator_peaks([step], 0.01, period=1, damping=0)["Sa"].round(3)
    array([2.])
    """
    records = as_records(motions, dt)
    period = as_periods(period)
    damping = as_dampings(damping)
    periods = np.repeat(period, damping.size)
    dampings = np.tile(damping.ravel(), period.size)
    results = flat_oscillator_peaks(
        records, periods, dampings, responses, backend=backend, precision=precision, peaks=peaks
    )
    shape = (len(records), *period.shape, *damping.shape)
    return {name: values.reshape(shape) for name, values in results.items()}


def flat_oscillator_peaks(
    records: Records,
    periods: Array,
    dampings: Array,
    responses: Sequence[str],
    *,
    backend: str,
    precision: str,
    peaks: str,
) -> dict[str, Array]:
    """``oscillator_peaks`` as (motion, oscillator), with one period and damping for each."""
    loops = select_loops(backend, records, periods.size)
    names = [as_choice("a response", name, (*POWERS, "VE")) for name in dict.fromkeys(responses)]
    peak_names = [name for name in names if name in POWERS]
    search = Search(is_continuous(peaks, precision), energy="VE" in names)
    searched, poles = single_peaks(loops, records, periods, dampings, peak_names, search)

    results = {name: loops.to_host(abs(searched.value[:, i])) for i, name in enumerate(peak_names)}
    rigid = periods == 0
    if "Sa" in names and rigid.any():
        results["Sa"][:, rigid] = records.pga[:, None]
    if search.energy:
        energy = loops.input_energy(records, poles, searched.energy_sums)
        results["VE"] = loops.to_host((2 * energy) ** 0.5)
        results["VE"][:, rigid] = 0
    return {name: results[name] for name in names}


def energy_velocity(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    period: ArrayLike,
    damping: ArrayLike,
    *,
    backend: str = "auto",
) -> Array:
    """Find VE = √(2E/m), where E/m = −∫a·u' dt is the input energy of the whole record.

    Parameters
    ----------
    motions : iterable of array_like
        Ground accelerations (m/s²), each one-dimensional. Pass a single motion as ``[acc]``.
    dt : array_like
        The time step (s): one number, or one for each motion.
    period : array_like
        Natural periods (s). VE is 0 at period 0.
    damping : array_like
        Damping ratios, from 0 to below 1. Undamped, VE is the record's Fourier amplitude.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run.

    Returns
    -------
    ndarray
        VE (m/s), with the shape (motion, period's shape, damping's shape).

    Examples
    --------
    >>> import gpukern
    >>> impulse = [0.0, 100.0, 0.0]
    >>> gpukern.energy_velocity([impulse], 0.01, period=5, damping=0).round(3)
    array([1.])
    """
    return oscillator_peaks(motions, dt, period, damping, responses=["VE"], backend=backend)["VE"]


def acceleration_peaks(
    loops: LinearLoops, records: Records, period: Array, damping: Array
) -> tuple[DeviceArray, DeviceArray]:
    """The absolute acceleration (m/s²) of largest magnitude, with its sign, and its time (s).

    Both stay on the device, as (motion, oscillator). ``period`` (above 0) and ``damping`` have one
    entry for each oscillator.
    """
    searched, _ = single_peaks(loops, records, period, damping, ["Sa"], Search(timed=True))
    return searched.value[:, 0], searched.time[:, 0]


def select_loops(backend: str, records: Records, cells: int) -> LinearLoops:
    """The back end for this many cells of each motion."""
    return select_backend(backend, STEP_SECONDS * cells * records.samples)


def is_continuous(peaks: str, precision: str) -> bool:
    """Check both options, and say whether peaks between the samples count."""
    as_dtype(precision)
    return as_choice("peaks", peaks, PEAK_RULES) == "continuous"
