"""Steps shear chains: all cells and motions of a segment at once."""

import numpy as np

from gpukern.arguments import Array
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.chain_model import TimeSegment, by_storey

# For each stage: its weight, and its place in the step.
_WEIGHT, _PLACE = (1 / 6, 1 / 3, 1 / 3, 1 / 6), (0.0, 0.5, 0.5, 1.0)


def advance(segment: TimeSegment) -> None:
    dtype = segment.state.dtype
    # Longest first, so that the motions that are still running are a slice.
    order = np.argsort([-acc.size for acc in segment.motions], kind="stable")
    sizes = np.array([segment.motions[i].size for i in order])
    ground = np.zeros((sizes[0], sizes.size, 1), dtype)
    for column, i in enumerate(order):
        ground[: sizes[column], column, 0] = segment.motions[i]
    state, constants = segment.state[order], segment.constants.astype(dtype)
    for n in range(sizes[0] - 1):
        running = np.count_nonzero(sizes > n + 1)
        _sample(segment, constants, state[:running], ground[n, :running], ground[n + 1, :running])
        if len(segment.trace):
            segment.trace[n] = state[0, :, 0]
    segment.state[order] = state


def _sample(
    segment: TimeSegment, constants: Array, state: Array, first: Array, last: Array
) -> None:
    h, kh, dy = constants[: rows.CONSTANTS]
    k, c, inverse_mass, carried = (
        constants[rows.CONSTANTS + row : -rows.EACH : rows.EACH] for row in range(rows.EACH)
    )
    d, w, z = by_storey(state, rows.DRIFT), by_storey(state, rows.RATE), state[:, rows.Z]
    slope = (last - first) / segment.substeps
    # Sums over one sample join the totals together, which keeps float32 from losing them.
    power, viscous_energy, travel = np.zeros_like(d), np.zeros_like(d), np.zeros_like(z)
    # Zeros stand for the storey above the roof, and the ground is the floor below the first.
    shears, floors = np.zeros((2, len(d), segment.storeys + 1, h.size), d.dtype)
    shear, acc = shears[:, :-1], floors[:, 1:]

    for j in range(segment.substeps):
        moved, rate = np.zeros_like(d), w
        mean_rate, mean_change = np.zeros_like(d), np.zeros_like(d)
        for stage, weight in enumerate(_WEIGHT):
            ground = first + slope * (j + _PLACE[stage])
            drag = c * rate
            shear[:] = k * (d + moved) + drag
            shear[:, 0] += kh * np.minimum(np.maximum(z + moved[:, 0], -dy), dy)
            floors[:, 0], acc[:] = ground, (shears[:, 1:] - shear) * inverse_mass
            rate_change = acc - floors[:, :-1]
            if stage == 0:
                shear0, acc0 = shear[:, 0].copy(), acc[:, 0].copy()
                if segment.continuous or j == 0:
                    _read_peaks(state, shear, acc, segment.continuous)
            weighted = weight * rate
            mean_rate += weighted
            mean_change += weight * rate_change
            power -= ground[:, None] * weighted
            viscous_energy += drag * weighted
            if stage < 3:
                reach = _PLACE[stage + 1] * h
                moved, rate = reach * rate, w + reach * rate_change

        moved, before, after = h * mean_rate, w[:, 0], w[:, 0] + h * mean_change[:, 0]
        # Where the drift turns within the step, the element goes out to the turn, then back.
        until = np.abs(before) / (np.abs(before - after) + 1e-30)
        turn = h * 0.5 * before * np.where(before * after < 0, until, 0)
        trial = z + turn
        held = np.minimum(np.maximum(trial, -dy), dy)
        travel += np.abs(trial - held)
        trial = held + (moved[:, 0] - turn)
        held = np.minimum(np.maximum(trial, -dy), dy)
        slip, gain = np.abs(trial - held), kh * (held - z)
        rest = np.minimum(slip / (np.abs(moved[:, 0]) + 1e-30), 1)
        state[:, rows.SHARE] = 1 - rest
        state[:, rows.KINK_SHEAR] = rest * (shear0 + gain)
        state[:, rows.KINK_ACC] = rest * (acc0 - gain * inverse_mass[0])
        travel += slip
        z[:] = held
        d += moved
        w += h * mean_change

    state[:, rows.INPUT] += h * (carried * power).sum(axis=1)
    state[:, rows.VISCOUS] += h * viscous_energy.sum(axis=1)
    state[:, rows.SLIP] += travel


def _read_peaks(state: Array, shear: Array, acc: Array, at_yield: bool) -> None:
    most_shear, most_acc = by_storey(state, rows.PEAK_SHEAR), by_storey(state, rows.PEAK_ACC)
    pairs = [
        (most_shear, shear),
        (most_acc, acc),
        (state[:, rows.PEAK_DRIFT], state[:, rows.STATES + rows.DRIFT]),
        (state[:, rows.PEAK_RATE], state[:, rows.STATES + rows.RATE]),
    ]
    if at_yield:
        share = state[:, rows.SHARE]
        pairs += [
            (most_shear[:, 0], state[:, rows.KINK_SHEAR] + share * shear[:, 0]),
            (most_acc[:, 0], state[:, rows.KINK_ACC] + share * acc[:, 0]),
        ]
    for peak, value in pairs:
        np.maximum(peak, np.abs(value), out=peak)
