"""Takes one bilinear mass through a record by exact steps, and skips the spans that it can."""

import math
from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.bilinear_spans import (
    SPAN,
    Ground,
    over_span,
    span_constants,
    sum_squared_rates,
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
def peak_after_free_vibration(mass: Mass, motion: Motion, ground: Ground, state: Array) -> float:
    """Raise the peak drift of ``state``, and return it. The mass has the step of free vibration."""
    drift, rate, plastic, _ = motion
    rest = mass.kh / (mass.k + mass.kh) * plastic
    amplitude = math.sqrt((drift - rest) ** 2 + rate**2 / (mass.k + mass.kh))
    # With this little energy, the mass cannot yield again.
    if amplitude + abs(plastic - rest) < mass.dy:
        return float(state[STATES + PEAK_DRIFT])
    slip_in_record = state[STATES + SLIP]
    still = ground.acc[-2:]
    # In free vibration no swing is longer than the one before. So the peak is known when yielding
    # has ended twice, or when a round has no slip.
    unloadings = 0
    while unloadings < 2:
        slip = state[STATES + SLIP]
        for _ in range(_ROUND_STEPS):
            side = motion[3]
            motion = take_steps(mass, motion, still, 0, 1, READ_DRIFT, state)
            unloadings += side != 0 and motion[3] != side
        if not state[STATES + SLIP] - slip > SETTLED_GROWTH * state[STATES + PEAK_DRIFT]:
            break
    state[STATES + SLIP] = slip_in_record
    return float(state[STATES + PEAK_DRIFT])


@routine
def whole_state(mass: Mass, ground: Ground, continuous: bool, state: Array) -> Motion:
    """The motion after the record.

    Fills ``state`` for a unit mass, apart from the input and the peak shear.
    """
    if continuous:
        motion = _shake(mass, ground, READ_CONTINUOUS, state)
    else:
        motion = _shake(mass, ground, READ_SAMPLES, state)
    drift, rate, plastic, _ = motion
    state[STATES + DRIFT] = drift
    state[STATES + RATE] = rate
    state[STATES + Z] = min(max(drift - plastic, -mass.dy), mass.dy)
    state[STATES + SLIP] = max(state[STATES + SLIP], 0.0)
    return motion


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
    squared_rates = 0.0  # of the skipped steps
    span, spans, postponed = 0, table.shape[1], 0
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
                if _may_raise_peak(mass, plastic, most_z, most_rate, reading, state):
                    note = span, drift + rest, rate, plastic, most_z, most_rate
                    _write_note(ground.notes[postponed], note)
                    postponed += 1
                squared_rates += sum_squared_rates(ground, at, drift, rate)
                drift, rate = last_drift, last_rate
                span += 1
            motion = drift + rest, rate, plastic, side
        if span < spans:
            motion = _step_through(mass, ground, span, motion, reading, state)
            span += 1
    state[VISCOUS] += mass.c * mass.h * squared_rates
    _read_postponed(mass, ground, postponed, reading, state)
    return motion


@inlined
def _write_note(row: Array, note: Any) -> None:
    row[0], row[1], row[2], row[3], row[4], row[5] = note


@inlined
def _read_postponed(mass: Mass, ground: Ground, count: int, reading: int, state: Array) -> None:
    """Read the peaks of skipped spans. By now the peaks are high, and few spans can raise them."""
    viscous = state[VISCOUS]
    for i in range(count - 1, -1, -1):
        span, drift, rate, plastic, most_z, most_rate = ground.notes[i]
        if _may_raise_peak(mass, plastic, most_z, most_rate, reading, state):
            _step_through(mass, ground, int(span), (drift, rate, plastic, 0.0), reading, state)
    # The viscous energy of these spans has been counted already.
    state[VISCOUS] = viscous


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
