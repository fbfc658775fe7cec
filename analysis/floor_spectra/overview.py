"""Floor spectra by damping, and the t-response spectrum. Kaneko (2016), Figs. 10 and 13."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, legend_below, panels, spread
from quakecube.analysis.charts.ticks import fine_log_axis
from quakecube.analysis.declaration import Analysis, Finding, NoOptions
from quakecube.analysis.floor_spectra.cells import GROUND, cells_and_ground, grid_of, nearest
from quakecube.analysis.floor_spectra.direct.grid import secondary_axis
from quakecube.analysis.floor_spectra.direct.methods import by_rule
from quakecube.analysis.floor_spectra.direct.rules import resonant_peak
from quakecube.analysis.floor_spectra.resonance_cells import select_tuned, tuned_periods
from quakecube.studies.cube.read import Cube
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING
from quakecube.studies.parsing.axes import Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What a chart has room for.
_MOST_SITES = 4
_MOST_BUILDINGS = 4
_MOST_DAMPINGS = 4
_MOST_PERIODS = 400
# A spectrum needs this many periods to be drawn, and a t-response spectrum this many.
_LEAST_PERIODS = 5
_LEAST_TUNED_PERIODS = 3
# A line with fewer points than this shows each of them.
_FEW_POINTS = 12
_RULE = "Kaneko's rule on the mean ground spectra"


def _has_spectra(grid: Grid) -> bool:
    return bool(grid[secondary_axis(grid)].size >= _LEAST_PERIODS and grid["Tb"].max() > 0)


def _shared_dampings(grid: Grid) -> Array:
    """Those of a t-response spectrum; none unless there are periods enough to draw one."""
    shared: Array = np.intersect1d(grid["hb"], grid["ha"])
    return shared if tuned_periods(grid).size >= _LEAST_TUNED_PERIODS else shared[:0]


def _automatic(cube: Cube) -> bool:
    if cube.study["kind"] != "floor_spectrum" or "floor" in cube.data.dims:
        return False
    grid = grid_of(cube.data)
    return _has_spectra(grid) or bool(_shared_dampings(grid).size)


def _run(cube: Cube, options: NoOptions) -> Finding:
    grid = grid_of(cube.data)
    sites = cube.data.site.values
    charts = []
    for index, site in enumerate(sites[:_MOST_SITES]):
        data = cube.data.isel(site=index)
        suffix = f"_{site}" if sites.size > 1 else ""
        at = f" at {site}" if sites.size > 1 else ""
        for varied, held in (("ha", "hb"), ("hb", "ha")):
            if _has_spectra(grid) and (varied == "ha" or grid["hb"].size > 1):
                caption = (
                    f"Floor spectra{at} by {varied}: the mean of the time histories (solid), and "
                    f"{_RULE} (dashed)."
                )
                table = _spectra(data, grid, varied, held)
                draw = partial(_draw_spectra, varied=varied, held=held)
                charts.append(Chart(f"floor_spectra_{varied}{suffix}", caption, table, draw))
        if _shared_dampings(grid).size:
            caption = (
                f"The t-response spectrum{at}, which is Saf at γ = 1 and ha = hb, and its ratio to "
                f"Sa: the mean of the time histories (solid, with ±σ), and {_RULE} (dashed)."
            )
            charts.append(Chart(f"trs{suffix}", caption, _trs(data, grid), _draw_trs))
    note = f"Charts are drawn for the first {_MOST_SITES} of the {sites.size} sites."
    return Finding(charts=charts, notes=[note] if sites.size > _MOST_SITES else [])


def _spectra(data: xr.Dataset, grid: Grid, varied: str, held: str) -> pd.DataFrame:
    chosen = {
        "Tb": spread(grid["Tb"][grid["Tb"] > 0], _MOST_BUILDINGS),
        varied: spread(grid[varied], _MOST_DAMPINGS),
        held: [nearest(grid[held], REFERENCE_DAMPING)],
    }
    mean = data[["Saf", *GROUND]].sel(chosen).mean("motion").compute()
    cells, ground = cells_and_ground(mean)
    columns = {name: getattr(cells, name) for name in ("Tb", "hb", "ha", "gamma", "Ta")}
    columns |= {"Saf_history": mean.Saf.values, "Saf_kaneko": by_rule("kaneko", ground, cells)}
    table = pd.DataFrame({k: np.broadcast_to(v, cells.shape).ravel() for k, v in columns.items()})
    return table[table.Ta > 0]


def _draw_spectra(table: pd.DataFrame, varied: str, held: str) -> "Figure":
    buildings = table.groupby("Tb")
    figure, all_axes = panels(len(buildings), columns=2)
    for axes, (Tb, rows) in zip(all_axes, buildings, strict=True):
        for colour, (h, line) in zip(COLOURS, rows.groupby(varied), strict=False):
            axes.plot(line.Ta, line.Saf_history, "-", color=colour, label=f"{varied} = {h:g}")
            axes.plot(line.Ta, line.Saf_kaneko, "--", color=colour, lw=1)
        axes.plot([], [], "-", color="black", label="time history")
        axes.plot([], [], "--", color="black", lw=1, label="Kaneko's rule")
        title = f"Tb = {Tb:.3g} s, {held} = {rows[held].iloc[0]:g}"
        axes.set(title=title, xlabel="Ta (s)", ylabel="Saf (m/s²)", ylim=(0, None))
        fine_log_axis(axes)
    legend_below(figure, 3)
    return figure


def _trs(data: xr.Dataset, grid: Grid) -> pd.DataFrame:
    tuned = select_tuned(data, spread(tuned_periods(grid), _MOST_PERIODS))
    parts = []
    for h in spread(_shared_dampings(grid), _MOST_DAMPINGS):
        one = tuned.sel(hb=[h], ha=[h])
        Amax = one.Saf / one.Rb
        statistics = one.mean("motion").assign(
            tRS_std=_std(one.Saf), Amax=Amax.mean("motion"), Amax_std=_std(Amax)
        )
        means = statistics.compute()
        cells, ground = cells_and_ground(means)
        rule = resonant_peak(ground, cells.hb, cells.ha).ravel()
        columns = {
            "damping": h,
            "period": means.Tb.values,
            "tRS": means.Saf.values.ravel(),
            "tRS_std": means.tRS_std.values.ravel(),
            "tRS_kaneko": rule,
            "Amax": means.Amax.values.ravel(),
            "Amax_std": means.Amax_std.values.ravel(),
            "Amax_kaneko": rule / means.Rb.values.ravel(),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _std(values: xr.DataArray) -> xr.DataArray:
    if values.sizes["motion"] == 1:
        return values.isel(motion=0, drop=True) * np.nan
    return values.std("motion", ddof=1)


def _draw_trs(table: pd.DataFrame) -> "Figure":
    figure, all_axes = panels(2)
    figure.set_figheight(3.5)
    for axes, name, label in zip(
        all_axes, ("tRS", "Amax"), ("tRS (m/s²)", "Amax = tRS/Sa"), strict=True
    ):
        for colour, (h, rows) in zip(COLOURS, table.groupby("damping"), strict=False):
            mean, std = rows[name], rows[f"{name}_std"]
            axes.fill_between(rows.period, mean - std, mean + std, color=colour, alpha=0.13, lw=0)
            marker = "o" if len(rows) < _FEW_POINTS else ""
            axes.plot(rows.period, mean, f"-{marker}", ms=3.5, color=colour, label=f"h = {h:g}")
            axes.plot(rows.period, rows[f"{name}_kaneko"], "--", color=colour, lw=1)
        axes.plot([], [], "-", color="black", label="time history")
        axes.plot([], [], "--", color="black", lw=1, label="Kaneko's rule")
        axes.set(xlabel="Period (s)", ylabel=label, ylim=(0, None))
        fine_log_axis(axes)
    legend_below(figure, 5)
    return figure


ANALYSIS = Analysis("floor_overview", "Floor spectra", _run, automatic=_automatic)
