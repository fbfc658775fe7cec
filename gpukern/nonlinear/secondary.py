"""Light oscillators on the floors of a building, and the exact rule that steps them.

For a floor acceleration a that is straight between steps, the absolute acceleration y of an
oscillator follows exactly from

    e = a − x
    y = x + DIRECT·e + VELOCITY·v
    v ← v − FRICTION·v + SPRING·e
    x ← x + v

x and v are a displacement and a velocity in units of their own. Each changes by small amounts,
so that float32 keeps the damping of a long period. Between steps, the peak of y is the vertex of
the parabola through three values.
"""

from dataclasses import dataclass

import numpy as np

from gpukern.arguments import Array

# Rows of a rule. PARTS is the number of parts into which the oscillator cuts a building's step.
# START_X and START_V are the state at rest under a floor acceleration that starts at 1.
SPRING, FRICTION, DIRECT, VELOCITY, PARTS, START_X, START_V, RULE_ROWS = range(8)
# Rows of an oscillator's state: x, v, the last two values of y, the peak, and the last value of a.
X, V, LAST, BEFORE_LAST, PEAK, LAST_INPUT, STATE_ROWS = range(7)

# Radians in a part of a step. The parabola then misses a sine by 3·angle⁴/128 = 0.06 %.
_ANGLE = 0.4
# A vertex counts up to this multiple of the middle value. A sine needs 1/cos(angle/2) = 1.02.
MOST_RISE = 1.03


@dataclass(frozen=True)
class Secondaries:
    """The same oscillators on every floor of every building."""

    rules: Array  # (length of step, row, oscillator)
    rule: Array  # (building,): which of the rules fits its step
    start: Array  # (building, floor): the floor acceleration at time 0
    last_step: Array  # (building,): no peak is read after this many steps
    # For a building that is given by its modes: Γφ as (mode, floor). Each mode is then a job.
    participation: Array | None = None

    @property
    def floors(self) -> int:
        return int(self.start.shape[1])

    @property
    def count(self) -> int:
        return int(self.rules.shape[2])


def make_rules(step: Array, period: Array, damping: Array) -> Array:
    """The rules (step, row, oscillator) for steps (s), and for periods (s) with their dampings."""
    omega = 2 * np.pi / period
    whole = step[:, None] * omega
    parts = 2 ** np.ceil(np.log2(np.maximum(whole / _ANGLE, 1)))
    decay = damping * whole / parts
    turn = np.sqrt(1 - damping**2) * whole / parts
    spring = np.abs(np.expm1(-decay + 1j * turn)) ** 2
    friction = -np.expm1(-2 * decay)
    share = np.exp(-decay) * np.sinc(turn / np.pi)
    velocity = share * friction / spring

    # After a jump to 1, y is 1 plus a free vibration. Its first two values fix x − 1 and v.
    first, second = (
        np.exp(-n * decay) * (n * decay * np.sinc(n * turn / np.pi) - np.cos(n * turn))
        for n in (1, 2)
    )
    by_x, by_v = -(share + velocity) * spring, share - (share + velocity) * friction
    v = (second - first - by_x * first / share) / (by_v - by_x * velocity / share)
    x = 1 + (first - velocity * v) / share
    return np.stack([spring, friction, 1 - share, velocity, parts, x, v], axis=1)


def at_rest(rule: Array, start: Array) -> Array:
    """The state (building, floor, row, oscillator) at time 0, for one rule (row, oscillator)."""
    state = np.zeros((*start.shape, STATE_ROWS, rule.shape[1]))
    state[:, :, X] = rule[START_X] * start[..., None]
    state[:, :, V] = rule[START_V] * start[..., None]
    state[:, :, LAST_INPUT] = start[..., None]
    return state


def mixing(participation: Array) -> Array:
    """Weights (2, floor, mode + 1) that give floor accelerations, then drifts.

    The last weight is that of the ground: what the modes leave of 1 moves with it.
    """
    acceleration = np.vstack([participation, 1 - participation.sum(axis=0)])
    drift = np.vstack([np.diff(participation, prepend=0), np.zeros(participation.shape[1])])
    return np.stack([acceleration.T, drift.T])
