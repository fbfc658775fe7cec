"""Peak responses of linear oscillators: alone, two in series, and two side by side.

Periods and dampings are crossed: a result has the shape (motion, *period's, *damping's). With
``peaks="continuous"`` it is the peak over all time, free vibration included. With
``peaks="samples"`` it is the largest exact response at the record's own samples.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import (
    PEAK_RULES,
    Array,
    Records,
    as_choice,
    as_dampings,
    as_dtype,
    as_periods,
    as_records,
)
from gpukern.backends import select_backend
from gpukern.linear.modes import Bank, poles_of
from gpukern.linear.peaks import find_peaks

# The power of the pole that turns the weight of displacement into that of each response.
_ORDER = {"Sd": 0, "Sv": 1, "Sa": 2}
# Poles closer than this share of their decay rate are moved apart to it, symmetrically. The
# response changes by the square of the share, and float64 loses three digits to cancellation.
_SEPARATION = 1e-3
# A pair damped less than this, but not undamped, rings for too long to search.
LEAST_PAIR_DAMPING = 1e-4


@dataclass(frozen=True)
class _Job:
    records: Records
    backend: str
    precision: str
    peaks: str

    def run(self, bank: Bank) -> tuple[Array, Array]:
        continuous = as_choice("peaks", self.peaks, PEAK_RULES) == "continuous"
        dtype = as_dtype(self.precision)
        records = self.records.closed() if continuous else self.records
        return find_peaks(bank, records, select_backend(self.backend), dtype, continuous)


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
    """Peaks of u'' + 2hωu' + ω²u = −a, for each period (s) and damping (fraction of critical).

    ``Sd`` is the relative displacement (m), ``Sv`` the relative velocity (m/s) and ``Sa`` the
    absolute acceleration (m/s²). Period 0 is rigid: Sd = Sv = 0 and Sa is the ground's peak.
    """
    job = _Job(as_records(motions, dt), backend, precision, peaks)
    found = _single(job, as_periods(period), as_dampings(damping), responses)
    return {name: np.abs(peak) for name, (peak, _) in found.items()}


def timed_acceleration_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    period: ArrayLike,
    damping: ArrayLike,
    *,
    backend: str = "auto",
) -> tuple[Array, Array]:
    """The absolute acceleration (m/s²) of largest magnitude, with its sign, and its time (s)."""
    job = _Job(as_records(motions, dt), backend, "float64", "continuous")
    return _single(job, as_periods(period), as_dampings(damping), ["Sa"])["Sa"]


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
    """Peak absolute acceleration (m/s²) of a light oscillator (Ta, ha) on a building (Tb, hb).

    Kaneko (2016), eq. 2. The periods (s) broadcast against each other, as do the dampings.
    A period of 0 is rigid, and passes its input on. Equal periods with no damping in either
    oscillator grow without bound, and raise ``ValueError``.
    """
    job = _Job(as_records(motions, dt), backend, precision, peaks)
    periods, dampings = _pair_arguments(Tb, Ta, hb, ha)
    tuned = np.isclose(periods[0], periods[1], rtol=1e-9, atol=0) & (periods[0] > 0)
    if tuned.any() and (dampings == 0).all(axis=0).any():
        raise ValueError(
            "two undamped oscillators of equal period resonate without bound; "
            "give one of them some damping"
        )
    peak = _pair(job, periods, dampings, _series_weights, differences=False)
    peak[:, (periods == 0).all(axis=0)] = job.records.pga.reshape(-1, *[1] * dampings.ndim)
    return peak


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
    """Peak of |u2 − u1| (m) for two oscillators side by side. Kawashima and Sato, eq. 4.

    The periods (s) broadcast against each other, as do the dampings. A period of 0 is rigid.
    """
    job = _Job(as_records(motions, dt), backend, precision, peaks)
    periods, dampings = _pair_arguments(period1, period2, damping1, damping2)
    return _pair(job, periods, dampings, _relative_weights, differences=True)


def _single(
    job: _Job, period: Array, damping: Array, responses: Sequence[str]
) -> dict[str, tuple[Array, Array]]:
    names = [as_choice("a response", name, tuple(_ORDER)) for name in dict.fromkeys(responses)]
    rigid = period.ravel() == 0
    omega = 2 * np.pi / np.where(rigid, 1, period.ravel())
    poles = poles_of(omega, damping.reshape(-1, 1))
    weights = np.stack([_weight(poles, _ORDER[name]) * ~rigid for name in names], axis=1)
    peak, time = job.run(Bank(poles, np.arange(damping.size)[:, None], weights[:, :, None], omega))
    if "Sa" in names and rigid.any():
        for i, acc in enumerate(job.records.acc):
            at = np.abs(acc).argmax()
            peak[i, :, names.index("Sa"), rigid] = acc[at]
            time[i, :, names.index("Sa"), rigid] = at * job.records.dt[i]
    shape = (len(job.records), *period.shape, *damping.shape)
    peak, time = (x.transpose(2, 0, 3, 1).reshape(len(names), *shape) for x in (peak, time))
    return {name: (peak[i], time[i]) for i, name in enumerate(names)}


def _weight(poles: Array, order: int) -> Array:
    """w of Re(w·q): displacement (order 0), velocity (1) or absolute acceleration (2)."""
    weight: Array = 1j / poles.imag * poles**order
    return weight


def _series_weights(poles: Array, rigid: Array) -> Array:
    """Partial fractions: each mode's own acceleration, times the other's gain at that pole."""
    other = poles[::-1]
    gain = np.divide(
        np.abs(other) ** 2 - 2 * other.real * poles,
        (poles - other) * (poles - other.conj()),
        out=np.ones_like(poles),
        where=~rigid[::-1] & (poles != other),
    )
    weights: Array = _weight(poles, 2) * gain * ~rigid
    return weights


def _relative_weights(poles: Array, rigid: Array) -> Array:
    weights: Array = _weight(poles, 0) * ~rigid
    weights[0] *= -1
    return weights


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
    job: _Job,
    periods: Array,
    dampings: Array,
    weigh: Callable[[Array, Array], Array],
    differences: bool,
) -> Array:
    """Peaks of two-mode responses; ``differences`` says that they vanish as the poles meet."""
    period, damping = periods.reshape(2, -1), dampings.reshape(2, -1)
    rigid = period == 0
    # A rigid oscillator has no weight; it borrows a period so that its pole is finite.
    longest = period.max(axis=0)
    omega = 2 * np.pi / np.where(rigid, np.where(longest > 0, longest, 1), period)
    (first, link1), (second, link2) = (np.unique(h, return_inverse=True) for h in damping)
    tracks = np.concatenate(
        [poles_of(omega[0], first[:, None]), poles_of(omega[1], second[:, None])]
    )
    links = np.stack([link1, link2 + first.size], axis=1)
    poles = tracks[links.T]  # (mode, row, lane)

    gap = poles[1] - poles[0]
    least = -_SEPARATION * poles.real.mean(axis=0)
    close = (np.abs(gap) <= least) & ~rigid.any(axis=0)
    weights = weigh(poles, rigid[:, None]) * ~close
    bank = Bank(tracks, links, weights.swapaxes(0, 1)[:, None], omega.max(axis=0))
    peak = np.abs(job.run(bank)[0][:, :, 0])

    row, lane = np.nonzero(close & (gap != 0) if differences else close)
    if row.size:
        gap, least = gap[row, lane], least[row, lane]
        half = 0.5 * least * np.exp(1j * np.angle(gap))
        apart = poles[:, row, lane].mean(axis=0) + np.stack([-half, half])
        weights = weigh(apart, rigid[:, lane]) * (np.abs(gap) / least if differences else 1)
        bank = Bank(apart, np.array([[0, 1]]), weights[None, None], bank.omega[lane])
        peak[:, row, lane] = np.abs(job.run(bank)[0][:, 0, 0])
    shape = (len(job.records), *periods.shape[1:], *dampings.shape[1:])
    return np.ascontiguousarray(peak.swapaxes(1, 2)).reshape(shape)
