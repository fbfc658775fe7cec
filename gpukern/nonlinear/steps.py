"""The time step that a chain needs."""

import numpy as np

from gpukern.arguments import Array
from gpukern.nonlinear.chain_model import Chain, elements, initial_stiffness, natural_modes

MOST_SUBSTEPS = 4096
LONGEST_PERIOD = 100.0

# Radians a step in the modes that carry the response: a peak is then missed by 0.13 % at most.
_ANGLE = 0.1
# Runge-Kutta lags by (ωh)⁴/120 of the angle turned. This much is allowed (rad) while a free
# vibration dies away, or in a record of this length (s).
_LAG_DIVISOR, _LAG, _LONGEST_RECORD = 120, 0.002, 300.0
# The ground's own velocity turns between samples, however slow the chain is.
LEAST_SUBSTEPS = 6
# A count of steps is cut off here, far above MOST_SUBSTEPS, so that it fits in an integer.
_COUNT_LIMIT = 2.0**40
# Radians a step in the highest mode: this many times its damping ratio, and at most this many in
# free vibration, where no samples shorten the step.
_ANGLE_BY_DAMPING, _FREE_ANGLE = 5.0, 0.3
# A round of free vibration lasts this many of the longest period.
_ROUND_CYCLES = 2
# With secondary systems: radians a step in the higher modes, and time constants a step in an
# overdamped one.
_TUNED_ANGLE = 0.2
_RELAXATION = 0.5
# With secondary systems: steps in a sample, over the square of the motion's roughness.
_SUBSTEPS_BY_ROUGHNESS = 3.0


def step_and_period(chain: Chain) -> tuple[Array, Array]:
    """The longest step (s) that is stable and accurate, and the longest period (s), by cell."""
    m, c, stiffness = chain.mass, chain.viscosity, initial_stiffness(chain)
    omega = chain.frequencies()
    first = omega[:, 0]
    yielding = elements(chain)[0].shape[1]
    # Yielding jolts the masses on both sides of a storey, whatever the modes are.
    lighter = np.minimum(m, np.pad(m[:, :-1], ((0, 0), (1, 0)), constant_values=np.inf))
    local = np.sqrt(stiffness / lighter)[:, :yielding].max(axis=1)
    lowest_decay = 0.5 * (c[:, 0] / m[:, 0] + chain.mass_damping)
    leading = np.max([omega[:, :2].max(axis=1), local, lowest_decay], axis=0)
    # No eigenvalue is larger than this; the method is stable up to 2.6 a step.
    around = c + np.pad(c[:, 1:], ((0, 0), (0, 1)))
    fastest = np.maximum(omega[:, -1], (2 * around / m).max(axis=1) + chain.mass_damping)
    # High modes matter little where the storeys damp them, and as much as any where they do not.
    retardation = (c / stiffness)[:, 1:].min(axis=1, initial=np.inf)
    highest = np.maximum(_ANGLE / omega[:, -1], _ANGLE_BY_DAMPING * retardation / 2)
    in_phase = _in_phase_step(first, lowest_decay if chain.storeys == 1 else np.zeros(len(m)))
    step = np.min([_ANGLE / leading, highest, 1 / fastest, in_phase], axis=0)
    return step, 2 * np.pi / first


def _in_phase_step(omega: Array, decay: Array) -> Array:
    """The step (s) at which the method lags by _LAG while a vibration dies away."""
    turned = omega / np.maximum(decay, 1 / _LONGEST_RECORD)
    return np.asarray((_LAG_DIVISOR * _LAG / turned) ** 0.25 / omega)


def resonance_step(omega: Array, damping: Array) -> Array:
    """The longest step (s) by cell that serves a secondary system tuned to any mode.

    ``omega`` (rad/s) and ``damping`` are (cell, mode), with the slowest mode first.
    """
    angle = np.where(np.arange(omega.shape[1]) < 2, _ANGLE, _TUNED_ANGLE)
    # An overdamped mode relaxes at up to the rate 2hω.
    relaxation = 2 * np.maximum(damping, 1) * omega
    steps = angle / omega, _RELAXATION / relaxation, _in_phase_step(omega, damping * omega)
    return np.asarray(np.min(steps, axis=(0, 2)))


def chain_floor_step(chain: Chain) -> Array:
    """The longest step (s) by cell that serves both a chain and its secondary systems."""
    omega, damping, _ = natural_modes(chain)
    return np.asarray(np.minimum(resonance_step(omega, damping), step_and_period(chain)[0]))


def least_floor_substeps(acc: Array) -> float:
    """The fewest steps for each sample that carry this motion's corners to a stiff oscillator.

    Dashpots pass the ground's corners on to the floors. The roughness is the largest second
    difference over the peak: below 1.4 on most records, and 4 on a wave at the Nyquist frequency.
    """
    corner = np.abs(np.diff(np.append(acc, [0, 0]), 2)).max()
    roughness = corner / np.abs(acc).max() if corner else 0.0
    return max(LEAST_SUBSTEPS, _SUBSTEPS_BY_ROUGHNESS * float(roughness) ** 2)


def substeps(step: Array, dt: Array | float, least: Array | int = LEAST_SUBSTEPS) -> Array:
    """Steps for each sample, from 6, 8, 12, 16, 24, …, so that many cells share a count."""
    needed = np.clip(dt / step, least, _COUNT_LIMIT)
    power = 2 ** np.ceil(np.log2(needed))
    return np.ceil(np.where(0.75 * power >= needed, 0.75 * power, power)).astype(np.int64)


def free_rounds(chain: Chain, step: Array, period: Array) -> tuple[Array, Array]:
    """The step (s) of free vibration, and the number of steps in a round, by cell.

    The record's end can leave every mode ringing.
    """
    longest = np.minimum(step, _FREE_ANGLE / chain.frequencies()[:, -1])
    length = _ROUND_CYCLES * period
    counts = (2 ** np.ceil(np.log2(length / longest))).astype(np.int64)
    return length / counts, counts


def check_step(step: Array, period: Array, dt: float) -> None:
    if substeps(step, dt).max() > MOST_SUBSTEPS:
        raise ValueError(
            f"a chain needs steps of {step.min():.2g} s, more than {MOST_SUBSTEPS} for each "
            f"sample of {dt:g} s; join masses whose storey is as good as rigid"
        )
    if period.max() > 2 * LONGEST_PERIOD:
        raise ValueError(f"a chain with a period of {period.max():.3g} s has next to no stiffness")
