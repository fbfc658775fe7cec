"""The chart of a record's acceleration, velocity and displacement."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from quakecube.analysis.charts.style import COLOURS, legend_below
from quakecube.studies.motions.batch import integrate
from quakecube.studies.motions.drift import DRIFT_CORNER, drift_flag, highpass, pad_length
from quakecube.studies.motions.motion import Motion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS = {
    "acc": "Acceleration (m/s²)",
    "vel": "Velocity (m/s)",
    "disp": "Displacement (m)",
}
_FILTERED = "_without_drift"


def record_table(motions: list[Motion]) -> pd.DataFrame:
    """Each motion's histories, and beside them those without drift unless it is filtered."""
    tables = []
    for motion in motions:
        columns = {"motion": motion.name, "time": motion.time, **_histories(motion)}
        if "highpass" not in motion.meta and 0.5 / motion.dt > DRIFT_CORNER:
            start = round(pad_length(motion, DRIFT_CORNER))
            for name, values in _histories(highpass(motion, DRIFT_CORNER)).items():
                columns[name + _FILTERED] = values[start : start + motion.acc.size]
        tables.append(pd.DataFrame({**columns, "drifts": bool(drift_flag(motion))}))
    return pd.concat(tables, ignore_index=True)


def _histories(motion: Motion) -> dict[str, np.ndarray]:
    velocity, displacement = integrate(np, motion.acc, motion.dt)
    return {"acc": motion.acc, "vel": velocity, "disp": displacement}


def draw_record(table: pd.DataFrame) -> "Figure":
    """One column of three panels for each motion."""
    from matplotlib.figure import Figure

    motions = table.groupby("motion", sort=False)
    figure = Figure(figsize=(4.2 + 3.2 * motions.ngroups, 6.2), layout="constrained")
    grid = figure.subplots(len(_ROWS), motions.ngroups, sharex="col", squeeze=False)
    for column, (name, rows) in zip(grid.T, motions, strict=True):
        for axes, (key, label) in zip(column, _ROWS.items(), strict=True):
            axes.plot(rows.time, rows[key], color=COLOURS[0], linewidth=0.7, label="as read")
            if key != "acc" and key + _FILTERED in rows:
                without = f"without drift (high-pass at {DRIFT_CORNER} Hz)"
                style = {"color": COLOURS[1], "linestyle": "-", "linewidth": 0.7}
                axes.plot(rows.time, rows[key + _FILTERED], label=without, **style)
            axes.set_ylabel(label)
            axes.margins(x=0)
        column[0].set_title(f"{name}: the velocity drifts" if rows.drifts.any() else str(name))
        column[-1].set_xlabel("Time (s)")
    if "vel" + _FILTERED in table:
        legend_below(figure)
    return figure
