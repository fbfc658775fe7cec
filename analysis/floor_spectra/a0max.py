"""The amplification at resonance as a power of the mean damping. Kaneko (2016), eq. 42."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.amax_charts import amax_charts
from quakecube.analysis.floor_spectra.cells import grid_of
from quakecube.analysis.floor_spectra.direct.resonance import (
    CLOSED_FORM,
    PUBLISHED_POWER_LAW,
    a0max_of_rule,
    power_law,
    similar_dampings,
)
from quakecube.analysis.floor_spectra.fit_chart import fit_chart
from quakecube.analysis.floor_spectra.resonance_cells import (
    AmplificationOptions,
    ResonantCells,
    need_resonance,
)
from quakecube.analysis.regression.fitting import (
    Estimate,
    Model,
    Regression,
    observe,
    regress,
    with_interval,
)
from quakecube.studies.cube.read import Cube
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING
from quakecube.studies.study.definition import Study

MODEL = Model("A0max", "A0max = 1/({c}·h̄^{p})", power_law, start={"c": 7, "p": 1.2}, scale="log")
# A0max at hb = ha = 0.05, as the paper prints it, by α.
_PUBLISHED_AT_5_PERCENT = {75.0: 6.5, 25.0: 5.9}
_MEAN = Model("A0max", "{mean}", lambda mean: mean, start={"mean": 6})
_RANGE = "hb/4 ≤ ha ≤ 4hb"
# Outside that range, the headline says how low the formula is, from this share up.
_NOTABLE_SHORTFALL = 0.05
_ABOUT_PUBLISHED = (
    f"The published c and p are a tangent to the {CLOSED_FORM} at h̄ = 0.05, not a fit to time "
    "histories, so they can lie outside the intervals."
)


def _check(study: Study, options: AmplificationOptions) -> None:
    similar = similar_dampings(study.grid["hb"][:, None], study.grid["ha"])
    need_resonance(study, similar, f" with {_RANGE}")


def _at_5_percent(estimate: Estimate) -> dict[str, float]:
    band = estimate.band(h_mean=REFERENCE_DAMPING)
    columns = {"value": "fit", "low": "fit_low", "high": "fit_high"}
    return {key: float(band[column][0]) for key, column in columns.items()}


def _run(cube: Cube, options: AmplificationOptions) -> Finding:
    resonant = ResonantCells.of(cube.data, grid_of(cube.data))
    alpha = options.alpha
    A0max = resonant.A0max(options)
    sources = _sources(alpha)
    published = {
        source: dict(zip(MODEL.start, PUBLISHED_POWER_LAW[source_alpha], strict=True))
        for source, source_alpha in sources.items()
    }
    observations = observe(A0max.where(resonant.has_similar_dampings), h_mean=resonant.h_mean)
    fit = regress(MODEL, observations, published, options.design_share)
    extent, where = resonant.extent(fit, resonant.has_similar_dampings)
    at_5_percent = {
        **_at_5_percent(fit.pooled),
        "sites": {site: _at_5_percent(estimate) for site, estimate in fit.sites.items()},
        "published": {source: _PUBLISHED_AT_5_PERCENT[a] for source, a in sources.items()},
        "time_history": _history_at_5_percent(A0max),
        "closed_form": float(a0max_of_rule(REFERENCE_DAMPING, REFERENCE_DAMPING, alpha)),
    }
    by_Dh = options.reference == "Dh"
    definition = f"(Saf/Rb)·Dh(hb), with α = {alpha:g}" if by_Dh else "Saf/Sa(Tb, 0.05)"
    finding = fit.finding(
        "a0max",
        charts=[
            *_fit_chart(fit, A0max, resonant, alpha),
            *amax_charts(resonant, fit.pooled, alpha),
        ],
        tables={"A0max at hb = ha = 0.05": _table_at_5_percent(fit, at_5_percent, alpha)},
        notes=[
            f"{where} They are {definition}, where {_RANGE}.",
            _ABOUT_PUBLISHED,
            *resonant.notes,
        ],
        warnings=resonant.alpha_warnings("A0max", alpha) if by_Dh else [],
        range=extent | {"ha/hb": [0.25, 4]},
        at_5_percent=at_5_percent,
        **options.model_dump(),
    )
    if not fit.pooled.converged:
        return finding
    formula, *headlines = finding.headlines
    headlines.insert(0, formula.replace("  (", f"  ({_range_text(fit, A0max, resonant)}; ", 1))
    low, high = extent["h_mean"]
    if low <= REFERENCE_DAMPING <= high:
        headlines.append(_line_at_5_percent(at_5_percent))
    return replace(finding, headlines=headlines)


def _sources(alpha: float) -> dict[str, float]:
    """The α of each published pair to show. For an α of the user's own, both are shown."""
    alphas = [alpha] if alpha in PUBLISHED_POWER_LAW else list(PUBLISHED_POWER_LAW)
    return {f"Kaneko (2016), α = {value:g}": value for value in alphas}


def _range_text(fit: Regression, A0max: xr.DataArray, resonant: ResonantCells) -> str:
    """Where the formula applies, and how low it is in the grid's other cells."""
    mean = A0max.where(~resonant.has_similar_dampings).mean(("site", "motion", "Tb"))
    shortfall = 1 - resonant.on_dampings(fit.pooled.predict(h_mean=resonant.h_mean)) / mean
    worst = float(shortfall.fillna(0).max())
    if worst < _NOTABLE_SHORTFALL:
        return f"only for {_RANGE}"
    return f"only for {_RANGE}, and up to {100 * worst:.0f} % too low elsewhere"


def _fit_chart(
    fit: Regression, A0max: xr.DataArray, resonant: ResonantCells, alpha: float
) -> list[Chart]:
    references: dict[str, Callable[[Array], Array]] = {
        source: partial(power_law, **pair) for source, pair in fit.published.items()
    }
    if len(references) == 1:
        references[f"{CLOSED_FORM}, at ha = hb"] = lambda h: a0max_of_rule(h, h, alpha)
    caption = (
        "A0max against the mean damping. Points are geometric means over motions and periods; "
        f"open points lie outside {_RANGE}."
    )
    ylabel = "Amplification at resonance, A0max"
    return fit_chart(
        "a0max",
        caption,
        fit,
        A0max,
        resonant.has_similar_dampings,
        references,
        ylabel=ylabel,
        logs=True,
    )


def _table_at_5_percent(fit: Regression, values: dict[str, Any], alpha: float) -> pd.DataFrame:
    rows = []
    if history := values["time_history"]:
        rows.append(("mean of the time histories", with_interval(**history)))
    for label, estimate in fit.labelled:
        rows.append((f"fitted formula, {label}", with_interval(**_at_5_percent(estimate))))
    rows.append((f"{CLOSED_FORM}, α = {alpha:g}", f"{values['closed_form']:.3g}"))
    for source, value in values["published"].items():
        rows.append((f"the same in {source}", f"{value:g}"))
    return pd.DataFrame(rows, columns=["from", "A0max"])


def _history_at_5_percent(A0max: xr.DataArray) -> dict[str, float] | None:
    """The mean of the time histories at hb = ha = 0.05, if the grid has that cell."""
    if REFERENCE_DAMPING not in A0max.hb or REFERENCE_DAMPING not in A0max.ha:
        return None
    cell = A0max.sel(hb=REFERENCE_DAMPING, ha=REFERENCE_DAMPING, drop=True)
    return regress(_MEAN, observe(cell)).pooled.parameters["mean"]


def _line_at_5_percent(values: dict[str, Any]) -> str:
    fitted = values["value"]
    history = values["time_history"]
    if history is None:
        main = f"{fitted:.3g} by the formula"
        details = "the grid has no time history at hb = ha = 0.05 to check it"
    else:
        main = f"{history['value']:.3g} by time history, {fitted:.3g} by the formula"
        error = 100 * (fitted / history["value"] - 1)
        details = f"the formula's error is {error:+z.0f} %".replace("-", "−")
    interval = history or values
    published = " and ".join(f"{value:g}" for value in values["published"].values())
    return (
        f"A0max(0.05) = {main}  ({details}; 95 % interval, for the choice of motions only: "
        f"{interval['low']:.3g} to {interval['high']:.3g}; the {CLOSED_FORM} gives "
        f"{values['closed_form']:.3g}, published as {published})"
    )


ANALYSIS = Analysis(
    "a0max",
    "Amplification at resonance",
    _run,
    kinds=("floor_spectrum",),
    options=AmplificationOptions,
    check=_check,
)
