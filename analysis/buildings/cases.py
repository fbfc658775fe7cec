"""The mean responses of one building as it is elastic, yields or is isolated."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat

from gpukern.arguments import Array
from quakecube.analysis.charts.style import spread
from quakecube.studies.cube.read import Cube
from quakecube.studies.kinds import isolation
from quakecube.studies.kinds.in_memory import evaluate
from quakecube.studies.parsing.yaml_file import Section

_MOST_STRENGTHS = 4


class Isolation(Section):
    """The isolation layer, with the keys of the kind ``isolation``."""

    Tf: PositiveFloat
    hv: float = Field(default=0.0, ge=0, lt=1)
    Cd: NonNegativeFloat = 0.0
    dy: PositiveFloat = 0.03


@dataclass(frozen=True)
class Case:
    name: str
    # The mean over motions of the largest ductility of a storey; NaN if nothing can yield.
    ductility: float
    Saf: xr.DataArray  # (motion, Ta or gamma, floor), m/s²
    PFA: xr.DataArray  # (motion, floor), m/s²


def fixed_base_cases(building: xr.Dataset) -> list[Case]:
    """From the strongest. ``building`` is at one site, Tb, hb, ha and k2."""
    if "Cy" not in building.dims:
        return [Case("elastic", np.nan, building.Saf.compute(), building.PFA.compute())]
    cases: dict[str, Case] = {}
    for Cy in spread(building.Cy.values, _MOST_STRENGTHS)[::-1]:
        one = building[["Saf", "PFA", "ductility"]].sel(Cy=Cy).compute()
        name = "elastic" if one.ductility.max() <= 1 else f"Cy = {Cy:g}"
        ductility = np.nan if name == "elastic" else float(one.ductility.max("floor").mean())
        cases[name] = Case(name, ductility, one.Saf, one.PFA)
    return list(cases.values())


def isolated_case(
    cube: Cube, site: int, layer: Isolation, Tb: float, ha: float, Ta: Array, motions: Array
) -> Case:
    """The building of the kind ``isolation`` with as many storeys, on these motions' waves."""
    result = evaluate(
        isolation.KIND,
        [cube.wave(site, int(motion)) for motion in motions],
        {"T0": Tb, **layer.model_dump(), "ha": ha, "Ta": Ta},
        backend="auto",
        precision="float64",
        peaks=cube.study["peaks"],
        model=isolation.model_of(cube.data.sizes["floor"] + 1),
    )
    floors = result.squeeze([*isolation.AXES, "ha"]).isel(storey=slice(1, None))
    floors = floors.rename(storey="floor")
    return Case("isolated", np.nan, floors.Saf, floors.floor_acc)
