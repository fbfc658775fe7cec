"""The charts of the analysis ``isolation``. A point is a building's mean over the motions."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.style import COLOURS, legend_below, log_axis, panels
from quakecube.analysis.isolation.comparison import COMPUTED, FAMILIES
from quakecube.analysis.isolation.procedures import PROCEDURES, TOP_AMPLIFICATION, top_amplification

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

QUANTITIES = {"disp": "displacement", "vel": "velocity", "layer": "layer shear"}
# With ε = 0.
EQUATIONS = {
    "notification": "Qiso = √((Qe + Qh)² + Qv²)",
    "komachi": "Qiso = √(Qe² + Qv²) + Qh",
}
_FAMILY_NAMES = {"viscous": "viscous damper", "hysteretic": "hysteretic damper", "both": "both"}
# More points than this are drawn as an image, which keeps an SVG file small.
_MOST_VECTOR_POINTS = 2000
_MARKERS = "o^sDvP*"


def _points(axes: "Axes", x: Any, y: Any, number: int, label: str) -> None:
    colour = COLOURS[number % len(COLOURS)]
    marker = _MARKERS[number % len(_MARKERS)]
    style: dict[str, Any] = {
        "ls": "",
        "marker": marker,
        "ms": 3.2,
        "mfc": "none",
        "mew": 0.6,
        "color": colour,
    }
    axes.plot(x, y, label=label, rasterized=len(x) > _MOST_VECTOR_POINTS, **style)


def _diagonal(axes: "Axes", values: pd.DataFrame) -> None:
    """The line of agreement, on log axes that hold all of ``values``."""
    ends = [values.to_numpy().min() / 1.1, values.to_numpy().max() * 1.1]
    axes.plot(ends, ends, color="black", lw=0.8, ls="-")
    axes.set(xlim=ends, ylim=ends)
    log_axis(axes)
    log_axis(axes, "y")


def draw_ratios(table: pd.DataFrame) -> "Figure":
    figure, all_axes = panels(6, sharex=True, sharey="col")
    cases = [(method, quantity) for method in PROCEDURES for quantity in QUANTITIES]
    for axes, (method, quantity) in zip(all_axes, cases, strict=True):
        for number, (site, rows) in enumerate(table.groupby("site", sort=False)):
            ratio = rows[f"{quantity}_{method}"] / rows[f"{quantity}_{COMPUTED}"]
            _points(axes, rows.heq, ratio, number, f"site: {site}")
        axes.axhline(1, color="black", lw=0.8)
        axes.tick_params(labelleft=True)
        axes.set_title(f"{PROCEDURES[method].title}:\n{QUANTITIES[quantity]}")
    for axes in all_axes[3:]:
        axes.set_xlabel("equivalent damping heq")
    figure.supylabel("predicted / computed")
    legend_below(figure)
    return figure


def draw_sums(table: pd.DataFrame) -> "Figure":
    figure, all_axes = panels(2, sharex=True, sharey=True)
    for axes, (method, title) in zip(all_axes, EQUATIONS.items(), strict=True):
        for number, (site, rows) in enumerate(table.groupby("site", sort=False)):
            _points(axes, rows[f"layer_{COMPUTED}"], rows[f"sum_{method}"], number, f"site: {site}")
        _diagonal(axes, table.filter(regex="^(layer|sum)_"))
        axes.set(title=f"{PROCEDURES[method].title}:\n{title}", xlabel="Qiso/Mg by time history")
    all_axes[0].set_ylabel("Qiso/Mg by the equation")
    legend_below(figure)
    return figure


def draw_distributions(table: pd.DataFrame) -> "Figure":
    from matplotlib.ticker import MaxNLocator

    groups = table.groupby(["site", "T0", "Tf", "hv", "Cd", "dy"], sort=False)
    figure, all_axes = panels(len(groups), table.site.nunique(), sharex=True, sharey=True)
    ordered = sorted(groups, key=lambda group: group[0][1:])
    for axes, ((site, _, _, hv, Cd, _), rows) in zip(all_axes, ordered, strict=True):
        axes.plot(rows[COMPUTED], rows.storey, "o-", ms=3, color="black", label="time history")
        for number, (method, procedure) in enumerate(PROCEDURES.items()):
            style: dict[str, Any] = {"color": COLOURS[number], "ls": ("--", "-.")[number]}
            axes.plot(rows[method], rows.storey, label=procedure.title, **style)
        axes.set_title(f"{site}\nhv = {hv:g}, Cd = {Cd:g}")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in all_axes[-table.site.nunique() :]:
        axes.set(xlabel="shear coefficient", xlim=(0, None))
    figure.supylabel("storey (0 is the isolation layer)")
    legend_below(figure)
    return figure


def draw_storeys(table: pd.DataFrame) -> "Figure":
    figure, all_axes = panels(2, sharex=True, sharey=True)
    for axes, (method, procedure) in zip(all_axes, PROCEDURES.items(), strict=True):
        for number, level in enumerate(("top", "middle")):
            computed = table[f"{level}_{COMPUTED}"]
            _points(axes, computed, table[f"{level}_{method}"], number, f"{level} storey")
        _diagonal(axes, table.filter(regex="^(middle|top)_"))
        axes.set(title=procedure.title, xlabel="shear coefficient by time history")
    all_axes[0].set_ylabel("predicted shear coefficient")
    legend_below(figure)
    return figure


def draw_amplification(table: pd.DataFrame) -> "Figure":
    figure, (axes,) = panels()
    for number, family in reversed(list(enumerate(FAMILIES))):
        if len(rows := table[table.dampers == family]):
            _points(axes, rows.Ieq, rows.beta_top, number, _FAMILY_NAMES[family])
    Ieq = np.geomspace(0.9 * table.Ieq.min(), 1.1 * table.Ieq.max(), 100)
    axes.plot(Ieq, top_amplification(Ieq), color="black", ls="-", label=TOP_AMPLIFICATION)
    if (shown := table.beta_top[table.beta_top > 0]).size:
        axes.set_ylim(min(shown.min(), 0.6) / 1.2, 3 * shown.max())
    log_axis(axes)
    log_axis(axes, "y")
    axes.set(xlabel="equivalent isolation ratio Ieq", ylabel="amplification β at the top storey")
    legend_below(figure, 2)
    return figure
