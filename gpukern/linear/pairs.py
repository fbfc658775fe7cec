"""Peak responses of two linear oscillators: in series, and side by side."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import (
    Array,
    Records,
    as_dampings,
    as_periods,
    as_records,
)
from gpukern.linear.banks import (
    WeightRule,
    pair_peaks,
    relative_weights,
    series_weights,
    worth_sharing,
)
from gpukern.linear.modes import MIN_SUBSTEPS, Search, substeps_of
from gpukern.linear.responses import is_continuous, select_loops

# With less damping than this, but not zero, a pair's free vibration is too long to search.
LEAST_PAIR_DAMPING = 1e-4
# Periods that differ by less than this share are equal.
_SAME_PERIOD = 1e-9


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
    search = Search(is_continuous(peaks, precision))
    peak = _crossed_peaks(backend, records, periods, dampings, series_weights, search)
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
    records = as_records(motions, dt)
    search = Search(is_continuous(peaks, precision))
    periods, dampings = _pair_arguments(Tb[:, None], Ta, hb[:, None], ha)
    _check_bounded(periods, dampings)
    lanes = periods[0].size
    rows = dampings[0].size
    loops = select_loops(backend, records, lanes * rows)
    distinct_ha, places = np.unique(ha, return_inverse=True)
    with_ground = (
        Ta.ndim == 2
        and bool(periods.all())
        and worth_sharing(np.unique(hb).size + distinct_ha.size, rows, lanes)
        # A very stiff building would add substeps, and so change the last digits of Sa.
        and substeps_of(2 * np.pi / Tb.min(), records.dt.max()) == MIN_SUBSTEPS
    )
    flat = periods.reshape(2, -1), dampings.reshape(2, -1)
    all_rows = pair_peaks(loops, records, *flat, series_weights, search, with_ground)
    all_rows = all_rows.reshape(len(records), -1, *periods.shape[1:]).swapaxes(1, 2)
    shape = (len(records), Tb.size, hb.size, ha.size, -1)
    Saf = loops.to_host(all_rows[:, :, :rows]).reshape(shape)
    for building, secondary in np.argwhere((periods == 0).all(axis=0)):
        Saf[:, building, :, :, secondary] = records.pga[:, None, None]
    if not with_ground:
        return Saf, None
    return Saf, loops.to_host(all_rows[:, :, loops.array_module().asarray(rows + places)])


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
    search = Search(is_continuous(peaks, precision))
    return _crossed_peaks(backend, records, periods, dampings, relative_weights, search)


def _check_bounded(periods: Array, dampings: Array) -> None:
    tuned = (np.abs(periods[0] - periods[1]) <= _SAME_PERIOD * periods[1]) & (periods[0] > 0)
    if tuned.any() and (dampings == 0).all(axis=0).any():
        raise ValueError(
            "two undamped oscillators of equal period resonate without bound; "
            "give one of them some damping"
        )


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


def _crossed_peaks(
    backend: str,
    records: Records,
    periods: Array,
    dampings: Array,
    weight_rule: WeightRule,
    search: Search,
) -> Array:
    """The peaks of each pair of periods with each pair of dampings, on the host."""
    loops = select_loops(backend, records, periods[0].size * dampings[0].size)
    flat = periods.reshape(2, -1), dampings.reshape(2, -1)
    peaks = pair_peaks(loops, records, *flat, weight_rule, search)
    shape = (len(records), *periods.shape[1:], *dampings.shape[1:])
    return loops.to_host(peaks.swapaxes(1, 2)).reshape(shape)
