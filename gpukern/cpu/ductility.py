"""The whole search for a ductility as one kernel.

An approximate scan gives the ductility over the strength, once for all targets of a mass. The
search reads its trials from that curve. An exact run then checks the answer and gives all
variables. A cell that fails the check searches on with exact runs.
"""

import math

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.bilinear import peak_after_free_vibration, whole_state
from gpukern.cpu.bilinear_scan import SPACING, Scan, make_scan, scan_up_to, start_scan
from gpukern.cpu.bilinear_spans import Ground, fill_table, make_ground
from gpukern.cpu.bilinear_step import ANGLE, Mass, make_mass, with_yield_drift
from gpukern.cpu.bilinear_undamped import finish_yielding
from gpukern.cpu.chain import follow_free_vibration
from gpukern.cpu.jit import inlined, kernel
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear import ductility_rule as rule
from gpukern.nonlinear import steps
from gpukern.nonlinear.chain_model import PEAK_DRIFT, STATES
from gpukern.nonlinear.ductility_rule import FIRST_TREND, SEARCH_TOLERANCE, Bracket, Trend
from gpukern.nonlinear.energy import total_energy
from gpukern.nonlinear.jobs import Jobs, Outcome

# Columns of a cell: k, kh and c, each over the mass; the step of free vibration; the elastic peak
# drift; the target; and the place that the search finds.
_K, _KH, _C, _FREE_STEP, _ELASTIC_DRIFT, _TARGET, _PLACE = range(7)
# A kernel cannot be interrupted, so a call takes only so many cells.
_CELLS_IN_A_CALL = 256
# An answer that passes the check is within the tolerance as a ratio too, and after rounding.
_CHECK_TOLERANCE = 0.99 * rule.TOLERANCE

_next_place = inlined(rule.next_place)
_place_above_excess = inlined(rule.place_above_excess)
_next_trend = inlined(rule.next_trend)
_goes_on = inlined(rule.goes_on)


def find_strengths(jobs: Jobs, elastic_drift: Array, target: Array) -> tuple[Array, Outcome]:
    """For each single mass: the last place of its search, and the outcome at that strength."""
    storey = jobs.constants[rows.CONSTANTS :]
    k, kh, c = storey[[rows.STIFFNESS, rows.KH, rows.VISCOSITY]] * storey[rows.INVERSE_MASS]
    # On a yielding branch, a motion can decay at the rate c.
    longest_step = ANGLE / np.maximum(np.sqrt(k + kh), c)
    dt = jobs.constants[rows.STEP] * jobs.substeps
    substeps = steps.substeps(longest_step, dt, least=1)
    cells = np.column_stack([k, kh, c, longest_step, elastic_drift, target, np.zeros_like(k)])
    states = np.zeros((len(jobs), rows.state_rows(1)))

    # Cells with the same elastic motion are neighbours, and share a table. If their hardening
    # is the same too, they share a scan.
    order = np.lexsort([k, c, k + kh, substeps, jobs.start])
    order = order[elastic_drift[order] > 0]
    changes = np.flatnonzero(np.diff(substeps[order]) | np.diff(jobs.start[order])) + 1
    for alike in np.split(order, changes) if order.size else ():
        first = alike[0]
        acc = jobs.samples[jobs.start[first] : jobs.end[first]]
        ground = make_ground(acc, float(dt[first]), int(substeps[first]))
        scan = make_scan(ground)
        for which in np.split(alike, range(_CELLS_IN_A_CALL, alike.size, _CELLS_IN_A_CALL)):
            own_cells, own_states = cells[which], states[which]
            _search_cells(ground, scan, own_cells, jobs.continuous, own_states)
            cells[which], states[which] = own_cells, own_states

    place, state = cells[:, _PLACE], states.T
    jobs = jobs.with_yield_drift(slice(None), elastic_drift / np.exp(place))
    state[STATES + rows.PEAK_SHEAR] = storey[rows.MASS] * state[STATES + rows.PEAK_ACC]
    state[rows.VISCOUS] *= storey[rows.MASS]
    # Unlike the work of the ground, this sum has no cancellation.
    state[rows.INPUT] = total_energy(jobs.constants, state)
    outcome = Outcome(state.astype(jobs.dtype), state, np.zeros(len(jobs), np.int64))
    follow_free_vibration(jobs, outcome)
    # The exact run has found this peak more exactly, free vibration included.
    outcome.settled[STATES + PEAK_DRIFT] = state[STATES + PEAK_DRIFT]
    return place, outcome


@kernel
def _search_cells(
    ground: Ground, scan: Scan, cells: Array, continuous: bool, states: Array
) -> None:
    in_table, in_scan = (0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    for i in range(len(cells)):
        cell, state = cells[i], states[i]
        k, kh, c, dy, target = cell[_K], cell[_KH], cell[_C], cell[_ELASTIC_DRIFT], cell[_TARGET]
        masses = make_mass(k, kh, c, dy, ground.h), make_mass(k, kh, c, dy, cell[_FREE_STEP])
        if in_table != (k + kh, c):
            in_table = k + kh, c
            fill_table(masses[0], ground)
        start = _next_place(_first_bracket(target), FIRST_TREND), FIRST_TREND
        # The scan reads its peaks over all time only.
        if continuous:
            if in_scan != (k, kh, c, dy):
                in_scan = k, kh, c, dy
                start_scan(masses[0], ground, scan)
            last = scan_up_to(target + SEARCH_TOLERANCE, masses, ground, scan, state)
            start = _search_curve(scan.curve, last, target)
        cell[_PLACE] = _search_exactly(masses, ground, target, start, continuous, state)
        # Peaks at the samples leave out the free vibration. So the strength can be far too low
        # for the energy that the record leaves in the mass.
        if not continuous and c == 0 and kh > 0:
            finish_yielding(k, kh, dy / math.exp(cell[_PLACE]), state)


@inlined
def _search_curve(curve: Array, last: int, target: float) -> tuple[float, Trend]:
    """The last place and the trend of a search on straight lines between the scan's points.

    No trial goes beyond the point ``last``. So no step passes over a peak that the scan has seen.
    """
    bracket, trend = _first_bracket(target), FIRST_TREND
    while True:
        place = min(_next_place(bracket, trend), last * SPACING)
        point = min(int(place / SPACING), last - 1)
        log_ductility = curve[point] + (curve[point + 1] - curve[point]) * (place / SPACING - point)
        miss = log_ductility - target
        trend = _next_trend(trend, place, log_ductility)
        bracket = _narrowed(bracket, place, miss)
        if not _goes_on(bracket, miss, SEARCH_TOLERANCE):
            return place, trend


@inlined
def _search_exactly(
    masses: tuple[Mass, Mass],
    ground: Ground,
    target: float,
    start: tuple[float, Trend],
    continuous: bool,
    state: Array,
) -> float:
    """The last place of a search with exact runs. ``state`` takes that of the last run.

    ``masses`` have the elastic strength, and the steps of the record and of free vibration.
    """
    mass, free_mass = masses
    place, trend = start
    bracket = _first_bracket(target)
    while True:
        dy = mass.dy / math.exp(place)
        motion = whole_state(with_yield_drift(mass, dy), ground, continuous, state)
        if continuous:
            peak_after_free_vibration(with_yield_drift(free_mass, dy), motion, ground, state)
        log_ductility = math.log(state[STATES + PEAK_DRIFT] / dy)
        miss = log_ductility - target
        trend = _next_trend(trend, place, log_ductility)
        bracket = _narrowed(bracket, place, miss)
        if not _goes_on(bracket, miss, _CHECK_TOLERANCE if continuous else SEARCH_TOLERANCE):
            return place
        place = _next_place(bracket, trend)
        if continuous:
            place = max(place, _place_above_excess(bracket))


@inlined
def _first_bracket(target: float) -> Bracket:
    return Bracket(0.0, target, np.inf, 1.0)


@inlined
def _narrowed(bracket: Bracket, place: float, miss: float) -> Bracket:
    if miss < 0:
        return Bracket(place, -miss, bracket.weak, bracket.excess)
    return Bracket(bracket.strong, bracket.shortfall, place, miss)
