"""The charts of the ``rd`` analysis. Each is drawn from its table alone."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from quakecube.analysis.charts.style import (
    COLOURS,
    GREY,
    legend_below,
    log_axis,
    panels,
    series,
    spread,
)
from quakecube.analysis.relative_displacement.gap import ALLOWANCE
from quakecube.analysis.relative_displacement.trends import GROUND_TYPES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 9
# A curve with fewer points than this shows each of them.
_FEW_POINTS = 8
# More points than this are drawn as an image, which keeps an SVG file small.
_MOST_VECTOR_POINTS = 2000
_RD = "RD = dSd/Sd"
# The label, the limits and the marker of each class.
_MAGNITUDES = (
    ("M < 6.5", 0, 6.5, "v"),
    ("6.5 ≤ M < 7", 6.5, 7, "o"),
    ("7 ≤ M < 7.5", 7, 7.5, "s"),
    ("7.5 ≤ M", 7.5, float("inf"), "^"),
)


def _by_period(
    table: pd.DataFrame, label: str
) -> tuple["Figure", Iterator[tuple["Axes", pd.DataFrame]]]:
    """A panel over α − 1 for each of some periods."""
    periods = spread(table.period.unique(), _MOST_PANELS)
    columns = 2 if len(periods) == 4 else 3
    figure, all_axes = panels(len(periods), columns, sharex=True, sharey="row")
    figure.supylabel(label)
    for axes, period in zip(all_axes, periods, strict=True):
        axes.set_title(f"T = {period:g} s")
    for axes in all_axes[-columns:]:
        axes.set_xlabel("α − 1 = ΔT/T")
    return figure, zip(all_axes, (table[table.period == period] for period in periods), strict=True)


def _from_zero(figure: "Figure") -> None:
    """Call it last: a limit that is set stops the panels that share it from growing."""
    for axes in figure.axes:
        axes.set_ylim(bottom=0)


def _marker(rows: pd.DataFrame) -> dict[str, Any]:
    return {"marker": "o", "markersize": 3} if len(rows) < _FEW_POINTS else {}


def curve(table: pd.DataFrame) -> "Figure":
    figure, parts = _by_period(table, _RD)
    for axes, rows in parts:
        x = rows.alpha - 1
        blue = COLOURS[0]
        red = COLOURS[1]
        low = rows["mean"] - rows["std"]
        high = rows["mean"] + rows["std"]
        axes.plot(x, rows["mean"], "--", color=blue, label="mean", **_marker(rows))
        axes.fill_between(x, low, high, color=blue, alpha=0.15, lw=0, label="mean ± σ")
        axes.plot(x, rows.design, "-", color=red, label="design curve", **_marker(rows))
        ends = rows.design_low, rows.design_high
        axes.fill_between(
            x, *ends, color=red, alpha=0.25, lw=0, label="95 % interval (choice of motions)"
        )
        if "rule" in rows and len(known := rows.dropna(subset="rule")):
            label = "mean by the double-difference rule"
            axes.plot(known.alpha - 1, known.rule, ":", color="black", lw=1.2, label=label)
    _from_zero(figure)
    legend_below(figure, 3)
    return figure


def rule_error(table: pd.DataFrame) -> "Figure":
    figure, parts = _by_period(table, "Rule/time history − 1 (%)")
    for axes, rows in parts:
        x = rows.alpha - 1
        axes.axhline(0, color="black", lw=0.8)
        axes.plot(x, 100 * rows.error, color=COLOURS[0], label="error of the mean", **_marker(rows))
        ends = 100 * rows.error_low, 100 * rows.error_high
        label = "95 % interval (choice of motions)"
        axes.fill_between(x, *ends, color=COLOURS[0], alpha=0.2, lw=0, label=label)
    legend_below(figure)
    return figure


def against_period(table: pd.DataFrame) -> "Figure":
    figure, (axes,) = panels()
    for number, (alpha, rows) in enumerate(table.groupby("alpha")):
        axes.plot(
            rows.period, rows.design, label=f"α = {alpha:g}", **series(number), **_marker(rows)
        )
    axes.set(xlabel="Period T (s)", ylabel="Design RD", ylim=(0, None))
    legend_below(figure)
    return figure


def by_site(table: pd.DataFrame) -> "Figure":
    return _compared(table, "site", "design", "Design RD")


def by_ground_type(table: pd.DataFrame) -> "Figure":
    labels = "type " + table.ground_type + " (" + table.motions.astype(str) + " motions)"
    order = table.ground_type.map(GROUND_TYPES.index)
    return _compared(table.assign(label=labels, order=order), "label", "mean", f"Mean {_RD}")


def gap(table: pd.DataFrame) -> "Figure":
    return _compared(table, "spectrum", "gap", "Design gap (m)")


def rule_gap(table: pd.DataFrame) -> "Figure":
    return _compared(table, "spectrum", "rule_design", "Design gap by the rule (m)")


def _compared(table: pd.DataFrame, by: str, column: str, label: str) -> "Figure":
    figure, parts = _by_period(table, label)
    for axes, part in parts:
        for number, (name, rows) in enumerate(part.groupby(by, sort=False)):
            style = series(rows.order.iloc[0] if "order" in rows else number) | _marker(rows)
            # A legend leaves out a label that starts with an underscore.
            axes.plot(rows.alpha - 1, rows[column], label=f" {name}", **style)
        if column in ("gap", "rule_design"):
            axes.axhline(ALLOWANCE, color="black", lw=1, ls="-", label="0.7 m of the seat length")
    _from_zero(figure)
    legend_below(figure, 3)
    return figure


def against_distance(table: pd.DataFrame) -> "Figure":
    """RD of each motion against distance, or against magnitude if no distance is known."""
    x = "distance" if (table.distance > 0).any() else "magnitude"
    groups = table[table[x] > 0].groupby("period")
    figure, all_axes = panels(len(groups), sharex=True, sharey=True)
    for axes, (period, rows) in zip(all_axes, groups, strict=True):
        classes = [
            (label, marker, colour, rows[(rows.magnitude >= low) & (rows.magnitude < high)])
            for (label, low, high, marker), colour in zip(_MAGNITUDES, COLOURS[3::-1], strict=True)
        ]
        for label, marker, colour, own in (
            *classes,
            ("M unknown", "x", GREY, rows[rows.magnitude.isna()]),
        ):
            if len(own):
                (dots,) = axes.plot(own[x], own.RD, marker, color=colour, ms=4, mfc="none")
                dots.set(label=label, rasterized=len(rows) > _MOST_VECTOR_POINTS)
        axes.axhline(rows.RD.mean(), color="black", lw=1, ls="-", label="mean")
        axes.set_title(f"T = {period:g} s")
    if x == "distance":
        log_axis(all_axes[0])
    _from_zero(figure)
    for axes in all_axes[-3:]:
        axes.set_xlabel("Epicentral distance (km)" if x == "distance" else "Magnitude")
    figure.supylabel(_RD)
    legend_below(figure, 5)
    return figure
