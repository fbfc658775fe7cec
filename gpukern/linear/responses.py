"""Peak responses of linear oscillators: alone, two in series, and two side by side."""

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
    Weigh,
    pair_peaks,
    relative_weights,
    series_weights,
    single_peaks,
    worth_sharing,
)
from gpukern.linear.energy import input_energy
from gpukern.linear.modes import MIN_SUBSTEPS, LinearLoops, Search, substeps_of

# A pair damped less than this, but not undamped, rings for too long to search.
LEAST_PAIR_DAMPING = 1e-4
# Roughly the time of one CPU core for one cell and one sample.
STEP_SECONDS = 0.3e-9
# Periods that differ by less than this share are equal.
_SAME_PERIOD = 1e-9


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
    records, period, damping = as_records(motions, dt), as_periods(period), as_dampings(damping)
    periods, dampings = np.repeat(period, damping.size), np.tile(damping.ravel(), period.size)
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
    loops = _select(backend, records, periods.size)
    names = [as_choice("a response", name, (*POWERS, "VE")) for name in dict.fromkeys(responses)]
    peaked = [name for name in names if name in POWERS]
    search = Search(_is_continuous(peaks, precision), energy="VE" in names)
    searched, poles = single_peaks(loops, records, periods, dampings, peaked, search)

    results = {name: loops.to_host(abs(searched.value[:, i])) for i, name in enumerate(peaked)}
    rigid = periods == 0
    if "Sa" in names and rigid.any():
        results["Sa"][:, rigid] = records.pga[:, None]
    if search.energy:
        energy = input_energy(loops.array_module(), records, poles, searched.energy_sums)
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


def series_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    Tb: ArrayLike,
    Ta: ArrayLike,
    hb: ArrayLike,
    ha: ArrayLike,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> Array:
    """Find the peak absolute acceleration of a light oscillator on a building.

    The ground motion passes through both oscillators in turn: Kaneko (2016), eq. 2.

    Parameters
    ----------
    motions : iterable of array_like
        Ground accelerations (m/s²), each one-dimensional. Pass a single motion as ``[acc]``.
    dt : array_like
        The time step (s): one number, or one for each motion.
    Tb, Ta : array_like
        Periods (s) of the building and of the oscillator. They broadcast against each other.
        A period of 0 is rigid, and passes its input on.
    hb, ha : array_like
        Their damping ratios, which broadcast against each other.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run.
    precision : {"float64", "float32"}
        It does not change a linear peak, which is always searched in float64.
    peaks : {"continuous", "samples"}
        The peak over all time, free vibration included; or at the record's own samples only.

    Returns
    -------
    ndarray
        The peak (m/s²), with the shape (motion, periods' shape, dampings' shape).

    Raises
    ------
    ValueError
        If the periods are equal and neither is damped. The response then has no bound.

    Examples
    --------
    >>> import gpukern
    >>> step = [1.0] * 500
    >>> gpukern.series_peaks([step], 0.01, Tb=0, Ta=1, hb=0, ha=0).round(3)
    array([2.])
    """
    records = as_records(motions, dt)
    periods, dampings = _pair_arguments(Tb, Ta, hb, ha)
    _check_bounded(periods, dampings)
    search = Search(_is_continuous(peaks, precision))
    peak = _pair(backend, records, periods, dampings, series_weights, search)
    both_rigid = (periods == 0).all(axis=0)
    if both_rigid.any():
        peak[:, both_rigid] = records.pga.reshape(-1, *[1] * dampings.ndim)
    return peak


def floor_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    Tb: Array,
    Ta: Array,
    hb: Array,
    ha: Array,
    *,
    backend: str,
    precision: str,
    peaks: str,
) -> tuple[Array, Array | None]:
    """``series_peaks`` for a grid, laid out on the device as (motion, Tb, hb, ha, Ta).

    ``Ta`` is flat, or has a row for each Tb. In the second case, the secondary system's Sa on the
    ground (motion, Tb, ha, Ta) often comes from the same modes. Otherwise it is None.
    """
    records, search = as_records(motions, dt), Search(_is_continuous(peaks, precision))
    periods, dampings = _pair_arguments(Tb[:, None], Ta, hb[:, None], ha)
    _check_bounded(periods, dampings)
    loops = _select(backend, records, periods[0].size * dampings[0].size)
    ascending, places = np.unique(ha, return_inverse=True)
    with_ground = (
        Ta.ndim == 2
        and bool(periods.all())
        and worth_sharing(np.unique(hb).size + ascending.size, dampings[0].size, periods[0].size)
        # A very stiff building would add substeps, and so change the last digits of Sa.
        and substeps_of(2 * np.pi / Tb.min(), records.dt.max()) == MIN_SUBSTEPS
    )
    flat = periods.reshape(2, -1), dampings.reshape(2, -1)
    every = pair_peaks(loops, records, *flat, series_weights, search, with_ground)
    every = every.reshape(len(records), -1, *periods.shape[1:]).swapaxes(1, 2)
    shape = (len(records), Tb.size, hb.size, ha.size, -1)
    Saf = loops.to_host(every[:, :, : dampings[0].size]).reshape(shape)
    for building, secondary in np.argwhere((periods == 0).all(axis=0)):
        Saf[:, building, :, :, secondary] = records.pga[:, None, None]
    if not with_ground:
        return Saf, None
    return Saf, loops.to_host(every[:, :, loops.array_module().asarray(dampings[0].size + places)])


def relative_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    period1: ArrayLike,
    period2: ArrayLike,
    damping1: ArrayLike,
    damping2: ArrayLike,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> Array:
    """Find the peak of |u2 − u1| for two oscillators side by side: Kawashima and Sato, eq. 4.

    Parameters
    ----------
    motions : iterable of array_like
        Ground accelerations (m/s²), each one-dimensional. Pass a single motion as ``[acc]``.
    dt : array_like
        The time step (s): one number, or one for each motion.
    period1, period2 : array_like
        Their periods (s), which broadcast against each other. A period of 0 is rigid.
    damping1, damping2 : array_like
        Their damping ratios, which broadcast against each other.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run.
    precision : {"float64", "float32"}
        It does not change a linear peak, which is always searched in float64.
    peaks : {"continuous", "samples"}
        The peak over all time, free vibration included; or at the record's own samples only.

    Returns
    -------
    ndarray
        The peak (m), with the shape (motion, periods' shape, dampings' shape).

    Examples
    --------
    >>> import gpukern
    >>> step = [1.0] * 500
    >>> gpukern.relative_peaks([step], 0.01, 1, [0, 1], 0.05, 0.05).round(3)
    array([[0.047, 0.   ]])
    """
    records = as_records(motions, dt)
    periods, dampings = _pair_arguments(period1, period2, damping1, damping2)
    search = Search(_is_continuous(peaks, precision))
    return _pair(backend, records, periods, dampings, relative_weights, search)


def _check_bounded(periods: Array, dampings: Array) -> None:
    tuned = (np.abs(periods[0] - periods[1]) <= _SAME_PERIOD * periods[1]) & (periods[0] > 0)
    if tuned.any() and (dampings == 0).all(axis=0).any():
        raise ValueError(
            "two undamped oscillators of equal period resonate without bound; "
            "give one of them some damping"
        )


def _select(backend: str, records: Records, cells: int) -> LinearLoops:
    return select_backend(backend, STEP_SECONDS * cells * records.samples)


def _is_continuous(peaks: str, precision: str) -> bool:
    as_dtype(precision)
    return as_choice("peaks", peaks, PEAK_RULES) == "continuous"


def _pair_arguments(
    period1: ArrayLike, period2: ArrayLike, damping1: ArrayLike, damping2: ArrayLike
) -> tuple[Array, Array]:
    periods = np.stack(np.broadcast_arrays(as_periods(period1), as_periods(period2)))
    dampings = np.stack(np.broadcast_arrays(as_dampings(damping1), as_dampings(damping2)))
    if ((dampings > 0) & (dampings.max(axis=0) < LEAST_PAIR_DAMPING)).any():
        raise ValueError(
            f"in a pair of oscillators, one damping must be {LEAST_PAIR_DAMPING:g} or more, "
            "or both must be 0"
        )
    return periods, dampings


def _pair(
    backend: str,
    records: Records,
    periods: Array,
    dampings: Array,
    weigh: Weigh,
    search: Search,
) -> Array:
    loops = _select(backend, records, periods[0].size * dampings[0].size)
    flat = periods.reshape(2, -1), dampings.reshape(2, -1)
    peaks = pair_peaks(loops, records, *flat, weigh, search)
    shape = (len(records), *periods.shape[1:], *dampings.shape[1:])
    return loops.to_host(peaks.swapaxes(1, 2)).reshape(shape)
