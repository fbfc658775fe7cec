"""Turns oscillators into banks of modes, and finds their peaks on a back end.

The code is written once for NumPy and CuPy. Its results stay on the device.
"""

from collections.abc import Callable, Sequence
from math import pi
from typing import Any

import numpy as np

from gpukern.arguments import Array, DeviceArray, Records
from gpukern.linear.modes import (
    MAX_SUBSTEPS,
    SUBSTEP_ANGLE,
    Bank,
    LinearLoops,
    Peaks,
    Search,
    poles_of,
    shortest_period,
)

# The power of the pole that turns the weight of displacement into that of each response.
POWERS = {"Sd": 0, "Sv": 1, "Sa": 2}
# The least distance between two poles, as a share of their decay rate. Closer poles are moved apart
# to that distance, symmetrically. The response changes by the square of the share, and float64
# loses three digits to cancellation.
_SEPARATION = 1e-3
# With fewer lanes than this, vector units and warps are fuller if every cell is a lane.
_FEW_LANES = 8

# Gives the weights of both modes, from their poles and from which of them are rigid.
WeightRule = Callable[[Any, DeviceArray, DeviceArray], DeviceArray]


def single_peaks(
    loops: LinearLoops,
    records: Records,
    period: Array,
    damping: Array,
    responses: Sequence[str],
    search: Search,
) -> tuple[Peaks, DeviceArray]:
    """The peaks and poles of single oscillators, one for each entry of the two flat arrays.

    A rigid oscillator has no response here, and the pole of a period of 1 s.
    """
    xp = loops.array_module()
    rigid = period == 0
    omega = 2 * pi / np.where(rigid, 1, period)
    _check_substeps(omega, records)
    poles = poles_of(xp.asarray(omega), xp.asarray(damping))
    moving = xp.asarray(~rigid)
    weights = xp.empty((len(responses), 1, period.size), np.complex128)
    for index, name in enumerate(responses):
        weights[index, 0] = _weight(poles, POWERS[name]) * moving
    links = np.zeros((len(responses), 1), np.intp)
    bank = Bank(poles[None], links, weights, omega, np.lexsort((omega, damping)))
    return loops.find_peaks(bank, records, search), poles


def pair_peaks(
    loops: LinearLoops,
    records: Records,
    period: Array,
    damping: Array,
    weight_rule: WeightRule,
    search: Search,
    second_alone: bool = False,
) -> DeviceArray:
    """The peaks (motion, row, lane) for ``period`` (2, lane) crossed with ``damping`` (2, row).

    With ``second_alone``, more rows follow: Sa of the second oscillator on the ground, at each of
    its dampings in ascending order. That needs a bank which is worth sharing, and no rigid system.
    """
    xp = loops.array_module()
    rigid = period == 0
    omega = pair_frequencies(period)
    _check_substeps(omega, records)
    first_dampings, first_links = np.unique(damping[0], return_inverse=True)
    second_dampings, second_links = np.unique(damping[1], return_inverse=True)
    first_count = first_dampings.size
    tracks = xp.concatenate(
        [
            poles_of(xp.asarray(omega[0]), xp.asarray(first_dampings[:, None])),
            poles_of(xp.asarray(omega[1]), xp.asarray(second_dampings[:, None])),
        ]
    )
    links = np.stack([first_links, second_links + first_count], axis=1)
    weights = weight_rule(xp, tracks[xp.asarray(links.T)], xp.asarray(rigid[:, None]))

    # Pairs with close poles get no weight here. A second search, below, finds their peaks.
    row, lane, separated, gap_ratio = _separate_close_poles(omega, damping, rigid)
    close = xp.asarray(row), xp.asarray(lane)
    weights[:, *close] = 0
    weights = weights.swapaxes(0, 1)
    if second_alone:
        alone = _weight(tracks[first_count:], POWERS["Sa"])
        weights = xp.concatenate([weights, xp.stack([alone, 0 * alone], axis=1)])
        links = np.concatenate([links, np.tile(np.arange(first_count, len(tracks))[:, None], 2)])
    bank = Bank(tracks, links, weights, omega.max(axis=0), np.lexsort(omega[::-1]))
    if worth_sharing(len(tracks), damping.shape[1], period.shape[1]):
        peaks = abs(loops.find_peaks(bank, records, search).value)
    else:
        peaks = abs(_peaks_cell_by_cell(loops, bank, records, search))
    if row.size:
        poles = xp.asarray(separated)
        weights = xp.asarray(separated_weights(weight_rule, separated, gap_ratio))
        bank = _one_response(poles, weights, bank.omega[lane], np.arange(lane.size))
        peaks[:, *close] = abs(loops.find_peaks(bank, records, search).value[:, 0])
    return peaks


def pair_frequencies(period: Array) -> Array:
    """ω (rad/s) of the periods (2, lane)."""
    # A rigid oscillator has no weight. It gets the other's period, so that its pole is finite.
    longest = period.max(axis=0)
    return 2 * pi / np.where(period == 0, np.where(longest > 0, longest, 1), period)


def worth_sharing(tracks: int, rows: int, lanes: int) -> bool:
    """Whether rows should share their tracks. If not, every cell becomes a lane."""
    return tracks < 2 * rows and lanes >= _FEW_LANES


def mode_sum_peaks(
    loops: LinearLoops, records: Records, omega: Array, poles: Array, weights: Array, search: Search
) -> Array:
    """The peaks (motion, lane) of any sums of two modes, given as (mode, lane), on the host."""
    xp = loops.array_module()
    _check_substeps(omega, records)
    bank = _one_response(
        xp.asarray(poles), xp.asarray(weights), omega.max(axis=0), np.lexsort(omega[::-1])
    )
    return loops.to_host(abs(loops.find_peaks(bank, records, search).value[:, 0]))


def series_weights(xp: Any, poles: DeviceArray, rigid: DeviceArray) -> DeviceArray:
    """Partial fractions: each mode's own acceleration, times the other's gain at that pole."""
    other = poles[::-1]
    # A rigid oscillator has the gain 1. Equal poles get it too, to avoid a division by zero.
    has_unit_gain = rigid[::-1] | (poles == other)
    numerator = other.real**2 + other.imag**2 - 2 * other.real * poles
    denominator = xp.where(has_unit_gain, numerator, (poles - other) * (poles - other.conj()))
    return _weight(poles, POWERS["Sa"]) * ~rigid * (numerator / denominator)


def relative_weights(xp: Any, poles: DeviceArray, rigid: DeviceArray) -> DeviceArray:
    """The weights of u2 − u1."""
    weights = _weight(poles, POWERS["Sd"]) * ~rigid
    weights[0] *= -1
    return weights


def _weight(poles: DeviceArray, power: int) -> DeviceArray:
    """w of Re(w·q): displacement (power 0), velocity (1) or absolute acceleration (2)."""
    weight = 1j * (1 / poles.imag)
    for _ in range(power):
        weight = weight * poles
    return weight


def _check_substeps(omega: Array, records: Records) -> None:
    dt = float(records.dt.max())
    highest = float(omega.max())
    if highest * (dt / SUBSTEP_ANGLE) > MAX_SUBSTEPS:
        raise ValueError(
            f"a period of {2 * pi / highest:.3g} s is too short for a time step of "
            f"{dt:g} s; use {shortest_period(dt):.3g} s or more, or 0 for a rigid system"
        )


def _separate_close_poles(
    omega: Array, damping: Array, rigid: Array
) -> tuple[Array, Array, Array, Array]:
    """The row and lane of each close pair, its new poles, and the ratio old gap / new gap."""
    nearly_tuned = np.abs(omega[1] - omega[0]) <= _SEPARATION * omega.max(axis=0)
    lanes = np.flatnonzero(nearly_tuned & ~rigid.any(axis=0))
    poles = poles_of(omega[:, None, lanes], damping[:, :, None])
    is_close, separated, gap_ratio = separate_poles(poles)
    row, place = np.nonzero(is_close)
    return row, lanes[place], separated, gap_ratio


def separate_poles(poles: Array) -> tuple[Array, Array, Array]:
    """Which pairs of ``poles`` (2, …) are close, their new poles, and old gap / new gap."""
    gap = poles[1] - poles[0]
    least_gap = -_SEPARATION * poles.real.mean(axis=0)
    is_close = np.abs(gap) <= least_gap
    gap, least_gap = gap[is_close], least_gap[is_close]
    shift = 0.5 * least_gap * np.exp(1j * np.angle(gap))
    separated = poles[:, is_close].mean(axis=0) + np.stack([-shift, shift])
    gap_ratio = np.divide(np.abs(gap), least_gap, out=np.zeros(gap.size), where=least_gap > 0)
    return is_close, separated, gap_ratio


def separated_weights(weight_rule: WeightRule, separated: Array, gap_ratio: Array) -> Array:
    """The weights of the pairs that ``separate_poles`` has moved apart."""
    weights: Array = weight_rule(np, separated, np.zeros(separated.shape, bool))
    # A difference vanishes in proportion to the distance between the poles.
    return weights * gap_ratio if weight_rule is relative_weights else weights


def _one_response(poles: DeviceArray, weights: DeviceArray, omega: Array, order: Array) -> Bank:
    """A bank with one response in each lane: the sum of its two modes."""
    return Bank(poles, np.array([[0, 1]]), weights[None], omega, order)


def _peaks_cell_by_cell(
    loops: LinearLoops, bank: Bank, records: Records, search: Search
) -> DeviceArray:
    """Search a bank with no shared tracks: each row of each lane becomes a lane."""
    rows, _, lanes = bank.weights.shape
    xp = loops.array_module()
    poles = bank.poles[xp.asarray(bank.links.T)].reshape(2, -1)
    weights = bank.weights.swapaxes(0, 1).reshape(2, -1)
    order = (lanes * np.arange(rows)[:, None] + bank.order).ravel()
    cells = _one_response(poles, weights, np.tile(bank.omega, rows), order)
    return loops.find_peaks(cells, records, search).value.reshape(len(records), rows, lanes)
