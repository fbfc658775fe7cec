"""Takes one bilinear mass through a record by exact steps, and skips the spans that it can."""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.bilinear_spans import (
    SKIPPED,
    SPAN,
    Ground,
    note_skipped,
    over_span,
    skipped_viscous_energy,
    span_constants,
)
from gpukern.cpu.bilinear_step import (
    READ_CONTINUOUS,
    READ_DRIFT,
    READ_SAMPLES,
    Mass,
    Motion,
    read_sample,
    take_steps,
)
from gpukern.cpu.jit import inlined, routine
from gpukern.nonlinear.chain_model import (
    DRIFT,
    PEAK_ACC,
    PEAK_DRIFT,
    PEAK_RATE,
    RATE,
    SETTLED_GROWTH,
    SLIP,
    STATES,
    VISCOUS,
    Z,
)

# Free vibration is followed in rounds of this many steps. At the longest step, with any damping
# up to the critical one, that is more than a period.
_ROUND_STEPS = 26


@routine
def peak_drift(mass: Mass, free_mass: Mass, ground: Ground, state: Array) -> float:
    """The peak drift over all time. ``free_mass`` is the mass with the step of free vibration."""
    motion = _shake(mass, ground, READ_DRIFT, state)
    still = ground.acc[-2:]
    # In free vibration no swing is longer than the one before. So the peak is known when yielding
    # has ended twice, or when a round has no slip.
    unloadings = 0
    while unloadings < 2:
        slip = state[STATES + SLIP]
        for _ in range(_ROUND_STEPS):
            side = motion[3]
            motion = take_steps(free_mass, motion, still, 0, 1, READ_DRIFT, state)
            unloadings += side != 0 and motion[3] != side
        if not state[STATES + SLIP] - slip > SETTLED_GROWTH * state[STATES + PEAK_DRIFT]:
            break
    return float(state[STATES + PEAK_DRIFT])


@routine
def whole_state(mass: Mass, ground: Ground, continuous: bool, state: Array) -> None:
    """Fill ``state`` for a unit mass after the record, apart from the input and the peak shear."""
    if continuous:
        drift, rate, plastic, _ = _shake(mass, ground, READ_CONTINUOUS, state)
    else:
        drift, rate, plastic, _ = _shake(mass, ground, READ_SAMPLES, state)
    state[VISCOUS] += skipped_viscous_energy(mass, ground)
    state[STATES + DRIFT] = drift
    state[STATES + RATE] = rate
    state[STATES + Z] = min(max(drift - plastic, -mass.dy), mass.dy)
    state[STATES + SLIP] = max(state[STATES + SLIP], 0.0)


@inlined
def _shake(mass: Mass, ground: Ground, reading: int, state: Array) -> Motion:
    """The motion after the record. The elastic peak must be ``dy`` or more."""
    for row in range(state.size):
        state[row] = 0.0
    if reading != READ_SAMPLES:
        state[STATES + PEAK_DRIFT] = mass.dy
    table, constants = ground.table, span_constants(mass, ground.free)
    element_share = mass.kh / (mass.k + mass.kh)
    motion = 0.0, 0.0, 0.0, 0.0
    span, spans = 0, table.shape[1]
    while span < spans:
        drift, rate, plastic, side = motion
        if side == 0:
            rest = element_share * plastic
            drift -= rest
            while span < spans:
                at: Any = np.uintp(span)
                last_drift, last_rate, most_z, most_rate = over_span(
                    constants, table, at, drift, rate, plastic - rest
                )
                if most_z > mass.dy:
                    break
                if reading != READ_DRIFT:
                    if _may_raise_peak(mass, plastic, most_z, most_rate, reading, state):
                        break
                    note_skipped(table, at, drift, rate)
                drift, rate = last_drift, last_rate
                span += 1
            motion = drift + rest, rate, plastic, side
        if span < spans:
            table[SKIPPED, span] = 0.0
            motion = _step_through(mass, ground, span, motion, reading, state)
            span += 1
    return motion


@inlined
def _may_raise_peak(
    mass: Mass, plastic: float, most_z: float, most_rate: float, reading: int, state: Array
) -> bool:
    most_acc = (mass.k + mass.kh) * most_z + mass.k * abs(plastic) + mass.c * most_rate
    return bool(
        most_rate > state[PEAK_RATE]
        or most_acc > state[STATES + PEAK_ACC]
        or (reading == READ_SAMPLES and most_z + abs(plastic) > state[STATES + PEAK_DRIFT])
    )


@inlined
def _step_through(
    mass: Mass, ground: Ground, span: int, motion: Motion, reading: int, state: Array
) -> Motion:
    start, stop = span * SPAN, (span + 1) * SPAN
    stride = 1 if reading == READ_SAMPLES else SPAN
    for step in range(start, stop, stride):
        if reading == READ_SAMPLES and step % ground.substeps == 0 and step <= ground.last_sample:
            read_sample(mass, motion, state)
        motion = take_steps(mass, motion, ground.acc, step, step + stride, reading, state)
    return motion
