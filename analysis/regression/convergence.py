"""The chart of how an interval narrows with the number of motions."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, legend_below, log_axis, panels
from quakecube.analysis.regression import resampling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESAMPLES = 400
# The interval is projected to these multiples of the number of motions.
_MULTIPLES = (2, 4, 10)


def convergence_chart(
    name: str,
    values: Mapping[str, float],
    refit: Callable[[Array], Array],
    records: int,
    motions: int,
) -> Chart:
    """``refit`` gives the quantities (resample, quantity) for weights (resample, record).

    Up to the study's own size, smaller sets are drawn from its records. Beyond it, the interval
    is projected to shrink as one over the square root of the number.
    """
    centre = np.array(list(values.values()))
    rows = []
    low = high = centre
    for size in reversed(resampling.sample_sizes(records)):
        resamples = resampling.RESAMPLES if size == records else _RESAMPLES
        ends = resampling.interval(refit(resampling.draw(records, size, resamples)), records)
        # Fewer motions must not give a narrower interval, though a few draws can by chance.
        low = np.fmin(low, ends[0])
        high = np.fmax(high, ends[1])
        rows.append((size, "resampled", low, high))
    rows.reverse()
    _, _, low, high = rows[-1]
    for times in _MULTIPLES:
        below, above = (centre + (end - centre) / np.sqrt(times) for end in (low, high))
        rows.append((times * records, "projected", below, above))
    table = pd.DataFrame(
        [
            (parameter, round(size * motions / records), basis, value, low[k], high[k])
            for k, (parameter, value) in enumerate(values.items())
            for size, basis, low, high in rows
        ],
        columns=["parameter", "motions", "basis", "value", "low", "high"],
    )
    caption = (
        f"How the 95 % interval narrows with the number of motions. Up to this study's {motions} "
        "motions, the width comes from random samples of them. For more motions, it is "
        "extrapolated as 1/√n."
    )
    return Chart(f"{name}_motions", caption, table, _draw)


def _draw(table: pd.DataFrame) -> "Figure":
    groups = table.groupby("parameter", sort=False)
    figure, all_axes = panels(len(groups))
    for axes, (parameter, rows) in zip(all_axes, groups, strict=True):
        resampled = rows[rows.basis == "resampled"]
        projected = rows[rows.motions >= resampled.motions.max()]
        for part, alpha, label in (
            (resampled, 0.35, "95 % interval"),
            (projected, 0.12, "projected"),
        ):
            axes.fill_between(
                part.motions, part.low, part.high, color=COLOURS[0], alpha=alpha, lw=0, label=label
            )
        axes.plot(rows.motions, rows.value, color=COLOURS[0], label="estimate")
        study = resampled.iloc[-1]
        axes.vlines(study.motions, study.low, study.high, color=COLOURS[1], label="this study")
        axes.set(xlabel="Number of motions", ylabel=parameter)
        log_axis(axes)
    legend_below(figure)
    return figure
