"""Direct methods against time histories, with ±20 % lines."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, GREY, legend_below, log_axis, panels
from quakecube.analysis.floor_spectra.direct.methods import LABELS
from quakecube.analysis.floor_spectra.error_sums import TOLERANCE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_REGION_STYLES = {
    "outside": (GREY, "outside the verified range"),
    "verified": (COLOURS[0], "γ ≠ 1"),
    "resonance": (COLOURS[1], "γ = 1"),
}
_DOTS: dict[str, Any] = {"ms": 2.4, "mew": 0, "alpha": 0.7, "rasterized": True}
# The axes reach beyond the points by this factor.
_MARGIN = 1.3
# An axis of ratios has these ticks if its ends differ by less than this factor.
_RATIO_TICKS = (0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.5, 2, 3, 5)
_NARROW_RANGE = 12
_LIMIT: dict[str, Any] = {"linestyle": "--", "color": "black", "lw": 0.6, "label": "±20 %"}


def accuracy_charts(points: pd.DataFrame) -> list[Chart]:
    caption = (
        "Saf by each direct method against Saf by time history. The points are a random sample "
        "of the cells, with extra points at resonance. The tables count all cells."
    )
    return [
        Chart("accuracy", caption, points, _draw_values),
        Chart(
            "accuracy_ratio",
            "The same points, as the ratio of the direct value to the time history.",
            points,
            _draw_ratios,
        ),
    ]


def _by_method(
    table: pd.DataFrame, x: pd.Series, y: pd.Series, xlabel: str, ylabel: str
) -> tuple["Figure", list["Axes"]]:
    methods = [method for method in LABELS if (table.method == method).any()]
    figure, all_axes = panels(len(methods), sharex=True, sharey=True)
    for axes, method in zip(all_axes, methods, strict=True):
        for region, (colour, label) in _REGION_STYLES.items():
            rows = (table.method == method) & (table.region == region)
            if rows.any():
                axes.plot(x[rows], y[rows], "o", color=colour, label=label, **_DOTS)
        axes.set_title(LABELS[method])
    for axes in all_axes[-3:]:
        axes.set_xlabel(xlabel)
    for axes in all_axes[::3]:
        axes.set_ylabel(ylabel)
    return figure, all_axes


def _draw_values(table: pd.DataFrame) -> "Figure":
    labels = "Saf by time history (m/s²)", "Direct Saf (m/s²)"
    figure, all_axes = _by_method(table, table.history, table.direct, *labels)
    both = table[["history", "direct"]].to_numpy()
    ends = np.array([both.min() / _MARGIN, both.max() * _MARGIN])
    for axes in all_axes:
        for factor in (1 - TOLERANCE, 1 + TOLERANCE):
            axes.plot(ends, factor * ends, **_LIMIT)
        axes.set(xlim=ends, ylim=ends)
        log_axis(axes)
        log_axis(axes, "y")
        axes.minorticks_off()
    legend_below(figure)
    return figure


def _draw_ratios(table: pd.DataFrame) -> "Figure":
    by_gamma = table.gamma.nunique() > 1
    x = table.gamma if by_gamma else (table.hb + table.ha) / 2
    xlabel = "γ = Tb/Ta" if by_gamma else "Mean damping ratio h̄"
    ratio = table.direct / table.history
    figure, all_axes = _by_method(table, x, ratio, xlabel, "Direct/time history")
    for axes in all_axes:
        for factor in (1 - TOLERANCE, 1 + TOLERANCE):
            axes.axhline(factor, **_LIMIT)
        if x.min() > 0:
            log_axis(axes)
        log_axis(axes, "y")
        axes.minorticks_off()
        low, high = axes.get_ylim()
        if high / low < _NARROW_RANGE:
            axes.set_yticks([y for y in _RATIO_TICKS if low < y < high])
    legend_below(figure)
    return figure
