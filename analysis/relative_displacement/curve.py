"""The design curve, mean + σ of RD, with its interval and its error on motions left out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.query.tiles import tiles
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.design_curve import DEFAULT_SHARE
from quakecube.analysis.regression.resampling import Index

# Values in memory: read from the cube at once, and in one table of resamples.
_READ = 2**22
_RESAMPLED = 2**21
# A value that exceeds the design curve by less than this is on it.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Moments:
    """Sums of RD at some points, for each record: (record, point)."""

    centre: Array  # subtracted first, so that the variance suffers no cancellation
    count: Array
    first: Array  # the sum of the offsets from the centre
    second: Array  # the sum of their squares

    @classmethod
    def of(cls, values: Array, record: Index) -> "Moments":
        """From ``values`` (site, motion, point), which are NaN where the cube is unfinished."""
        known_values = ~np.isnan(values)
        total = np.where(known_values, values, 0).sum((0, 1))
        centre = total / np.maximum(known_values.sum((0, 1)), 1)
        offsets = np.where(known_values, values - centre, 0)
        order = np.argsort(record, kind="stable")
        starts = np.flatnonzero(np.diff(record[order], prepend=-1))
        # With nothing missing, one column of counts serves all points.
        counts = known_values[..., :1] if known_values.all() else known_values
        parts = counts.astype(np.float64), offsets, offsets**2
        return cls(centre, *(np.add.reduceat(part.sum(0)[order], starts) for part in parts))

    def resampled(self, weights: Array) -> tuple[Array, Array]:
        """The mean and the sample standard deviation for weights (resample, record)."""
        return self._statistics(*(weights @ s for s in (self.count, self.first, self.second)))

    def left_out(self) -> tuple[Array, Array]:
        """The same without each record in turn."""
        return self._statistics(*(s.sum(0) - s for s in (self.count, self.first, self.second)))

    def _statistics(self, count: Array, first: Array, second: Array) -> tuple[Array, Array]:
        offset = first / np.where(count > 0, count, np.nan)
        variance = (second - first * offset) / np.where(count > 1, count - 1, np.nan)
        return self.centre + offset, np.sqrt(np.maximum(variance, 0))


def records(RD: xr.DataArray) -> Index:
    """Each motion's record, numbered so that the order of the motions does not matter."""
    record = resampling.records_of(RD)
    if record.max() == 0:
        # With one record only, its motions are resampled.
        record = np.arange(record.size)
    probe = RD.isel(period=[RD.sizes["period"] // 2, -1], alpha=[0, -1])
    return resampling.canonical(record, probe.transpose("motion", ...).values)


def sigmas_for(share: float) -> float:
    """The k for which this share of a normal distribution is below mean + kσ. 84 % gives 1."""
    from scipy.special import ndtri

    return float(ndtri(share) / ndtri(DEFAULT_SHARE))


def design_rule(sigmas: float) -> str:
    return "mean + σ" if sigmas == 1 else f"mean + {sigmas:.3g}σ".replace("+ -", "− ")


def design_tables(
    RD: xr.DataArray, record: Index, sigmas: float
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """A row for each period and α of RD (site, motion, period, alpha): pooled, and by site."""
    weights = resampling.draw(int(record.max()) + 1)
    sites = [str(site) for site in RD.site.values]
    # All sites together, and then each by itself.
    subsets = [slice(None)]
    if len(sites) > 1:
        subsets += [slice(site, site + 1) for site in range(len(sites))]
    parts = [
        [_rows(values[s], record, weights, sigmas) for s in subsets] for values in _batches(RD)
    ]
    grid = pd.MultiIndex.from_product([RD.period.values, RD.alpha.values], names=RD.dims[2:])
    tables = [pd.concat(own).set_axis(grid).reset_index() for own in zip(*parts, strict=True)]
    return tables[0], dict(zip(sites, tables[-len(sites) :], strict=True))


def _batches(RD: xr.DataArray) -> Iterator[Array]:
    depth = RD.sizes["site"] * RD.sizes["motion"]
    width = max(1, _RESAMPLED // max(depth, resampling.RESAMPLES))
    for tile in tiles({dim: RD.sizes[dim] for dim in ("period", "alpha")}, _READ // depth):
        values = RD.isel(tile).values.reshape(*RD.shape[:2], -1)
        for start in range(0, values.shape[2], width):
            yield values[..., start : start + width].astype(np.float64)


def _rows(values: Array, record: Index, weights: Array, sigmas: float) -> pd.DataFrame:
    moments = Moments.of(values, record)
    (mean,), (std,) = moments.resampled(np.ones((1, weights.shape[1])))
    columns = {"mean": mean, "std": std, "design": mean + sigmas * std}
    means, stds = moments.resampled(weights)
    enough = np.count_nonzero(moments.count, axis=0) > 1
    for name, replicates in (("mean", means), ("std", stds), ("design", means + sigmas * stds)):
        low, high = resampling.interval(replicates, weights.shape[1])
        columns[f"{name}_low"] = np.where(enough, np.minimum(low, columns[name]), np.nan)
        columns[f"{name}_high"] = np.where(enough, np.maximum(high, columns[name]), np.nan)

    others_mean, others_std = (statistic[record] for statistic in moments.left_out())
    errors = values - others_mean
    with np.errstate(invalid="ignore"):
        known = np.count_nonzero(~np.isnan(errors), axis=(0, 1))
        columns["left_out_error"] = np.sqrt(np.nansum(errors**2, axis=(0, 1)) / known)
        excess = errors - sigmas * others_std
        known = np.count_nonzero(~np.isnan(excess), axis=(0, 1))
        columns["left_out_above"] = np.count_nonzero(excess > _ROUNDING, axis=(0, 1)) / known
    return pd.DataFrame(columns)
