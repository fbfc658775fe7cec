"""One model on one set of observations: parameters, intervals and errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.design_curve import DEFAULT_SHARE, DesignCurve, design_curve
from quakecube.analysis.regression.misfit import Misfit, misfit_of
from quakecube.analysis.regression.model import Model, Observations
from quakecube.analysis.regression.sample import Sample


@dataclass(frozen=True)
class Estimate:
    """Errors are in natural logarithms, or on a linear scale in the observations' units."""

    sample: Sample
    theta: Array  # all NaN if the fit failed
    design_share: float = DEFAULT_SHARE

    @classmethod
    def of(
        cls, model: Model, observations: Observations, sites: slice, design_share: float
    ) -> "Estimate":
        sample = Sample(model, observations, sites)
        start = np.clip(np.array(list(model.start.values()), float), sample.low, sample.high)
        if not sample.records:
            return cls(sample, start * np.nan, design_share)
        return cls(sample, sample.fit(np.ones((1, sample.records)), start)[0], design_share)

    @property
    def converged(self) -> bool:
        return bool(np.isfinite(self.theta).all())

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.sample.model.start, self.theta.tolist(), strict=True))

    def refit(self, weights: Array) -> Array:
        if not self.converged or self.sample.records < 2:
            return np.full((len(weights), self.theta.size), np.nan)
        return self.sample.refit(weights, self.theta)

    @cached_property
    def replicates(self) -> Array:
        """The parameters of each bootstrap resample, (resample, parameter)."""
        return self.refit(resampling.draw(max(self.sample.records, 1)))

    @cached_property
    def parameters(self) -> dict[str, dict[str, float]]:
        """``value``, ``low`` and ``high`` of each parameter."""
        low, high = resampling.interval(self.replicates, self.sample.records)
        low = np.minimum(low, self.theta)
        high = np.maximum(high, self.theta)
        return resampling.with_intervals(self.values, low, high)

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
    def formula_error(self) -> Misfit:
        """The formula against the mean of the motions, in each cell of the grid."""
        return misfit_of(self.sample, self.theta)

    @cached_property
    def held_out(self) -> Array:
        """Each observation as predicted by a fit that did not see its record; NaN if none can."""
        sample = self.sample
        predicted = np.full(sample.y.size, np.nan)
        if not self.converged or sample.records < 2:
            return predicted
        fold = resampling.folds(sample.records)
        is_kept = fold != np.arange(fold.max() + 1)[:, None]
        thetas = self.refit(is_kept.astype(np.float64))
        fold = fold[sample.record]
        for number, theta in enumerate(thetas):
            left_out = fold == number
            at = {name: values[sample.point[left_out]] for name, values in sample.at.items()}
            predicted[left_out] = sample.model(theta[None], at)[0]
        return predicted

    @property
    def left_out_error(self) -> float:
        """As ``scatter``, with each record predicted by a fit that did not see it."""
        return _rms(self.sample.scaled(self.sample.y) - self.sample.scaled(self.held_out))

    @cached_property
    def design(self) -> DesignCurve:
        return design_curve(self.sample, self.held_out, self.formula_error.cell, self.design_share)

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
        about 95 % of single motions. ``design`` is the design curve.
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
        return columns | {"design": self.design(fit)}

    def entry(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "converged": self.converged,
            "scatter": self.scatter,
            "left_out_error": self.left_out_error,
            "misfit": self.misfit,
            "formula_error": self.formula_error.entry(),
            "design": self.design.entry(),
            "range": self.range,
            "motions": self.sample.motions,
            "records": self.sample.records,
            "observations": self.sample.y.size,
        }


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2))) if errors.size else np.nan
