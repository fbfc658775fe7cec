"""The step of ``chain_step`` for a single mass, when only its peak drift is wanted.

With no energies and no forces to keep, the state stays in registers. The search for a ductility
spends most of its time here.
"""

from typing import Any

from gpukern.arguments import Array
from gpukern.cpu.chain_step import limited
from gpukern.cpu.jit import inlined
from gpukern.cpu.simd import absolute, exceeding, larger, load, smaller, splat, store
from gpukern.nonlinear.chain_model import (
    CONSTANTS,
    DRIFT,
    DY,
    INVERSE_MASS,
    KH,
    MASS_DAMPING,
    PEAK_DRIFT,
    RATE,
    STATES,
    STEP,
    STIFFNESS,
    TINY,
    VISCOSITY,
    Z,
)


@inlined
def step_interval(
    constants: Array, state: Array, first: Any, slope: Any, substeps: int, continuous: bool
) -> None:
    """Step to the next sample. The ground starts at ``first``, and gains ``slope`` a step."""
    h, dy, zero = load(constants, STEP), load(constants, CONSTANTS + DY), splat(state, 0.0)
    inverse_mass = load(constants, CONSTANTS + INVERSE_MASS)
    k = load(constants, CONSTANTS + STIFFNESS) * inverse_mass
    kh = load(constants, CONSTANTS + KH) * inverse_mass
    c = load(constants, CONSTANTS + VISCOSITY) * inverse_mass + load(constants, MASS_DAMPING)
    d, w, z = load(state, STATES + DRIFT), load(state, STATES + RATE), load(state, STATES + Z)
    peak, half = load(state, STATES + PEAK_DRIFT), h * 0.5
    for j in range(substeps):
        if continuous or j == 0:
            peak = larger(peak, absolute(d))
        # Each stage's braking is minus the acceleration relative to the ground.
        start = first + slope * j + k * d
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
        trial, reversal = z + moved, w * (loss - w)
        if exceeding(smaller(reversal, absolute(z + half * w) - dy), zero):
            limit = larger(reversal, zero) * (1 / TINY)
            to_turn = half * w * smaller(absolute(w) / (absolute(loss) + TINY), limit)
            trial = trial + (limited(z + to_turn, dy) - (z + to_turn))
        z = limited(trial, dy)
        d += moved
        w -= loss
    store(state, STATES + DRIFT, d)
    store(state, STATES + RATE, w)
    store(state, STATES + Z, z)
    store(state, STATES + PEAK_DRIFT, peak)
