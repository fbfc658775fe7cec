"""Each direct method against the time histories. Kaneko (2016), Figs. 5, 8, 9 and 11."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt

from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.accuracy_charts import accuracy_charts
from quakecube.analysis.floor_spectra.comparison import REGIONS, Comparison
from quakecube.analysis.floor_spectra.direct.methods import LABELS
from quakecube.analysis.floor_spectra.direct.validity import span_text
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.convergence import narrowing_chart
from quakecube.analysis.regression.fitting import need_motions
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.study.definition import Study

_PUBLISHED = (
    "the rule is mostly within 20 % of the time history at resonance, for random-phase waves"
)


class Options(Section):
    # How many motions the four-term approximations are computed for; 0 leaves them out.
    four_term_motions: NonNegativeInt = 5


def _check(study: Study, options: Options) -> None:
    if not study.grid["Tb"].max() > 0 or not study.grid.get("Ta", np.ones(1)).max() > 0:
        raise InputError("every cell has a rigid system, so none has an error; add periods above 0")
    need_motions(study)


def _run(cube: Cube, options: Options) -> Finding:
    comparison = Comparison(cube)
    comparison.add_rules()
    if options.four_term_motions:
        comparison.add_four_terms(options.four_term_motions)
    records = resampling.records_of(cube.data)
    sites = [str(site) for site in cube.data.site.values]

    methods: dict[str, dict[str, Any]] = {}
    for (method, region), tally in comparison.tallies.items():
        if pooled := tally.summary(records):
            each = {site: tally.summary(records, slice(i, i + 1)) for i, site in enumerate(sites)}
            by_site = {site: summary.entry() for site, summary in each.items() if summary}
            methods.setdefault(method, {})[region] = pooled.entry() | {"sites": by_site}
    regions = [region for region in REGIONS if region in methods.get("kaneko", {})]
    if not regions:
        return Finding(warnings=["accuracy: no cell has a response to compare"])
    main = regions[0]
    spans = comparison.spans[main]

    shares = ", ".join(
        f"{LABELS[method]} {_percent(entry[main]['parameters']['within_20_percent']['value'])}"
        for method, entry in methods.items()
        if main in entry
    )
    charts = accuracy_charts(pd.concat(comparison.points, ignore_index=True))
    kaneko = comparison.tallies["kaneko", main].summary(records)
    assert kaneko
    if len(kaneko.sums) > 1:
        names = ("Bias of Kaneko's rule", "Its share of cells within ±20 %")
        values = dict(zip(names, kaneko.values.values(), strict=True))
        counts = len(kaneko.sums), kaneko.motions
        charts.append(narrowing_chart("accuracy", values, kaneko.refit, *counts))
    warnings = []
    if main == "outside":
        warnings.append("accuracy: the whole grid is outside the range that Kaneko (2016) verified")
    if len(kaneko.sums) < resampling.FEW:
        warnings.append(
            f"accuracy: intervals from only {len(kaneko.sums)} independent motions tend to be "
            f"too narrow; use {resampling.FEW} or more"
        )
    return Finding(
        fit={
            **methods["kaneko"][main],
            "method": "kaneko",
            "region": main,
            "range": spans,
            "methods": methods,
            "published": {"Kaneko (2016)": _PUBLISHED},
        },
        headlines=[f"Within ±20 % of the time history: {shares}"],
        warnings=warnings,
        notes=_notes(spans, comparison, options),
        tables={
            f"Direct over time history: {REGIONS[region]}": _table(methods, region)
            for region in regions
        },
        charts=charts,
    )


def _percent(share: float) -> str:
    """Only all cells are 100 %."""
    return f"{min(100 * share, 99.9) if share < 1 else 100:.3g} %"


def _bracketed(parameter: dict[str, float], shown: Callable[[float], str]) -> str:
    value, low, high = (shown(parameter[key]) for key in ("value", "low", "high"))
    return f"{value} ({low} to {high})" if np.isfinite(parameter["low"]) else value


def _notes(spans: dict[str, Any], comparison: Comparison, options: Options) -> list[str]:
    extent = ", ".join(span_text(name, *ends) for name, ends in spans.items())
    notes = [
        "Each method takes the motion's own spectra, and would do worse from a smooth design "
        "spectrum. φ is the published one. The headline and the "
        f"first table hold for {extent}. The bias is the geometric mean of direct over time "
        "history, and scatter is the standard deviation of its logarithm. The left-out error is "
        "the scatter about a bias found without the motion itself. Brackets give 95 % intervals "
        "for the choice of motions only.",
        f"Published: Kaneko (2016) finds that {_PUBLISHED}, and that Yasui's rule overestimates "
        "resonance at low damping.",
    ]
    if options.four_term_motions:
        grid = " on a thinned grid" if comparison.four_term_thinned else ""
        notes.append(
            f"The four-term approximations are computed for up to {options.four_term_motions} "
            f"motions (option four_term_motions){grid}. The four-term history is left out where "
            "0 < |γ² − 1| < 6γ|hb − ha|: it diverges there."
        )
    return notes


def _table(methods: dict[str, dict[str, Any]], region: str) -> pd.DataFrame:
    rows = []
    for method, regions in methods.items():
        if region not in regions:
            continue
        sites = regions[region]["sites"]
        together = [("all sites", regions[region])] if len(sites) > 1 else []
        for site, entry in [*together, *sites.items()]:
            bias, share = entry["parameters"].values()
            rows.append(
                {
                    "method": LABELS[method],
                    "site": site,
                    "motions": entry["motions"],
                    "within ±20 %": _bracketed(share, _percent),
                    "bias": _bracketed(bias, "{:.3f}".format),
                    **{k: round(entry[k], 3) for k in ("median", "least", "greatest", "scatter")},
                    "left-out error": round(entry["left_out_error"], 3),
                }
            )
    table = pd.DataFrame(rows)
    return table.drop(columns="site") if table.site.nunique() == 1 else table


ANALYSIS = Analysis(
    "accuracy",
    "Accuracy of the direct methods",
    _run,
    kinds=("floor_spectrum",),
    options=Options,
    check=_check,
)
