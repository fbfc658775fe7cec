"""Response histories by batched FFT convolution.

The impulse responses come from matrix exponentials of the equations of motion. They share nothing
with the modal recurrences, so the two check each other.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array, Records, as_dampings, as_dtype, as_periods, as_records
from gpukern.backends import select_backend
from gpukern.linear.modes import LinearLoops

# Roughly the time of one CPU core for each sample of a convolution.
_SAMPLE_SECONDS = 2e-8
# A tail that is longer than a whole number of steps by less than this (steps) gets no further step.
_ROUNDING = 1e-9


def convolve(
    signals: ArrayLike, kernels: ArrayLike, *, backend: str = "auto", precision: str = "float64"
) -> Array:
    """Convolve every signal with every kernel, y[i] = Σ x[j]·k[i − j], with no wrap-around.

    Parameters
    ----------
    signals : array_like
        Of the shape (signal, n), in any unit.
    kernels : array_like
        Of the shape (kernel, m), in any unit.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run. "auto" takes the first of these that works.
    precision : {"float64", "float32"}
        The arithmetic of the FFT, and the type of the result.

    Returns
    -------
    numpy.ndarray
        Of the shape (signal, kernel, n + m − 1), in the product of the two units.

    Examples
    --------
    >>> import gpukern
    >>> gpukern.convolve([[1, 2, 3]], [[1, 1]]).round(6)
    array([[[1., 3., 5., 3.]]])
    """
    from scipy.fft import next_fast_len

    dtype = as_dtype(precision)
    x = np.ascontiguousarray(signals, dtype=dtype)
    k = np.ascontiguousarray(kernels, dtype=dtype)
    if x.ndim != 2 or k.ndim != 2 or not (x.size and k.size):
        raise ValueError("signals and kernels must be two-dimensional and not empty")
    length = x.shape[1] + k.shape[1] - 1
    loops: LinearLoops = select_backend(backend, _SAMPLE_SECONDS * len(x) * len(k) * length)
    return loops.convolve(x, k, next_fast_len(length, real=True))[..., :length]


def oscillator_histories(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    period: ArrayLike,
    damping: ArrayLike,
    *,
    tail: float = 0.0,
    backend: str = "auto",
    precision: str = "float64",
) -> list[Array]:
    """Compute the histories of linear oscillators, u'' + 2hωu' + ω²u = −a.

    Parameters
    ----------
    motions : list of array_like
        Ground accelerations (m/s²), of any lengths.
    dt : float or array_like
        The time step (s): one for all motions, or one for each.
    period, damping : array_like
        Natural periods (s) and damping ratios. They broadcast against each other.
    tail : float
        The time (s) of free vibration to add after each motion.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run. "auto" takes the first of these that works.
    precision : {"float64", "float32"}
        The arithmetic of the FFT, and the type of the result.

    Returns
    -------
    list of numpy.ndarray
        For each motion, an array of the shape (3, *oscillators, samples): the relative displacement
        (m), the relative velocity (m/s) and the absolute acceleration (m/s²).

    Examples
    --------
    A sudden, constant acceleration of 1 m/s² gives an undamped oscillator a peak of 2 m/s².

    >>> import numpy as np, gpukern
    >>> (history,) = gpukern.oscillator_histories([np.ones(101)], 0.01, period=1, damping=0)
    >>> history.shape
    (3, 101)
    >>> print(history[2].max().round(6))
    2.0
    """
    period, damping = np.broadcast_arrays(as_periods(period), as_dampings(damping))
    A, B, C, D = _oscillator(period.ravel(), damping.ravel())
    outputs = _histories(A, B, C, D, as_records(motions, dt), tail, backend, precision)
    return [y.swapaxes(0, 1).reshape(3, *period.shape, -1) for y in outputs]


def series_histories(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    Tb: ArrayLike,
    Ta: ArrayLike,
    hb: ArrayLike,
    ha: ArrayLike,
    *,
    tail: float = 0.0,
    backend: str = "auto",
    precision: str = "float64",
) -> list[Array]:
    """Compute the acceleration history of a light oscillator that stands on a building.

    The building is one mass, and the oscillator does not act on it: Kaneko (2016), eq. 2.

    Parameters
    ----------
    motions : list of array_like
        Ground accelerations (m/s²), of any lengths.
    dt : float or array_like
        The time step (s): one for all motions, or one for each.
    Tb, Ta : array_like
        The periods (s) of the building and of the oscillator.
    hb, ha : array_like
        Their damping ratios. All four parameters broadcast against each other.
    tail : float
        The time (s) of free vibration to add after each motion.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run. "auto" takes the first of these that works.
    precision : {"float64", "float32"}
        The arithmetic of the FFT, and the type of the result.

    Returns
    -------
    list of numpy.ndarray
        For each motion, the absolute acceleration (m/s²), of the shape (*systems, samples).

    Examples
    --------
    >>> import numpy as np, gpukern
    >>> (history,) = gpukern.series_histories([np.ones(101)], 0.01, 1, [0, 0.5], 0, 0, tail=1)
    >>> history.shape
    (2, 201)
    >>> print(history[0].max().round(6))
    2.0
    """
    Tb, Ta, hb, ha = np.broadcast_arrays(
        as_periods(Tb), as_periods(Ta), as_dampings(hb), as_dampings(ha)
    )
    Ab, Bb, Cb, Db = _oscillator(Tb.ravel(), hb.ravel())
    Aa, Ba, Ca, Da = _oscillator(Ta.ravel(), ha.ravel())
    # Keep only the absolute accelerations. The building's is the input of the oscillator.
    Cb, Db, Ca, Da = (x[:, 2:] for x in (Cb, Db, Ca, Da))
    A = np.block([[Ab, np.zeros_like(Ab)], [Ba @ Cb, Aa]])
    B = np.block([[Bb], [Ba @ Db]])
    C = np.block([Da @ Cb, Ca])
    outputs = _histories(A, B, C, Da @ Db, as_records(motions, dt), tail, backend, precision)
    return [y.reshape(*Tb.shape, -1) for y in outputs]


def _oscillator(period: Array, damping: Array) -> tuple[Array, Array, Array, Array]:
    """x' = Ax + Ba and y = Cx + Da, for the state x = (ωu, u')."""
    rigid = period == 0
    omega = 2 * np.pi / np.where(rigid, 1, period)
    A, B, C, D = (np.zeros((period.size, *shape)) for shape in ((2, 2), (2, 1), (3, 2), (3, 1)))
    A[:, 0, 1] = omega
    A[:, 1, 0] = -omega
    A[:, 1, 1] = -2 * damping * omega
    B[~rigid, 1] = -1
    C[:, 0, 0] = 1 / omega  # displacement
    C[:, 1, 1] = 1  # velocity
    C[:, 2] = A[:, 1]  # absolute acceleration
    D[rigid, 2] = 1
    return A, B, C, D


def _histories(
    A: Array,
    B: Array,
    C: Array,
    D: Array,
    records: Records,
    tail: float,
    backend: str,
    precision: str,
) -> list[Array]:
    """The outputs (system, output, sample) of each motion."""
    if not 0 <= tail < np.inf:
        raise ValueError("tail must be zero or positive, in seconds")
    outputs: dict[int, Array] = {}
    for dt, which in records.by_step():
        motions = records.take(which).acc
        tail_steps = int(np.ceil(tail / dt - _ROUNDING))
        longest = max(acc.size for acc in motions)
        falling, rising = _half_pulses(A, B, C, dt, longest + tail_steps)
        signals = np.array([np.pad(acc, (0, longest - acc.size)) for acc in motions])
        pulses = falling + rising
        pulses[..., :1] += D
        full = convolve(
            signals, pulses.reshape(-1, longest + tail_steps), backend=backend, precision=precision
        )
        for index, acc, y in zip(which, motions, full, strict=True):
            n = acc.size + tail_steps
            y = y[:, :n].reshape(*pulses.shape[:2], n)
            # The first sample has no rising half: the system is still at rest there.
            outputs[int(index)] = (y - acc[0] * rising[..., :n]).astype(y.dtype)
    return [outputs[index] for index in range(len(records))]


def _half_pulses(A: Array, B: Array, C: Array, dt: float, count: int) -> tuple[Array, Array]:
    """Responses to the falling and to the rising half of a unit triangle centred on sample 0."""
    from scipy.linalg import expm

    n = A.shape[1]
    # Two more states hold the input and its slope, so one exponential gives the whole step.
    augmented = np.zeros((len(A), n + 2, n + 2))
    augmented[:, :n, :n] = A * dt
    augmented[:, :n, n : n + 1] = B * dt
    augmented[:, n, n + 1] = 1
    exact = expm(augmented)
    power = exact[:, :n, :n]
    after_constant = exact[:, :n, n]
    after_ramp = exact[:, :n, n + 1]
    states = np.stack([after_constant - after_ramp, after_ramp])[..., None]
    # Each pass doubles the length of the free vibration.
    while states.shape[-1] < count:
        states = np.concatenate([states, power @ states], axis=-1)
        power = power @ power
    falling, rising = C @ states[..., :count]
    return np.concatenate([np.zeros_like(falling[..., :1]), falling[..., :-1]], axis=-1), rising
