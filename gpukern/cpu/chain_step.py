"""The parts of one Runge-Kutta step of shear chains. A value is a vector of jobs, or one job.

``chains`` is the constants, the state, the work array and the number of storeys that can yield.
A storey's first rows in these three arrays are named ``c_row``, ``s_row`` and ``w_row``.
"""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.chain_values import absolute, exceeding, larger, load, smaller, splat, store
from gpukern.cpu.jit import inlined, routine
from gpukern.nonlinear.chain_model import (
    CONSTANTS,
    CONSTANTS_EACH,
    DRIFT,
    DY,
    INVERSE_MASS,
    KH,
    MASS,
    MASS_DAMPING,
    PEAK_ACC,
    PEAK_DRIFT,
    PEAK_SHEAR,
    RATE,
    SLIP,
    STAGE_WEIGHTS,
    STATES,
    STATES_EACH,
    STEP,
    STIFFNESS,
    TINY,
    TRACE_WEIGHTS,
    VISCOSITY,
    Z,
)

# Rows of each storey's work: how far it has moved and its rate in the stage, the weighted slopes
# so far, and the floor's traced acceleration. After the last stage, MOVED and CHANGE are what the
# whole step adds to the drift and to the rate.
_MOVED, _STAGE_RATE, _MEAN_RATE, _CHANGE, TRACED, WORK_EACH = range(6)
# Not a plain 0, for which numba would compile a function a second time.
_LOWEST: Any = np.intp(0)


@inlined
def _rows(storey: int) -> tuple[int, int, int]:
    return CONSTANTS + CONSTANTS_EACH * storey, STATES + STATES_EACH * storey, WORK_EACH * storey


@inlined
def _raise_peak(state: Array, row: int, value: Any) -> None:
    store(state, row, larger(load(state, row), absolute(value)))


@inlined
def _limited(z: Any, dy: Any) -> Any:
    return smaller(larger(z, dy * -1.0), dy)


@inlined
def _shear(chains: Any, storey: int, moved: Any, rate: Any) -> Any:
    constants, state, _, yielding = chains
    c_row, s_row, _ = _rows(storey)
    shear = load(constants, c_row + STIFFNESS) * (load(state, s_row + DRIFT) + moved)
    shear += load(constants, c_row + VISCOSITY) * rate
    if storey < yielding:
        z = _limited(load(state, s_row + Z) + moved, load(constants, c_row + DY))
        shear += load(constants, c_row + KH) * z
    return shear


@inlined
def start_work(state: Array, work: Array) -> None:
    for i in range(len(work) // WORK_EACH):
        _, s_row, w_row = _rows(i)
        store(work, w_row + _MOVED, splat(state, 0.0))
        store(work, w_row + _STAGE_RATE, load(state, s_row + RATE))


@inlined
def take_stage(chains: Any, stage: int, ground: Any, reading: bool, tracing: bool) -> Any:
    """Take a stage from the lowest storey up. Returns its share of the input and viscous power."""
    constants, state, work, yielding = chains
    storeys, zero = len(work) // WORK_EACH, splat(state, 0.0)
    weight = splat(state, STAGE_WEIGHTS[stage])
    velocity = momentum = loss = zero
    acc = ground
    above = _shear(chains, _LOWEST, load(work, _MOVED), load(work, _STAGE_RATE))
    for i in range(storeys):
        c_row, s_row, w_row = _rows(i)
        shear = above
        acc_below = acc
        rate = load(work, w_row + _STAGE_RATE)
        above = zero
        if i + 1 < storeys:
            upper = w_row + WORK_EACH
            above = _shear(
                chains, i + 1, load(work, upper + _MOVED), load(work, upper + _STAGE_RATE)
            )
        velocity += rate
        drag = load(constants, MASS_DAMPING) * velocity
        acc = (above - shear) * load(constants, c_row + INVERSE_MASS) - drag
        own_momentum = load(constants, c_row + MASS) * velocity
        momentum += own_momentum
        loss = loss + load(constants, c_row + VISCOSITY) * rate * rate + drag * own_momentum
        if reading:
            _raise_peak(state, s_row + PEAK_SHEAR, shear)
            _raise_peak(state, s_row + PEAK_ACC, acc)
            if i < yielding:
                _raise_peak(state, s_row + PEAK_DRIFT, load(state, s_row + DRIFT))
        if tracing:
            so_far = load(work, w_row + TRACED) if stage else zero
            store(work, w_row + TRACED, so_far + acc * TRACE_WEIGHTS[stage])
        _prepare_next_stage(chains, i, stage, weight, rate, acc - acc_below)
    return zero - ground * momentum * weight, loss * weight


@inlined
def _prepare_next_stage(
    chains: Any, storey: int, stage: int, weight: Any, rate: Any, rate_change: Any
) -> None:
    constants, state, work, _ = chains
    _, s_row, w_row = _rows(storey)
    reach = load(constants, STEP)
    if stage < 2:
        reach = reach * 0.5
    mean_rate, mean_change = rate * weight, rate_change * weight
    if stage > 0:
        mean_rate += load(work, w_row + _MEAN_RATE)
        mean_change += load(work, w_row + _CHANGE)
    if stage < 3:
        store(work, w_row + _MEAN_RATE, mean_rate)
        store(work, w_row + _CHANGE, mean_change)
        store(work, w_row + _MOVED, reach * rate)
        store(work, w_row + _STAGE_RATE, load(state, s_row + RATE) + reach * rate_change)
    else:
        store(work, w_row + _MOVED, reach * mean_rate)
        store(work, w_row + _CHANGE, reach * mean_change)


@inlined
def finish_step(chains: Any, continuous: bool) -> None:
    """Move the plastic elements, and then the storeys, to the end of the step."""
    _, state, work, yielding = chains
    zero = splat(state, 0.0)
    for i in range(yielding):
        _, s_row, w_row = _rows(i)
        z, slip = _move_element(chains, i)
        # Above 0 where the element starts to yield.
        onset = smaller(slip, absolute(z - load(state, s_row + Z)))
        if continuous and exceeding(onset, zero):
            _read_yield(chains, i, z, slip, onset)
        # The next storey may still need the old z, so the new one waits in a free row.
        store(work, w_row + _MEAN_RATE, z)
    for i in range(len(work) // WORK_EACH):
        _, s_row, w_row = _rows(i)
        store(state, s_row + DRIFT, load(state, s_row + DRIFT) + load(work, w_row + _MOVED))
        store(state, s_row + RATE, load(state, s_row + RATE) + load(work, w_row + _CHANGE))
        if i < yielding:
            store(state, s_row + Z, load(work, w_row + _MEAN_RATE))


@inlined
def _move_element(chains: Any, storey: int) -> tuple[Any, Any]:
    """The new z, and the slip after any turn. All slip is added to the state."""
    constants, state, work, _ = chains
    c_row, s_row, w_row = _rows(storey)
    rate, change = load(state, s_row + RATE), load(work, w_row + _CHANGE)
    dy, zero = load(constants, c_row + DY), splat(state, 0.0)
    # Where the drift turns within the step, the element goes out to the turn, then back.
    to_turn = zero
    reversal = zero - rate * (rate + change)
    if exceeding(reversal, zero):
        # Lanes have no branch: the limit is huge if the rate changes sign, and 0 otherwise.
        limit = larger(reversal, zero) * (1 / TINY)
        until_turn = smaller(absolute(rate) / (absolute(change) + TINY), limit)
        to_turn = load(constants, STEP) * 0.5 * rate * until_turn
    out = load(state, s_row + Z) + to_turn
    at_turn = _limited(out, dy)
    back = at_turn + (load(work, w_row + _MOVED) - to_turn)
    z = _limited(back, dy)
    slip = absolute(back - z)
    store(state, s_row + SLIP, load(state, s_row + SLIP) + (absolute(out - at_turn) + slip))
    return z, slip


@routine
def _read_yield(chains: Any, storey: int, z: Any, slip: Any, onset: Any) -> None:
    """Forces have a corner at the instant of yield: in the storey, and on both its floors."""
    constants, state, work, _ = chains
    zero, one = splat(state, 0.0), splat(state, 1.0)
    # 1 in the lanes that start to yield, and 0 in the others.
    starts = smaller(onset * (1 / TINY), one)
    whole_move = absolute(load(work, WORK_EACH * storey + _MOVED))
    share = one - smaller(slip / (whole_move + TINY), one)
    velocity = shear = zero
    for i in range(storey + 2):
        c_row, s_row, w_row = _rows(i)
        below = shear
        drag = load(constants, MASS_DAMPING) * velocity
        shear = zero
        if w_row < len(work):
            moved = share * load(work, w_row + _MOVED)
            rate = load(state, s_row + RATE) + share * load(work, w_row + _CHANGE)
            velocity += rate
            shear = _shear(chains, i, moved, rate)
        if i == storey:
            # After a turn within the step, only z itself says where the element stands.
            straight = _limited(load(state, s_row + Z) + moved, load(constants, c_row + DY))
            shear += load(constants, c_row + KH) * (z - straight)
            _raise_peak(state, s_row + PEAK_SHEAR, starts * shear)
        if i >= max(storey, 1):
            acc = (shear - below) * load(constants, c_row - CONSTANTS_EACH + INVERSE_MASS) - drag
            _raise_peak(state, s_row - STATES_EACH + PEAK_ACC, starts * acc)
