"""Floor spectra as a table and a chart, for the ``floor`` command."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.charts.style import COLOURS, legend_below, log_axis, panels, spread
from quakecube.analysis.charts.ticks import fine_log_axis
from quakecube.analysis.floor_spectra.direct.grid import checked_axes
from quakecube.analysis.floor_spectra.direct.methods import LABELS, Spectrum
from quakecube.analysis.floor_spectra.direct.spectrum import direct_floor_spectrum
from quakecube.analysis.floor_spectra.direct.validity import VERIFIED
from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.motion import Motion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KEYS = ["Tb", "hb", "ha", "gamma", "Ta"]
MOST_PANELS, MOST_CURVES = 9, len(COLOURS)
_POINTS_A_DECADE = 150


def default_gamma(Tb: float, source: Spectrum | Motion, broaden: float) -> Array:
    """The verified range, as far as the spectrum reaches, and always both sides of resonance."""
    if Tb == 0:
        raise InputError("Tb: a rigid building has no γ; give the periods with --Ta")
    gamma = 10 ** np.linspace(-1, 1, 2 * _POINTS_A_DECADE + 1)
    shortest, longest = VERIFIED["Ta"]
    shortest, longest = min(shortest, Tb / 2), max(longest, 2 * Tb)
    if isinstance(source, Target):
        shortest = max(shortest, source.span[0] / (1 - broaden))
        longest = min(longest, source.span[1] / (1 + broaden))
    kept = (Tb / gamma >= shortest * (1 - 1e-12)) & (Tb / gamma <= longest * (1 + 1e-12))
    kept[_POINTS_A_DECADE] = True
    return np.asarray(gamma[kept])


def floor_table(
    source: Spectrum | Motion,
    Tb: Sequence[float],
    hb: Sequence[float],
    ha: Sequence[float],
    gamma: Sequence[float] | None,
    Ta: Sequence[float] | None,
    *,
    method: str,
    broaden: float,
    phi: Any = None,
    backend: str = "auto",
) -> pd.DataFrame:
    """One row a cell, by rising Ta. A record also gets the exact answer, as Saf_history."""
    grid = checked_axes({"Tb": Tb, "hb": hb, "ha": ha, "gamma": gamma, "Ta": Ta})
    grid = {axis: np.unique(values) for axis, values in grid.items()}
    parts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for one in grid["Tb"]:
            axes: dict[str, Any] = {**grid, "Tb": one, "backend": backend}
            if gamma is None and Ta is None:
                axes["gamma"] = default_gamma(one, source, broaden)
            found = direct_floor_spectrum(
                source, method=method, phi=phi, broaden=broaden or None, **axes
            )
            if isinstance(source, Motion) and method != "history":
                found["Saf_history"] = direct_floor_spectrum(source, method="history", **axes).Saf
            parts.append(found.to_dataframe().reset_index())
    for message in {str(warning.message): warning.message for warning in caught}.values():
        warnings.warn(message, stacklevel=2)
    table = pd.concat(parts, ignore_index=True)
    given, derived = ("gamma", "Ta") if Ta is None else ("Ta", "gamma")
    table[derived] = table.Tb / table[given]
    values = [n for n in ("Saf", "Saf_broadened", "Saf_history", "Rb", "Ra") if n in table]
    table = table[KEYS + values].sort_values(["Tb", "hb", "ha", "Ta"], ignore_index=True)
    return table.map(lambda value: float(f"{value:.8g}"))


def peaks_of(table: pd.DataFrame) -> pd.DataFrame:
    """The row of each curve's largest Saf. Of a flat top, it is the one nearest to resonance.

    Saf_history is its own curve's largest value, wherever that lies.
    """
    if "Saf_history" in table:
        table = table.assign(Saf_history=table.groupby(KEYS[:3]).Saf_history.transform("max"))
    ranked = table.assign(off=(table.gamma - 1).abs()).sort_values("off", kind="stable")
    return table.loc[ranked.groupby(KEYS[:3]).Saf.idxmax()]


def draw_floor(table: pd.DataFrame, title: str, method: str, broaden: float) -> "Figure":
    """A panel for each building, with a colour for each ha."""
    buildings = list(table.groupby(["Tb", "hb"]))
    buildings = [buildings[int(i)] for i in spread(range(len(buildings)), MOST_PANELS)]
    dampings = spread(table.ha.unique(), MOST_CURVES)
    styles = {
        "Saf": ("-", 1.5, LABELS[method]),
        "Saf_broadened": ("--", 1.0, f"broadened ±{100 * broaden:g} %"),
        "Saf_history": (":", 1.2, LABELS["history"]),
    }
    styles = {name: style for name, style in styles.items() if name in table}
    wide = len(buildings) <= 4
    figure, all_axes = panels(len(buildings), columns=2 if wide else 3)
    for axes, ((Tb, hb), rows) in zip(all_axes, buildings, strict=True):
        for colour, ha in zip(COLOURS, dampings, strict=False):
            line = rows[rows.ha == ha]
            marker = "o" if len(line) < 12 else ""
            for name, (dashes, width, _) in styles.items():
                label = f"ha = {ha:g}" if name == "Saf" else None
                look: dict[str, Any] = {"color": colour, "lw": width, "ms": 3, "label": label}
                axes.plot(line.Ta, line[name], dashes + marker, **look)
        for dashes, width, label in styles.values():
            axes.plot([], [], dashes, color="black", lw=width, label=label)
        axes.set(title=f"Tb = {Tb:g} s, hb = {hb:g}", ylim=(0, None))
        axes.set(xlabel="Secondary period Ta (s)", ylabel="Saf (m/s²)")
        if rows.Ta.min() > 0:
            (fine_log_axis if wide else log_axis)(axes)
    figure.suptitle(title if len(title) <= 70 else f"{title[:69]}…", fontsize=10)
    legend_below(figure, 3 if len(buildings) == 1 else 4)
    return figure
