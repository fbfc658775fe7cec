"""A building's floors beside two codes' rules, and its resonance peak beside A0max."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import PositiveFloat

from quakecube.analysis.buildings import floors_charts
from quakecube.analysis.buildings.cases import Case, Isolation, fixed_base_cases, isolated_case
from quakecube.analysis.buildings.component_codes import asce7_hf, eurocode8_floor
from quakecube.analysis.buildings.cube_model import building_data, need_model, secondary_periods
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import spread
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.cells import nearest
from quakecube.analysis.floor_spectra.direct.resonance import a0max_of_rule
from quakecube.studies.cube.read import Cube
from quakecube.studies.kinds import isolation
from quakecube.studies.kinds.building_model import Building, building_modes
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.study.definition import Study

# What the charts have room for.
_MOST_SITES = 4
_MOST_PERIODS = 3
# A spectrum is drawn if it has this many periods.
_LEAST_POINTS = 5
# The damping of the superstructure in the kind ``isolation``.
_ISOLATED_DAMPING = 0.02
# A secondary period this close to Tb, as a share, is in resonance.
_TUNED = 0.01


class Options(Section):
    # α of Dh, in A0max.
    alpha: PositiveFloat = 75.0
    isolation: Isolation | None = None


def _check(study: Study, options: Options) -> None:
    need_model(study)
    if layer := options.isolation:
        assert isinstance(study.model, Building)
        Tb = (
            study.grid["Tb"]
            if "Tb" in study.grid
            else building_modes(study.model, None, 0).period[:1]
        )
        Ta = (
            study.grid["Ta"] if "Ta" in study.grid else np.unique(Tb[:, None] / study.grid["gamma"])
        )
        ha = nearest(study.grid["ha"], REFERENCE_DAMPING)
        grid = isolation.KIND.checked_axes({"T0": Tb, **layer.model_dump(), "ha": ha, "Ta": Ta})
        longest_step = max(source.dt for source in study.sources)
        isolation.KIND.check(grid, isolation.model_of(study.model.floors + 1), longest_step)


def _profile(case: Case, building: xr.Dataset) -> pd.DataFrame:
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


def _spectra(case: Case, building: xr.Dataset) -> pd.DataFrame:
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


def _resonance(case: Case, building: xr.Dataset, model: Building, alpha: float) -> pd.DataFrame:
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


def _peaks(resonance: pd.DataFrame) -> pd.DataFrame:
    """For each curve: Saf at Ta = Tb, where the grid has it, and the highest Saf."""
    rows = []
    for _, curve in resonance.dropna(subset="Saf").groupby(["site", "Tb", "case"], sort=False):
        top = curve.loc[curve.Saf.idxmax()]
        detuning = (curve.Ta / curve.Tb - 1).abs()
        tuned = curve.Saf[detuning.idxmin()] if detuning.min() <= _TUNED else np.nan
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


def _tables(
    cube: Cube, options: Options, held: dict[str, float], resonant_hb: float
) -> list[pd.DataFrame]:
    """The profiles, the spectra and the resonance curves of the sites and periods shown."""
    model, data = building_data(cube)
    parts: list[list[pd.DataFrame]] = [[], [], []]
    for site, name in enumerate(data.site.values[:_MOST_SITES]):
        finished = np.flatnonzero(data.PGA.isel(site=site).values > 0)
        for Tb in spread(data.Tb.values, _MOST_PERIODS) if finished.size else ():
            buildings = data.isel(site=site, motion=finished).sel(Tb=Tb)
            for_codes = buildings.sel(held)
            for_peak = buildings.sel(held | {"hb": resonant_hb})
            cases = fixed_base_cases(for_codes)
            peak_cases = fixed_base_cases(for_peak)
            if options.isolation:
                Ta = secondary_periods(data, Tb)
                peak_cases.append(
                    isolated_case(cube, site, options.isolation, Tb, held["ha"], Ta, finished)
                )
            tables = (
                [_profile(case, for_codes) for case in cases],
                [_spectra(case, for_codes) for case in cases],
                [_resonance(case, for_peak, model, options.alpha) for case in peak_cases],
            )
            for part, own in zip(parts, tables, strict=True):
                part.append(pd.concat(own).assign(site=str(name), Tb=Tb))
    tables_of_all = [pd.concat(part, ignore_index=True) for part in parts if part]
    return [table[["site", "Tb", *table.columns[:-2]]] for table in tables_of_all]


def _run(cube: Cube, options: Options) -> Finding:
    _, data = building_data(cube)
    held = {name: nearest(data[name].values, REFERENCE_DAMPING) for name in ("hb", "ha")}
    if "k2" in data.dims:
        held["k2"] = float(data.k2.values[0])
    resonant_hb = nearest(data.hb.values, _ISOLATED_DAMPING) if options.isolation else held["hb"]
    tables = _tables(cube, options, held, resonant_hb)
    if not tables:
        return Finding(warnings=["buildings: no motion has a response yet"])
    profiles, spectra, resonance = tables
    peaks = _peaks(resonance)
    roofs = profiles[profiles.height == 1].drop(columns=["floor", "height"])

    at_codes = ", ".join(f"{name} = {value:g}" for name, value in held.items())
    at_peak = f"hb = {resonant_hb:g}, ha = {held['ha']:g}"
    charts = []
    for site in profiles.site.unique():
        own = _charts([table[table.site == site] for table in tables], at_codes, at_peak)
        if data.sizes["site"] > 1:
            own = [replace(c, name=f"{c.name}_{site}", caption=f"{site}: {c.caption}") for c in own]
        charts += own
    fit: dict[str, Any] = {
        "roof": roofs.to_dict("records"),
        "resonance": peaks.to_dict("records"),
        "held": held,
        "resonance_hb": resonant_hb,
    }
    return Finding(
        fit=fit,
        headlines=_headlines(roofs, spectra, peaks),
        notes=_notes(options, data),
        tables={
            f"Peak roof acceleration / PGA, at {at_codes}": roofs.rename(columns=_NAMES),
            f"The roof's resonance peak, at {at_peak}": peaks.rename(columns=_NAMES),
        },
        charts=charts,
    )


def _charts(tables: list[pd.DataFrame], at_codes: str, at_peak: str) -> list[Chart]:
    profiles, spectra, resonance = tables
    caption = f"Mean peak floor acceleration divided by PGA, beside Hf of ASCE 7-22 ({at_codes})."
    charts = [Chart("buildings_height", caption, profiles, floors_charts.over_height)]
    spectra, resonance = spectra[spectra.Ta > 0], resonance[resonance.Ta > 0]
    if spectra.Ta.groupby(spectra.Tb).nunique().max() >= _LEAST_POINTS:
        caption = f"Mean floor spectra divided by PGA, beside the rule of Eurocode 8 ({at_codes})."
        charts.append(Chart("buildings_spectra", caption, spectra, floors_charts.spectra))
        caption = f"The roof's mean spectrum, and the peak that A0max predicts ({at_peak})."
        charts.append(Chart("buildings_resonance", caption, resonance, floors_charts.resonance))
    return charts


def _span(values: "pd.Series[float]") -> str:
    return " to ".join(dict.fromkeys(f"{x:.2g}" for x in (values.min(), values.max())))


def _by_case(table: pd.DataFrame, values: "pd.Series[float]") -> str:
    cases = values.dropna().groupby(table.case, sort=False)
    return "; ".join(f"{case}: {_span(own)}" for case, own in cases)


def _headlines(roofs: pd.DataFrame, spectra: pd.DataFrame, peaks: pd.DataFrame) -> list[str]:
    over_hf = _by_case(roofs, roofs.PFA_over_PGA / roofs.Hf)
    lines = [f"Peak roof acceleration, as a ratio to the ASCE 7-22 value: {over_hf}"]
    if peaks.Saf_tuned.notna().any():
        roof = spectra[spectra.floor == spectra.floor.max()]
        tuned = roof[(roof.Ta / roof.Tb - 1).abs() <= _TUNED]
        over_eurocode = _by_case(tuned, tuned.Saf_over_PGA / tuned.eurocode8)
        over_a0max = _by_case(peaks, peaks.tuned_over_predicted)
        lines.append(f"Roof Saf at Ta = Tb, as a ratio to the Eurocode 8 value: {over_eurocode}")
        lines.append(f"Roof Saf at Ta = Tb, as a ratio to the A0max prediction: {over_a0max}")
    return lines


def _notes(options: Options, data: xr.Dataset) -> list[str]:
    notes = [
        "All storeys are assumed to have the same height. Hf is for an elastic building: ASCE "
        "7-22 divides it by a factor Rμ for yielding, which is not applied here. Eurocode 8's "
        "rule has no damping term and no higher modes. Both formulas come from secondary sources.",
        "The predicted peak is Γφ·A0max·Sa(Tb, 0.05), with the first mode's Γφ at the roof. A0max "
        f"is the closed form of Kaneko's rule at resonance, for α = {options.alpha:g}. Ductility "
        "is the largest value of any storey, averaged over the motions. The highest Saf is "
        "searched only at the periods of the grid.",
    ]
    if layer := options.isolation:
        notes.append(
            f"The isolated building stands on a layer with Tf = {layer.Tf:g} s, hv = "
            f"{layer.hv:g}, Cd = {layer.Cd:g} and dy = {layer.dy:g} m. It uses the model of the "
            "kind 'isolation', not the study's model. It is elastic, with the same number of "
            "storeys and the fixed-base period Tb. It has equal masses, stiffness that falls to "
            "half at the top, and 2 % damping in proportion to stiffness."
        )
    if data.sizes["site"] > _MOST_SITES or data.sizes["Tb"] > _MOST_PERIODS:
        notes.append(f"At most {_MOST_SITES} sites and {_MOST_PERIODS} values of Tb are shown.")
    return notes


_NAMES = {
    "Tb": "Tb (s)",
    "PFA_over_PGA": "PFA/PGA",
    "predicted": "predicted (m/s²)",
    "Saf_tuned": "Saf at Tb (m/s²)",
    "tuned_over_predicted": "at Tb/predicted",
    "Saf_highest": "highest Saf (m/s²)",
    "Ta_highest": "at Ta (s)",
    "highest_over_predicted": "highest/predicted",
}

ANALYSIS = Analysis(
    "buildings",
    "Floors of buildings",
    _run,
    kinds=("floor_spectrum",),
    options=Options,
    check=_check,
    automatic=lambda cube: "PFA" in cube.data,
)
