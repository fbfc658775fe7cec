"""Steps shear chains, a vector of cells at a time. The lowest storey stays in registers."""

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.jit import kernel
from gpukern.cpu.simd import absolute, lanes_of, larger, load, smaller, splat, store, vectors
from gpukern.nonlinear.chain_model import (
    CARRIED,
    CONSTANTS,
    DRIFT,
    DY,
    EACH,
    INPUT,
    INVERSE_MASS,
    KH,
    KINK_ACC,
    KINK_SHEAR,
    PEAK_ACC,
    PEAK_DRIFT,
    PEAK_RATE,
    PEAK_SHEAR,
    RATE,
    SHARE,
    SLIP,
    STATES,
    STEP,
    STIFFNESS,
    VISCOSITY,
    VISCOUS,
    TimeSegment,
    Z,
)

# Rows of each storey's scratch: its drift and rate in the stage, and their weighted slopes.
_MEAN_RATE, _MEAN_CHANGE = 2, 3


def advance(segment: TimeSegment) -> None:
    dtype, (_, height, cells) = segment.state.dtype, segment.state.shape
    lanes = lanes_of(dtype)
    constants, state = vectors(len(segment.constants), dtype), vectors(height, dtype)
    scratch = vectors(EACH * (segment.storeys + 1), dtype)
    for start in range(0, cells, lanes):
        # Spare lanes repeat the last cell.
        cell = np.minimum(np.arange(start, start + lanes), cells - 1)
        constants[:] = segment.constants[:, cell]
        for acc, kept in zip(segment.motions, segment.state, strict=True):
            state[:], scratch[:] = kept[:, cell], 0
            scratch[:-EACH] = state[STATES:]
            _advance(
                constants, state, scratch, acc, segment.substeps, segment.continuous, segment.trace
            )
            kept[:, start : start + lanes] = state[:, : cells - start]


@kernel
def _advance(
    constants: Array,
    state: Array,
    scratch: Array,
    ground: Array,
    substeps: int,
    continuous: bool,
    trace: Array,
) -> None:
    top = state.shape[0] - STATES
    zero, one = splat(state, 0.0), splat(state, 1.0)
    h, kh, dy = load(constants, STEP), load(constants, KH), load(constants, DY)
    k, c = load(constants, CONSTANTS + STIFFNESS), load(constants, CONSTANTS + VISCOSITY)
    inverse_mass, total = (
        load(constants, CONSTANTS + INVERSE_MASS),
        load(constants, CONSTANTS + CARRIED),
    )
    d, w, z = load(state, STATES + DRIFT), load(state, STATES + RATE), load(state, Z)
    low = zero - dy

    for n in range(ground.size - 1):
        slope = (ground[n + 1] - ground[n]) / substeps
        # Sums over one sample join the totals together, which keeps float32 from losing them.
        power = viscous_energy = travel = zero
        for j in range(substeps):
            moved = mean_rate = mean_change = shear0 = acc0 = zero
            rate, held = w, z
            for stage in range(4):
                outer = stage == 0 or stage == 3
                weight = splat(state, 1 / 6 if outer else 1 / 3)
                now = splat(state, ground[n] + slope * (j + (stage / 3 if outer else 0.5)))
                reach = h * (0.5 if stage < 2 else 1.0)
                reading = stage == 0 and (continuous or j == 0)

                drag = c * rate
                shear = k * (d + moved) + drag + kh * held
                above_rate = load(scratch, EACH + RATE)
                above_drag = load(constants, CONSTANTS + EACH + VISCOSITY) * above_rate
                above = load(constants, CONSTANTS + EACH + STIFFNESS) * load(scratch, EACH + DRIFT)
                above += above_drag
                acc = (above - shear) * inverse_mass
                rate_change, momentum, loss = acc - now, total * rate, drag * rate
                if stage == 0:
                    shear0, acc0 = shear, acc
                if reading:
                    most_shear, most_acc = absolute(shear), absolute(acc)
                    if continuous:
                        share = load(state, SHARE)
                        kink = load(state, KINK_SHEAR) + share * shear
                        most_shear = larger(most_shear, absolute(kink))
                        most_acc = larger(most_acc, absolute(load(state, KINK_ACC) + share * acc))
                    row = STATES + PEAK_SHEAR
                    store(state, row, larger(load(state, row), most_shear))
                    row = STATES + PEAK_ACC
                    store(state, row, larger(load(state, row), most_acc))
                    store(state, PEAK_DRIFT, larger(load(state, PEAK_DRIFT), absolute(d)))
                    store(state, PEAK_RATE, larger(load(state, PEAK_RATE), absolute(w)))
                mean_rate += weight * rate
                mean_change += weight * rate_change
                moved, rate = reach * rate, w + reach * rate_change
                held = smaller(larger(z + moved, low), dy)

                for i in range(EACH, top, EACH):
                    shear, own_rate, below = above, above_rate, acc
                    loss += above_drag * own_rate
                    momentum += load(constants, CONSTANTS + i + CARRIED) * own_rate
                    row = CONSTANTS + i + EACH
                    above_rate = load(scratch, i + EACH + RATE)
                    above_drag = load(constants, row + VISCOSITY) * above_rate
                    above = load(constants, row + STIFFNESS) * load(scratch, i + EACH + DRIFT)
                    above += above_drag
                    acc = (above - shear) * load(constants, CONSTANTS + i + INVERSE_MASS)
                    rate_change = acc - below
                    if reading:
                        row = STATES + i + PEAK_SHEAR
                        store(state, row, larger(load(state, row), absolute(shear)))
                        row = STATES + i + PEAK_ACC
                        store(state, row, larger(load(state, row), absolute(acc)))
                    rates, rate_changes = weight * own_rate, weight * rate_change
                    if stage > 0:
                        rates += load(scratch, i + _MEAN_RATE)
                        rate_changes += load(scratch, i + _MEAN_CHANGE)
                    if stage < 3:
                        store(scratch, i + _MEAN_RATE, rates)
                        store(scratch, i + _MEAN_CHANGE, rate_changes)
                        rates, rate_changes = own_rate, rate_change
                    next_drift = load(state, STATES + i + DRIFT) + reach * rates
                    next_rate = load(state, STATES + i + RATE) + reach * rate_changes
                    store(scratch, i + DRIFT, next_drift)
                    store(scratch, i + RATE, next_rate)
                    if stage == 3:
                        store(state, STATES + i + DRIFT, next_drift)
                        store(state, STATES + i + RATE, next_rate)
                power -= weight * now * momentum
                viscous_energy += weight * loss

            moved, final = h * mean_rate, w + h * mean_change
            until = absolute(w) / (absolute(w - final) + 1e-30)
            # Vectors have no branch: the second term is 0 unless the rate changes sign.
            turn = h * 0.5 * w * smaller(until, larger(zero - w * final, zero) * 1e30)
            trial = z + turn
            held = smaller(larger(trial, low), dy)
            travel += absolute(trial - held)
            trial = held + (moved - turn)
            held = smaller(larger(trial, low), dy)
            slip, gain = absolute(trial - held), kh * (held - z)
            rest = smaller(slip / (absolute(moved) + 1e-30), one)
            store(state, SHARE, one - rest)
            store(state, KINK_SHEAR, rest * (shear0 + gain))
            store(state, KINK_ACC, rest * (acc0 - gain * inverse_mass))
            travel += slip
            d, w, z = d + moved, final, held

        store(state, INPUT, load(state, INPUT) + h * power)
        store(state, VISCOUS, load(state, VISCOUS) + h * viscous_energy)
        store(state, SLIP, load(state, SLIP) + travel)
        store(state, STATES + DRIFT, d)
        store(state, STATES + RATE, w)
        store(state, Z, z)
        if trace.shape[0]:
            for row in range(state.shape[0]):
                trace[n, row] = state[row, 0]
