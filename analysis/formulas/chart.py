"""The chart of a user's fit: its curves if it has few, or else observed against fitted values."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, legend_below, log_axis, panels
from quakecube.analysis.regression.fitting import Estimate, Regression
from quakecube.analysis.regression.resampling import SEED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 2000
_CROWDED = 200  # more points than this are drawn small and faint
_MOST_CURVES = len(COLOURS) - 1
_MOST_SITES = 4
_CURVE_POINTS = 100
_LOG_RANGE = 8  # greatest over least value, from which an axis has a log scale
_LONGEST_LABEL = 60  # characters


def fit_chart(name: str, fit: Regression, y: str, labels: dict[str, str]) -> list[Chart]:
    """``labels`` has the text for an axis of each variable. A constant formula has no chart."""
    pooled = fit.pooled
    variables = pd.DataFrame(pooled.sample.at)
    if variables.empty:
        return []
    x = str(variables.nunique().idxmax())
    others = variables.drop(columns=x).drop_duplicates()
    curves = others.sort_values(list(others)).to_dict("records") if others.size else [{}]
    at, points = _points(pooled)
    mean = "geometric means" if pooled.sample.logs else "means"
    what = f"{mean} over the motions" if pooled.sample.on_grid else "single motions"
    caption = f"Points are {what}."
    logs = pooled.sample.logs

    if len(curves) > _MOST_CURVES:
        points = points.assign(design=pooled.design(points.fitted.to_numpy()))
        table = pd.concat([at.add_prefix("at "), points], axis=1)
        draw = partial(_draw_against_fitted, y=y, points_label=what, logs=logs)
        return [fit.annotated(Chart(name, f"{y} against the formula. {caption}", table, draw))]

    parts = []
    for fixed in curves:
        label = ", ".join(f"{variable} = {value:.4g}" for variable, value in fixed.items())
        own = np.isclose(at[list(fixed)], list(fixed.values()), rtol=1e-9, atol=0).all(axis=1)
        seen = {"x": at[x][own], "observed": points.observed[own]}
        parts.append(pd.DataFrame({"series": label, "role": "points", **seen}))
        low, high = pooled.range[x]
        along = (np.geomspace if _is_wide(low, high) else np.linspace)(low, high, _CURVE_POINTS)
        band = pooled.band(**{x: along}, **fixed)
        columns = {key: band[key] for key in ("fit", "fit_low", "fit_high", "design")}
        parts.append(pd.DataFrame({"series": label, "role": "curve", "x": along, **columns}))
    if len(curves) == 1 and 1 < len(fit.sites) <= _MOST_SITES:
        for site, estimate in fit.sites.items():
            values = estimate.predict(**{x: along}, **curves[0])
            parts.append(pd.DataFrame({"series": site, "role": "site", "x": along, "fit": values}))
    draw = partial(_draw_curves, x=labels[x], y=y, points_label=what, logs=logs)
    table = pd.concat(parts, ignore_index=True)
    return [fit.annotated(Chart(name, f"{y} against {x}. {caption}", table, draw))]


def _points(estimate: Estimate) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The variables of the points to draw, and their observed and fitted values."""
    sample = estimate.sample
    error = estimate.formula_error
    count = len(error.values) if sample.on_grid else sample.y.size
    shown = np.sort(np.random.default_rng(SEED).permutation(count)[:_MOST_POINTS])
    if sample.on_grid:
        values = error.values[["observed", "fitted"]]
        return error.places[list(sample.at)].iloc[shown], values.iloc[shown]
    at = {name: values[sample.point[shown]] for name, values in sample.at.items()}
    columns = {"observed": sample.y[shown], "fitted": estimate.predict(**at)}
    return pd.DataFrame(at), pd.DataFrame(columns)


def _is_wide(low: float, high: float) -> bool:
    return bool(0 < _LOG_RANGE * low < high)


def _short(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"


def _dots(count: int) -> dict[str, Any]:
    is_crowded = count > _CROWDED
    return {
        "ls": "none",
        "marker": "o",
        "ms": 2 if is_crowded else 3.5,
        "mew": 0,
        "alpha": 0.4 if is_crowded else 1,
    }


def _draw_curves(table: pd.DataFrame, x: str, y: str, points_label: str, logs: bool) -> "Figure":
    figure, (axes,) = panels()
    fitted = table[table.role != "site"].groupby("series", sort=False)
    for colour, (label, rows) in zip(COLOURS, fitted, strict=False):
        points = rows[rows.role == "points"]
        curve = rows[rows.role == "curve"]
        axes.plot(
            points.x, points.observed, color=colour if label else "black", **_dots(len(points))
        )
        axes.plot(curve.x, curve.fit, "-", color=colour, label=_short(label) or "fit")
        axes.plot(curve.x, curve.design, "--", color=colour, lw=1)
        axes.fill_between(curve.x, curve.fit_low, curve.fit_high, color=colour, alpha=0.25, lw=0)
    axes.plot([], [], color="black", label=points_label, **_dots(0))
    interval = "95 % interval (choice of motions)"
    axes.fill_between([], [], color="black", alpha=0.2, lw=0, label=interval)
    if table.design.notna().any():
        axes.plot([], [], "--", color="black", lw=1, label="design curve")
    sites = table[table.role == "site"].groupby("series", sort=False)
    for colour, (site, rows) in zip(COLOURS[1:], sites, strict=False):
        axes.plot(rows.x, rows.fit, "-.", color=colour, lw=1, label=_short(f"fit at {site}"))
    axes.set(xlabel=_short(x), ylabel=_short(y))
    if _is_wide(table.x.min(), table.x.max()):
        log_axis(axes)
    if logs:
        log_axis(axes, "y")
    legend_below(figure, 3)
    return figure


def _draw_against_fitted(table: pd.DataFrame, y: str, points_label: str, logs: bool) -> "Figure":
    figure, (axes,) = panels()
    rows = table.sort_values("fitted")
    axes.plot(rows.fitted, rows.observed, color="black", label=points_label, **_dots(len(rows)))
    axes.plot(rows.fitted, rows.fitted, "-", color=COLOURS[0], label="fit")
    if rows.design.notna().any():
        axes.plot(rows.fitted, rows.design, "--", color=COLOURS[0], lw=1, label="design curve")
    axes.set(xlabel="Value of the formula", ylabel=_short(y))
    if logs:
        log_axis(axes)
        log_axis(axes, "y")
    legend_below(figure)
    return figure
