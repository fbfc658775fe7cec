"""Running sums of ln(direct/time history), so that a comparison never holds a whole cube."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpukern.arguments import Array
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.resampling import Index

TOLERANCE = 0.2
# Quantiles come from a histogram of the logarithm, with bins 0.1 % wide about a ratio of 1.
_BIN_WIDTH = 1e-3
_BINS_EACH_SIDE = 3000


@dataclass
class ErrorSums:
    """One method in one region of the grid."""

    sites: int
    motions: int
    # For each site and motion: cells, Σ ln r, Σ ln² r, and cells within the tolerance.
    sums: Array = field(init=False)
    histogram: Array = field(init=False)
    extremes: Array = field(init=False)

    def __post_init__(self) -> None:
        self.sums = np.zeros((self.sites, self.motions, 4))
        self.histogram = np.zeros((self.sites, 2 * _BINS_EACH_SIDE + 1), dtype=np.int64)
        self.extremes = np.tile([np.inf, -np.inf], (self.sites, 1))

    def add(self, site: int, motions: slice, ratio: Array) -> None:
        """``ratio`` is (motion, cell). NaN, 0 and infinity are left out."""
        usable = np.isfinite(ratio) & (ratio > 0)
        if not usable.any():
            return
        logs = np.log(np.where(usable, ratio, 1))
        within = usable & (np.abs(ratio - 1) <= TOLERANCE)
        parts = usable, logs, logs**2, within
        self.sums[site, motions] += np.stack([part.sum(axis=1) for part in parts], axis=1)
        from_centre = np.clip(np.rint(logs[usable] / _BIN_WIDTH), -_BINS_EACH_SIDE, _BINS_EACH_SIDE)
        bins = from_centre.astype(int) + _BINS_EACH_SIDE
        self.histogram[site] += np.bincount(bins, minlength=2 * _BINS_EACH_SIDE + 1)
        low, high = self.extremes[site]
        self.extremes[site] = min(low, ratio[usable].min()), max(high, ratio[usable].max())

    def summary(self, records: Index, sites: slice = slice(None)) -> "Summary | None":
        """None if there was nothing to compare. ``records`` groups the motions for resampling."""
        by_motion = self.sums[sites].sum(axis=0)
        present = by_motion[:, 0] > 0
        if not present.any():
            return None
        groups = records[present]
        if np.ptp(groups) == 0:
            # With one record, its components and copies are all that there is to resample.
            groups = np.arange(groups.size)
        groups = resampling.canonical(groups, by_motion[present])
        by_record = np.stack([np.bincount(groups, part) for part in by_motion[present].T], axis=1)
        low, high = self.extremes[sites].T
        return Summary(
            by_record, int(present.sum()), self.histogram[sites].sum(axis=0), low.min(), high.max()
        )


@dataclass(frozen=True)
class Summary:
    sums: Array  # (record, 4), as in ErrorSums
    motions: int
    histogram: Array
    least: float
    greatest: float

    def refit(self, weights: Array) -> Array:
        """The bias and the share within the tolerance, for weights (resample, record)."""
        cells, logs, _, within = (weights @ self.sums).T
        return np.stack([np.exp(logs / cells), within / cells], axis=1)

    @property
    def values(self) -> dict[str, float]:
        bias, share = self.refit(np.ones((1, len(self.sums))))[0].tolist()
        return {"bias": bias, "within_20_percent": share}

    def entry(self) -> dict[str, Any]:
        """The bias is the geometric mean of the ratio; scatter is in its natural logarithm."""
        records = len(self.sums)
        low, high = resampling.interval(self.refit(resampling.draw(records)), records)
        cells, logs, squares, _ = self.sums.T
        total = cells.sum()
        left_out = np.nan
        if records > 1:
            others = (logs.sum() - logs) / (total - cells)
            left_out = (squares - 2 * others * logs + others**2 * cells).sum() / total
        variance = squares.sum() / total - (logs.sum() / total) ** 2
        middle = np.searchsorted(np.cumsum(self.histogram), total / 2)
        return {
            "parameters": resampling.with_intervals(self.values, low, high),
            "scatter": float(np.sqrt(max(variance, 0))),
            "left_out_error": float(np.sqrt(np.maximum(left_out, 0))),
            "median": float(np.exp((middle - _BINS_EACH_SIDE) * _BIN_WIDTH)),
            "least": float(self.least),
            "greatest": float(self.greatest),
            "motions": self.motions,
            "records": records,
            "observations": int(total),
        }
