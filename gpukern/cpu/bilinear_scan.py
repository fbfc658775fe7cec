"""The approximate ductility of one mass at evenly spaced places ln R, as far as it is needed."""

import math
from typing import NamedTuple

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.bilinear import peak_after_free_vibration
from gpukern.cpu.bilinear_lanes import (
    DRIFT,
    DY,
    LANES,
    PEAK,
    RATE,
    Lanes,
    Z,
    fill_tables,
    make_lanes,
    shake_lanes,
)
from gpukern.cpu.bilinear_spans import Ground
from gpukern.cpu.bilinear_step import Mass, with_yield_drift
from gpukern.cpu.jit import inlined
from gpukern.nonlinear.chain_model import PEAK_DRIFT, STATES
from gpukern.nonlinear.ductility_rule import LAST_PLACE

# Between two places. This is about the step of ``ductility_rule`` close to a target. At 0.016,
# the search passes over narrow peaks of the ductility more often than that rule alone does.
SPACING = 0.012
_LAST_POINT = math.ceil(LAST_PLACE / SPACING)


class Scan(NamedTuple):
    curve: Array  # (point,): ln μ at the place point·SPACING, or NaN where not yet known
    lanes: Lanes


def make_scan(ground: Ground) -> Scan:
    return Scan(np.empty(_LAST_POINT + LANES), make_lanes(ground))


@inlined
def start_scan(mass: Mass, ground: Ground, scan: Scan) -> None:
    """Begin the curve of a mass that has the elastic strength. ``ground`` holds its table."""
    fill_tables(mass, ground, scan.lanes)
    scan.curve[0] = 0.0
    for point in range(1, scan.curve.size):
        scan.curve[point] = np.nan


@inlined
def scan_up_to(
    level: float, masses: tuple[Mass, Mass], ground: Ground, scan: Scan, state: Array
) -> int:
    """The first point at which ln μ is above ``level``, or else the last one.

    ``masses`` have the steps of the record and of free vibration. ``state`` is room for work.
    """
    for point in range(1, _LAST_POINT + 1):
        if math.isnan(scan.curve[point]):
            _add_points(point, masses, ground, scan, state)
        if scan.curve[point] > level:
            break
    return point


@inlined
def _add_points(
    first: int, masses: tuple[Mass, Mass], ground: Ground, scan: Scan, state: Array
) -> None:
    """Add a point for each lane."""
    mass, free_mass = masses
    values, unit = scan.lanes.values, mass.dy
    for lane in range(LANES):
        values[DY, lane] = math.exp(-(first + lane) * SPACING)
    shake_lanes(mass, ground, scan.lanes)
    omega = math.sqrt(mass.k + mass.kh)
    for lane in range(LANES):
        dy, drift, z = values[DY, lane] * unit, values[DRIFT, lane] * unit, values[Z, lane] * unit
        motion = drift, values[RATE, lane] * unit * omega, drift - z, 0.0
        state[STATES + PEAK_DRIFT] = values[PEAK, lane] * unit
        peak = peak_after_free_vibration(with_yield_drift(free_mass, dy), motion, ground, state)
        scan.curve[first + lane] = math.log(peak / dy)
