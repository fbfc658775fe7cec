"""The step of ``chain_step`` for a single mass, when only its drift is wanted.

With no energies and no forces to keep, the state stays in registers. The search for a ductility
spends most of its time here.
"""

from typing import Any

from gpukern.arguments import Array
from gpukern.cpu.chain_elastic import try_drift_step
from gpukern.cpu.chain_step import limited
from gpukern.cpu.jit import inlined
from gpukern.cpu.simd import absolute, exceeding, larger, load, smaller, splat
from gpukern.nonlinear.chain_model import (
    CONSTANTS,
    DY,
    INVERSE_MASS,
    KH,
    MASS_DAMPING,
    STEP,
    STIFFNESS,
    TINY,
    VISCOSITY,
)


@inlined
def drift_step(constants: Array, motion: Any, ground: Any, slope: Any) -> Any:
    """(d, w, z) after one step, in which the ground acceleration gains ``slope``."""
    is_elastic, after = try_drift_step(constants, motion, ground, slope)
    if is_elastic:
        return after

    d, w, z = motion
    h = load(constants, STEP)
    half = h * 0.5
    dy = load(constants, CONSTANTS + DY)
    inverse_mass = load(constants, CONSTANTS + INVERSE_MASS)
    k = load(constants, CONSTANTS + STIFFNESS) * inverse_mass
    kh = load(constants, CONSTANTS + KH) * inverse_mass
    c = load(constants, CONSTANTS + VISCOSITY) * inverse_mass + load(constants, MASS_DAMPING)

    # Each stage's braking is minus the acceleration relative to the ground.
    start = ground + k * d
    middle = start + slope * 0.5
    braking1 = start + kh * z + c * w
    moved, w2 = half * w, w - half * braking1
    braking2 = middle + k * moved + kh * limited(z + moved, dy) + c * w2
    moved, w3 = half * w2, w - half * braking2
    braking3 = middle + k * moved + kh * limited(z + moved, dy) + c * w3
    moved, w4 = h * w3, w - h * braking3
    braking4 = start + slope + k * moved + kh * limited(z + moved, dy) + c * w4
    sixth = h * (1 / 6)
    moved = sixth * (w + (w2 + w3) * 2.0 + w4)
    loss = sixth * (braking1 + (braking2 + braking3) * 2.0 + braking4)

    # The turn within a step counts only where the element reaches its limit.
    zero = splat(constants, 0.0)
    trial = z + moved
    reversal = w * (loss - w)
    if exceeding(smaller(reversal, absolute(z + half * w) - dy), zero):
        limit = larger(reversal, zero) * (1 / TINY)
        to_turn = half * w * smaller(absolute(w) / (absolute(loss) + TINY), limit)
        trial = trial + (limited(z + to_turn, dy) - (z + to_turn))
    return d + moved, w - loss, limited(trial, dy)
