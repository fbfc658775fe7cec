"""The charts of the ``buildings`` analysis. Each has a column of panels for each Tb."""

from itertools import product
from typing import TYPE_CHECKING, Any

import pandas as pd

from quakecube.analysis.charts.style import COLOURS, legend_below, log_axis, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CODE_LINE: dict[str, Any] = {"color": "black", "ls": "--", "lw": 1.1}
_ONE_ROW_HEIGHT = 3.8  # inches


def _draw_cases(
    axes: "Axes", table: pd.DataFrame, chosen: Any, x: str, y: str, marker: str = ""
) -> None:
    """A line for each case among the ``chosen`` rows. A case has one colour in all panels."""
    for colour, case in zip(COLOURS, table.case.unique(), strict=False):
        line = table[chosen & (table.case == case)]
        axes.plot(line[x], line[y], "-", marker=marker, ms=3, color=colour, label=case)


def over_height(table: pd.DataFrame) -> "Figure":
    periods = table.Tb.unique()
    figure, all_axes = panels(periods.size, sharex=True, sharey=True)
    figure.set_figheight(_ONE_ROW_HEIGHT)
    for axes, Tb in zip(all_axes, periods, strict=True):
        _draw_cases(axes, table, table.Tb == Tb, "PFA_over_PGA", "height", marker="o")
        code = table[table.Tb == Tb].drop_duplicates("height")
        axes.plot(code.Hf, code.height, label="Hf of ASCE 7-22", **_CODE_LINE)
        axes.set(title=f"Tb = {Tb:.3g} s", xlabel="PFA/PGA")
    all_axes[0].set(ylabel="Height / building height", xlim=(0, None))
    legend_below(figure, 5 if periods.size > 1 else 3)
    return figure


def spectra(table: pd.DataFrame) -> "Figure":
    floors, periods = table.floor.unique(), table.Tb.unique()
    figure, all_axes = panels(floors.size * periods.size, columns=max(periods.size, 2), sharey=True)
    for axes, (floor, Tb) in zip(all_axes, product(floors, periods), strict=True):
        chosen = (table.floor == floor) & (table.Tb == Tb)
        _draw_cases(axes, table, chosen, "Ta", "Saf_over_PGA")
        code = table[chosen].drop_duplicates("Ta")
        axes.plot(code.Ta, code.eurocode8, label="Eurocode 8", **_CODE_LINE)
        axes.set(title=f"Floor {floor}, Tb = {Tb:.3g} s", xlabel="Ta (s)")
        log_axis(axes)
    all_axes[0].set_ylim(0, None)
    figure.supylabel("Saf/PGA")
    legend_below(figure, 5 if len(all_axes) > 1 else 3)
    return figure


def resonance(table: pd.DataFrame) -> "Figure":
    periods = table.Tb.unique()
    figure, all_axes = panels(periods.size, sharey=True)
    figure.set_figheight(_ONE_ROW_HEIGHT)
    for axes, Tb in zip(all_axes, periods, strict=True):
        _draw_cases(axes, table, table.Tb == Tb, "Ta", "Saf")
        predicted = table.predicted[table.Tb == Tb].iloc[0]
        axes.plot(Tb, predicted, "D", color="black", mfc="none", label="from A0max")
        axes.set(title=f"Tb = {Tb:.3g} s", xlabel="Ta (s)")
        log_axis(axes)
    log_axis(all_axes[0], "y")
    all_axes[0].set_ylabel("Saf at the roof (m/s²)")
    legend_below(figure, 6 if periods.size > 1 else 3)
    return figure
