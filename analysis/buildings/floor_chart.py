"""The chart of one building's floor spectra, for the ``floor`` command."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from quakecube.analysis.buildings.floor_table import BUILDING_AXES
from quakecube.analysis.charts.style import legend_below, panels, spread
from quakecube.analysis.charts.ticks import fine_log_axis
from quakecube.analysis.floor_spectra.direct.table import FEW_POINTS, add_title, draw_panels
from quakecube.studies.units import G

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_DAMPINGS = 4
_MOST_NAMED_FLOORS = 10
# The end of the colour map is too light to read.
_LIGHTEST = 0.88


def building_name(row: "pd.Series[Any]") -> str:
    """Such as 'Tb = 0.6 s, hb = 0.03'."""
    units = {"Tb": " s"}
    names = [name for name in BUILDING_AXES if name in row]
    return ", ".join(f"{name} = {row[name]:.4g}{units.get(name, '')}" for name in names)


def draw_building(
    table: pd.DataFrame, title: str, methods: Sequence[str], broaden: float
) -> "Figure":
    """The table's first building: all floors together, or with several methods a panel a floor."""
    keys = [name for name in BUILDING_AXES if name in table]
    rows = table[(table[keys] == table[keys].iloc[0]).all(axis=1)]
    title = f"{title}\n{building_name(rows.iloc[0])}"
    if len(methods) > 1:
        floors = {f"Floor {floor}": part for floor, part in rows.groupby("floor")}
        return draw_panels(floors, title, methods, broaden)
    return _draw_floors(rows, title, broaden)


def _draw_floors(table: pd.DataFrame, title: str, broaden: float) -> "Figure":
    from matplotlib import colormaps

    dampings = spread(table.ha.unique(), MOST_DAMPINGS)
    top = table.floor.max()
    named = spread(table.floor.unique(), _MOST_NAMED_FLOORS)
    figure, all_axes = panels(dampings.size, columns=2)
    figure.set_size_inches(7.4, 4.6 if dampings.size <= 2 else 7.0)
    for axes, ha in zip(all_axes, dampings, strict=True):
        for floor in table.floor.unique():
            line = table[(table.ha == ha) & (table.floor == floor)]
            colour = colormaps["viridis"](_LIGHTEST * (top - floor) / max(top - 1, 1))
            marker = "o" if len(line) < FEW_POINTS else ""
            style: dict[str, Any] = {"color": colour, "ls": "-", "marker": marker, "ms": 3}
            label = f"floor {floor}" if floor in named else None
            axes.plot(line.Ta, line["Saf_broadened" if broaden else "Saf"], label=label, **style)
            if broaden:
                axes.plot(line.Ta, line.Saf, lw=0.6, alpha=0.5, **style)
        axes.set(title=f"ha = {ha:g}", ylim=(0, None))
        axes.set(xlabel="Secondary period Ta (s)", ylabel="Saf (m/s²)")
        conversions: Any = (lambda Saf: Saf / G, lambda coefficient: coefficient * G)
        over_g = axes.secondary_yaxis("right", functions=conversions)
        over_g.set_ylabel("Seismic coefficient")
        if table.Ta.min() > 0:
            fine_log_axis(axes)
    if broaden:
        all_axes[-1].plot([], [], "-", color="black", label=f"broadened ±{100 * broaden:g} %")
        all_axes[-1].plot([], [], "-", color="black", lw=0.6, alpha=0.5, label="not broadened")
    add_title(figure, title)
    legend_below(figure, 4)
    return figure
