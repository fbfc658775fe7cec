"""The charts of the analysis ``isolation``: their rows, columns and captions."""

import numpy as np
import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.isolation import charts
from quakecube.analysis.isolation.comparison import COMPUTED, Comparison
from quakecube.studies.kinds.isolation import AXES

_LABELS = ["site", *AXES, "dampers"]
STOREY_LEVELS = {"middle": "middle storey's shear", "top": "top storey's shear"}
# Komachi's cases 8 and 14, whose distributions he shows; the nearest buildings are drawn.
_SHOWN = {"T0": 0.8, "Tf": 4.0, "dy": 0.03}
_CASES = ({"hv": 0.2, "Cd": 0.02}, {"hv": 0.1, "Cd": 0.04})
_MOST_SITES = 3


def _nearest(table: pd.DataFrame, wanted: dict[str, float]) -> pd.DataFrame:
    for name, value in wanted.items():
        nearest = table[name].iloc[np.abs(table[name] - value).argmin()]
        table = table[table[name] == nearest]
    return table


def comparison_charts(
    comparison: Comparison, both: pd.DataFrame, flexible: pd.DataFrame
) -> list[Chart]:
    """``both`` has the buildings with both dampers, and ``flexible`` those that are not rigid."""

    def columns(table: pd.DataFrame, *starts: str) -> pd.DataFrame:
        return table[[*_LABELS, *(name for name in table if name.startswith(starts))]]

    drawn = [
        Chart(
            "isolation_ratios",
            "The predicted response of the isolation layer divided by the computed one, against "
            "the equivalent damping at the computed displacement.",
            columns(comparison.buildings, "heq", *charts.QUANTITIES),
            charts.draw_ratios,
        )
    ]
    if len(both):
        caption = (
            "The shear of the isolation layer, by two formulas that combine the computed peak "
            "forces of the bearings and both dampers."
        )
        table = columns(both, f"layer_{COMPUTED}", "sum")
        drawn.append(Chart("isolation_layer_shear", caption, table, charts.draw_sums))
    if len(flexible):
        storeys = comparison.storeys[comparison.storeys.T0 > 0]
        storeys = storeys[storeys.site.isin(storeys.site.unique()[:_MOST_SITES])]
        near = _nearest(storeys, {"T0": _SHOWN["T0"], "Tf": _SHOWN["Tf"]})
        cases = [_nearest(near, {**case, "dy": _SHOWN["dy"]}) for case in _CASES]
        shown = pd.concat(cases).drop_duplicates(ignore_index=True)
        first = shown.iloc[0]
        drawn += [
            Chart(
                "isolation_distributions",
                f"Storey shear coefficients at T0 = {first.T0:g} s, Tf = {first.Tf:g} s and "
                f"dy = {first.dy:g} m.",
                shown,
                charts.draw_distributions,
            ),
            Chart(
                "isolation_storeys",
                "Predicted against computed shear coefficients of the middle and the top storey.",
                columns(flexible, *STOREY_LEVELS),
                charts.draw_storeys,
            ),
            Chart(
                "isolation_amplification",
                "The factor β by which Ai must be multiplied to give the computed top shear, "
                "when the formula uses the computed forces.",
                columns(flexible, "Ieq", "beta_top"),
                charts.draw_amplification,
            ),
        ]
    return drawn
