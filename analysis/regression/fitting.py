"""Fits a formula to observations over sites and motions. Every regression goes through here.

    MODEL = Model(
        "A0max", "A0max = 1/({c}·h̄^{p})", lambda c, p, h: 1 / (c * h**p),
        start={"c": 7, "p": 1.2}, scale="log of mean",
    )

    def _check(study, options):
        need_motions(study)
        need_value(study, "gamma", 1, "resonance is at γ = 1")
        need_values(study, "hb", 2, "the fit is over damping")

    def _run(cube, options):
        A0max = ...  # a DataArray over site, motion, hb and ha; NaN where the formula is not meant
        fit = regress(MODEL, observe(A0max, h=(A0max.hb + A0max.ha) / 2),
                      published={"Kaneko (2016)": {"c": 6.9, "p": 1.27}})
        curve = pd.DataFrame({"h": h, **fit.pooled.band(h=h)})
        return fit.finding("a0max", charts=[Chart("a0max", caption, curve, _draw)])

``finding`` is a convenience: ``entry``, ``headline``, ``warnings``, ``table`` and ``narrowing``
are its parts. ``fit.pooled`` and each of ``fit.sites`` is an ``Estimate``, with ``values``,
``parameters``, ``replicates``, ``scatter``, ``predict`` and ``band``. A fit that fails raises
nothing: its numbers are NaN, ``converged`` is false, and its headline and warnings say so.

The cost grows with the number of distinct points, and hardly with the number of motions.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.declaration import Finding
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.convergence import narrowing_chart
from quakecube.analysis.regression.estimate import Estimate
from quakecube.analysis.regression.model import Model, Observations, observe
from quakecube.studies.errors import InputError
from quakecube.studies.study.definition import Study

__all__ = [
    "Estimate",
    "Model",
    "Observations",
    "Regression",
    "need_motions",
    "need_value",
    "need_values",
    "observe",
    "regress",
]

# The values of the parameters in each source, such as {"Kaneko (2016)": {"k": 4}}.
Published = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Regression:
    model: Model
    pooled: Estimate
    sites: dict[str, Estimate]
    published: Published

    def entry(self, **more: Any) -> dict[str, Any]:
        """For fits.json, with any further keys."""
        return {
            "formula": self.formula(),
            **self.pooled.entry(),
            "scale": self.model.scale,
            "bootstrap": {
                "resamples": resampling.RESAMPLES,
                "seed": resampling.SEED,
                "linearised": self.pooled.sample.linearised,
            },
            "sites": {name: estimate.entry() for name, estimate in self.sites.items()},
            "published": {source: dict(values) for source, values in self.published.items()},
            **more,
        }

    def formula(self, values: Mapping[str, float] | None = None) -> str:
        """With these values, or else with the parameters' names."""
        shown = {n: f"{values[n]:.3g}" if values else n for n in self.model.start}
        return self.model.formula.format(**shown).replace("+ -", "− ").replace("−-", "+")

    @property
    def headline(self) -> str:
        """The fitted formula; then, after two spaces, its intervals in brackets."""
        if not self.pooled.converged:
            return f"{self.model.name}: no fit"
        spans = ", ".join(
            f"{name} {p['low']:.3g} to {p['high']:.3g}"
            for name, p in self.pooled.parameters.items()
            if np.isfinite(p["low"])
        )
        return self.formula(self.pooled.values) + (f"  (95 %: {spans})" if spans else "")

    @property
    def warnings(self) -> list[str]:
        found = _doubts(self.pooled)
        lines = [f"{self.model.name}: {doubt}" for doubt in found]
        for site, estimate in self.sites.items():
            doubts = [doubt for doubt in _doubts(estimate) if doubt not in found]
            lines += [f"{self.model.name} at {site}: {doubt}" for doubt in doubts]
        return lines

    @property
    def notes(self) -> list[str]:
        """How to read the table."""
        sample = self.pooled.sample
        spans = ", ".join(
            f"{name.replace('h_mean', 'h̄')} from {low:.3g} to {high:.3g}"
            for name, (low, high) in self.pooled.range.items()
        )
        together = ", and with the other components of its record" * (
            sample.records < sample.motions
        )
        return [
            f"{self.formula()} is fitted to {sample.y.size:,} values from {sample.motions} "
            f"motions{f', and holds for {spans}' if spans else ''}. Brackets give 95 % intervals "
            f"from {resampling.RESAMPLES} resamples, in which a motion is drawn with all its "
            f"sites{together}. Scatter is the root mean square of "
            f"{'ln(observed/fitted)' if sample.logs else 'observed − fitted'}; the left-out error "
            "is the same for motions that the fit did not see."
        ]

    def table(self) -> pd.DataFrame:
        """For the report: all sites together, each site, and each published source."""
        estimates = [("all sites", self.pooled), *self.sites.items()]
        rows: list[dict[str, Any]] = [
            {
                "fit": label,
                **{name: with_interval(**p) for name, p in estimate.parameters.items()},
                "scatter": estimate.scatter,
                "left-out error": estimate.left_out_error,
            }
            for label, estimate in estimates[len(self.sites) == 1 :]
        ]
        for source, values in self.published.items():
            shown = {n: f"{values[n]:g}" if n in values else "" for n in self.model.start}
            rows.append({"fit": f"published: {source}", **shown})
        return pd.DataFrame(rows)

    def narrowing(self, name: str) -> list[Chart]:
        """The chart ``<name>_motions``; none if there is no interval to show."""
        pooled, sample = self.pooled, self.pooled.sample
        if not pooled.converged or sample.records < 2:
            return []
        return [narrowing_chart(name, pooled.values, pooled.refit, sample.records, sample.motions)]

    def finding(
        self,
        name: str,
        *,
        charts: Sequence[Chart] = (),
        tables: Mapping[str, pd.DataFrame] | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        **more: Any,
    ) -> Finding:
        """All of the above, and the analysis's own parts. Other keywords go to fits.json."""
        return Finding(
            fit=self.entry(**more),
            headlines=[self.headline],
            warnings=[*self.warnings, *warnings],
            notes=[*self.notes, *notes],
            tables={self.formula(): self.table(), **(tables or {})},
            charts=[*charts, *self.narrowing(name)],
        )


def regress(
    model: Model, observations: Observations, published: Published | None = None
) -> Regression:
    """Fit all sites together, and each by itself."""
    pooled = Estimate.of(model, observations, slice(None))
    sites = {
        name: Estimate.of(model, observations, slice(index, index + 1))
        if len(observations.sites) > 1
        else pooled
        for index, name in enumerate(observations.sites)
    }
    return Regression(model, pooled, sites, published or {})


def with_interval(value: float, low: float, high: float) -> str:
    if not np.isfinite(value):
        return "no fit"
    return f"{value:.3g} ({low:.3g} to {high:.3g})" if np.isfinite(low) else f"{value:.3g}"


def _doubts(estimate: Estimate) -> list[str]:
    sample, doubts = estimate.sample, []
    if sample.dropped:
        doubts.append(f"{sample.dropped} values are infinite or not positive, and were left out")
    if not sample.records:
        return [*doubts, "there is no value to fit"]
    if not estimate.converged:
        return [
            *doubts,
            "the fit did not converge, or the points do not determine every parameter; "
            "the formula may not suit these motions, or the grid may be too narrow",
        ]
    if sample.records < 2:
        doubts.append("one motion gives no interval; add motions")
    elif sample.lone_record:
        doubts.append("all motions are of one record, so the intervals are too narrow; add records")
    elif sample.records < resampling.FEW:
        doubts.append(
            f"intervals from only {sample.records} independent motions tend to be too narrow; "
            f"use {resampling.FEW} or more"
        )
    failed = np.isnan(estimate.replicates).any(axis=1).mean()
    if sample.records > 1 and failed > 0.01:
        doubts.append(f"{100 * failed:.0f} % of the resamples gave no fit; distrust the intervals")
    for (name, value), low, high in zip(
        estimate.values.items(), sample.low, sample.high, strict=True
    ):
        if value in (low, high):
            doubts.append(f"{name} stopped at its limit, {value:g}; the formula may not suit")
    return doubts


def need_motions(study: Study, count: int = 2) -> None:
    """For an analysis's check. Copies of one motion count once."""
    distinct = len({source.digest for source in study.sources})
    if distinct < count:
        raise InputError(
            f"an interval over motions needs {count} different motions or more, and the study "
            f"has {distinct}; add motions"
        )


def need_values(study: Study, axis: str, count: int, why: str) -> None:
    """For an analysis's check: at least ``count`` values on the axis, because of ``why``."""
    size = len(study.grid.get(axis, ()))
    if size < count:
        raise InputError(f"{why}; give {axis} {count} values or more, not {size}")


def need_value(study: Study, axis: str, value: float, why: str) -> None:
    """For an analysis's check: this value on the axis, because of ``why``."""
    if value not in study.grid.get(axis, ()):
        raise InputError(f"{why}; add {value:g} to {axis}")
