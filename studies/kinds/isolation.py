"""Base-isolated shear buildings on bearings, a viscous and a hysteretic damper. Komachi."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from pydantic import Field

import gpukern
from gpukern.arguments import Array
from gpukern.nonlinear import floors
from gpukern.nonlinear.chain_model import natural_modes
from gpukern.nonlinear.steps import LONGEST_PERIOD, resonance_step, step_and_period
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.buildings import carried_share, isolated_chain
from quakecube.studies.kinds.chain_checks import (
    building_cost,
    check_chain_step,
    check_ringing,
    check_step,
    coarse_grid,
    secondary_pairs,
)
from quakecube.studies.kinds.declaration import Block, GridError, Kind, Variable
from quakecube.studies.kinds.floor_spectrum import KIND as FLOOR_SPECTRUM
from quakecube.studies.kinds.linear_checks import check_period, least_positive
from quakecube.studies.kinds.secondary_layout import SecondaryLayout
from quakecube.studies.kinds.yielding_axes import OVER_WEIGHT, WarningAxis
from quakecube.studies.parsing.axes import Axis, Grid, damping_ratio, not_negative
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.units import G

AXES = ("T0", "Tf", "hv", "Cd", "dy")
STOREY = Axis("storey", "1", "storey; 0 is the isolation layer", not_negative)
_MOST_MASSES = 200
# The cost is estimated from this many values of each axis. T0 changes it most.
_COST_VALUES = 2
_COST_VALUES_OF_T0 = 8
_STOREYS = (*AXES, "storey")
_VARIABLES = (
    Variable("disp", AXES, "m", "peak displacement of the isolation layer"),
    Variable("vel", AXES, "m/s", "peak velocity of the isolation layer"),
    Variable("residual", AXES, "m", "size of the layer's displacement that remains at rest"),
    Variable("shear_coefficient", _STOREYS, "1", "peak storey shear over the weight above it"),
    Variable("floor_acc", _STOREYS, "m/s2", "peak absolute acceleration of the floor above"),
    Variable("Qe", AXES, "1", "peak force of the bearings over the total weight"),
    Variable("Qv", AXES, "1", "peak force of the viscous damper over the total weight"),
    Variable("Qh", AXES, "1", "peak force of the hysteretic damper over the total weight"),
    Variable("E_input", AXES, "J/kg", "input energy, the work of the ground motion"),
    Variable("E_viscous", AXES, "J/kg", "energy dissipated by viscous damping, in all storeys"),
    Variable("E_hysteretic", AXES, "J/kg", "energy dissipated by yielding, plus E_locked"),
    Variable("E_locked", AXES, "J/kg", "elastic energy locked in the bearings and damper at rest"),
    Variable("E_vibration", AXES, "J/kg", "energy of the vibration that lasts, if undamped"),
)
_SAF = Variable(
    "Saf",
    (*AXES, "ha", "Ta", "storey"),
    "m/s2",
    "peak absolute acceleration of a secondary system on the floor above; with ha and Ta",
)


class Model(Section):
    """``masses`` counts the isolation floor; 1 is a rigid building."""

    masses: int = Field(default=10, ge=1, le=_MOST_MASSES)


def model_of(masses: int) -> Model:
    """The model for a Python function. A wrong number raises ``InputError``."""
    whole = isinstance(masses, int | np.integer) and not isinstance(masses, bool)
    if not (whole and 1 <= masses <= _MOST_MASSES):
        raise InputError(f"masses: give a whole number from 1 to {_MOST_MASSES}, not {masses!r}")
    return Model(masses=int(masses))


def _fixed_period(value: float) -> str | None:
    if 0 <= value <= LONGEST_PERIOD:
        return None
    return f"the period must be from 0 (rigid) to {LONGEST_PERIOD:g} s, not {value:g} s"


def _bearing_period(value: float) -> str | None:
    if value <= 0:
        return f"the period of the bearings must be above 0, not {value:g}; use one such as 4"
    if value > LONGEST_PERIOD:
        return f"{value:g} s leaves the bearings no stiffness; use {LONGEST_PERIOD:g} s or less"
    return None


def _yield_displacement(value: float) -> str | None:
    if value > 0:
        return None
    return f"the yield displacement must be above 0 m, not {value:g}; for no damper, set Cd to 0"


def masses_of(model: Model, T0: float) -> int:
    """A rigid superstructure moves as one mass."""
    return model.masses if T0 > 0 else 1


def _chain(grid: Grid, model: Model, T0: float) -> gpukern.Chain:
    return isolated_chain(masses_of(model, T0), T0, *np.ix_(*(grid[name] for name in AXES[1:])))


def _variables(axes: Collection[str]) -> tuple[Variable, ...]:
    return (*_VARIABLES, _SAF) if "Ta" in axes else _VARIABLES


def _compute(block: Block) -> dict[str, Array]:
    cells = block.cells(*AXES)
    layout = None
    if "Ta" in block.axes:
        systems = block.cells(*AXES, "ha", "Ta")
        layout = SecondaryLayout(block, AXES, systems["Ta"], systems["ha"])

    T0 = cells["T0"].ravel()
    # Each variable as (motion, building), followed by its storeys and secondary systems.
    results: dict[str, Array] = {}
    for chosen, masses in ((T0 == 0, 1), (T0 > 0, block.model.masses)):
        if not chosen.any():
            continue
        chain = isolated_chain(masses, *(axis.ravel()[chosen] for axis in cells.values()))
        secondaries = layout.of_buildings(chosen) if layout else None
        for name, values in _respond(block, chain, secondaries).items():
            if name not in results:
                # The one mass of a rigid building is spread over all storeys.
                inner = (block.model.masses, *values.shape[3:]) if values.ndim > 2 else ()
                results[name] = np.empty((len(values), T0.size, *inner))
            results[name][:, chosen] = values

    shape = len(block.motions), *cells["T0"].shape
    shaped = {name: v.reshape(*shape, *v.shape[2:]) for name, v in results.items()}
    if layout:
        shaped["Saf"] = layout.arrange(results["Saf"])
    return shaped


def _respond(
    block: Block, chain: gpukern.Chain, secondaries: tuple[Array, Array] | None
) -> dict[str, Array]:
    """Each variable as (motion, building, …)."""
    results = {}
    if secondaries:
        peaks = floors.chain_floor_peaks(*block.records, chain, *secondaries, **block.how)
        results["Saf"] = peaks["Saf"]
    else:
        peaks = gpukern.chain_peaks(*block.records, chain, **block.how)
    energies = ("input", "viscous", "hysteretic", "locked", "vibration")
    return results | {
        "disp": peaks["drift"],
        "vel": peaks["rate"],
        "residual": np.abs(peaks["residual"]),
        "shear_coefficient": peaks["shear"] / (G * carried_share(chain.storeys)),
        "floor_acc": peaks["acc"],
        "Qe": chain.stiffness[:, 0] * peaks["drift"] / G,
        "Qv": chain.viscosity[:, 0] * peaks["rate"] / G,
        "Qh": chain.kh * np.minimum(peaks["drift"], chain.dy) / G,
        **{f"E_{name}": peaks[name] for name in energies},
    }


def _check(grid: Grid, model: Model, dt: float) -> None:
    """Check the stiffest cell. Its parts are added one by one, to name the axis at fault."""
    Tf = grid["Tf"].min()
    hv = grid["hv"].max()
    Cd = grid["Cd"].max()
    dy = grid["dy"].min()
    check_chain_step(isolated_chain(1, 0, Tf, [0, hv], 0, dy), dt, "Tf", "use a longer Tf")
    check_chain_step(isolated_chain(1, 0, Tf, [0, hv], Cd, dy), dt, "dy", "use a larger dy")
    if grid["T0"].max() > 0:
        T0 = grid["T0"][grid["T0"] > 0].min()
        cure = "use a longer T0, or 0 for a rigid superstructure"
        check_chain_step(isolated_chain(model.masses, T0, Tf, hv, 0, dy), dt, "T0", cure)
        check_chain_step(
            isolated_chain(model.masses, T0, Tf, hv, Cd, dy), dt, "dy", "use a larger dy"
        )
    if "ha" in grid or "Ta" in grid:
        _check_secondaries(grid, model, dt)


def _check_secondaries(grid: Grid, model: Model, dt: float) -> None:
    if "ha" not in grid or "Ta" not in grid:
        raise GridError("a floor spectrum needs both 'ha' and 'Ta'; give both or neither")
    check_period(least_positive(grid["Ta"]), dt, "Ta")
    corners = {name: np.unique([grid[name].min(), grid[name].max()]) for name in AXES}
    for T0 in {*corners["T0"], min(least_positive(grid["T0"]), grid["T0"].max())}:
        omega, damping, _ = natural_modes(_chain(corners, model, T0))
        check_step(resonance_step(omega, damping), dt, "T0", "use a longer T0, or 0")
        ringing = floors.ringing_time(omega, damping, *secondary_pairs(grid["ha"], grid["Ta"]))
        check_ringing(ringing, "ha", "use a larger ha or hv")


def _cost(grid: Grid, model: Model) -> float:
    secondaries = grid["ha"].size * grid["Ta"].size if "Ta" in grid else 0
    layers = coarse_grid(grid, _COST_VALUES)
    chains = (_chain(layers, model, T0) for T0 in coarse_grid(grid, _COST_VALUES_OF_T0)["T0"])
    costs = [building_cost(step_and_period(c)[0], c.storeys, secondaries) for c in chains]
    return float(np.mean(costs))


KIND = Kind(
    name="isolation",
    description="Peak responses of base-isolated buildings with viscous and hysteretic dampers.",
    axes=(
        Axis("T0", "s", "period of the superstructure on a fixed base", _fixed_period),
        Axis("Tf", "s", "period of the rigid building on its bearings alone", _bearing_period),
        Axis("hv", "1", "damping ratio of the viscous damper, at Tf", damping_ratio),
        WarningAxis(
            "Cd",
            "1",
            "yield force of the hysteretic damper over the weight",
            not_negative,
            usual_limit=0.5,
            advice=OVER_WEIGHT,
        ),
        WarningAxis(
            "dy",
            "m",
            "yield displacement of the hysteretic damper",
            _yield_displacement,
            usual_limit=0.2,
            advice="it is in metres, so for {value} cm write {hundredth}",
        ),
        *(
            replace(axis, required=False, shared=True)
            for axis in FLOOR_SPECTRUM.axes
            if axis.name in ("ha", "Ta")
        ),
    ),
    variables=_variables,
    compute=_compute,
    check=_check,
    cost=_cost,
    model=Model,
    inner=lambda model: [(STOREY, np.arange(model.masses))],
)
