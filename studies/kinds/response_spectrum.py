"""Response spectra of single oscillators."""

import numpy as np

from gpukern.arguments import Array
from gpukern.linear.cells import oscillator_cell_peaks
from quakecube.studies.kinds.declaration import Block, Kind, Variable
from quakecube.studies.kinds.linear_checks import check_period, least_positive
from quakecube.studies.parsing.axes import Axis, damping_ratio, not_negative

_SECONDS_PER_CELL_AND_SAMPLE = 0.6e-9
_DIMS = ("period", "damping")
_VARIABLES = (
    Variable("Sd", _DIMS, "m", "peak relative displacement"),
    Variable("Sv", _DIMS, "m/s", "peak relative velocity"),
    Variable("Sa", _DIMS, "m/s2", "peak absolute acceleration"),
    Variable("pSv", _DIMS, "m/s", "pseudo-velocity, ω·Sd"),
    Variable("pSa", _DIMS, "m/s2", "pseudo-acceleration, ω²·Sd"),
    Variable("VE", _DIMS, "m/s", "equivalent velocity of the input energy, √(2E/m)"),
)


def _compute(block: Block) -> dict[str, Array]:
    responses = ("Sd", "Sv", "Sa", "VE")
    period, damping = block.cells(*_DIMS).values()
    peaks = oscillator_cell_peaks(*block.records, period, damping, responses, **block.how)
    rigid = period == 0
    omega = 2 * np.pi / np.where(rigid, 1, period)
    return {
        **peaks,
        "pSv": omega * peaks["Sd"],
        "pSa": np.where(rigid, peaks["Sa"], omega**2 * peaks["Sd"]),
    }


KIND = Kind(
    name="response_spectrum",
    description="Peak responses and input energy of single linear oscillators.",
    axes=(
        Axis("period", "s", "natural period", not_negative),
        Axis("damping", "1", "damping ratio", damping_ratio, shared=True),
    ),
    variables=_VARIABLES,
    compute=_compute,
    check=lambda grid, model, dt: check_period(least_positive(grid["period"]), dt, "period"),
    cost=lambda grid, model: _SECONDS_PER_CELL_AND_SAMPLE,
)
