"""One cell of a nonlinear kind over time, with labels and units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

import gpukern
from gpukern.arguments import Array
from quakecube.studies.kinds.buildings import bilinear_chain, carried_share, isolated_chain
from quakecube.studies.kinds.isolation import STOREY, Model, masses_of
from quakecube.studies.motions.motion import Motion
from quakecube.studies.units import G

_ENERGIES = {
    "input": "input energy so far",
    "kinetic": "kinetic energy of the motion relative to the ground",
    "strain": "recoverable strain energy",
    "viscous": "energy dissipated by viscous damping so far",
    "hysteretic": "energy dissipated by yielding so far, plus E_locked",
    "locked": "elastic energy that unloading would leave locked in the springs",
}


def bilinear_histories(
    motion: Motion, cell: Mapping[str, float], backend: str = "auto"
) -> xr.Dataset:
    chain = bilinear_chain(**cell)
    history = gpukern.chain_histories(motion.acc, motion.dt, chain, backend=backend)
    spring = chain.stiffness[0] * history["drift"][:, 0] + history["hysteretic_force"]
    own = {
        "acc": _over_time(history["acc"][:, 0], "m/s2", "absolute acceleration"),
        "force": _over_time(spring / G, "1", "restoring force over the weight"),
    }
    return _dataset(history, own, cell)


def isolation_histories(
    motion: Motion, cell: Mapping[str, float], model: Model, backend: str = "auto"
) -> xr.Dataset:
    chain = isolated_chain(masses_of(model, cell["T0"]), **cell)
    history = gpukern.chain_histories(motion.acc, motion.dt, chain, backend=backend)
    storeys = np.ones(model.masses)  # spreads a rigid building's one mass over its storeys
    coefficient = history["shear"] / (G * carried_share(chain.storeys))
    forces = {
        "force": (history["shear"][:, 0], "isolation layer"),
        "Qe": (chain.stiffness[0, 0] * history["drift"][:, 0], "bearings"),
        "Qv": (chain.viscosity[0, 0] * history["rate"][:, 0], "viscous damper"),
        "Qh": (history["hysteretic_force"], "hysteretic damper"),
    }
    own = {
        name: _over_time(force / G, "1", f"force of the {device} over the total weight")
        for name, (force, device) in forces.items()
    }
    own |= {
        "shear_coefficient": _over_time(storeys * coefficient, "1", "shear over the weight above"),
        "floor_acc": _over_time(
            storeys * history["acc"], "m/s2", "absolute acceleration of the floor"
        ),
    }
    storey = ("storey", np.arange(model.masses), STOREY.attrs)
    return _dataset(history, own, cell).assign_coords(storey=storey)


def _over_time(values: Array, units: str, description: str) -> tuple[Any, ...]:
    return ("time", "storey")[: values.ndim], values, {"units": units, "long_name": description}


def _dataset(
    history: dict[str, Array], own: dict[str, Any], cell: Mapping[str, float]
) -> xr.Dataset:
    variables = {
        "ground": _over_time(history["ground"], "m/s2", "ground acceleration"),
        "disp": _over_time(history["drift"][:, 0], "m", "displacement relative to the ground"),
        "vel": _over_time(history["rate"][:, 0], "m/s", "velocity relative to the ground"),
        "disp_at_rest": (
            (),
            history["residual"][0],
            {"units": "m", "long_name": "displacement that remains when the vibration has ended"},
        ),
        **own,
        **{
            f"E_{name}": _over_time(history[name], "J/kg", text) for name, text in _ENERGIES.items()
        },
    }
    return xr.Dataset(variables, {"time": _over_time(history["time"], "s", "time")}, dict(cell))
