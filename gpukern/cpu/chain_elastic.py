"""A shortcut for single masses, through intervals in which no lane of a vector can yield.

While the element is elastic, the Runge-Kutta step is linear. Let w be the rate, s what the ground
acceleration gains in the step, and f that acceleration plus the springs' force over the mass. Then
the changes of the drift and of the rate are weighted sums of w, f and s. They are those of
``chain_step``, apart from rounding.
"""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.chain_values import absolute, exceeding, larger, load, splat, store
from gpukern.cpu.jit import inlined
from gpukern.nonlinear.chain_model import (
    CONSTANTS,
    CONSTANTS_EACH,
    DRIFT,
    DY,
    INPUT,
    INVERSE_MASS,
    KH,
    MASS,
    MASS_DAMPING,
    PEAK_ACC,
    PEAK_DRIFT,
    PEAK_RATE,
    PEAK_SHEAR,
    RATE,
    STAGE_PLACES,
    STAGE_WEIGHTS,
    STATES,
    STEP,
    STIFFNESS,
    VISCOSITY,
    VISCOUS,
    Z,
)

# Rows that follow a single mass's constants: k, kh and all damping, each over the mass.
_K, _KH, _C = range(CONSTANTS + CONSTANTS_EACH, CONSTANTS + CONSTANTS_EACH + 3)
# Then three weights, of w, f and s, for each of: the change of the drift, the change of the rate,
# a bound on how far any stage moves, and the rates of the second, third and fourth stage.
_MOVE, _CHANGE, _REACH, _RATE2, _RATE3, _RATE4 = range(_C + 1, _C + 19, 3)


def with_elastic_rows(constants: Array) -> Array:
    """The constants (row, job) of single masses, followed by the rows of the shortcut."""
    h = constants[STEP]
    storey = constants[CONSTANTS:]
    k, kh, c = storey[[STIFFNESS, KH, VISCOSITY]] * storey[INVERSE_MASS]
    c = c + constants[MASS_DAMPING]

    # Take one step with the weights of (w, f, s) in place of numbers.
    w, f, s = np.eye(3)[:, :, None] * np.ones_like(h)
    rates = [w]
    slopes = [-(f + c * w)]
    for place in STAGE_PLACES[1:]:
        moved = place * h * rates[-1]
        rates.append(w + place * h * slopes[-1])
        slopes.append(-(f + place * s + (k + kh) * moved + c * rates[-1]))
    move, change = h * np.einsum("s,nsij->nij", STAGE_WEIGHTS, [rates, slopes])
    reach = h * np.abs(rates).max(axis=0)
    return np.concatenate([constants, [k, kh, c], move, change, reach, *rates[1:]])


@inlined
def _weighted(constants: Array, row: int, w: Any, f: Any, s: Any) -> Any:
    return load(constants, row + 2) * s + load(constants, row) * w + load(constants, row + 1) * f


@inlined
def _may_yield(constants: Array, z: Any, w: Any, f: Any, s: Any) -> bool:
    reach = _weighted(constants, _REACH, absolute(w), absolute(f), absolute(s))
    return bool(exceeding(absolute(z) + reach, load(constants, CONSTANTS + DY)))


@inlined
def _try_step(constants: Array, motion: Any, ground: Any, slope: Any) -> tuple[bool, Any]:
    """Whether a step from ``motion``, which is (d, w, z), is elastic, and the motion after it."""
    d, w, z = motion
    f = ground + load(constants, _K) * d + load(constants, _KH) * z
    moved = _weighted(constants, _MOVE, w, f, slope)
    after = d + moved, w + _weighted(constants, _CHANGE, w, f, slope), z + moved
    return not _may_yield(constants, z, w, f, slope), after


@inlined
def try_interval(
    constants: Array, state: Array, first: Any, slope: Any, substeps: int, continuous: bool
) -> bool:
    """Step to the next sample. If a lane may yield, change nothing and return False."""
    motion = load(state, STATES + DRIFT), load(state, STATES + RATE), load(state, STATES + Z)
    work = squares = zero = splat(state, 0.0)
    peaks = zero, zero, zero, zero
    for j in range(substeps):
        d, w, z = motion
        ground = first + slope * j
        is_elastic, motion = _try_step(constants, motion, ground, slope)
        if not is_elastic:
            return False
        if continuous or j == 0:
            peaks = _higher_peaks(constants, peaks, d, w, z)
        f = ground + load(constants, _K) * d + load(constants, _KH) * z
        w2 = _weighted(constants, _RATE2, w, f, slope)
        w3 = _weighted(constants, _RATE3, w, f, slope)
        w4 = _weighted(constants, _RATE4, w, f, slope)
        middle = w2 + w3
        work += ground * (w + middle * 2.0 + w4) + slope * (middle + w4)
        squares += w * w + (w2 * w2 + w3 * w3) * 2.0 + w4 * w4

    store(state, STATES + DRIFT, motion[0])
    store(state, STATES + RATE, motion[1])
    store(state, STATES + Z, motion[2])
    weight = load(constants, STEP) * load(constants, CONSTANTS + MASS) * (1 / 6)
    store(state, INPUT, load(state, INPUT) - weight * work)
    store(state, VISCOUS, load(state, VISCOUS) + weight * load(constants, _C) * squares)
    store(state, STATES + PEAK_DRIFT, larger(load(state, STATES + PEAK_DRIFT), peaks[0]))
    store(state, PEAK_RATE, larger(load(state, PEAK_RATE), peaks[1]))
    store(state, STATES + PEAK_SHEAR, larger(load(state, STATES + PEAK_SHEAR), peaks[2]))
    store(state, STATES + PEAK_ACC, larger(load(state, STATES + PEAK_ACC), peaks[3]))
    return True


@inlined
def _higher_peaks(constants: Array, peaks: Any, d: Any, w: Any, z: Any) -> Any:
    """The peaks of the drift, the rate, the shear and the acceleration, with this instant."""
    shear = load(constants, CONSTANTS + STIFFNESS) * d + load(constants, CONSTANTS + KH) * z
    shear += load(constants, CONSTANTS + VISCOSITY) * w
    acc = shear * load(constants, CONSTANTS + INVERSE_MASS) + load(constants, MASS_DAMPING) * w
    return (
        larger(peaks[0], absolute(d)),
        larger(peaks[1], absolute(w)),
        larger(peaks[2], absolute(shear)),
        larger(peaks[3], absolute(acc)),
    )
