"""How far a fitted formula lies from the mean of the motions, and whether sampling explains it.

The comparison is made in *cells*. A cell is one combination of the axes that the formula's
variables depend on, with all motions, sites and other axes pooled. Variables that differ between
motions have no such axes, so their values are divided into classes instead.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.resampling import Index
from quakecube.analysis.regression.sample import Sample

_CLASSES = 6
_CELLS_AT_ONCE = 2000
# A relative misfit below this is within the accuracy of the time histories, and is not warned of.
_NEGLIGIBLE = 0.005
# Relative errors below this are printed with a decimal.
_SMALL_ERROR = 0.03


@dataclass(frozen=True)
class Misfit:
    """Errors are fitted/observed − 1 if ``relative``, and fitted − observed otherwise."""

    # The cell of each observation.
    cell: Index
    # For each cell: its axes and variables.
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    # For each cell: observed, fitted, error, and the 95 % interval error_low to error_high.
    values: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"error": []}, dtype=float))
    variables: tuple[str, ...] = ()
    relative: bool = True
    # Whether there are more cells than parameters, so that the formula can miss at all.
    testable: bool = False
    # The root mean square of the errors, and the most that sampling alone would give.
    rms: float = np.nan
    sampling_limit: float = np.nan

    @property
    def beyond_sampling(self) -> bool:
        if not (self.testable and self.rms > self.sampling_limit):
            return False
        size = 1 if self.relative else self.values.observed.abs().max()
        return bool(self.values.error.abs().max() > _NEGLIGIBLE * size)

    @property
    def span(self) -> str:
        """The least and the greatest error, such as "−8 to +10 %"."""
        if not self.testable:
            return ""
        low, high = self.values.error.min(), self.values.error.max()
        if self.relative:
            return percent_span(low, high)
        return f"{low:+.2g} to {high:+.2g}".replace("-", "−")

    @property
    def warning(self) -> str:
        rms, limit = (
            f"{100 * size:.1f} %" if self.relative else f"{size:.2g}"
            for size in (self.rms, self.sampling_limit)
        )
        return (
            f"the formula misses the mean of the motions by {self.span}, which is too much to be "
            f"chance (root mean square {rms}; the choice of motions explains at most {limit}). "
            "Its parameters depend on the grid; see the chart of residuals"
        )

    def entry(self) -> dict[str, Any]:
        return {
            "low": float(self.values.error.min()),
            "high": float(self.values.error.max()),
            "relative": self.relative,
            "rms": self.rms,
            "sampling_limit": self.sampling_limit,
            "beyond_sampling": self.beyond_sampling,
            "cells": len(self.values),
        }


def percent_span(low: float, high: float) -> str:
    """Two relative errors as "−8 to +10 %", with a decimal if both are small."""
    decimals = 0 if max(abs(low), abs(high)) >= _SMALL_ERROR else 1
    return f"{100 * low:+z.{decimals}f} to {100 * high:+z.{decimals}f} %".replace("-", "−")


def misfit_of(sample: Sample, theta: Array) -> Misfit:
    """The misfit of the formula with the parameters ``theta``."""
    if not np.isfinite(theta).all():
        return Misfit(np.zeros(sample.y.size, dtype=np.intp))
    first, cell = _cells(sample)
    count = np.bincount(cell)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(cell, values) / count)

    y = sample.y
    curve = sample.model(theta[None], sample.at)[0][sample.point]
    slopes = np.column_stack([mean(slope[sample.point]) for slope in sample.slopes(theta).T])
    if sample.model.scale == "log":
        observed = np.exp(mean(np.log(y)))
        fitted = np.exp(mean(np.log(curve)))
        residual = np.log(y / curve) * observed[cell]
    else:
        observed = mean(y)
        fitted = mean(curve)
        residual = y - curve
    if sample.logs:
        slopes = slopes * observed[:, None]

    # From here on, everything is in the unit of the errors.
    relative = bool((y > 0).all())
    unit = observed if relative else np.ones(count.size)
    error = (fitted - observed) / unit
    deviation = (residual - mean(residual)[cell]) / (unit * count)[cell]
    weight = count / count.sum()
    # The weight that the fit gives to an error in each cell.
    fit_weight = weight if sample.logs else weight * unit**2
    half_width, limit = _sampling_errors(
        sample, cell, deviation, slopes / unit[:, None], weight, fit_weight
    )

    places = {name: mean(values[sample.point]) for name, values in sample.at.items()}
    if sample.on_grid:
        for axis in sample.variable_axes:
            places.setdefault(axis, sample.axes[axis][sample.along(axis)[first]])
    values = {"observed": observed, "fitted": fitted, "error": error}
    values |= {"error_low": error - half_width, "error_high": error + half_width}
    return Misfit(
        cell,
        pd.DataFrame(places),
        pd.DataFrame(values),
        tuple(sample.at),
        relative,
        testable=count.size > theta.size,
        rms=float(np.sqrt(weight @ error**2)),
        sampling_limit=limit,
    )


def _cells(sample: Sample) -> tuple[Index, Index]:
    """One observation of each cell, and the cell of each observation."""
    if sample.on_grid:
        labels = [sample.along(axis) for axis in sample.variable_axes]
    else:
        labels = [_classes(values[sample.point]) for values in sample.at.values()]
    number = np.zeros(sample.y.size, dtype=np.intp)
    for label in labels:
        number = number * (label.max() + 1) + label
    _, first, cell = np.unique(number, return_index=True, return_inverse=True)
    return first, cell


def _classes(values: Array) -> Index:
    """Each distinct value is a class if there are few; else the classes are equally full."""
    edges = np.unique(values)
    if edges.size > _CLASSES:
        edges = np.quantile(values, np.arange(1, _CLASSES) / _CLASSES)
    return np.searchsorted(edges, values)


def _sampling_errors(
    sample: Sample, cell: Index, deviation: Array, slopes: Array, weight: Array, fit_weight: Array
) -> tuple[Array, float]:
    """Half the 95 % interval of each cell's mean, and the misfit that a true formula could show.

    ``deviation`` is what each observation adds to its cell's mean. A resample moves the means. The
    parameters follow as far as the ``slopes`` (cell, parameter) let them, and the rest is misfit.
    """
    from scipy.sparse import csc_array
    from scipy.special import stdtrit

    records = sample.records
    if records < 2:
        return np.full(weight.size, np.nan), np.nan
    by_record = csc_array((deviation, (sample.record, cell)), (records, weight.size))
    small_sample_factor = np.sqrt(records / (records - 1))
    standard_error = small_sample_factor * np.sqrt(by_record.power(2).sum(axis=0))

    root = np.sqrt(fit_weight)
    solver = np.linalg.pinv(slopes * root[:, None]) * root
    weights = resampling.draw(records)
    steps = weights @ (by_record @ solver.T)
    squares = np.zeros(len(weights))
    for start in range(0, weight.size, _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        remaining = weights @ by_record[:, part].toarray() - steps @ slopes[part].T
        squares += remaining**2 @ weight[part]
    limit = resampling.interval(np.sqrt(squares), records)[1]
    return stdtrit(records - 1, 0.975) * standard_error, float(limit)
