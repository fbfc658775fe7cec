"""Constant-ductility spectra: the reduction factor R against period and ductility."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, log_axis, panels, spread
from quakecube.analysis.charts.ticks import fine_log_axis
from quakecube.analysis.declaration import Analysis, Finding, NoOptions
from quakecube.analysis.floor_spectra.cells import nearest
from quakecube.studies.cube.read import Cube
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What the charts have room for.
_MOST_SITES = 4
_MOST_HARDENINGS = 3
_MOST_LINES = 5
_MOST_POINTS = 400
_USUAL_PERIODS = (0.1, 0.2, 0.5, 1, 2)
_USUAL_DUCTILITIES = (2, 4, 6)
# A curve with fewer points than this shows each of them.
_FEW_POINTS = 12


def _statistics(data: xr.Dataset) -> pd.DataFrame:
    """R and Cy over the motions that have a solution, by period and ductility."""
    solved = data.R.notnull().sum("motion")
    R = data.R.sum("motion") / solved.where(solved > 0)
    variance = ((data.R - R) ** 2).sum("motion") / (solved - 1).where(solved > 1)
    statistics = xr.Dataset(
        {
            "R": R,
            "R_std": variance**0.5,
            "Cy": data.Cy.sum("motion") / solved.where(solved > 0),
            "motions": solved,
        }
    )
    table = statistics.reset_coords(drop=True).to_dataframe(["mu", "period"]).reset_index()
    return table.sort_values(["mu", "period"], ignore_index=True)


def _run(cube: Cube, options: NoOptions) -> Finding:
    data = cube.data
    damping = nearest(data.damping.values, REFERENCE_DAMPING)
    hardenings = spread(data.k2.values, _MOST_HARDENINGS)
    shown = data[["R", "Cy"]].sel(
        damping=damping,
        period=spread(data.period.values, _MOST_POINTS, _USUAL_PERIODS),
        mu=spread(data.mu.values, _MOST_POINTS, _USUAL_DUCTILITIES),
    )
    charts = []
    for site in data.site.values[:_MOST_SITES]:
        for k2 in hardenings:
            table = _statistics(shown.sel(site=site, k2=k2))
            if table.R.isna().all():
                continue
            name = "ductility"
            place = ""
            if data.sizes["site"] > 1:
                name += f"_{site}"
                place = f" at {site}"
            if hardenings.size > 1:
                name += f"_k2_{k2:g}"
            caption = (
                f"R{place}, for damping {damping:g} and k2 = {k2:g}: the mean over motions, with "
                "±σ against period. At R = μ, the peak displacement equals the elastic one. At R "
                "= √(2μ − 1) with k2 = 0, the strain energy equals the elastic one."
            )
            charts.append(Chart(name, caption, table, _draw))

    notes = [
        "R is the elastic strength divided by the highest strength Cy that reaches the ductility μ."
    ]
    if data.sizes["site"] > _MOST_SITES or data.sizes["k2"] > _MOST_HARDENINGS:
        notes.append(f"At most {_MOST_SITES} sites and {_MOST_HARDENINGS} values of k2 are drawn.")
    warnings = []
    if unsolved := int(data.unsolved.sum()):
        warnings.append(
            f"ductility: in {unsolved:,} cells no strength reaches mu; they are NaN, 'unsolved' is "
            "1 there, and the means leave them out"
        )
    return Finding(charts=charts, notes=notes, warnings=warnings)


def _draw(table: pd.DataFrame) -> "Figure":
    figure, (by_period, by_ductility) = panels(2, sharey=True)
    figure.set_figheight(3.9)
    ductilities = spread(table.mu.unique(), _MOST_LINES, _USUAL_DUCTILITIES)
    for colour, mu in zip(COLOURS, ductilities, strict=False):
        line = table[table.mu == mu]
        low, high = line.R - line.R_std, line.R + line.R_std
        by_period.fill_between(line.period, low, high, color=colour, alpha=0.12, lw=0)
        style = "o-" if len(line) < _FEW_POINTS else "-"
        by_period.plot(line.period, line.R, style, ms=3, color=colour, label=f"μ = {mu:g}")
    by_period.set(xlabel="Period (s)", ylabel="R = elastic strength/Cy")
    if table.period.nunique() > 1:
        fine_log_axis(by_period)
    else:
        log_axis(by_period)
    by_period.legend(loc="upper left")

    periods = spread(table.period.unique(), _MOST_LINES, _USUAL_PERIODS)
    greys = np.linspace(0.65, 0, periods.size)
    for marker, grey, period in zip("os^vD", greys, periods, strict=False):
        line = table[table.period == period]
        label = f"T = {period:.3g} s"
        by_ductility.plot(line.mu, line.R, "-", marker=marker, ms=3.5, color=str(grey), label=label)
    mu = np.linspace(1, table.mu.max())
    by_ductility.plot(mu, mu, "--", color=COLOURS[0], lw=1, label="R = μ")
    by_ductility.plot(mu, np.sqrt(2 * mu - 1), ":", color=COLOURS[1], lw=1.2, label="R = √(2μ − 1)")
    by_ductility.set(xlabel="Ductility μ", ylim=(0, None))
    by_ductility.legend(loc="upper left")
    return figure


ANALYSIS = Analysis(
    "ductility",
    "Constant-ductility spectra",
    _run,
    automatic=lambda cube: cube.study["kind"] == "bilinear" and "mu" in cube.data.dims,
)
