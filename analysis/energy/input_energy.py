"""Does the input energy depend on strength and damping? Tests Housner's hypothesis."""

from math import ceil
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from gpukern.backends import cpu_backend
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.energy import charts
from quakecube.analysis.energy.comparison import (
    CLOSE,
    ELASTIC_DAMPING,
    Ratios,
    elastic_spectra,
    yielding_ratios,
)
from quakecube.analysis.energy.design_spectrum import MODEL, Envelope
from quakecube.analysis.regression.fitting import FitOptions, Regression, observe, regress
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError, suggest
from quakecube.studies.kinds.bilinear import KIND
from quakecube.studies.kinds.histories import bilinear_histories
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.study.definition import Study

_PERIOD_COUNT = 100  # of the elastic spectra
_MOST_ROWS = 20_000  # of the history that is drawn
# The history is drawn for the cell nearest to this, unless the options name one.
_USUAL = {"period": 0.58, "damping": 0.02, "Cy": 0.25, "k2": 0.2}


class Cell(Section):
    site: str | None = None
    motion: str | None = None
    period: float | None = None
    damping: float | None = None
    Cy: float | None = None
    k2: float | None = None


class Options(FitOptions):
    """``periods`` are the ends (s) of the elastic spectra; ``cell`` is the one to draw in time."""

    periods: list[float] = Field(default=[0.1, 5.0], min_length=2, max_length=2)
    cell: Cell = Cell()

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not 0.01 <= self.periods[0] < self.periods[1] <= 100:
            raise ValueError("periods are [shortest, longest], from 0.01 to 100 s")
        return self


def _check(study: Study, options: Options) -> None:
    if "Cy" not in study.grid:
        raise InputError("the analysis compares strengths; give the axis Cy in place of mu")
    coordinates = study.coordinates()
    wanted = options.cell.model_dump(exclude_none=True)
    for dim in ("site", "motion"):
        known = coordinates[dim][1]
        if dim in wanted and (name := wanted[dim]) not in known:
            raise InputError(f"cell: the study has no {dim} '{name}'; {suggest(name, known)}")
    try:
        KIND.checked_axes(wanted)
    except InputError as error:
        raise InputError(f"cell: {error}") from None
    if options.cell.period:
        longest = max(source.dt for source in study.sources)
        KIND.check({**study.grid, "period": np.array([options.cell.period])}, None, longest)


def _run(cube: Cube, options: Options) -> Finding:
    elastic = elastic_spectra(
        cube, np.geomspace(options.periods[0], options.periods[1], _PERIOD_COUNT)
    )
    if elastic["VE"].isnull().all():
        return Finding(warnings=["energy: every motion is zero, so there is nothing to compare"])
    VE = elastic["VE"].sel(h=ELASTIC_DAMPING, drop=True)
    fit = regress(MODEL, observe(VE, T=VE["T"]), design_share=options.design_share)
    envelope = Envelope.of(VE)
    ratios = yielding_ratios(cube.data, elastic["reference"])
    bands = _bands(ratios, fit.pooled.values["corner"])
    undamped = elastic["Sv"].sel(h=0, drop=True)
    enveloped = float((undamped >= VE).sum() / VE.count())

    drawn = _elastic_charts(elastic, VE, undamped, fit, envelope)
    headlines = [*fit.headlines, envelope.headline]
    if fit.pooled.converged:
        headlines[0] = f"Mean {headlines[0]}"
    warnings = fit.warnings
    if len(bands):
        drawn.insert(1, _ratio_chart(ratios))
        sides = bands.iloc[1:] if len(bands) > 1 else bands
        headlines += [
            f"Yielding VE = {band.ratio:.2f} × elastic VE at 10 %, for {band.periods}  (σ of its "
            f"logarithm {band.scatter:.2f}; {100 * band.close:.0f} % within {100 * CLOSE:g} % of 1)"
            for band in sides.itertuples()
        ]
    else:
        warnings.append("energy: no structure yields; lower Cy, or scale the motions up")
    return Finding(
        fit=fit.entry(
            curve="mean",
            envelope=envelope.entry(),
            yielding=bands.to_dict("records"),
            share_below_undamped_Sv=enveloped,
        ),
        headlines=headlines,
        warnings=warnings,
        notes=[*fit.notes, *_notes(enveloped)],
        tables=fit.tables() | ({"Yielding VE / elastic VE at 10 %": bands} if len(bands) else {}),
        charts=[*drawn, *fit.residuals("energy"), _history_chart(cube, options.cell)],
    )


def _notes(enveloped: float) -> list[str]:
    """``enveloped`` is the share of cases in which VE is at most the undamped Sv."""
    return [
        "VE is in m/s and T in s. The mean curve is a least-squares fit to the elastic VE at 10 "
        "%, on periods evenly spaced in their logarithm. The envelope is the lowest curve of "
        "that form that no motion exceeds. It grows with the number of motions. The elastic VE "
        f"is at most the undamped Sv in {100 * enveloped:.0f} % of cases.",
        "The ratios use only cases that yield. In the table, 'ratio' is the geometric mean of "
        "the ratio, 'scatter' the standard deviation of its logarithm, and 'close' the share "
        f"within {100 * CLOSE:g} % of 1. A spread is the largest VE divided by the smallest along "
        "one axis, as a geometric mean.",
    ]


def _bands(ratios: Ratios, corner: float) -> pd.DataFrame:
    """The ratios for all periods, then on each side of the mean curve's corner."""
    bands = {"all T": slice(None)}
    if np.isfinite(corner):
        bands[f"T < {corner:.3g} s"] = slice(None, np.nextafter(corner, 0))
        bands[f"T ≥ {corner:.3g} s"] = slice(corner, None)
    rows = []
    for label, periods in bands.items():
        row: dict[str, Any] = {str(n): v.item() for n, v in ratios.pooled(periods=periods).items()}
        sums = ratios.spread.sel(period=periods).sum()
        for axis in ("Cy", "damping"):
            if count := sums[f"{axis}_count"].item():
                row[f"spread over {axis}"] = float(np.exp(sums[f"{axis}_log"].item() / count))
        if row["cases"]:
            rows.append({"periods": label, **row})
    return pd.DataFrame(rows)


def _elastic_charts(
    elastic: xr.Dataset,
    VE: xr.DataArray,
    undamped: xr.DataArray,
    fit: Regression,
    envelope: Envelope,
) -> list[Chart]:
    band = fit.pooled.band(T=VE["T"].values)
    waves = "site", "motion"
    means = elastic[["Sv", "VE"]].mean(waves).reset_coords(drop=True).to_dataframe().reset_index()
    design = pd.DataFrame(
        {
            "period": VE["T"].values,
            "mean": VE.mean(waves).values,
            "std": VE.to_series().groupby("T").std().to_numpy(),
            "Sv_undamped": undamped.mean(waves).values,
            **{name: band[name] for name in ("fit", "fit_low", "fit_high", "design")},
            "largest": VE.max(waves).values,
            "envelope": envelope(VE["T"].values),
        }
    )
    caption = "The mean curve, the design curve and the envelope of VE."
    return [
        Chart(
            "energy_spectra",
            "Elastic spectra by damping, as means over the motions.",
            means.rename(columns={"T": "period", "h": "damping"}),
            charts.draw_spectra,
        ),
        fit.annotated(Chart("energy_design", caption, design, charts.draw_design)),
    ]


def _ratio_chart(ratios: Ratios) -> Chart:
    parts = ratios.pooled("Cy", "damping", "period"), ratios.pooled("Cy", "period")
    table = pd.concat([part.to_dataframe().reset_index() for part in parts], ignore_index=True)
    caption = (
        "VE of the structures that yield, divided by the elastic VE at 10 % damping. The lines "
        "are geometric means over motions and k2. The band covers all dampings together; in the "
        "CSV, its rows have no value for the damping."
    )
    return Chart("energy_ratio", caption, table[table.cases > 0], charts.draw_ratios)


def _history_chart(cube: Cube, wanted: Cell) -> Chart:
    given = wanted.model_dump(exclude_none=True)
    names = {dim: cube.data[dim].values.tolist() for dim in ("site", "motion")}
    site = names["site"].index(given["site"]) if "site" in given else 0
    motion = names["motion"].index(given["motion"]) if "motion" in given else 0
    cell = {
        name: given.get(name, float(cube.data[name].sel({name: usual}, method="nearest")))
        for name, usual in _USUAL.items()
    }
    history = bilinear_histories(cube.wave(site, motion), cell, cpu_backend())
    table = history.thin(time=ceil(history.sizes["time"] / _MOST_ROWS)).to_dataframe().reset_index()
    caption = (
        f"The energies and the hysteresis loop of one structure, under {names['motion'][motion]} "
        f"at {names['site'][site]}: T = {cell['period']:.3g} s, h = {cell['damping']:g}, Cy = "
        f"{cell['Cy']:g}, k2 = {cell['k2']:g}."
    )
    return Chart("energy_history", caption, table, charts.draw_history)


ANALYSIS = Analysis(
    "energy",
    "Input energy",
    _run,
    kinds=("bilinear",),
    options=Options,
    check=_check,
    automatic=lambda cube: cube.study["kind"] == "bilinear" and "Cy" in cube.data.dims,
)
