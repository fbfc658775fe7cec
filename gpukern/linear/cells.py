"""Peaks of linear oscillators whose periods and dampings broadcast, and are not crossed.

Each result has the shape (motion, the arguments' shape). The caller has checked the values.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array, Records, as_records
from gpukern.linear.banks import (
    WeightRule,
    mode_sum_peaks,
    pair_frequencies,
    relative_weights,
    separate_poles,
    separated_weights,
    series_weights,
)
from gpukern.linear.modes import Search, poles_of
from gpukern.linear.responses import flat_oscillator_peaks, select_loops


def oscillator_cell_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    period: Array,
    damping: Array,
    responses: Sequence[str],
    **options: str,
) -> dict[str, Array]:
    """The responses of ``oscillator_peaks``. Equal oscillators are computed once."""
    # NumPy sorts complex numbers much faster than rows of two numbers.
    cells = period + 1j * damping
    distinct, places = np.unique(cells.ravel(), return_inverse=True)
    records = as_records(motions, dt)
    results = flat_oscillator_peaks(records, distinct.real, distinct.imag, responses, **options)
    return {name: values.take(places.reshape(cells.shape), 1) for name, values in results.items()}


def series_cell_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    Tb: Array,
    Ta: Array,
    hb: Array,
    ha: Array,
    **options: str,
) -> Array:
    """The peak absolute acceleration (m/s²) of ``series_peaks``."""
    records = as_records(motions, dt)
    cells = np.stack(np.broadcast_arrays(Tb, Ta, hb, ha))
    peak = _pair_peaks(records, cells, series_weights, options["backend"], options["peaks"])
    both_rigid = (cells[:2] == 0).all(axis=0)
    peak[:, both_rigid] = records.pga[:, None]
    return peak


def relative_cell_peaks(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    period1: Array,
    period2: Array,
    damping1: Array,
    damping2: Array,
    **options: str,
) -> Array:
    """The peak relative displacement (m) of ``relative_peaks``."""
    records = as_records(motions, dt)
    cells = np.stack(np.broadcast_arrays(period1, period2, damping1, damping2))
    return _pair_peaks(records, cells, relative_weights, options["backend"], options["peaks"])


def _pair_peaks(
    records: Records, cells: Array, weight_rule: WeightRule, backend: str, peaks: str
) -> Array:
    """``cells`` has both periods and then both dampings along its first axis."""
    period, damping = cells.reshape(2, 2, -1)
    rigid = period == 0
    omega = pair_frequencies(period)
    poles = poles_of(omega, damping)

    flexible = np.flatnonzero(~rigid.any(axis=0))
    is_close, separated, gap_ratio = separate_poles(poles[:, flexible])
    close = flexible[is_close]
    poles[:, close] = separated
    weights = weight_rule(np, poles, rigid)
    weights[:, close] = separated_weights(weight_rule, separated, gap_ratio)

    loops = select_loops(backend, records, period.shape[1])
    search = Search(peaks == "continuous")
    peak = mode_sum_peaks(loops, records, omega, poles, weights, search)
    return peak.reshape(len(records), *cells.shape[1:])
