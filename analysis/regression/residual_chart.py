"""The chart of a formula's error against each of its variables."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, GREY, log_axis, panels
from quakecube.analysis.regression.misfit import Misfit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 2000
# A positive variable gets a log axis if its largest value is this many times its smallest.
_LOG_AXIS_RATIO = 8


def residual_chart(name: str, quantity: str, misfit: Misfit) -> Chart:
    """The chart ``<name>_residuals`` of the formula for ``quantity``."""
    # A variable may have the name of a column of results, such as "error".
    renamed = {column: f"{column} (variable)" for column in misfit.values}
    table = misfit.places.rename(columns=renamed).join(misfit.values)
    variables = [renamed.get(variable, variable) for variable in misfit.variables]
    caption = (
        f"The error of the formula for {quantity} against the mean of the motions: {misfit.span}. "
        "Bars are 95 % intervals of that mean, for the choice of motions only."
    )
    draw = partial(_draw, variables=variables, relative=misfit.relative)
    return Chart(f"{name}_residuals", caption, table, draw)


def _draw(table: pd.DataFrame, variables: list[str], relative: bool) -> "Figure":
    figure, all_axes = panels(len(variables), sharey=True)
    if len(table) > _MOST_POINTS:
        ranks = np.linspace(0, len(table) - 1, _MOST_POINTS).round().astype(int)
        table = table.sort_values("error").iloc[ranks]
    unit = 100 if relative else 1
    for axes, variable in zip(all_axes, variables, strict=True):
        x = table[variable]
        axes.axhline(0, color="black", lw=0.8)
        axes.vlines(x, unit * table.error_low, unit * table.error_high, color=GREY, lw=0.7)
        axes.plot(x, unit * table.error, "o", ms=3.5, color=COLOURS[0])
        axes.set_xlabel(variable.replace("h_mean", "h̄"))
        if 0 < _LOG_AXIS_RATIO * x.min() < x.max():
            log_axis(axes)
    all_axes[0].set_ylabel("Formula/mean − 1 (%)" if relative else "Formula − mean")
    return figure
