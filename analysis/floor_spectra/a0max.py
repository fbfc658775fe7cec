"""The amplification at resonance as a power of the mean damping. Kaneko (2016), eq. 42."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.amax_charts import amax_charts
from quakecube.analysis.floor_spectra.cells import grid_of
from quakecube.analysis.floor_spectra.direct.resonance import (
    CLOSED_FORM,
    PUBLISHED_POWER_LAW,
    a0max_of_rule,
    like_dampings,
    power_law,
)
from quakecube.analysis.floor_spectra.fit_chart import fit_chart
from quakecube.analysis.floor_spectra.resonance_cells import (
    AmplificationOptions,
    Tuned,
    need_resonance,
)
from quakecube.analysis.regression.fitting import Estimate, Model, observe, regress, with_interval
from quakecube.studies.cube.read import Cube
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING
from quakecube.studies.study.definition import Study

MODEL = Model("A0max", "A0max = 1/({c}·h̄^{p})", power_law, start={"c": 7, "p": 1.2}, scale="log")
# A0max at hb = ha = 0.05, as the paper prints it, by α.
_PUBLISHED_AT_5_PERCENT = {75.0: 6.5, 25.0: 5.9}
_MEAN = Model("A0max", "{mean}", lambda mean: mean, start={"mean": 6})
_NOT_ALIKE = (
    f"The published c and p are a tangent to the {CLOSED_FORM} at h̄ = 0.05, not a fit to time "
    "histories, so they need not lie within the intervals."
)


def _check(study: Study, options: AmplificationOptions) -> None:
    like = like_dampings(study.grid["hb"][:, None], study.grid["ha"])
    need_resonance(study, like, " with hb/4 ≤ ha ≤ 4hb")


def _at_5_percent(estimate: Estimate) -> dict[str, float]:
    band = estimate.band(h_mean=REFERENCE_DAMPING)
    columns = {"value": "fit", "low": "fit_low", "high": "fit_high"}
    return {key: float(band[column][0]) for key, column in columns.items()}


def _run(cube: Cube, options: AmplificationOptions) -> Finding:
    tuned, alpha = Tuned.of(cube.data, grid_of(cube.data)), options.alpha
    A0max = tuned.A0max(options)
    # For an α of the user's own, both of the paper's pairs are shown.
    alphas = [alpha] if alpha in PUBLISHED_POWER_LAW else list(PUBLISHED_POWER_LAW)
    sources = {f"Kaneko (2016), α = {a:g}": a for a in alphas}
    published = {
        source: dict(zip("cp", PUBLISHED_POWER_LAW[a], strict=True))
        for source, a in sources.items()
    }
    fit = regress(
        MODEL,
        observe(A0max.where(tuned.like), h_mean=tuned.h_mean),
        published,
        options.design_share,
    )
    extent, where = tuned.extent(fit, tuned.like)

    pooled = _at_5_percent(fit.pooled)
    by_site = {site: _at_5_percent(estimate) for site, estimate in fit.sites.items()}
    printed = {source: _PUBLISHED_AT_5_PERCENT[a] for source, a in sources.items()}
    history = _history_at_5_percent(A0max)
    closed_form = float(a0max_of_rule(REFERENCE_DAMPING, REFERENCE_DAMPING, alpha))
    rows = [("mean of the time histories", with_interval(**history))] if history else []
    rows += [
        (f"fitted formula, {label}", with_interval(**_at_5_percent(estimate)))
        for label, estimate in fit.labelled
    ]
    rows.append((f"{CLOSED_FORM}, α = {alpha:g}", f"{closed_form:.3g}"))
    rows += [(f"the same in {source}", f"{value:g}") for source, value in printed.items()]

    references: dict[str, Callable[[Array], Array]] = {
        source: partial(power_law, **pair) for source, pair in published.items()
    }
    if len(references) == 1:
        references[f"{CLOSED_FORM}, at ha = hb"] = lambda h: a0max_of_rule(h, h, alpha)
    caption = (
        "A0max against the mean damping. Points are geometric means over motions and periods; "
        "the open ones lie outside hb/4 ≤ ha ≤ 4hb."
    )
    by_Dh = options.reference == "Dh"
    definition = f"(Saf/Rb)·Dh(hb), with α = {alpha:g}" if by_Dh else "Saf/Sa(Tb, 0.05)"
    finding = fit.finding(
        "a0max",
        charts=[
            *fit_chart(
                "a0max",
                caption,
                fit,
                A0max,
                tuned.like,
                references,
                ylabel="Amplification at resonance, A0max",
                logs=True,
            ),
            *amax_charts(tuned, fit.pooled, alpha),
        ],
        tables={"A0max at hb = ha = 0.05": pd.DataFrame(rows, columns=["from", "A0max"])},
        notes=[f"{where} They are {definition}, where hb/4 ≤ ha ≤ 4hb.", _NOT_ALIKE, *tuned.notes],
        warnings=tuned.alpha_doubts("A0max", alpha) if by_Dh else [],
        range=extent | {"ha/hb": [0.25, 4]},
        at_5_percent={
            **pooled,
            "sites": by_site,
            "published": printed,
            "time_history": history,
            "closed_form": closed_form,
        },
        **options.model_dump(),
    )
    low, high = extent.get("h_mean", (1, 0))
    if not (fit.pooled.converged and low <= REFERENCE_DAMPING <= high):
        return finding
    theirs = " and ".join(f"{value:g}" for value in printed.values())
    line = _line_at_5_percent(pooled, history, f"{closed_form:.3g}, published as {theirs}")
    return replace(finding, headlines=[*finding.headlines, line])


def _history_at_5_percent(A0max: xr.DataArray) -> dict[str, float] | None:
    """The mean of the time histories at hb = ha = 0.05, if the grid has that cell."""
    if REFERENCE_DAMPING not in A0max.hb or REFERENCE_DAMPING not in A0max.ha:
        return None
    cell = A0max.sel(hb=REFERENCE_DAMPING, ha=REFERENCE_DAMPING, drop=True)
    return regress(_MEAN, observe(cell)).pooled.parameters["mean"]


def _line_at_5_percent(
    fitted: dict[str, float], history: dict[str, float] | None, closed_form: str
) -> str:
    if history is None:
        main = f"{fitted['value']:.3g} by the formula"
        details = "the grid has no time history at hb = ha = 0.05 to check it"
    else:
        main = f"{history['value']:.3g} by time history, {fitted['value']:.3g} by the formula"
        details = f"the formula errs by {100 * (fitted['value'] / history['value'] - 1):+z.0f} %"
        details = details.replace("-", "−")
    interval = history or fitted
    return (
        f"A0max(0.05) = {main}  ({details}; 95 %, for the choice of motions only: "
        f"{interval['low']:.3g} to {interval['high']:.3g}; the {CLOSED_FORM} gives {closed_form})"
    )


ANALYSIS = Analysis(
    "a0max",
    "Amplification at resonance",
    _run,
    kinds=("floor_spectrum",),
    options=AmplificationOptions,
    check=_check,
)
