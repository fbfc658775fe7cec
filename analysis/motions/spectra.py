"""An overview of a cube of response spectra, or of relative displacements that nothing fits."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, legend_below, log_axis, panels, series, spread
from quakecube.analysis.declaration import Analysis, Finding, NoOptions
from quakecube.analysis.query.query import ask
from quakecube.studies.cube.read import Cube
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELS = {"Sa": "Sa (m/s²)", "pSv": "pSv (m/s)", "Sd": "Sd (m)"}
_MOST_SITES = 4
_MOST_POINTS = 500
_MOST_LINES = len(COLOURS)
# A line with fewer points than this shows each of them.
_FEW_POINTS = 8


def _applies(cube: Cube) -> bool:
    kind = cube.data.attrs.get("kind")
    return kind == "response_spectrum" or (
        kind == "relative_displacement" and "rd" not in cube.analyses
    )


def _run(cube: Cube, options: NoOptions) -> Finding:
    data = cube.data.isel(site=slice(_MOST_SITES))
    notes = []
    if cube.data.sizes["site"] > _MOST_SITES:
        notes.append(f"The first {_MOST_SITES} sites are drawn; 'quakecube query' gives the rest.")
    main_damping = float(data.damping[np.abs(data.damping.values - REFERENCE_DAMPING).argmin()])
    motions = data.sizes["motion"]
    mean = f"The mean of {motions} motions" if motions > 1 else "The motion"
    if "RD" in data:
        second = {"damping2": main_damping} if "damping2" in data.dims else {}
        RD = data.RD.sel({"damping": main_damping, **second}, method="nearest")
        dampings = " and ".join(f"{float(RD[axis]):g}" for axis in ("damping", *second))
        where = {
            "period": spread(RD.period.values, _MOST_LINES),
            "alpha": spread(RD.alpha.values, _MOST_POINTS),
        }
        table = _reduced(RD.sel(where), "mean").rename(columns={"RD_mean": "RD"})
        caption = f"{mean}: RD against α − 1, at damping {dampings}."
        return Finding(notes=notes, charts=[Chart("spectra", caption, table, _draw_relative)])

    data = data.sel(
        period=spread(data.period.values, _MOST_POINTS),
        damping=spread(data.damping.values, _MOST_LINES, [main_damping]),
    )
    means = [
        _reduced(data[name], "mean").rename(columns={f"{name}_mean": name}) for name in _LABELS
    ]
    table = means[0].assign(pSv=means[1].pSv, Sd=means[2].Sd)
    charts = [Chart("spectra", f"{mean}: response spectra by damping.", table, _draw_means)]
    if motions > 1:
        table = _reduced(data.Sa.sel(damping=main_damping), "min,p16,median,p84,max")
        caption = f"How Sa at damping {main_damping:g} varies among the {motions} motions."
        charts.append(Chart("spectra_scatter", caption, table, _draw_scatter))
    return Finding(notes=notes, charts=charts)


def _reduced(variable: xr.DataArray, statistics: str) -> pd.DataFrame:
    reduced = ask(variable, reduce=statistics).load().reset_coords(drop=True)
    return reduced.to_dataframe([dim for dim in variable.dims if dim != "motion"]).reset_index()


def _period_axis(axes: "Axes", periods: pd.Series) -> None:
    axes.set(xlabel="Period (s)", ylim=(0, None))
    if periods.min() > 0 and periods.max() > 10 * periods.min():
        log_axis(axes)


def _draw_means(table: pd.DataFrame) -> "Figure":
    sites = table.groupby("site", sort=False)
    figure, all_axes = panels(3 * len(sites))
    marker = "o" if table.period.nunique() < _FEW_POINTS else ""
    for row, (site, at_site) in enumerate(sites):
        for axes, (name, label) in zip(all_axes[3 * row :], _LABELS.items(), strict=False):
            for number, (damping, rows) in enumerate(at_site.groupby("damping")):
                style = {"marker": marker, "markersize": 3, **series(number)}
                axes.plot(rows.period, rows[name], label=f"h = {damping:g}", **style)
            axes.set(ylabel=label, title=site if len(sites) > 1 and name == "pSv" else "")
            _period_axis(axes, at_site.period)
    legend_below(figure, 7)
    return figure


def _draw_scatter(table: pd.DataFrame) -> "Figure":
    sites = table.groupby("site", sort=False)
    figure, all_axes = panels(len(sites), 2)
    for axes, (site, rows) in zip(all_axes, sites, strict=True):
        marker = "o" if len(rows) < _FEW_POINTS else ""
        axes.plot(rows.period, rows.Sa_median, marker=marker, color=COLOURS[0], label="median")
        for low, high, alpha, label in (
            (rows.Sa_p16, rows.Sa_p84, 0.3, "16 to 84 %"),
            (rows.Sa_min, rows.Sa_max, 0.12, "least to greatest"),
        ):
            axes.fill_between(
                rows.period, low, high, color=COLOURS[0], alpha=alpha, lw=0, label=label
            )
        axes.set(ylabel=_LABELS["Sa"], title=site if len(sites) > 1 else "")
        _period_axis(axes, rows.period)
    legend_below(figure)
    return figure


def _draw_relative(table: pd.DataFrame) -> "Figure":
    sites = table.groupby("site", sort=False)
    figure, all_axes = panels(len(sites), 2)
    for axes, (site, at_site) in zip(all_axes, sites, strict=True):
        for number, (period, rows) in enumerate(at_site.groupby("period")):
            style = {
                "marker": "o" if len(rows) < _FEW_POINTS else "",
                "markersize": 3,
                **series(number),
            }
            axes.plot(rows.alpha - 1, rows.RD, label=f"T = {period:g} s", **style)
        axes.set(xlabel="α − 1 = ΔT/T", ylabel="RD = dSd/Sd", title=site if len(sites) > 1 else "")
    legend_below(figure)
    return figure


ANALYSIS = Analysis("spectra", "Spectra", _run, automatic=_applies)
