"""Takes an undamped bilinear mass through the yielding of its free vibration, a swing at a time.

Only yielding takes energy from such a mass. A weak one slides or swings for many thousand periods,
which is too long for time steps. The balance of energy gives the end of each swing exactly.
All forces and energies are over the mass.
"""

import math

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, routine
from gpukern.nonlinear.chain_model import DRIFT, RATE, SETTLED_GROWTH, SLIP, STATES, Z

# A kernel cannot be interrupted. Only a strength near the rounding error needs more swings.
_MOST_SWINGS = 10**7


@routine
def finish_yielding(k: float, kh: float, dy: float, state: Array) -> None:
    """Move ``state`` to a turn after which the mass is elastic. Its peaks do not change."""
    drift, rate, z = state[STATES + DRIFT], state[STATES + RATE], state[STATES + Z]
    direction, kinetic = math.copysign(1.0, rate), 0.5 * rate**2
    for swing in range(_MOST_SWINGS):
        force = direction * (k * drift + kh * z)
        travel, slip = _distance_to_turn(k + kh, force, kinetic), 0.0
        distance_to_yield = dy - direction * z
        if travel > distance_to_yield:
            travel = distance_to_yield
            force_at_yield = force + (k + kh) * travel
            kinetic = max(kinetic - 0.5 * (force + force_at_yield) * travel, 0.0)
            slip = _distance_to_turn(k, force_at_yield, kinetic)
        drift += direction * (travel + slip)
        z += direction * travel
        state[STATES + SLIP] += slip
        direction, kinetic = -direction, 0.0
        # The first swing is not a whole one, so the second can yield even if the first does not.
        if swing > 0 and slip <= SETTLED_GROWTH * dy:
            break
    state[STATES + DRIFT] = drift
    state[STATES + RATE] = 0.0
    state[STATES + Z] = z


@inlined
def _distance_to_turn(stiffness: float, force: float, kinetic: float) -> float:
    """The x ≥ 0 at which force·x + stiffness·x²/2 = kinetic. ``force`` opposes the motion."""
    root = math.sqrt(force**2 + 2 * stiffness * kinetic)
    # Each form avoids a cancellation.
    if force > 0:
        return 2 * kinetic / (root + force)
    return (root - force) / stiffness
