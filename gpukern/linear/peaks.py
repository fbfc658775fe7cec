"""Finds the peaks of a bank on any back end: batching, float32 repair and free vibration."""

from itertools import product
from typing import Any

import numpy as np

from gpukern.arguments import Array, Records
from gpukern.linear.free_vibration import free_peaks
from gpukern.linear.modes import Bank, LinearLoops, Stepper, Sweep, make_stepper

# A bank is cut into parts of this size, which bounds the back ends' working memory.
_ROWS_AT_ONCE = 48
_LANES_AT_ONCE = 16384
# With fewer lanes than this, vector units fill better if every cell is a lane.
_FEW_LANES = 8
# A float32 peak whose estimated rounding error passes this share of it is redone in float64.
_ROUNDING_LIMIT = 1e-3


def find_peaks(
    bank: Bank, records: Records, backend: LinearLoops, dtype: np.dtype[Any], continuous: bool
) -> tuple[Array, Array]:
    """The signed peak and its time (s), each of shape (motion, row, output, lane)."""
    rows, outputs, _, lanes = bank.weights.shape
    if rows > 1 and lanes < _FEW_LANES:
        row, lane = np.indices((rows, lanes)).reshape(2, -1)
        flat = find_peaks(bank.cells(row, lane), records, backend, dtype, continuous)
        peak, time = (x.reshape(len(records), outputs, rows, lanes).swapaxes(1, 2) for x in flat)
        return peak, time

    # Neighbouring lanes then take like strides and like numbers of substeps.
    order = np.argsort(-bank.omega, kind="stable")
    # Scaling by a power of two is exact, and keeps any record within the range of float32.
    scale = np.ldexp(1.0, np.frexp(records.pga)[1])
    scaled = Records([acc / s for acc, s in zip(records.acc, scale, strict=True)], records.dt)
    peak, time = np.empty((2, len(records), rows, outputs, lanes))
    for r, c in product(range(0, rows, _ROWS_AT_ONCE), range(0, lanes, _LANES_AT_ONCE)):
        some_rows, some_lanes = slice(r, r + _ROWS_AT_ONCE), slice(c, c + _LANES_AT_ONCE)
        part = bank.lanes(order[some_lanes])
        part = part.rows(some_rows) if rows > _ROWS_AT_ONCE else part
        for dt, which in records.by_step():
            where = which, some_rows, slice(None), some_lanes
            peak[where], time[where] = _one_step(
                part, scaled.take(which), dt, backend, dtype, continuous
            )
    peak *= scale[:, None, None, None]
    unsorted = np.argsort(order)
    return peak.take(unsorted, axis=-1), time.take(unsorted, axis=-1)


def _one_step(
    bank: Bank,
    records: Records,
    dt: float,
    backend: LinearLoops,
    dtype: np.dtype[Any],
    continuous: bool,
) -> tuple[Array, Array]:
    stepper = make_stepper(bank, dt, continuous)
    sweep = backend.sweep(stepper, records.acc, dtype)
    steps = np.array([acc.size - 1 for acc in records.acc])
    peak, time = sweep.peak, sweep.time
    if continuous:
        _add_free_vibration(bank, sweep, steps * dt)
    if dtype == np.float32:
        rounding = _rounding(stepper, sweep, steps)
        doubtful = np.asarray((rounding > _ROUNDING_LIMIT * np.abs(peak)).any(axis=2))
        if doubtful.any():
            which = np.flatnonzero(doubtful.any(axis=(1, 2)))
            row, lane = np.nonzero(doubtful.any(axis=0))
            redone = find_peaks(
                bank.cells(row, lane), records.take(which), backend, np.dtype("float64"), continuous
            )
            # Only the doubtful are replaced, so that no result depends on its companions.
            motion, cell = np.nonzero(doubtful[which][:, row, lane])
            for ours, theirs in zip((peak, time), redone, strict=True):
                ours[which[motion], row[cell], :, lane[cell]] = theirs[motion, 0, :, cell]
    return peak, time


def _add_free_vibration(bank: Bank, sweep: Sweep, duration: Array) -> None:
    """Raise the sweep's peaks, in place, where the response after the record passes them."""
    reach = _weighted(bank.weights, np.abs(sweep.final)[:, bank.links])
    motion, row, output, lane = cell = np.nonzero(reach > np.abs(sweep.peak))
    if motion.size == 0:
        return
    tracks = bank.links[row].T
    amplitudes = bank.weights[row, output, :, lane].T * sweep.final[motion, tracks, lane]
    known = np.abs(sweep.peak[cell])
    value, delay = free_peaks(amplitudes, bank.poles[tracks, lane], known)
    later = np.abs(value) > known
    sweep.peak[cell] = np.where(later, value, sweep.peak[cell])
    sweep.time[cell] = np.where(later, duration[motion] + delay, sweep.time[cell])


def _rounding(stepper: Stepper, sweep: Sweep, steps: Array) -> Array:
    """An estimate of each peak's float32 error; large where modes nearly cancel."""
    poles, growth = stepper.rules[0], np.abs(stepper.rules[1])
    memory = 1 / np.maximum(-poles.real * stepper.dt, 1 / steps[:, None, None])
    # Rounded states add up at random over a mode's memory; rounded coefficients add up in step.
    roundings = 4 + 2 * np.sqrt(memory) + growth * memory
    size = np.maximum(sweep.size, np.minimum(stepper.dt, 1 / np.abs(poles)))
    return _weighted(stepper.weights, (2.0**-24 * roundings * size)[:, stepper.links])


def _weighted(weights: Array, sizes: Array) -> Array:
    total: Array = np.einsum("rokl,mrkl->mrol", np.abs(weights), sizes)
    return total
