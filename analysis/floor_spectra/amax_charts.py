"""Amax against the secondary system's damping. Kaneko (2016), Figs. 7 and 18."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, GREY, legend_below, log_axis, panels, spread
from quakecube.analysis.floor_spectra.cells import nearest
from quakecube.analysis.floor_spectra.direct.resonance import (
    OLDER_FORMULAS,
    a0max_of_rule,
    similar_dampings,
)
from quakecube.analysis.floor_spectra.resonance_cells import ResonantCells
from quakecube.analysis.regression.fitting import Estimate
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, kasai_dh

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HISTORY = "time history, mean ± σ"
_RULE = "Kaneko's closed form"
_FIT = "fitted power law"
_XLABEL = "Damping ratio of the secondary system, ha"
_YLABEL = "Amax = Saf/Rb at γ = 1"


def amax_charts(resonant: ResonantCells, fit: Estimate, alpha: float) -> list[Chart]:
    given = resonant.data.ha.values[resonant.data.ha.values > 0]
    if not given.size:
        return []
    ha = np.geomspace(min(given[0], 0.01), max(given[-1], 0.1), 60)
    over = ("site", "motion", "Tb")
    Amax = resonant.Amax.sel(ha=given)
    mean, std = Amax.mean(over), Amax.std(over, ddof=1)

    def curve(series: str, hb: float, values: Array) -> pd.DataFrame:
        return pd.DataFrame({"series": series, "hb": hb, "ha": ha, "Amax": values})

    def basics(hb: float) -> list[pd.DataFrame]:
        history = {"ha": given, "Amax": mean.sel(hb=hb).values, "std": std.sel(hb=hb).values}
        return [
            pd.DataFrame({"series": _HISTORY, "hb": hb, **history}),
            curve(_RULE, hb, a0max_of_rule(hb, ha, alpha) / kasai_dh(hb, alpha)),
        ]

    all_hb = resonant.data.hb.values
    hb = nearest(all_hb, REFERENCE_DAMPING)
    formulas = basics(hb)
    if fit.converged:
        ours = fit.predict(h_mean=(hb + ha) / 2) / kasai_dh(hb, alpha)
        formulas.append(curve(_FIT, hb, np.where(similar_dampings(hb, ha), ours, np.nan)).dropna())
    formulas += [curve(f.label, hb, f.Amax(np.array(hb), ha)) for f in OLDER_FORMULAS.values()]
    family = [part for hb in spread(all_hb, 6) for part in basics(hb)]
    return [
        Chart(
            "amax_formulas",
            f"Amplification at resonance on a building with hb = {hb:g}, beside five older "
            "formulas. The formulas of Nagase and Vukobratović are for hb = 0.05, that of "
            "Sullivan is for ha = hb, and that of Notification 771 is for hb = ha = 0.05.",
            pd.concat(formulas, ignore_index=True),
            _draw_formulas,
        ),
        Chart(
            "amax_by_damping",
            "Amplification at resonance: the mean of the time histories (points), and Kaneko's "
            f"closed form of the spectrum-difference rule, with α = {alpha:g} (lines).",
            pd.concat(family, ignore_index=True),
            _draw_family,
        ),
    ]


def _draw_formulas(table: pd.DataFrame) -> "Figure":
    figure, (axes,) = panels()
    figure.set_figheight(4.4)
    dashes = ("--", ":", "-.", (0, (6, 2, 1, 2, 1, 2)), (0, (8, 3)))
    older = iter(zip((*COLOURS[2:6], GREY), dashes, strict=True))
    for label, rows in table.groupby("series", sort=False):
        if label == _HISTORY:
            bars: dict[str, Any] = {"ms": 4, "capsize": 2, "lw": 1, "zorder": 3}
            axes.errorbar(rows.ha, rows.Amax, rows["std"], fmt="o", c="k", label=label, **bars)
        elif label in (_RULE, _FIT):
            colour = COLOURS[1] if label == _RULE else COLOURS[0]
            axes.plot(rows.ha, rows.Amax, "-", color=colour, label=label)
        else:
            colour, style = next(older)
            axes.plot(rows.ha, rows.Amax, color=colour, linestyle=style, lw=1.2, label=label)
    axes.set(xlabel=_XLABEL, ylabel=_YLABEL, title=f"hb = {table.hb.iloc[0]:g}", ylim=(0, None))
    log_axis(axes)
    legend_below(figure, 3)
    return figure


def _draw_family(table: pd.DataFrame) -> "Figure":
    figure, (axes,) = panels()
    for colour, marker, (hb, rows) in zip(COLOURS, "osD^vP", table.groupby("hb"), strict=False):
        rule = rows[rows.series == _RULE]
        history = rows[rows.series == _HISTORY]
        axes.plot(rule.ha, rule.Amax, "-", color=colour)
        axes.plot(history.ha, history.Amax, marker, ms=4.5, color=colour, label=f"hb = {hb:g}")
    axes.set(xlabel=_XLABEL, ylabel=_YLABEL, title="Points: time history. Lines: closed form")
    log_axis(axes)
    log_axis(axes, "y")
    legend_below(figure, 3)
    return figure
