"""The limits and the cost of the chain kernel, known before a study starts."""

from gpukern import Chain
from gpukern.nonlinear.chain_model import MOST_SUBSTEPS, step_and_period, substeps
from quakecube.studies.kinds.declaration import GridError
from quakecube.studies.parsing.axes import Grid

_USUAL_STEP = 0.01


def check_steps(chain: Chain, dt: float, axis: str, cure: str) -> None:
    step, _ = step_and_period(chain)
    if substeps(step, dt).max() > MOST_SUBSTEPS:
        raise GridError(
            f"so stiff a structure needs steps of {step.min():.2g} s, more than {MOST_SUBSTEPS} "
            f"for each sample of {dt:g} s; {cure}",
            axis,
        )


def chain_cost(chain: Chain) -> float:
    """Rough CPU seconds for one cell and one sample on numba."""
    return (
        float(substeps(step_and_period(chain)[0], _USUAL_STEP).mean())
        * (3 + 2 * chain.storeys)
        * 1e-9
    )


def thinned(grid: Grid, most: int) -> Grid:
    """About ``most`` values of each axis, evenly spread."""
    return {name: values[:: -(-values.size // most)] for name, values in grid.items()}
