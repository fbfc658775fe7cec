"""Floor spectra at every floor of a building, for a study that lists cases."""

import numpy as np

from gpukern.arguments import Array
from gpukern.linear.cells import oscillator_cell_peaks
from gpukern.nonlinear import floors
from quakecube.studies.kinds import floor_spectrum as one_mass
from quakecube.studies.kinds.building_model import building_modes, yielding_chain
from quakecube.studies.kinds.declaration import Block
from quakecube.studies.kinds.secondary_layout import SecondaryLayout

_BUILDING = ("Tb", "hb", "Cy", "k2")


def compute_cases(block: Block, is_one_mass: bool) -> dict[str, Array]:
    """The variables of ``floor_spectrum`` with a model. The block must have Tb and hb."""
    buildings = block.cells(*_BUILDING)
    Tb = buildings["Tb"]
    hb = buildings["hb"]
    if is_one_mass:
        results = one_mass.KIND.compute(block)
        Sd = oscillator_cell_peaks(*block.records, Tb, hb, ["Sd"], **block.how)["Sd"]
        by_floor = {"Saf": results["Saf"], "PFA": results["Rb"], "drift": Sd}
        return results | {name: values[..., None] for name, values in by_floor.items()}

    cells = block.cells(*_BUILDING, "ha", "gamma", "Ta")
    layout = SecondaryLayout(block, _BUILDING, one_mass.secondary_period(cells), cells["ha"])
    if "Cy" in buildings:
        chain = yielding_chain(block.model, Tb, hb, buildings["Cy"], buildings.get("k2", 0.0))
        peaks = floors.chain_floor_peaks(*block.records, chain, layout.Ta, layout.ha, **block.how)
        by_floor = {"ductility": peaks["drifts"] / chain.dy, "residual": np.abs(peaks["residuals"])}
    else:
        modes = building_modes(block.model, Tb.ravel(), hb.ravel())
        dynamics = modes.period, modes.damping, modes.participation
        peaks = floors.modal_floor_peaks(
            *block.records, *dynamics, layout.Ta, layout.ha, **block.how
        )
        by_floor = {}
    by_floor |= {"PFA": peaks["acc"], "drift": peaks["drifts"]}
    shape = len(block.motions), *Tb.shape, block.model.floors
    return {
        "Saf": layout.arrange(peaks["Saf"]),
        **{name: values.reshape(shape) for name, values in by_floor.items()},
        **one_mass.ground_spectra_of_cases(block),
    }
