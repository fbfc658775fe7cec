"""Takes one mass through a record at many strengths, one in each vector lane, approximately.

The lanes skip a span together if none of them can yield in it. Other spans take short steps with
no branch: the drift changes as if the element were elastic, and z is then cut off at ±dy. Such a
step is exact while the element is elastic, and of second order while it yields.

The numbers are float32. The unit of length is ``mass.dy``, which is the elastic peak drift here.
The unit of time is 1/ω.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.bilinear_spans import (
    FIRST_DRIFT,
    FIRST_RATE,
    LAST_DRIFT,
    LAST_RATE,
    MOST_DRIFT,
    SPAN,
    Ground,
    span_constants,
)
from gpukern.cpu.bilinear_step import ANGLE, Mass, step_weights
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.simd import (
    absolute,
    exceeding,
    lanes_of,
    larger,
    load,
    root,
    smaller,
    splat,
    store,
    vectors,
)

LANES = lanes_of(np.dtype(np.float32))
# The longest exact step takes this many short steps. The ductility is then off by about 0.1 %.
_MOST_PARTS = 3
# Rows of ``Lanes.values``.
DY, DRIFT, RATE, Z, PEAK, _ROWS = range(6)
# Columns of ``Lanes.spans``. The forced motion: its drift and rate at the start, what they lose at
# the next span's start, and the bound on its drift. Then the ground's part of the first change.
_FORCED_DRIFT, _FORCED_RATE, _JUMP_DRIFT, _JUMP_RATE, _MOST, _FIRST_LOAD, _COLUMNS = range(7)


class Lanes(NamedTuple):
    """Room for the lanes, and for the tables of one mass."""

    values: Array  # (row, lane)
    spans: Array  # (span + 1, column); the last span stays zero
    loads: Array  # (short step,): the ground's part of the next change of the drift


class _ShortStep(NamedTuple):
    """How far the drift changes in a short step. ``offset`` is the drift from the place of rest.

    first change = by_offset·offset + by_rate·rate + the first load
    next change = decay·change + by_drift·drift + by_z·z + a load
    """

    parts: int  # short steps in an exact step
    by_offset: float
    by_rate: float
    decay: float
    by_drift: float
    by_z: float
    first_load: Any  # weights of the ground at the step's start and end
    load: Any  # weights of the ground a step before the start, at the start, and at the end


def make_lanes(ground: Ground) -> Lanes:
    spans = np.zeros((ground.table.shape[1] + 1, _COLUMNS), np.float32)
    loads = np.empty(_MOST_PARTS * ground.acc.size, np.float32)
    return Lanes(vectors(_ROWS, np.dtype(np.float32)), spans, loads)


@routine
def _short_step(mass: Mass) -> _ShortStep:
    """The exact elastic step, with the rate eliminated between two steps."""
    stiffness = mass.k + mass.kh
    omega = math.sqrt(stiffness)
    parts = min(math.ceil(max(omega, mass.c) * mass.h / ANGLE * _MOST_PARTS), _MOST_PARTS)
    by_drift, by_rate, by_first, by_last = step_weights(stiffness, mass.c, mass.h / parts)
    decay = by_drift[0] * by_rate[1] - by_rate[0] * by_drift[1]
    by_force = (by_drift[0] + by_rate[1] - 1 - decay) / stiffness
    before = (by_rate[0] * by_first[1] - by_rate[1] * by_first[0]) / mass.dy
    start = (by_rate[0] * by_last[1] - by_rate[1] * by_last[0] + by_first[0]) / mass.dy
    end = by_last[0] / mass.dy
    return _ShortStep(
        parts=parts,
        by_offset=by_drift[0] - 1,
        by_rate=by_rate[0] * omega,
        decay=decay,
        by_drift=by_force * mass.k,
        by_z=by_force * mass.kh,
        first_load=(by_first[0] / mass.dy, end),
        load=(before, start, end),
    )


@routine
def fill_tables(mass: Mass, ground: Ground, lanes: Lanes) -> None:
    """Fill the tables of ``lanes``. The table of ``ground`` must be that of this mass."""
    step = _short_step(mass)
    _fill_loads(step, ground.acc, lanes.loads)
    table, spans = ground.table, lanes.spans
    per_drift = 1 / mass.dy
    per_rate = per_drift / math.sqrt(mass.k + mass.kh)
    for span in range(table.shape[1] - 1, -1, -1):
        row, next_row = spans[span], spans[span + 1]
        row[_FORCED_DRIFT] = table[FIRST_DRIFT, span] * per_drift
        row[_FORCED_RATE] = table[FIRST_RATE, span] * per_rate
        row[_JUMP_DRIFT] = table[LAST_DRIFT, span] * per_drift - next_row[_FORCED_DRIFT]
        row[_JUMP_RATE] = table[LAST_RATE, span] * per_rate - next_row[_FORCED_RATE]
        row[_MOST] = table[MOST_DRIFT, span] * per_drift
        start = ground.acc[span * SPAN]
        end = start + (ground.acc[span * SPAN + 1] - start) / step.parts
        row[_FIRST_LOAD] = step.first_load[0] * start + step.first_load[1] * end


@inlined
def _fill_loads(step: _ShortStep, acc: Array, loads: Array) -> None:
    """The ground is a straight line within each exact step, and has corners between them."""
    parts = step.parts
    before, start, end = step.load
    total = before + start + end
    for part in range(1, parts):
        late = (total * part + end - before) / parts
        for i in range(acc.size - 1):
            loads[np.uintp(i * parts + part - 1)] = (total - late) * acc[i] + late * acc[i + 1]
    early, late = before / parts, end / parts
    for i in range(acc.size - 2):
        at_corner = early * acc[i] + (total - early - late) * acc[i + 1] + late * acc[i + 2]
        loads[np.uintp(i * parts + parts - 1)] = at_corner
    loads[(acc.size - 1) * parts - 1] = 0.0


@routine
def shake_lanes(mass: Mass, ground: Ground, lanes: Lanes) -> None:
    """From the row DY of ``lanes.values``, fill the other rows for the end of the record."""
    step = _short_step(mass)
    weights, omega, _, bend = span_constants(mass, ground.free)
    free = weights[0], weights[1] / omega, weights[2] * omega, weights[3], bend
    element_share = mass.kh / (mass.k + mass.kh)
    peak = dy = load(lanes.values, DY)
    drift = rate = z = splat(lanes.values, 0.0)
    span = 0
    while True:
        plastic = drift - z
        rest = plastic * element_share
        centre = plastic - rest
        span, offset, rate = _skip_spans(free, lanes.spans, span, drift - rest, rate, centre, dy)
        drift, z = offset + rest, offset - centre
        if span == len(lanes.spans) - 1:
            break
        change = offset * step.by_offset + (rate * step.by_rate + lanes.spans[span, _FIRST_LOAD])
        drift, change, z, peak = _step_through(step, lanes, span, (drift, change, z, peak), dy)
        span += 1
        offset = drift * (1 - element_share) + z * element_share
        # The equation of the first change, solved for the rate.
        change -= offset * step.by_offset + lanes.spans[span, _FIRST_LOAD]
        rate = change * (1 / step.by_rate)
    store(lanes.values, DRIFT, drift)
    store(lanes.values, RATE, rate)
    store(lanes.values, Z, z)
    store(lanes.values, PEAK, peak)


@inlined
def _skip_spans(
    free: Any, spans: Array, span: int, offset: Any, rate: Any, centre: Any, dy: Any
) -> tuple[int, Any, Any]:
    """The next span in which a lane may yield, and the offset and rate at its start.

    The bound is that of ``over_span``. Within the loop, the motion is the free vibration alone.
    """
    drift_by_drift, rate_by_drift, drift_by_rate, rate_by_rate, bend = free
    offset -= spans[span, _FORCED_DRIFT]
    rate -= spans[span, _FORCED_RATE]
    while span < len(spans) - 1:
        row = spans[np.uintp(span)]
        last = offset * drift_by_drift + rate * drift_by_rate
        amplitude = root(offset * offset + rate * rate)
        by_chord = larger(absolute(offset - centre), absolute(last - centre)) + amplitude * bend
        if exceeding(smaller(amplitude + absolute(centre), by_chord) + row[_MOST], dy):
            break
        rate = offset * rate_by_drift + (rate * rate_by_rate + row[_JUMP_RATE])
        offset = last + row[_JUMP_DRIFT]
        span += 1
    return span, offset + spans[span, _FORCED_DRIFT], rate + spans[span, _FORCED_RATE]


@inlined
def _step_through(step: _ShortStep, lanes: Lanes, span: int, motion: Any, dy: Any) -> Any:
    """The drift, its next change, z and the peak drift after a span."""
    drift, change, z, peak = motion
    lowest_z = dy * -1.0
    count = SPAN * step.parts
    for i in range(span * count, (span + 1) * count):
        # This part comes from the old drift, so that it does not wait for the new one.
        linear = drift * step.by_drift + lanes.loads[np.uintp(i)]
        linear += change * (step.decay + step.by_drift)
        z = smaller(larger(z + change, lowest_z), dy)
        drift += change
        peak = larger(peak, absolute(drift))
        change = linear + z * step.by_z
    return drift, change, z, peak
