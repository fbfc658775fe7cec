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
        return fit.finding("a0max", charts=[fit.annotated(Chart("a0max", text, curve, _draw))])

``finding`` gives all that a fit must state: the formula with its intervals and its misfit, the
design curve, the effect of the grid, the warnings, and the charts of residuals and convergence.
``fit.pooled`` and each of ``fit.sites`` is an ``Estimate``, with ``values``, ``parameters``,
``predict``, ``band``, ``formula_error`` and ``design``. A fit that fails raises nothing: its
numbers are NaN, ``converged`` is false, and its headline and warnings say so.

The cost grows with the number of distinct points, and hardly with the number of motions.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.declaration import Finding
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.checks import fit_warnings, need_motions, need_value, need_values
from quakecube.analysis.regression.convergence import convergence_chart
from quakecube.analysis.regression.design_curve import DEFAULT_SHARE, FitOptions
from quakecube.analysis.regression.estimate import Estimate
from quakecube.analysis.regression.grid_effect import GridEffect, grid_effect
from quakecube.analysis.regression.model import Model, Observations, observe
from quakecube.analysis.regression.residual_chart import residual_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "Estimate",
    "FitOptions",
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

    @cached_property
    def grid_effect(self) -> GridEffect:
        return grid_effect(self.pooled.sample, self.pooled.theta)

    def entry(self, **more: Any) -> dict[str, Any]:
        """For fits.json, with any further keys."""
        return {
            "formula": self.formula(),
            **self.pooled.entry(),
            "axis_value_left_out": self.grid_effect.entry(),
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
        """The fitted formula; then, after two spaces, its misfit and intervals in brackets."""
        if not self.pooled.converged:
            return f"{self.model.name}: no fit"
        spans = ", ".join(
            f"{name} {p['low']:.3g} to {p['high']:.3g}"
            for name, p in self.pooled.parameters.items()
            if np.isfinite(p["low"])
        )
        details = []
        if self.pooled.formula_error.testable:
            details.append(f"misfit {self.pooled.formula_error.span}")
        if spans:
            details.append(f"95 % interval, for the choice of motions only: {spans}")
        formula = self.formula(self.pooled.values)
        return f"{formula}  ({'; '.join(details)})" if details else formula

    @property
    def headlines(self) -> list[str]:
        """The mean curve, and the design curve if there is one."""
        design = self.pooled.design
        if not design.exists:
            return [self.headline]
        return [self.headline, f"Design {self.model.name} = {design.rule}  ({design.outcome})"]

    def annotated(self, chart: Chart) -> Chart:
        """A chart of the fit, with the misfit as its title and the interval's meaning below it."""
        error = self.pooled.formula_error
        sites = ", all sites together" if len(self.sites) > 1 else ""
        title = f"Misfit of the formula{sites}: {error.span}" if error.testable else ""

        # It may be sent to another process, so it must not refer to the observations.
        def draw(table: pd.DataFrame) -> "Figure":
            figure = chart.draw(table)
            if title:
                figure.suptitle(title, fontsize=10)
            return figure

        return replace(chart, caption=f"{chart.caption} {self.caption}", draw=draw)

    @property
    def caption(self) -> str:
        """Sentences for the caption of any chart that shows the fit and its interval."""
        error = self.pooled.formula_error
        interval = "The 95 % interval covers the choice of motions only."
        return f"The formula's misfit is {error.span}. {interval}" if error.testable else interval

    @property
    def warnings(self) -> list[str]:
        common = fit_warnings(self.pooled)
        lines = [f"{self.model.name}: {text}" for text in common]
        for site, estimate in self.sites.items():
            own = [text for text in fit_warnings(estimate) if text not in common]
            lines += [f"{self.model.name} at {site}: {text}" for text in own]
        if self.pooled.formula_error.beyond_sampling:
            lines.append(f"{self.model.name}: {self.pooled.formula_error.warning}")
        return lines

    @property
    def notes(self) -> list[str]:
        """How to read the tables."""
        sample = self.pooled.sample
        spans = ", ".join(
            f"{name.replace('h_mean', 'h̄')} from {low:.3g} to {high:.3g}"
            for name, (low, high) in self.pooled.range.items()
        )
        extent = f", with {spans}" if spans else ""
        residual = "ln(observed/fitted)" if sample.logs else "observed − fitted"
        return [
            f"{self.formula()} is fitted to {sample.y.size:,} values from {sample.motions} "
            f"motions{extent}. Brackets give 95 % intervals from {resampling.RESAMPLES} resamples "
            f"of the {sample.records} independent records. All copies, components and sites of a "
            "record stay together. The intervals show how much the fit depends on the choice of "
            "motions. They do not cover the error of the formula, or the choice of the grid.",
            "The misfit is the least and the greatest error of the formula against the mean of "
            f"the motions. Scatter is the root mean square of {residual} for single motions. The "
            "left-out error is the scatter of held-out motions: those that were left out of a "
            "fit, and then used to test it.",
        ]

    @property
    def labelled(self) -> list[tuple[str, Estimate]]:
        """The fit of all sites together, if there are several, and then that of each site."""
        together = [("all sites", self.pooled)] if len(self.sites) > 1 else []
        return [*together, *self.sites.items()]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The parameters, and how far they move with the grid."""
        tables = {self.formula(): self.table()}
        if self.grid_effect.refits:
            tables["The parameters when one value of an axis is left out"] = (
                self.grid_effect.table()
            )
        return tables

    def table(self) -> pd.DataFrame:
        """For the report: all sites together, each site, and each published source."""
        rows: list[dict[str, Any]] = [
            {
                "fit": label,
                **{name: with_interval(**p) for name, p in estimate.parameters.items()},
                "misfit": estimate.formula_error.span,
                "design curve": estimate.design.rule,
                "scatter": estimate.scatter,
                "left-out error": estimate.left_out_error,
            }
            for label, estimate in self.labelled
        ]
        for source, values in self.published.items():
            shown = {n: f"{values[n]:g}" if n in values else "" for n in self.model.start}
            rows.append({"fit": f"published: {source}", **shown})
        return pd.DataFrame(rows)

    def convergence(self, name: str) -> list[Chart]:
        """The chart ``<name>_motions``; none if there is no interval to show."""
        pooled = self.pooled
        sample = self.pooled.sample
        if not pooled.converged or sample.records < 2:
            return []
        return [
            convergence_chart(name, pooled.values, pooled.refit, sample.records, sample.motions)
        ]

    def residuals(self, name: str) -> list[Chart]:
        """The chart ``<name>_residuals``; none if the formula has no point to miss."""
        error = self.pooled.formula_error
        return [residual_chart(name, self.model.name, error)] if error.testable else []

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
            headlines=self.headlines,
            warnings=[*warnings, *self.warnings],
            notes=[*self.notes, *notes],
            tables={**self.tables(), **(tables or {})},
            charts=[*charts, *self.residuals(name), *self.convergence(name)],
        )


def regress(
    model: Model,
    observations: Observations,
    published: Published | None = None,
    design_share: float = DEFAULT_SHARE,
) -> Regression:
    """Fit all sites together, and each by itself."""
    pooled = Estimate.of(model, observations, slice(None), design_share)
    sites = {
        name: Estimate.of(model, observations, slice(index, index + 1), design_share)
        if len(observations.sites) > 1
        else pooled
        for index, name in enumerate(observations.sites)
    }
    return Regression(model, pooled, sites, published or {})


def with_interval(value: float, low: float, high: float) -> str:
    if not np.isfinite(value):
        return "no fit"
    return f"{value:.3g} ({low:.3g} to {high:.3g})" if np.isfinite(low) else f"{value:.3g}"
