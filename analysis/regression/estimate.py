"""One model on one set of observations: parameters, intervals and errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.analysis.regression import least_squares, resampling
from quakecube.analysis.regression.model import Model, Observations
from quakecube.analysis.regression.resampling import Index

# With more distinct points than this, resamples take one Gauss-Newton step from the full fit.
_MANY_POINTS = 400
_BATCH = 40_000  # resamples × points


class Sample:
    """The usable observations, as one flat list, and their sums by record and distinct point."""

    def __init__(self, model: Model, observations: Observations, sites: slice) -> None:
        from scipy.sparse import csr_array

        self.model, self.logs = model, model.scale != "linear"
        values = observations.values[sites]
        at = {name: v[sites] if len(v) > 1 else v for name, v in observations.at.items()}
        point: Index = np.zeros((1, 1, 1), dtype=np.intp)
        finite = np.ones((1, 1, 1), dtype=bool)
        for variable in at.values():
            levels, level = np.unique(variable, return_inverse=True)
            point = point * levels.size + level.reshape(variable.shape)
            point = np.unique(point, return_inverse=True)[1].reshape(variable.shape)
            finite = finite & np.isfinite(variable)
        given = ~np.isnan(values) & finite
        usable = given & np.isfinite(values) & (values > 0 if self.logs else True)
        self.dropped = int(given.sum() - usable.sum())
        self.y = values[usable]

        _, first, self.point = np.unique(
            np.broadcast_to(point, values.shape)[usable], return_index=True, return_inverse=True
        )
        self.at = {name: np.broadcast_to(v, values.shape)[usable][first] for name, v in at.items()}
        present = usable.any(axis=(0, 2))
        self.motions, self.records, self.lone_record = int(present.sum()), 0, False
        record = np.zeros(present.size, dtype=np.intp)
        if self.motions:
            groups = observations.records[present]
            # The components of a lone record are all the variety that there is to resample.
            self.lone_record = self.motions > 1 and not np.ptp(groups)
            groups = np.arange(self.motions) if self.lone_record else groups
            record[present] = resampling.canonical(groups, values.transpose(1, 0, 2)[present])
            self.records = int(record.max()) + 1
        self.record: Index = np.broadcast_to(record[:, None], values.shape)[usable]

        where, shape = (self.record, self.point), (self.records, first.size)
        summed = np.log(self.y) if model.scale == "log" else self.y
        self.counts = csr_array((np.ones(self.y.size), where), shape)
        self.sums = csr_array((summed, where), shape)
        self.linearised = first.size > _MANY_POINTS and not (
            model.fitter or model.scale == "log of mean"
        )
        limits = [model.bounds.get(name, (-np.inf, np.inf)) for name in model.start]
        self.low, self.high = np.array(limits, dtype=np.float64).T

    def scaled(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log(values) if self.logs else values

    def curve(self, theta: Array) -> Array:
        return self.scaled(self.model(theta, self.at))

    def means(self, weights: Array) -> tuple[Array, Array]:
        """The mean on the model's scale, and the number of observations, (resample, point)."""
        count = weights @ self.counts
        mean = (weights @ self.sums) / np.where(count > 0, count, 1)
        if self.model.scale == "log of mean":
            mean = np.log(np.where(count > 0, mean, 1))
        return mean, count

    def fit(self, weights: Array, start: Array) -> Array:
        """Parameters (resample, parameter) for weights (resample, record); NaN on failure."""
        batches = -(-len(weights) * self.counts.shape[1] // _BATCH)
        found = []
        for batch in np.array_split(weights, min(batches, len(weights))):
            mean, count = self.means(batch)
            found.append(
                self.model.fitter(mean, count, **self.at)
                if self.model.fitter
                else least_squares.solve(self.curve, start, mean, count, self.low, self.high)
            )
        return np.concatenate(found)

    def step(self, weights: Array, theta: Array) -> Array:
        """As ``fit``, with the model replaced by its tangent at ``theta``."""
        slopes = least_squares.jacobian(self.curve, theta[None], np.abs(theta) + 1e-3)[0].T
        downhill = self.sums @ slopes - self.counts @ (slopes * self.curve(theta[None]).T)
        products = (slopes[:, :, None] * slopes[:, None, :]).reshape(len(slopes), -1)
        normal = (weights @ (self.counts @ products)).reshape(-1, theta.size, theta.size)
        good = least_squares.determined(normal)
        steps = np.full((len(weights), theta.size), np.nan)
        steps[good] = np.linalg.solve(normal[good], (weights[good] @ downhill)[..., None])[..., 0]
        return np.asarray(np.clip(theta + steps, self.low, self.high))


@dataclass(frozen=True)
class Estimate:
    """Errors are in the observations' units on a linear scale, and in natural logarithms else."""

    sample: Sample
    theta: Array  # all NaN if the fit failed

    @classmethod
    def of(cls, model: Model, observations: Observations, sites: slice) -> "Estimate":
        sample = Sample(model, observations, sites)
        start = np.clip(np.array(list(model.start.values()), float), sample.low, sample.high)
        if not sample.records:
            return cls(sample, start * np.nan)
        return cls(sample, sample.fit(np.ones((1, sample.records)), start)[0])

    @property
    def converged(self) -> bool:
        return bool(np.isfinite(self.theta).all())

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.sample.model.start, self.theta.tolist(), strict=True))

    def refit(self, weights: Array) -> Array:
        if not self.converged or self.sample.records < 2:
            return np.full((len(weights), self.theta.size), np.nan)
        return (self.sample.step if self.sample.linearised else self.sample.fit)(
            weights, self.theta
        )

    @cached_property
    def replicates(self) -> Array:
        """The parameters of each bootstrap resample, (resample, parameter)."""
        return self.refit(resampling.draw(max(self.sample.records, 1)))

    @cached_property
    def parameters(self) -> dict[str, dict[str, float]]:
        """``value``, ``low`` and ``high`` of each parameter."""
        low, high = resampling.interval(self.replicates, self.sample.records)
        low, high = np.minimum(low, self.theta), np.maximum(high, self.theta)
        return {
            name: {"value": value, "low": float(low[k]), "high": float(high[k])}
            for k, (name, value) in enumerate(self.values.items())
        }

    @cached_property
    def residuals(self) -> Array:
        fitted: Array = self.sample.curve(self.theta[None])[0]
        return self.sample.scaled(self.sample.y) - fitted[self.sample.point]

    @property
    def scatter(self) -> float:
        """The root-mean-square residual of single motions."""
        return _rms(self.residuals)

    @property
    def misfit(self) -> float:
        """The root-mean-square residual of the mean over motions: the formula's own error."""
        if not self.converged:
            return np.nan
        mean, count = self.sample.means(np.ones((1, self.sample.records)))
        errors = mean - self.sample.curve(self.theta[None])
        return float(np.sqrt(np.average(errors**2, weights=count)))

    @cached_property
    def left_out_error(self) -> float:
        """As ``scatter``, with each record predicted by a fit that did not see it."""
        sample = self.sample
        if not self.converged or sample.records < 2:
            return np.nan
        fold = resampling.folds(sample.records)
        thetas = self.refit((fold != np.arange(fold.max() + 1)[:, None]).astype(np.float64))
        errors, fold = sample.scaled(sample.y).copy(), fold[sample.record]
        for number, theta in enumerate(thetas):
            out = fold == number
            at = {name: values[sample.point[out]] for name, values in sample.at.items()}
            errors[out] -= sample.scaled(sample.model(theta[None], at))[0]
        return _rms(errors)

    @property
    def range(self) -> dict[str, list[float]]:
        """The least and the greatest value of each variable that the fit has seen."""
        return {n: [float(v.min()), float(v.max())] for n, v in self.sample.at.items() if v.size}

    def predict(self, **at: ArrayLike) -> Array:
        """The fitted formula at these values of its variables."""
        arrays = {name: np.asarray(values, dtype=np.float64) for name, values in at.items()}
        named = dict(zip(self.values, self.theta, strict=True))
        with np.errstate(all="ignore"):
            return np.asarray(self.sample.model.predict(**named, **arrays), dtype=np.float64)

    def band(self, **at: ArrayLike) -> dict[str, Array]:
        """Columns for a chart, along flat arrays of the variables.

        ``fit`` is the curve; ``fit_low`` and ``fit_high`` are its 95 % interval; ``band_low`` and
        ``band_high`` lie two standard deviations of the residuals about their mean, and so hold
        about 95 % of single motions.
        """
        arrays = {n: np.atleast_1d(np.asarray(v, dtype=np.float64)) for n, v in at.items()}
        model = self.sample.model
        fit = model(self.theta[None], arrays)[0]
        low, high = resampling.interval(model(self.replicates, arrays), self.sample.records)
        columns = {"fit": fit, "fit_low": low, "fit_high": high}
        centre = float(self.residuals.mean()) if self.converged else np.nan
        spread = 2 * _rms(self.residuals - centre)
        for name, shift in (("band_low", centre - spread), ("band_high", centre + spread)):
            columns[name] = fit * np.exp(shift) if self.sample.logs else fit + shift
        return columns

    def entry(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "converged": self.converged,
            "scatter": self.scatter,
            "left_out_error": self.left_out_error,
            "misfit": self.misfit,
            "range": self.range,
            "motions": self.sample.motions,
            "records": self.sample.records,
            "observations": self.sample.y.size,
        }


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2))) if errors.size else np.nan
