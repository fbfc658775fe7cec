"""Least squares on more values than memory holds.

A sample of the cells gives a first fit. Gauss-Newton passes over the whole cube then bring it to
the minimum for all values. A pass keeps only a small matrix for each site and motion, and the
intervals and the left-out error follow from those of the last pass.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gpukern.arguments import Array
from quakecube.analysis.formulas.checks import check_finite
from quakecube.analysis.formulas.observations import Collected, points_of
from quakecube.analysis.formulas.reading import Piece, Reader
from quakecube.analysis.regression import least_squares, resampling
from quakecube.analysis.regression.fitting import Estimate, Regression
from quakecube.analysis.regression.grid_effect import GridEffect
from quakecube.analysis.regression.resampling import Index

_MOST_PASSES = 30
_TOLERANCE = 1e-7  # of a step, as a share of each parameter's size
# A parameter's size includes this share of its starting value, as its fitted value may be 0.
_SHARE_OF_START = 1e-3
_SHRINK = 4  # by which a step that raised the sum of squares is divided


@dataclass(frozen=True)
class StreamedEstimate(Estimate):
    """Its parameters, intervals, scatter and left-out error rest on all values.

    Its misfit and its design curve rest on those of ``sample``.
    """

    # For each record, the sum of z·zᵀ, where z is the slopes of the curve and then the residual.
    products: Array = field(kw_only=True)
    count: int = field(kw_only=True)

    def refit(self, weights: Array) -> Array:
        if not self.converged or self.sample.records < 2:
            return np.full((len(weights), self.theta.size), np.nan)
        steps = _steps(np.tensordot(weights, self.products, 1), self.theta, self)
        return np.asarray(self.theta + steps)

    @property
    def scatter(self) -> float:
        return float(np.sqrt(self.products[:, -1, -1].sum() / self.count))

    @property
    def left_out_error(self) -> float:
        fold = resampling.folds(self.sample.records)
        thetas = self.refit((fold != np.arange(fold.max() + 1)[:, None]).astype(np.float64))
        # Along the tangent, a residual after a step is z·(−step, 1).
        change = np.column_stack([self.theta - thetas, np.ones(len(thetas))])[fold]
        squares = np.einsum("ri,rij,rj->", change, self.products, change)
        return float(np.sqrt(np.maximum(squares, 0) / self.count))

    def entry(self) -> dict[str, Any]:
        return super().entry() | {"observations": self.count}


@dataclass(frozen=True)
class StreamedRegression(Regression):
    first: Regression  # of the sample

    @cached_property
    def grid_effect(self) -> GridEffect:
        """The parameters move as far as they do in the sample."""
        shift = self.pooled.theta - self.first.pooled.theta
        refits = self.first.grid_effect.refits
        return GridEffect({axis: table + shift for axis, table in refits.items()})


def refine(first: Regression, reader: Reader, collected: Collected) -> Regression:
    """The fits of all values, from those of the sample."""
    everywhere = slice(0, len(first.sites))
    searches = [_Search(first.pooled, everywhere)]
    if len(first.sites) > 1:
        searches += [_Search(e, slice(k, k + 1)) for k, e in enumerate(first.sites.values())]
    for _ in range(_MOST_PASSES):
        if not (running := [search for search in searches if search.is_running]):
            break
        for search in running:
            search.start_pass(reader)
        for piece in reader.pieces():
            for search in running:
                search.add(piece, reader)
        for search in running:
            search.end_pass()
    pooled, *by_site = (search.estimate(collected) for search in searches)
    sites = dict(zip(first.sites, by_site or [pooled], strict=True))
    return StreamedRegression(first.model, pooled, sites, first.published, first)


def _steps(products: Array, theta: Array, estimate: Estimate) -> Array:
    """The Gauss-Newton step of each problem, within the bounds; NaN if it is not determined."""
    low = estimate.sample.low
    high = estimate.sample.high
    normal = products[:, :-1, :-1]
    downhill = products[:, :-1, -1]
    # A parameter at its bound stays there, if the step would cross the bound.
    held = ((theta <= low) & (downhill < 0)) | ((theta >= high) & (downhill > 0))
    normal = np.where(held[:, :, None] | held[:, None, :], np.eye(theta.size), normal)
    downhill = np.where(held, 0, downhill)
    is_determined = least_squares.determined(normal)
    steps = np.full(downhill.shape, np.nan)
    solved = np.linalg.solve(normal[is_determined], downhill[is_determined][..., None])
    steps[is_determined] = solved[..., 0]
    return np.asarray(np.clip(theta + steps, low, high) - theta)


class _Search:
    """The search for the parameters of some sites."""

    def __init__(self, first: Estimate, sites: slice) -> None:
        self.first = first
        self.sites = sites
        self.is_running = first.converged
        self.is_done = False
        self.size = np.abs(first.theta) + _SHARE_OF_START * np.abs(
            list(first.sample.model.start.values())
        )
        self.size[self.size == 0] = 1
        # The best parameters so far, with their products for each motion.
        self.theta = first.theta
        self.products: Array | None = None
        self.step = np.zeros(first.theta.size)

    def start_pass(self, reader: Reader) -> None:
        length = self.theta.size + 1
        self.sums = np.zeros((reader.waves["motion"], length, length))
        self.count = 0

    def add(self, piece: Piece, reader: Reader) -> None:
        start = max(self.sites.start - piece.sites.start, 0)
        own = slice(start, max(self.sites.stop - piece.sites.start, start))
        y = piece.y[own]
        if not y.size:
            return
        at = {name: values[own] if len(values) > 1 else values for name, values in piece.at.items()}
        shape = np.broadcast_shapes((1, 1, 1), *(values.shape for values in at.values()))
        flat = {name: np.broadcast_to(values, shape).ravel() for name, values in at.items()}
        sample = self.first.sample
        trial = (self.theta + self.step)[None]

        def curve(theta: Array) -> Array:
            return sample.scaled(sample.model(theta, flat))

        fitted = curve(trial).reshape(shape)
        usable = ~np.isnan(y)
        if self.products is None and not np.isfinite(fitted).all():
            check_finite(reader.definition, points_of(y, at), self.first.values)
        with np.errstate(all="ignore"):
            slopes = least_squares.jacobian(curve, trial, self.size)[0].reshape(-1, *shape)
            rows = [np.where(usable, row, 0) for row in (*slopes, sample.scaled(y) - fitted)]
            z = np.stack(rows, axis=2)
            self.sums[piece.motions] += (z @ z.swapaxes(2, 3)).sum(axis=0)
        self.count += int(np.count_nonzero(usable))

    def end_pass(self) -> None:
        squares = self.sums[:, -1, -1].sum()
        if self.products is None or squares <= self.products[:, -1, -1].sum():
            self.theta = self.theta + self.step
            self.products = self.sums
            self.step = _steps(self.products.sum(axis=0)[None], self.theta, self.first)[0]
        else:
            self.step = self.step / _SHRINK
        self.is_done = bool((np.abs(self.step) <= _TOLERANCE * self.size).all())
        self.is_running = not self.is_done and bool(np.isfinite(self.step).all())

    def estimate(self, collected: Collected) -> Estimate:
        sample = self.first.sample
        share = self.first.design_share
        if not self.is_done or self.products is None:
            return Estimate(sample, self.theta * np.nan, share)
        by_record = np.zeros((sample.records, *self.products.shape[1:]))
        np.add.at(by_record, self._records(collected), self.products)
        return StreamedEstimate(sample, self.theta, share, products=by_record, count=self.count)

    def _records(self, collected: Collected) -> Index:
        """The record of each motion, as the sample numbers them."""
        sample = self.first.sample
        observations = collected.observations
        motion = np.nonzero(~np.isnan(observations.values[self.sites]))[1]
        # A motion with no value in the sample joins its record; a whole such record joins another.
        of_group = np.arange(observations.records.max() + 1) % sample.records
        of_group[observations.records[motion]] = sample.record
        records: Index = of_group[observations.records]
        records[motion] = sample.record
        return records
