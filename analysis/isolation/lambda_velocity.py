"""λ = V/(ωδ) of a rigid building on bearings and a viscous damper. Komachi, eqs. 5 and 6."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, GREY, legend_below, panels
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.isolation.procedures import NOTIFICATION_LAMBDA, komachi_lambda
from quakecube.analysis.regression.fitting import (
    FitOptions,
    Model,
    need_value,
    need_values,
    observe,
    regress,
)
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.study.definition import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MODEL = Model(
    "λ",
    "λ = (1 + {a}·h)/(1 + {b}·h)",
    lambda a, b, h: (1 + a * h) / (1 + b * h),
    start={"a": 11, "b": 5.3},
    # At b = −1 the pole reaches critical damping.
    bounds={"b": (-1, np.inf)},
)
_PUBLISHED = {"Komachi": {"a": 11, "b": 5.3}}
_POOLED = "all sites"
_MOST_PANELS = 12
_CURVE_POINTS = 41


def _check(study: Study, options: FitOptions) -> None:
    need_value(study, "Cd", 0, "λ is defined with a viscous damper alone")
    # The formula is 1 at hv = 0 whatever its parameters, so that value does not count.
    need_values(study, "hv", 3 if 0 in study.grid["hv"] else 2, "the fit is over damping")
    if study.resolved()["model"]["masses"] > 1 and 0 not in study.grid["T0"]:
        raise InputError("λ is defined for a rigid building; set 'model: {masses: 1}', or T0 to 0")


def _run(cube: Cube, options: FitOptions) -> Finding:
    # Axes ascend, so the first T0 is 0, or has no effect with one mass. At Cd = 0, dy has none.
    data = cube.data[["disp", "vel"]].isel(T0=0, Cd=0, dy=0, drop=True).load()
    ratio = data.vel / (2 * np.pi / data.Tf * data.disp.where(data.disp > 0))
    fit = regress(MODEL, observe(ratio, h=ratio.hv), _PUBLISHED, options.design_share)

    points = ratio.hv.values
    h = np.union1d(np.round(np.linspace(points.min(), points.max(), _CURVE_POINTS), 12), points)
    parts = [(_POOLED, fit.pooled, ratio)] if len(fit.sites) > 1 else []
    parts += [(name, fit.sites[name], ratio.isel(site=[i])) for i, name in enumerate(fit.sites)]
    table = pd.concat(
        pd.DataFrame({"site": name, "h": h, **estimate.band(h=h), "equation_6": komachi_lambda(h)})
        .assign(code=NOTIFICATION_LAMBDA)
        .merge(_spread(values), on="h", how="left")
        for name, estimate, values in parts
    )
    columns = ["site", "h", "mean", "std", "fit", "equation_6"]
    observed = table.loc[table["mean"].notna(), columns]
    caption = (
        "λ against the damping of the viscous damper. The band is ±2σ of all residuals. The bars "
        "are ±2σ over the motions at each damping."
    )
    return fit.finding(
        "lambda_velocity",
        charts=[fit.annotated(Chart("lambda_velocity", caption, table, _draw))],
        tables={"λ at each damping": observed},
        table=observed.to_dict("records"),
    )


def _spread(ratio: xr.DataArray) -> pd.DataFrame:
    values = ratio.rename(hv="h").to_series().groupby("h")
    return pd.DataFrame({"mean": values.mean(), "std": values.std()}).reset_index()


def _draw(table: pd.DataFrame) -> "Figure":
    sites = table.site.unique()[:_MOST_PANELS]
    columns = 2 if len(sites) <= 4 else 3
    figure, all_axes = panels(len(sites), columns, sharex=True, sharey=True)
    for axes, site in zip(all_axes, sites, strict=True):
        rows = table[table.site == site]
        shade: dict[str, Any] = {"color": COLOURS[0], "lw": 0}
        axes.fill_between(
            rows.h, rows.band_low, rows.band_high, alpha=0.12, label="fit ± 2σ", **shade
        )
        label = "95 % interval (choice of motions)"
        axes.fill_between(rows.h, rows.fit_low, rows.fit_high, alpha=0.35, label=label, **shade)
        axes.plot(rows.h, rows.fit, color=COLOURS[0], ls="-", label="fit")
        axes.plot(rows.h, rows.design, color=COLOURS[2], ls="-.", label="design curve")
        axes.plot(
            rows.h,
            rows.equation_6,
            color=COLOURS[1],
            ls="--",
            label="Komachi, (1 + 11h)/(1 + 5.3h)",
        )
        axes.plot(rows.h, rows.code, color=GREY, ls=":", label="Notification 2009")
        seen = rows[rows["mean"].notna()]
        style: dict[str, Any] = {
            "fmt": "o",
            "ms": 3,
            "color": "black",
            "elinewidth": 0.7,
            "capsize": 2,
        }
        axes.errorbar(seen.h, seen["mean"], 2 * seen["std"], label="mean ± 2σ", **style)
        axes.set_title(site)
    for axes in all_axes[-columns:]:
        axes.set_xlabel("damping ratio hv")
    figure.supylabel("λ = V/(ωδ)")
    legend_below(figure, 3)
    return figure


ANALYSIS = Analysis(
    "lambda_velocity",
    "Velocity of the isolation layer",
    _run,
    kinds=("isolation",),
    options=FitOptions,
    check=_check,
)
