"""The chart of a fit against the mean damping: points, curve, bands and published curves."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, GREY, legend_below, log_axis, panels
from quakecube.analysis.charts.ticks import fine_log_axis
from quakecube.analysis.regression.fitting import Regression

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SITES = 4


def fit_chart(
    name: str,
    caption: str,
    fit: Regression,
    values: xr.DataArray,
    fitted: xr.DataArray,
    references: Mapping[str, Callable[[Array], Array]],
    *,
    ylabel: str,
    logs: bool = False,
) -> list[Chart]:
    """``values`` are over (site, motion, Tb, hb, ha), and ``fitted`` marks the (hb, ha) in the fit.

    Each reference is a curve over h̄. There is no chart if the fit had nothing to work on.
    """
    if not fit.pooled.range:
        return []
    over = ("site", "motion", "Tb")
    usable = values.where(np.isfinite(values) & (values > 0))
    geometric = fit.model.scale == "log"
    mean = (usable.copy(data=np.log(usable.values)) if geometric else usable).mean(over)
    points = mean.reset_coords(drop=True).to_dataframe("value").reset_index()
    points["std"] = usable.std(over, ddof=1).values.ravel()
    points = points.assign(
        role=np.where(fitted.values.ravel(), "points", "other points"),
        h_mean=((points.hb + points.ha) / 2).round(12),
        value=np.exp(points.value) if geometric else points.value,
    ).dropna(subset="value")
    labels = {"points": "mean of the motions" if logs else "mean ± σ", "other points": "not fitted"}
    parts = [points.assign(series=points.role.map(labels))]

    low, high = fit.pooled.range["h_mean"]
    h = np.geomspace(low, high, 60) if low > 0 else np.linspace(low, high, 60)

    def curve(role: str, series: str, **columns: Array) -> None:
        parts.append(pd.DataFrame({"role": role, "series": series, "h_mean": h, **columns}))

    if fit.pooled.converged:
        band = fit.pooled.band(h_mean=h)
        design = band.pop("design")
        curve("fit", fit.formula(fit.pooled.values), value=band.pop("fit"), **band)
        if fit.pooled.design.exists:
            curve("design", f"design curve, {100 * fit.pooled.design.share:g} %", value=design)
    for site, estimate in fit.sites.items():
        if 1 < len(fit.sites) <= _MOST_SITES and estimate.converged:
            curve("site", f"fit at {site}", value=estimate.predict(h_mean=h))
    for label, reference in references.items():
        curve("reference", label, value=reference(h))
    table = pd.concat(parts, ignore_index=True)
    first = ["series", "role", "hb", "ha", "h_mean", "value"]
    table = table[[*first, *table.columns.drop(first)]]
    return [fit.annotated(Chart(name, caption, table, partial(_draw, ylabel=ylabel, logs=logs)))]


def _draw(table: pd.DataFrame, ylabel: str, logs: bool) -> "Figure":
    figure, (axes,) = panels()
    figure.set_figheight(4.7)
    references = iter([(COLOURS[1], "--"), ("black", ":")])
    sites = iter(COLOURS[3:])
    for (role, label), rows in table.groupby(["role", "series"], sort=False):
        x, y = rows.h_mean, rows.value
        if role.endswith("points"):
            is_fitted = role == "points"
            colour = "black" if is_fitted else GREY
            face = "black" if is_fitted else "none"
            bars = rows["std"] if is_fitted and not logs else None
            style: dict[str, Any] = {"ms": 3.5, "color": colour, "mfc": face, "zorder": 3}
            axes.errorbar(x, y, bars, fmt="o", ecolor=GREY, elinewidth=0.7, label=label, **style)
        elif role == "fit":
            axes.plot(x, y, "-", color=COLOURS[0], label=label, zorder=2.5)
            bands = [("fit", 0.35, "95 % interval (choice of motions)")]
            # Scatter grows with the value, so one band describes it on log axes only.
            if logs:
                bands.append(("band", 0.12, "single motions, ±2σ"))
            for band, alpha, text in bands:
                low, high = rows[f"{band}_low"], rows[f"{band}_high"]
                axes.fill_between(x, low, high, color=COLOURS[0], alpha=alpha, lw=0, label=text)
        elif role == "design":
            axes.plot(x, y, "-", lw=0.9, color=COLOURS[2], label=label)
        elif role == "site":
            axes.plot(x, y, "-.", lw=1, color=next(sites), label=label)
        else:
            colour, dashes = next(references)
            axes.plot(x, y, dashes, color=colour, label=label, zorder=2.6)
    axes.set(xlabel="Mean damping ratio h̄ = (hb + ha)/2", ylabel=ylabel)
    if logs:
        log_axis(axes)
        fine_log_axis(axes, "y")
    legend_below(figure, 2)
    return figure
