"""The whole search for a ductility as one kernel, with exact steps for its trials."""

import math

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.bilinear import peak_drift, whole_state
from gpukern.cpu.bilinear_spans import Ground, fill_table, make_ground
from gpukern.cpu.bilinear_step import ANGLE, Mass, make_mass, with_yield_drift
from gpukern.cpu.chain import follow_free_vibration
from gpukern.cpu.jit import inlined, kernel
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear import ductility_rule as rule
from gpukern.nonlinear import steps
from gpukern.nonlinear.chain_model import PEAK_DRIFT, STATES
from gpukern.nonlinear.ductility_rule import FIRST_TREND, SEARCH_TOLERANCE, Bracket
from gpukern.nonlinear.energy import total_energy
from gpukern.nonlinear.jobs import Jobs, Outcome

# Columns of a cell: k, kh and c, each over the mass; the step of free vibration; the elastic peak
# drift; the target; and the place that the search finds.
_K, _KH, _C, _FREE_STEP, _ELASTIC_DRIFT, _TARGET, _PLACE = range(7)
# A kernel cannot be interrupted, so a call takes only so many cells.
_CELLS_IN_A_CALL = 256

_next_place = inlined(rule.next_place)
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

    # Cells with the same elastic motion are neighbours, and share a table.
    order = np.lexsort([c, k + kh, substeps, jobs.start])
    order = order[elastic_drift[order] > 0]
    changes = np.flatnonzero(np.diff(substeps[order]) | np.diff(jobs.start[order])) + 1
    for alike in np.split(order, changes) if order.size else ():
        first = alike[0]
        acc = jobs.samples[jobs.start[first] : jobs.end[first]]
        ground = make_ground(acc, float(dt[first]), int(substeps[first]))
        for which in np.split(alike, range(_CELLS_IN_A_CALL, alike.size, _CELLS_IN_A_CALL)):
            own_cells, own_states = cells[which], states[which]
            _search_cells(ground, own_cells, jobs.continuous, own_states)
            cells[which], states[which] = own_cells, own_states

    place, state = cells[:, _PLACE], states.T
    jobs = jobs.with_yield_drift(slice(None), elastic_drift / np.exp(place))
    state[STATES + rows.PEAK_SHEAR] = storey[rows.MASS] * state[STATES + rows.PEAK_ACC]
    state[rows.VISCOUS] *= storey[rows.MASS]
    # Unlike the work of the ground, this sum has no cancellation.
    state[rows.INPUT] = total_energy(jobs.constants, state)
    outcome = Outcome(state.astype(jobs.dtype), state, np.zeros(len(jobs), np.int64))
    follow_free_vibration(jobs, outcome)
    # The trials have found this peak more exactly, free vibration included.
    outcome.settled[STATES + PEAK_DRIFT] = state[STATES + PEAK_DRIFT]
    return place, outcome


@kernel
def _search_cells(ground: Ground, cells: Array, continuous: bool, states: Array) -> None:
    in_table = 0.0, 0.0
    for i in range(len(cells)):
        cell = cells[i]
        k, kh, c, dy = cell[_K], cell[_KH], cell[_C], cell[_ELASTIC_DRIFT]
        mass = make_mass(k, kh, c, dy, ground.h)
        if in_table != (k + kh, c):
            in_table = k + kh, c
            fill_table(mass, ground)
        free_mass = make_mass(k, kh, c, dy, cell[_FREE_STEP])
        cell[_PLACE] = _search(mass, free_mass, ground, cell[_TARGET], continuous, states[i])


@inlined
def _search(
    mass: Mass, free_mass: Mass, ground: Ground, target: float, continuous: bool, state: Array
) -> float:
    """The last place. The masses have the elastic strength. ``state`` takes the last trial's."""
    bracket, trend = Bracket(0.0, target, np.inf, 1.0), FIRST_TREND
    while True:
        place = _next_place(bracket, trend)
        dy = mass.dy / math.exp(place)
        trial = with_yield_drift(mass, dy)
        if continuous:
            peak = peak_drift(trial, with_yield_drift(free_mass, dy), ground, state)
        else:
            whole_state(trial, ground, continuous, state)
            peak = state[STATES + PEAK_DRIFT]
        log_ductility = math.log(peak / dy)
        miss = log_ductility - target
        trend = _next_trend(trend, place, log_ductility)
        if miss < 0:
            bracket = Bracket(place, -miss, bracket.weak, bracket.excess)
        else:
            bracket = Bracket(bracket.strong, bracket.shortfall, place, miss)
        if not _goes_on(bracket, miss, SEARCH_TOLERANCE):
            break
    if continuous:
        whole_state(trial, ground, continuous, state)
        state[STATES + PEAK_DRIFT] = peak
    return float(place)
