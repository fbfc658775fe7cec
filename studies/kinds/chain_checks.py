"""The limits and the cost of the chain kernel, known before a study starts."""

from math import ceil

import numpy as np

from gpukern import Chain
from gpukern.arguments import Array
from gpukern.nonlinear.floors import LONGEST_RINGING
from gpukern.nonlinear.steps import MOST_SUBSTEPS, step_and_period, substeps
from quakecube.studies.kinds.declaration import GridError
from quakecube.studies.parsing.axes import Grid

_USUAL_STEP = 0.01  # s, of a record
# Nominal CPU seconds a step on numba: for any chain, for each storey, and for a secondary system.
_CHAIN_SECONDS = 3e-9
_STOREY_SECONDS = 2e-9
_SECONDARY_SECONDS = 0.6e-9


def check_chain_step(chain: Chain, dt: float, axis: str, cure: str) -> None:
    """``check_step`` for the time step that a chain needs."""
    check_step(step_and_period(chain)[0], dt, axis, cure)


def check_step(step: Array, dt: float, axis: str, cure: str) -> None:
    """Refuse a time step (s) that cuts a record's step ``dt`` (s) into too many parts."""
    if substeps(step, dt).max() > MOST_SUBSTEPS:
        raise GridError(
            f"so stiff a structure needs steps of {step.min():.2g} s, more than {MOST_SUBSTEPS} "
            f"for each sample of {dt:g} s; {cure}",
            axis,
        )


def check_ringing(seconds: Array, axis: str, cure: str) -> None:
    if seconds.max() > LONGEST_RINGING:
        raise GridError(
            f"a secondary system could reach its peak more than {LONGEST_RINGING:g} s after the "
            f"record; {cure}",
            axis,
        )


def chain_cost(chain: Chain) -> float:
    """Rough CPU seconds for one cell and one sample on numba."""
    return building_cost(step_and_period(chain)[0], chain.storeys, 0)


def building_cost(step: Array, storeys: int, secondaries: int) -> float:
    """Rough CPU seconds for one cell and one sample, with these time steps (s).

    ``secondaries`` is the number of secondary systems on each floor. Each of them is a cell.
    """
    each_step = _CHAIN_SECONDS + storeys * (_STOREY_SECONDS + secondaries * _SECONDARY_SECONDS)
    return float(substeps(step, _USUAL_STEP).mean()) * each_step / max(secondaries, 1)


def secondary_pairs(ha: Array, Ta: Array) -> tuple[Array, Array]:
    """Ta and ha of each secondary system, with Ta changing fastest."""
    return np.tile(Ta, ha.size), np.repeat(ha, Ta.size)


def coarse_grid(grid: Grid, most: int) -> Grid:
    """At most ``most`` values of each axis, evenly spread."""
    return {name: values[:: ceil(values.size / most)] for name, values in grid.items()}
