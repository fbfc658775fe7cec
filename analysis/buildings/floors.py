"""A building's floors beside two codes' rules, and its resonance peak beside A0max."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import PositiveFloat

from quakecube.analysis.buildings import floors_charts
from quakecube.analysis.buildings.cases import Isolation, fixed_base_cases, isolated_case
from quakecube.analysis.buildings.cube_model import building_data, need_model, secondary_periods
from quakecube.analysis.buildings.floors_tables import (
    TUNED,
    height_table,
    resonance_peaks,
    resonance_table,
    spectra_table,
)
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import spread
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.cells import nearest
from quakecube.studies.cube.read import Cube
from quakecube.studies.kinds import isolation
from quakecube.studies.kinds.building_model import Building, with_first_mode
from quakecube.studies.kinds.buildings import SUPERSTRUCTURE_DAMPING
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.study.definition import Study

# What the charts have room for.
_MOST_SITES = 4
_MOST_PERIODS = 3
# A spectrum is drawn if it has this many periods.
_LEAST_POINTS = 5


class Options(Section):
    # α of Dh, in A0max.
    alpha: PositiveFloat = 75.0
    isolation: Isolation | None = None


def _check(study: Study, options: Options) -> None:
    need_model(study)
    if layer := options.isolation:
        assert isinstance(study.model, Building)
        Tb = with_first_mode(study.grid, study.model)["Tb"]
        if "Ta" in study.grid:
            Ta = study.grid["Ta"]
        else:
            Ta = np.unique(Tb[:, None] / study.grid["gamma"])
        ha = nearest(study.grid["ha"], REFERENCE_DAMPING)
        grid = isolation.KIND.checked_axes({"T0": Tb, **layer.model_dump(), "ha": ha, "Ta": Ta})
        longest_step = max(source.dt for source in study.sources)
        isolation.KIND.check(grid, isolation.model_of(study.model.floors + 1), longest_step)


def _tables(
    cube: Cube, options: Options, fixed: dict[str, float], resonant_hb: float
) -> list[pd.DataFrame]:
    """The profiles, the spectra and the resonance curves of the sites and periods shown.

    The list is empty if no motion has a response yet.
    """
    model, data = building_data(cube)
    profiles = []
    spectra = []
    resonances = []
    for site, name in enumerate(data.site.values[:_MOST_SITES]):
        finished = np.flatnonzero(data.PGA.isel(site=site).values > 0)
        if not finished.size:
            continue
        for Tb in spread(data.Tb.values, _MOST_PERIODS):
            place = {"site": str(name), "Tb": Tb}
            buildings = data.isel(site=site, motion=finished).sel(Tb=Tb)
            for_codes = buildings.sel(fixed)
            for case in fixed_base_cases(for_codes):
                profiles.append(height_table(case, for_codes).assign(**place))
                spectra.append(spectra_table(case, for_codes).assign(**place))

            for_peak = buildings.sel(fixed | {"hb": resonant_hb})
            cases = fixed_base_cases(for_peak)
            if layer := options.isolation:
                Ta = secondary_periods(data, Tb)
                cases.append(isolated_case(cube, site, layer, Tb, fixed["ha"], Ta, finished))
            for case in cases:
                curve = resonance_table(case, for_peak, model, options.alpha)
                resonances.append(curve.assign(**place))
    if not profiles:
        return []
    tables = [pd.concat(parts, ignore_index=True) for parts in (profiles, spectra, resonances)]
    return [table.set_index(["site", "Tb"]).reset_index() for table in tables]


def _run(cube: Cube, options: Options) -> Finding:
    _, data = building_data(cube)
    fixed = {name: nearest(data[name].values, REFERENCE_DAMPING) for name in ("hb", "ha")}
    if "k2" in data.dims:
        fixed["k2"] = float(data.k2.values[0])
    resonant_hb = (
        nearest(data.hb.values, SUPERSTRUCTURE_DAMPING) if options.isolation else fixed["hb"]
    )
    tables = _tables(cube, options, fixed, resonant_hb)
    if not tables:
        return Finding(warnings=["buildings: no motion has a response yet"])
    profiles, spectra, resonance = tables
    peaks = resonance_peaks(resonance)
    roofs = profiles[profiles.height == 1].drop(columns=["floor", "height"])

    at_codes = ", ".join(f"{name} = {value:g}" for name, value in fixed.items())
    at_peak = f"hb = {resonant_hb:g}, ha = {fixed['ha']:g}"
    charts = []
    for site in profiles.site.unique():
        own = _charts([table[table.site == site] for table in tables], at_codes, at_peak)
        if data.sizes["site"] > 1:
            own = [replace(c, name=f"{c.name}_{site}", caption=f"{site}: {c.caption}") for c in own]
        charts += own
    fit: dict[str, Any] = {
        "roof": roofs.to_dict("records"),
        "resonance": peaks.to_dict("records"),
        "held": fixed,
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
    spectra = spectra[spectra.Ta > 0]
    resonance = resonance[resonance.Ta > 0]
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
        tuned = roof[(roof.Ta / roof.Tb - 1).abs() <= TUNED]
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
