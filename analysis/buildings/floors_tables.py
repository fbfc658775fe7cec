"""The tables of the ``buildings`` analysis: mean responses beside the rules for them."""

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.buildings.cases import Case
from quakecube.analysis.buildings.component_codes import asce7_hf, eurocode8_floor
from quakecube.analysis.buildings.cube_model import secondary_periods
from quakecube.analysis.floor_spectra.direct.resonance import a0max_of_rule
from quakecube.studies.kinds.building_model import Building, building_modes

# A secondary period this close to Tb, as a share, is in resonance.
TUNED = 0.01


def height_table(case: Case, building: xr.Dataset) -> pd.DataFrame:
    """The mean of PFA over PGA, from the ground up."""
    height = np.linspace(0, 1, building.sizes["floor"] + 1)
    ratio = (case.PFA / building.PGA).mean("motion").values
    return pd.DataFrame(
        {
            "case": case.name,
            "floor": np.arange(height.size),
            "height": height,
            "PFA_over_PGA": np.append(1.0, ratio),
            "Hf": asce7_hf(height, float(building.Tb)),
        }
    )


def spectra_table(case: Case, building: xr.Dataset) -> pd.DataFrame:
    """The mean of Saf over PGA, at the roof and at half the height."""
    top = building.sizes["floor"]
    Ta = secondary_periods(building, float(building.Tb))
    ratio = (case.Saf / building.PGA).mean("motion")
    parts = []
    for floor in dict.fromkeys([top, (top + 1) // 2]):
        columns = {
            "case": case.name,
            "floor": floor,
            "Ta": Ta,
            "Saf_over_PGA": ratio.sel(floor=floor).values,
            "eurocode8": eurocode8_floor(floor / top, Ta / float(building.Tb)),
        }
        parts.append(pd.DataFrame(columns).sort_values("Ta"))
    return pd.concat(parts)


def resonance_table(
    case: Case, building: xr.Dataset, model: Building, alpha: float
) -> pd.DataFrame:
    """The roof's mean spectrum, and what A0max predicts for the first mode."""
    Tb = float(building.Tb)
    modes = building_modes(model, Tb, float(building.hb))
    A0max = float(a0max_of_rule(modes.damping[0], float(building.ha), alpha))
    predicted = abs(modes.participation[0, -1]) * A0max * float(building.R0.mean())
    columns = {
        "case": case.name,
        "ductility": case.ductility,
        "Ta": secondary_periods(building, Tb),
        "Saf": case.Saf.isel(floor=-1).mean("motion").values,
        "predicted": predicted,
    }
    return pd.DataFrame(columns).sort_values("Ta")


def resonance_peaks(resonance: pd.DataFrame) -> pd.DataFrame:
    """For each curve: Saf at Ta = Tb, where the grid has it, and the highest Saf."""
    rows = []
    for _, curve in resonance.dropna(subset="Saf").groupby(["site", "Tb", "case"], sort=False):
        top = curve.loc[curve.Saf.idxmax()]
        detuning = (curve.Ta / curve.Tb - 1).abs()
        tuned = curve.Saf[detuning.idxmin()] if detuning.min() <= TUNED else np.nan
        rows.append(
            {
                **top[["site", "Tb", "case", "ductility", "predicted"]].to_dict(),
                "Saf_tuned": tuned,
                "tuned_over_predicted": tuned / top.predicted,
                "Saf_highest": top.Saf,
                "Ta_highest": top.Ta,
                "highest_over_predicted": top.Saf / top.predicted,
            }
        )
    return pd.DataFrame(rows)
