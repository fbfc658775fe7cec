"""The amplification at resonance as a power of the mean damping. Kaneko (2016), eq. 42."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.amax_charts import amax_charts
from quakecube.analysis.floor_spectra.cells import grid_of
from quakecube.analysis.floor_spectra.direct.resonance import (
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
    fit = regress(MODEL, observe(A0max.where(tuned.like), h_mean=tuned.h_mean), published)
    extent, where = tuned.extent(fit, tuned.like)

    pooled = _at_5_percent(fit.pooled)
    by_site = {site: _at_5_percent(estimate) for site, estimate in fit.sites.items()}
    printed = {source: _PUBLISHED_AT_5_PERCENT[a] for source, a in sources.items()}
    ours = [("all sites", pooled), *by_site.items()][len(by_site) == 1 :]
    rows = [(label, with_interval(**value)) for label, value in ours]
    rows += [(f"published: {source}", f"{value:g}") for source, value in printed.items()]

    references: dict[str, Callable[[Array], Array]] = {
        source: partial(power_law, **pair) for source, pair in published.items()
    }
    if len(references) == 1:
        references["eq. 28 at ha = hb"] = lambda h: a0max_of_rule(h, h, alpha)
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
        tables={"A0max at h̄ = 0.05": pd.DataFrame(rows, columns=["fit", "A0max"])},
        notes=[f"{where} They are {definition}, where hb/4 ≤ ha ≤ 4hb.", *tuned.notes],
        warnings=tuned.alpha_doubts("A0max", alpha) if by_Dh else [],
        range=extent | {"ha/hb": [0.25, 4]},
        at_5_percent={**pooled, "sites": by_site, "published": printed},
        **options.model_dump(),
    )
    low, high = extent.get("h_mean", (1, 0))
    if not (fit.pooled.converged and low <= REFERENCE_DAMPING <= high):
        return finding
    theirs = " and ".join(f"{value:g}" for value in printed.values())
    line = (
        f"A0max(0.05) = {pooled['value']:.3g}  "
        f"(95 %: {pooled['low']:.3g} to {pooled['high']:.3g}; published: {theirs})"
    )
    return replace(finding, headlines=[*finding.headlines, line])


ANALYSIS = Analysis(
    "a0max",
    "Amplification at resonance",
    _run,
    kinds=("floor_spectrum",),
    options=AmplificationOptions,
    check=_check,
)
