"""Base-isolated shear buildings on bearings, a viscous and a hysteretic damper. Komachi."""

import numpy as np
from pydantic import Field

import gpukern
from gpukern.arguments import Array
from gpukern.nonlinear.chain_model import LONGEST_PERIOD
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.buildings import carried_share, isolated_chain
from quakecube.studies.kinds.chain_checks import chain_cost, check_steps, thinned
from quakecube.studies.kinds.declaration import Block, Kind, Variable
from quakecube.studies.parsing.axes import Axis, Grid, damping_ratio, not_negative
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.units import G

AXES = ("T0", "Tf", "hv", "Cd", "dy")
STOREY = Axis("storey", "1", "storey; 0 is the isolation layer", not_negative)
_MOST_MASSES = 200
_STOREYS = (*AXES, "storey")
_VARIABLES = (
    Variable("disp", AXES, "m", "peak displacement of the isolation layer"),
    Variable("vel", AXES, "m/s", "peak velocity of the isolation layer"),
    Variable("shear_coefficient", _STOREYS, "1", "peak storey shear over the weight above it"),
    Variable("floor_acc", _STOREYS, "m/s2", "peak absolute acceleration of the floor above"),
    Variable("Qe", AXES, "1", "peak force of the bearings over the total weight"),
    Variable("Qv", AXES, "1", "peak force of the viscous damper over the total weight"),
    Variable("Qh", AXES, "1", "peak force of the hysteretic damper over the total weight"),
    Variable("E_input", AXES, "J/kg", "input energy, the work of the ground motion"),
    Variable("E_viscous", AXES, "J/kg", "energy dissipated by viscous damping, in all storeys"),
    Variable("E_hysteretic", AXES, "J/kg", "energy dissipated by the hysteretic damper"),
    Variable("E_vibration", AXES, "J/kg", "energy of the vibration that lasts, if undamped"),
)


class Model(Section):
    """``masses`` counts the isolation floor; 1 is a rigid building."""

    masses: int = Field(default=10, ge=1, le=_MOST_MASSES)


def model_of(masses: int) -> Model:
    """For the Python functions, whose users see no pydantic error."""
    whole = isinstance(masses, int | np.integer) and not isinstance(masses, bool)
    if not (whole and 1 <= masses <= _MOST_MASSES):
        raise InputError(f"masses: give a whole number from 1 to {_MOST_MASSES}, not {masses!r}")
    return Model(masses=int(masses))


def _fixed_period(value: float) -> str | None:
    if 0 <= value <= LONGEST_PERIOD:
        return None
    return f"{value:g} s is no period of a building; use 0 (rigid) to {LONGEST_PERIOD:g} s"


def _bearing_period(value: float) -> str | None:
    if value <= 0:
        return f"{value:g} is no period for the bearings; use a value above 0, such as 4"
    if value > LONGEST_PERIOD:
        return f"{value:g} s leaves the bearings no stiffness; use {LONGEST_PERIOD:g} s or less"
    return None


def _yield_displacement(value: float) -> str | None:
    if value > 0:
        return None
    return f"{value:g} is no yield displacement; use a value above 0 in m, and Cd 0 for no damper"


def masses_of(model: Model, T0: float) -> int:
    """A rigid superstructure moves as one mass."""
    return model.masses if T0 > 0 else 1


def _chain(grid: Grid, model: Model, T0: float) -> gpukern.Chain:
    return isolated_chain(masses_of(model, T0), T0, *np.ix_(*(grid[name] for name in AXES[1:])))


def _compute(block: Block) -> dict[str, Array]:
    cells = np.meshgrid(*(block.grid[name] for name in AXES), indexing="ij")
    lead = len(block.motions), *cells[0].shape
    results = {
        v.name: np.empty((*lead, block.model.masses) if "storey" in v.dims else lead)
        for v in _VARIABLES
    }
    for chosen in (cells[0] == 0, cells[0] > 0):
        if not chosen.any():
            continue
        masses = masses_of(block.model, cells[0][chosen][0])
        chain = isolated_chain(masses, *(axis[chosen] for axis in cells))
        found = gpukern.chain_peaks(*block.records, chain, **block.how)
        part = {
            "disp": found["drift"],
            "vel": found["rate"],
            "shear_coefficient": found["shear"] / (G * carried_share(masses)),
            "floor_acc": found["acc"],
            "Qe": chain.stiffness[:, 0] * found["drift"] / G,
            "Qv": chain.viscosity[:, 0] * found["rate"] / G,
            "Qh": chain.kh * np.minimum(found["drift"], chain.dy) / G,
            **{
                f"E_{name}": found[name] for name in ("input", "viscous", "hysteretic", "vibration")
            },
        }
        for name, values in part.items():
            results[name][:, chosen] = values
    return results


def _check(grid: Grid, model: Model, dt: float) -> None:
    """The stiffest cell, with one axis after another let in, so as to blame the right one."""
    Tf, hv, Cd, dy = grid["Tf"].min(), grid["hv"].max(), grid["Cd"].max(), grid["dy"].min()
    check_steps(isolated_chain(1, 0, Tf, [0, hv], 0, dy), dt, "Tf", "use a longer Tf")
    check_steps(isolated_chain(1, 0, Tf, [0, hv], Cd, dy), dt, "dy", "use a larger dy")
    if grid["T0"].max() > 0:
        T0 = grid["T0"][grid["T0"] > 0].min()
        cure = "use a longer T0, or 0 for a rigid superstructure"
        check_steps(isolated_chain(model.masses, T0, Tf, hv, 0, dy), dt, "T0", cure)
        check_steps(isolated_chain(model.masses, T0, Tf, hv, Cd, dy), dt, "dy", "use a larger dy")


def _cost(grid: Grid, model: Model) -> float:
    few = thinned(grid, 2)
    return float(np.mean([chain_cost(_chain(few, model, T0)) for T0 in thinned(grid, 8)["T0"]]))


KIND = Kind(
    name="isolation",
    description="Peak responses of base-isolated buildings with viscous and hysteretic dampers.",
    axes=(
        Axis("T0", "s", "period of the superstructure on a fixed base", _fixed_period),
        Axis("Tf", "s", "period of the rigid building on its bearings alone", _bearing_period),
        Axis("hv", "1", "damping ratio of the viscous damper, at Tf", damping_ratio),
        Axis("Cd", "1", "yield force of the hysteretic damper over the weight", not_negative),
        Axis("dy", "m", "yield displacement of the hysteretic damper", _yield_displacement),
    ),
    variables=lambda axes: _VARIABLES,
    compute=_compute,
    check=_check,
    cost=_cost,
    model=Model,
    inner=lambda model: [(STOREY, np.arange(model.masses))],
)
