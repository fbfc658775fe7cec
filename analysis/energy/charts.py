"""The charts of the analysis ``energy``."""

from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.style import COLOURS, GREY, legend_below, log_axis, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 9
_PARTS = {
    "E_hysteretic": "hysteretic",
    "E_viscous": "viscous",
    "E_strain": "strain",
    "E_kinetic": "kinetic",
}


def draw_spectra(table: pd.DataFrame) -> "Figure":
    figure, all_axes = panels(2, sharex=True, sharey=True)
    titles = {"Sv": "Velocity spectrum Sv", "VE": "Energy spectrum VE"}
    for axes, (name, title) in zip(all_axes, titles.items(), strict=True):
        for h, rows in table.groupby("damping"):
            axes.plot(rows.period, rows[name], lw=1.2, label=f"h = {h:g}")
        axes.set(title=title, xlabel="period (s)")
        log_axis(axes)
    all_axes[0].set(ylabel="velocity (m/s)", ylim=(0, None))
    legend_below(figure, 5)
    return figure


def draw_ratios(table: pd.DataFrame) -> "Figure":
    strengths = table.Cy.unique()
    strengths = strengths[:: ceil(len(strengths) / _MOST_PANELS)]
    figure, all_axes = panels(len(strengths), sharex=True, sharey=True)
    for axes, Cy in zip(all_axes, strengths, strict=True):
        rows = table[table.Cy == Cy]
        pooled = rows[rows.damping.isna()]
        factor = np.exp(pooled.scatter)
        low = pooled.ratio / factor
        high = pooled.ratio * factor
        axes.fill_between(pooled.period, low, high, color=GREY, alpha=0.3, lw=0, label="all, ± σ")
        dampings = table.damping.dropna().unique()
        for h in dampings[:: ceil(len(dampings) / len(COLOURS))]:
            line = rows[rows.damping == h]
            axes.plot(line.period, line.ratio, marker=".", ms=3, lw=1.2, label=f"h = {h:g}")
        axes.axhline(1, color="black", lw=0.8)
        axes.set_title(f"Cy = {Cy:g}")
    for axes in all_axes[-3:]:
        axes.set_xlabel("period before yield (s)")
    for axes in all_axes:
        log_axis(axes)
        log_axis(axes, "y")
    figure.supylabel("yielding VE / elastic VE at 10 %")
    legend_below(figure)
    return figure


def draw_design(table: pd.DataFrame) -> "Figure":
    figure, (axes,) = panels()
    low = (table["mean"] - table["std"]).clip(lower=0)
    high = table["mean"] + table["std"]
    axes.fill_between(table.period, low, high, color=COLOURS[0], alpha=0.15, lw=0, label="mean ± σ")
    axes.plot(table.period, table["mean"], color=COLOURS[0], ls="-", label="mean VE at 10 %")
    axes.plot(table.period, table.Sv_undamped, color=GREY, ls=":", label="mean undamped Sv")
    axes.plot(table.period, table.fit, color=COLOURS[1], ls="--", label="fitted mean curve")
    axes.plot(table.period, table.design, color=COLOURS[2], ls="-.", label="design curve")
    axes.plot(table.period, table.largest, color="black", ls="-", lw=0.6, label="largest VE")
    axes.plot(table.period, table.envelope, color="black", ls="--", label="envelope")
    shade: dict[str, Any] = {"color": COLOURS[1], "alpha": 0.25, "lw": 0}
    axes.fill_between(
        table.period,
        table.fit_low,
        table.fit_high,
        label="95 % interval (choice of motions)",
        **shade,
    )
    axes.set(xlabel="period (s)", ylabel="velocity (m/s)", xlim=(0, None), ylim=(0, None))
    figure.set_figheight(4.7)
    legend_below(figure, 2)
    return figure


def draw_history(table: pd.DataFrame) -> "Figure":
    figure, (energy, loop) = panels(2)
    parts = [table[name] for name in _PARTS]
    energy.stackplot(table.time, *parts, labels=_PARTS.values(), colors=COLOURS, alpha=0.75, lw=0)
    energy.plot(table.time, table.E_input, color="black", ls="-", lw=0.7, label="input")
    energy.set(title="Energy", xlabel="time (s)", ylabel="energy over mass (J/kg)", xlim=(0, None))
    loop.plot(table.disp, table.force, color=COLOURS[0], ls="-", lw=0.7)
    loop.set(title="Hysteresis loop", xlabel="displacement (m)", ylabel="restoring force / weight")
    legend_below(figure, 5)
    return figure
