"""Draws a table as curves, points or heat maps, in panels."""

import textwrap
from dataclasses import dataclass
from itertools import product
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.style import GREY, log_axis, panels, series
from quakecube.analysis.plots.scales import Scale
from quakecube.analysis.query.selection import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

_MOST_MARKED = 15  # points of a curve that get a marker each
_MOST_WITH_BARS = 60  # scattered points of one colour
_MARKERS = "os^Dv"
_COLOUR_MAP = "viridis"
_CHARACTERS_PER_INCH = 13
_LEGEND_KEY_CHARACTERS = 7  # the room that the line or the marker of an entry takes
_LINE_INCHES = 0.19  # of a legend
_MOST_INCHES_HIGH = 13
_LEAST_PANEL_INCHES = 1.9  # in width
_DEEPEST_BAND = 3  # on a log axis, a band is shown down to the least value over this


@dataclass(frozen=True)
class Drawing:
    """How to draw a table. Each scale but ``value`` has the name of a column."""

    roles: dict[str, Scale]  # x, and any of y, hue, col and row
    value: Scale
    column: str  # that holds the value
    band: tuple[str, str] | None  # the columns of its lower and its upper edge
    title: str
    scattered: bool
    colour_scale: bool  # for hue, in place of a legend


def draw(table: pd.DataFrame, drawing: Drawing) -> "Figure":
    """Call it inside ``chart_style``."""
    roles = drawing.roles
    figure, parts = _panels(table, drawing)
    if "y" in roles:
        colours = _colour_range(table[drawing.column], drawing.value.log)
    elif drawing.colour_scale:
        colours = _colour_range(table[roles["hue"].name], roles["hue"].log)
    else:
        colours = None

    legend: dict[str, Any] = {}
    for axes, rows in parts:
        if "y" in roles:
            _heat_map(axes, rows, drawing, colours)
        elif drawing.colour_scale:
            x, hue = (roles[role].positions(rows[roles[role].name]) for role in ("x", "hue"))
            axes.scatter(x, rows[drawing.column], s=14, c=hue, norm=colours, cmap=_COLOUR_MAP)
        else:
            for number, (label, own) in enumerate(_split(table, rows, roles.get("hue"))):
                legend[label] = _curve(axes, own, drawing, number)
    for axes, _ in parts:
        _set_scales(axes, table, drawing)
    legend_lines = _add_legend(figure, legend) if "hue" in roles and legend else 1
    below = roles["x"].upright_characters / _CHARACTERS_PER_INCH + (legend_lines - 1) * _LINE_INCHES
    _label(figure, [axes for axes, _ in parts], drawing, colours, below)
    return figure


def _add_legend(figure: "Figure", legend: dict[str, Any]) -> int:
    """Put the legend below the panels, and return its number of lines."""
    entry_width = max(map(len, legend)) + _LEGEND_KEY_CHARACTERS
    most_columns = int(figure.get_figwidth() * _CHARACTERS_PER_INCH) // entry_width
    lines = ceil(len(legend) / max(most_columns, 1))
    columns = ceil(len(legend) / lines)
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=columns)
    return lines


def _split(
    table: pd.DataFrame, rows: pd.DataFrame, scale: Scale | None
) -> list[tuple[str, pd.DataFrame]]:
    """A label and the ``rows`` for each value that the whole table has."""
    if scale is None:
        return [("", rows)]
    values = scale.categories or np.unique(table[scale.name]).tolist()
    labels = [scale.value_text(value) for value in values]
    if len(set(labels)) < len(labels):
        labels = [f"{scale.name} = {value}" for value in values]
    return [
        (label, rows[rows[scale.name] == value])
        for label, value in zip(labels, values, strict=True)
    ]


def _panels(
    table: pd.DataFrame, drawing: Drawing
) -> tuple["Figure", list[tuple["Axes", pd.DataFrame]]]:
    row = drawing.roles.get("row")
    col = drawing.roles.get("col")
    by_row = _split(table, table, row)
    by_col = _split(table, table, col)
    count = len(by_row) * len(by_col)
    if row and col:
        columns = len(by_col)
    elif row and count <= 4:
        columns = 1
    else:
        columns = _columns_for(count)
    figure, all_axes = panels(count, columns, sharex=True, sharey=True)
    height = min(figure.get_figheight() + 0.5, _MOST_INCHES_HIGH)
    figure.set_size_inches(
        max(figure.get_figwidth(), _LEAST_PANEL_INCHES * min(columns, count)), height
    )
    parts = []
    for axes, ((row_label, rows), (col_label, _)) in zip(
        all_axes, product(by_row, by_col), strict=True
    ):
        axes.set_title("\n".join(filter(None, (row_label, col_label))), size=9)
        parts.append((axes, dict(_split(table, rows, col))[col_label]))
    return figure, parts


def _columns_for(panel_count: int) -> int:
    if panel_count in (2, 4):
        return 2
    return 3 if panel_count <= 12 else 4


def _curve(axes: "Axes", rows: pd.DataFrame, drawing: Drawing, number: int) -> Any:
    scale = drawing.roles["x"]
    style = series(number)
    x = scale.positions(rows[scale.name])
    order = np.argsort(x, kind="stable")
    x = x[order]
    rows = rows.iloc[order]
    joined = not (drawing.scattered or scale.categories) and x.size > 1
    if not joined or x.size <= _MOST_MARKED:
        style |= {"marker": _MARKERS[number % len(_MARKERS)], "markersize": 3.5}
    if not joined:
        style["linestyle"] = "none"
    if drawing.band:
        low, high = (rows[column] for column in drawing.band)
        if joined:
            axes.fill_between(x, low, high, color=style["color"], alpha=0.12, lw=0)
        else:
            alpha = 0.6 if x.size <= _MOST_WITH_BARS else 0.15
            axes.vlines(x, low, high, color=style["color"], alpha=alpha, lw=0.8)
    return axes.plot(x, rows[drawing.column], **style)[0]


def _colour_range(values: pd.Series, log: bool) -> "Normalize":
    from matplotlib.colors import LogNorm, Normalize

    shown = values[np.isfinite(values)]
    if log:
        return LogNorm(shown[shown > 0].min(), shown.max())
    return Normalize(shown.min(), shown.max())


def _heat_map(
    axes: "Axes", rows: pd.DataFrame, drawing: Drawing, colours: "Normalize | None"
) -> None:
    across = drawing.roles["x"]
    up = drawing.roles["y"]
    x = across.positions(rows[across.name])
    y = up.positions(rows[up.name])
    values = rows[drawing.column].to_numpy()
    xs, column = np.unique(x, return_inverse=True)
    ys, line = np.unique(y, return_inverse=True)
    style: dict[str, Any] = {"norm": colours, "cmap": _COLOUR_MAP}
    is_grid = 0 < xs.size * ys.size == len(rows) == np.unique(line * xs.size + column).size
    if not is_grid:
        axes.scatter(x, y, s=22, c=values, edgecolors=GREY, linewidths=0.2, **style)
        return
    cells = np.empty((ys.size, xs.size))
    cells[line, column] = values
    axes.grid(False)
    axes.pcolormesh(_edges(xs, across.log), _edges(ys, up.log), cells, rasterized=True, **style)


def _edges(centres: Values, log: bool) -> Values:
    """The borders of cells: halfway between their centres, on the scale of the axis."""
    if log and centres[0] == 0 and centres.size > 1:
        return np.append(-centres[1] / 2, _edges(centres[1:], log))
    if log and centres[0] > 0:
        return np.asarray(np.exp(_edges(np.log(centres), log=False)))
    if centres.size == 1:
        return np.asarray(centres + np.array([-0.1, 0.1]) * (abs(centres[0]) or 1))
    middles = (centres[:-1] + centres[1:]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _set_scales(axes: "Axes", table: pd.DataFrame, drawing: Drawing) -> None:
    for which in ("x", "y"):
        if scale := drawing.roles.get(which):
            scale.apply(axes, which, scale.positions(table[scale.name]))
    if "y" in drawing.roles:
        return
    values = table[drawing.column].to_numpy()
    if drawing.value.log:
        axes.set_yscale("log")
        # Mean − σ may come near 0, and would then take the whole axis.
        least = values[values > 0].min() / _DEEPEST_BAND
        axes.set_ylim(bottom=max(axes.get_ylim()[0], least))
        log_axis(axes, "y")
    elif np.nanmin(values) >= 0:
        axes.set_ylim(bottom=0)


def _label(
    figure: "Figure",
    all_axes: list["Axes"],
    drawing: Drawing,
    colours: "Normalize | None",
    below: float,
) -> None:
    """Write the title and the labels. The figure grows by ``below`` inches, for names and legend.

    The panels thus keep the height that their vertical label needs.
    """
    from matplotlib import ticker
    from matplotlib.cm import ScalarMappable

    roles = drawing.roles
    width, height = (int(inches * _CHARACTERS_PER_INCH) for inches in figure.get_size_inches())
    upright = int(0.75 * height)
    figure.set_figheight(figure.get_figheight() + below)
    figure.suptitle(textwrap.fill(drawing.title, width), size=9)
    grid = all_axes[0].get_gridspec()
    columns = grid.ncols if grid else 1
    for axes in all_axes[-columns:]:
        axes.set_xlabel(roles["x"].label(int(0.85 * width) // columns))
    vertical = roles.get("y", drawing.value).label(upright)
    if len(all_axes) > 1:
        middle = 0.5 + 0.5 * below / figure.get_figheight()
        figure.supylabel(vertical, y=middle, multialignment="center")
    else:
        all_axes[0].set_ylabel(vertical)
    if colours is not None:
        scale = drawing.value if "y" in roles else roles["hue"]
        bar = figure.colorbar(ScalarMappable(colours, _COLOUR_MAP), ax=all_axes, aspect=30)
        bar.set_label(scale.label(upright))
        if scale.log:
            bar.ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            bar.ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            bar.ax.yaxis.set_minor_formatter(ticker.NullFormatter())
