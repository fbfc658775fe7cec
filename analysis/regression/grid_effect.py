"""How far the parameters move when one value of an axis is left out of the fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.regression.sample import Sample

# Of a longer axis, this many values are left out in turn: both ends, and others evenly between.
_MOST_VALUES = 24


@dataclass(frozen=True)
class GridEffect:
    # For each axis, the parameters (columns) without each value (rows); NaN where no fit is left.
    refits: dict[str, pd.DataFrame]

    def entry(self) -> dict[str, Any]:
        return {
            axis: {
                "values": refits.index.tolist(),
                "parameters": {
                    name: {"low": column.min(), "high": column.max(), "each": column.tolist()}
                    for name, column in refits.items()
                },
            }
            for axis, refits in self.refits.items()
        }

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"axis": axis, **{name: _span(column) for name, column in refits.items()}}
            for axis, refits in self.refits.items()
        )


def _span(values: "pd.Series[float]") -> str:
    if values.isna().all():
        return "no fit"
    span = f"{values.min():.3g} to {values.max():.3g}"
    return f"{span}, or no fit" if values.isna().any() else span


def grid_effect(sample: Sample, theta: Array) -> GridEffect:
    """Fit again without each value of each axis, starting from the full fit ``theta``."""
    refits: dict[str, pd.DataFrame] = {}
    if not np.isfinite(theta).all():
        return GridEffect(refits)
    for axis, values in sample.axes.items():
        used, position = np.unique(sample.along(axis), return_inverse=True)
        if used.size < 2:
            continue
        left_out = np.unique(np.linspace(0, used.size - 1, _MOST_VALUES).round().astype(int))
        weights = (np.arange(used.size) != left_out[:, None]).astype(np.float64)
        thetas = sample.grouped_by(position).refit(weights, theta)
        refits[axis] = pd.DataFrame(thetas, values[used[left_out]], list(sample.model.start))
    return GridEffect(refits)
