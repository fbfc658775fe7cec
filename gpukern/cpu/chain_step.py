"""The parts of one Runge-Kutta step of shear chains. Every value is a vector of jobs.

``chains`` is the constants, the state, the work array and the number of storeys that can yield.
"""

from typing import Any

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.simd import absolute, exceeding, larger, load, smaller, splat, store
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
    PEAK_RATE,
    PEAK_SHEAR,
    RATE,
    SLIP,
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
_MOVED, _STAGE_RATE, _MEAN_RATE, _CHANGE, _TRACED, WORK_EACH = range(6)


@inlined
def _constant(chains: Any, storey: int, row: int) -> Any:
    return load(chains[0], CONSTANTS + CONSTANTS_EACH * storey + row)


@inlined
def _state(chains: Any, storey: int, row: int) -> Any:
    return load(chains[1], STATES + STATES_EACH * storey + row)


@inlined
def _set_state(chains: Any, storey: int, row: int, value: Any) -> None:
    store(chains[1], STATES + STATES_EACH * storey + row, value)


@inlined
def _work(chains: Any, storey: int, row: int) -> Any:
    return load(chains[2], WORK_EACH * storey + row)


@inlined
def _set_work(chains: Any, storey: int, row: int, value: Any) -> None:
    store(chains[2], WORK_EACH * storey + row, value)


@inlined
def _storeys(chains: Any) -> int:
    return len(chains[2]) // WORK_EACH


@inlined
def _raise_peak(chains: Any, storey: int, row: int, value: Any) -> None:
    _set_state(chains, storey, row, larger(_state(chains, storey, row), absolute(value)))


@inlined
def _limited(chains: Any, storey: int, z: Any) -> Any:
    dy = _constant(chains, storey, DY)
    return smaller(larger(z, dy * -1.0), dy)


@inlined
def _linear_shear(chains: Any, storey: int, moved: Any, rate: Any) -> Any:
    spring = _constant(chains, storey, STIFFNESS) * (_state(chains, storey, DRIFT) + moved)
    return spring + _constant(chains, storey, VISCOSITY) * rate


@inlined
def _shear(chains: Any, storey: int, moved: Any, rate: Any) -> Any:
    shear = _linear_shear(chains, storey, moved, rate)
    if storey < chains[3]:
        z = _limited(chains, storey, _state(chains, storey, Z) + moved)
        shear += _constant(chains, storey, KH) * z
    return shear


@inlined
def _stage_shear(chains: Any, storey: int) -> Any:
    return _shear(chains, storey, _work(chains, storey, _MOVED), _work(chains, storey, _STAGE_RATE))


@inlined
def traced_acc(work: Array, storey: int) -> Any:
    return load(work, WORK_EACH * storey + _TRACED)


@inlined
def start_work(chains: Any) -> None:
    for i in range(_storeys(chains)):
        _set_work(chains, i, _MOVED, splat(chains[1], 0.0))
        _set_work(chains, i, _STAGE_RATE, _state(chains, i, RATE))


@inlined
def take_stage(
    chains: Any, stage: int, ground: Any, sums: Any, reading: bool, tracing: bool
) -> tuple[Any, Any]:
    """Take a stage from the lowest storey up. Adds to ``sums`` the input and the viscous power."""
    constants, state, _, yielding = chains
    weight = 1 / 6 if stage == 0 or stage == 3 else 1 / 3
    reach = load(constants, STEP) * (0.5 if stage < 2 else 1.0)
    a0, zero = load(constants, MASS_DAMPING), splat(state, 0.0)
    velocity = momentum = loss = zero
    acc, above = ground, _stage_shear(chains, 0)
    if reading:
        store(state, PEAK_RATE, larger(load(state, PEAK_RATE), absolute(_state(chains, 0, RATE))))
    for i in range(_storeys(chains)):
        shear, acc_below, rate = above, acc, _work(chains, i, _STAGE_RATE)
        above = _stage_shear(chains, i + 1) if i + 1 < _storeys(chains) else zero
        velocity += rate
        drag, own_momentum = a0 * velocity, _constant(chains, i, MASS) * velocity
        acc = (above - shear) * _constant(chains, i, INVERSE_MASS) - drag
        momentum += own_momentum
        loss = loss + _constant(chains, i, VISCOSITY) * rate * rate + drag * own_momentum
        if reading:
            _raise_peak(chains, i, PEAK_SHEAR, shear)
            _raise_peak(chains, i, PEAK_ACC, acc)
            if i < yielding:
                _raise_peak(chains, i, PEAK_DRIFT, _state(chains, i, DRIFT))
        if tracing:
            so_far = _work(chains, i, _TRACED) if stage else zero
            _set_work(chains, i, _TRACED, so_far + acc * TRACE_WEIGHTS[stage])
        _prepare_next_stage(chains, i, stage, weight, reach, rate, acc - acc_below)
    return sums[0] - ground * momentum * weight, sums[1] + loss * weight


@inlined
def _prepare_next_stage(
    chains: Any, storey: int, stage: int, weight: float, reach: Any, rate: Any, rate_change: Any
) -> None:
    mean_rate, mean_change = rate * weight, rate_change * weight
    if stage > 0:
        mean_rate += _work(chains, storey, _MEAN_RATE)
        mean_change += _work(chains, storey, _CHANGE)
    if stage < 3:
        _set_work(chains, storey, _MEAN_RATE, mean_rate)
        _set_work(chains, storey, _CHANGE, mean_change)
        _set_work(chains, storey, _MOVED, reach * rate)
        _set_work(chains, storey, _STAGE_RATE, _state(chains, storey, RATE) + reach * rate_change)
    else:
        _set_work(chains, storey, _MOVED, reach * mean_rate)
        _set_work(chains, storey, _CHANGE, reach * mean_change)


@inlined
def finish_step(chains: Any, continuous: bool) -> None:
    """Move the plastic elements, and then the storeys, to the end of the step."""
    yielding, zero = chains[3], splat(chains[1], 0.0)
    for i in range(yielding):
        z, slip = _move_element(chains, i)
        starts = exceeding(smaller(slip, absolute(z - _state(chains, i, Z))), zero)
        if continuous and starts:
            _read_yield(chains, i, z, slip)
        # The next storey may still need the old z. This row is free until the next step.
        _set_work(chains, i, _MEAN_RATE, z)
    for i in range(_storeys(chains)):
        rate = _state(chains, i, RATE) + _work(chains, i, _CHANGE)
        _set_state(chains, i, DRIFT, _state(chains, i, DRIFT) + _work(chains, i, _MOVED))
        _set_state(chains, i, RATE, rate)
        _set_work(chains, i, _MOVED, zero)
        _set_work(chains, i, _STAGE_RATE, rate)
        if i < yielding:
            _set_state(chains, i, Z, _work(chains, i, _MEAN_RATE))


@inlined
def _move_element(chains: Any, storey: int) -> tuple[Any, Any]:
    """The new z, and the slip after any turn. All slip is added to the state."""
    rate, change = _state(chains, storey, RATE), _work(chains, storey, _CHANGE)
    # Where the drift turns within the step, the element goes out to the turn, then back.
    # Vectors have no branch: ``turning`` is huge if the rate changes sign, and 0 otherwise.
    turning = larger(rate * (rate + change) * (-1 / TINY), 0.0)
    until_turn = smaller(absolute(rate) / (absolute(change) + TINY), turning)
    to_turn = load(chains[0], STEP) * 0.5 * rate * until_turn
    out = _state(chains, storey, Z) + to_turn
    at_turn = _limited(chains, storey, out)
    back = at_turn + (_work(chains, storey, _MOVED) - to_turn)
    z = _limited(chains, storey, back)
    slip = absolute(back - z)
    _set_state(
        chains, storey, SLIP, _state(chains, storey, SLIP) + (absolute(out - at_turn) + slip)
    )
    return z, slip


@routine
def _read_yield(chains: Any, storey: int, z: Any, slip: Any) -> None:
    """Forces have a corner at the instant of yield: in the storey, and on both its floors."""
    zero, one = splat(chains[1], 0.0), splat(chains[1], 1.0)
    # 1 in the lanes whose element starts to yield, and 0 in the others.
    starts = smaller(smaller(slip, absolute(z - _state(chains, storey, Z))) * (1 / TINY), one)
    share = one - smaller(slip / (absolute(_work(chains, storey, _MOVED)) + TINY), one)
    velocity = shear = zero
    for i in range(storey + 2):
        below, velocity_below = shear, velocity
        shear = zero
        if i < _storeys(chains):
            moved = share * _work(chains, i, _MOVED)
            rate = _state(chains, i, RATE) + share * _work(chains, i, _CHANGE)
            velocity += rate
            if i == storey:
                shear = _linear_shear(chains, i, moved, rate) + _constant(chains, i, KH) * z
                _raise_peak(chains, i, PEAK_SHEAR, starts * shear)
            elif i >= storey - 1:
                shear = _shear(chains, i, moved, rate)
        if i >= max(storey, 1):
            drag = load(chains[0], MASS_DAMPING) * velocity_below
            acc = (shear - below) * _constant(chains, i - 1, INVERSE_MASS) - drag
            _raise_peak(chains, i - 1, PEAK_ACC, starts * acc)
