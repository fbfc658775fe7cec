"""Each direct method against the time histories. Kaneko (2016), Figs. 5, 8, 9 and 11."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.accuracy_charts import accuracy_charts
from quakecube.analysis.floor_spectra.comparison import REGIONS, Comparison
from quakecube.analysis.floor_spectra.direct.methods import LABELS
from quakecube.analysis.floor_spectra.direct.validity import span_text
from quakecube.analysis.floor_spectra.error_sums import Summary
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.convergence import convergence_chart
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
        raise InputError(
            "every cell has a rigid system, for which the methods are exact; add periods above 0"
        )
    need_motions(study)


def _run(cube: Cube, options: Options) -> Finding:
    comparison = Comparison(cube)
    comparison.add_rules()
    if options.four_term_motions:
        comparison.add_four_terms(options.four_term_motions)
    records = resampling.records_of(cube.data)
    methods = _entries(comparison, records)
    regions = [region for region in REGIONS if region in methods.get("kaneko", {})]
    if not regions:
        return Finding(warnings=["accuracy: no cell has a response to compare"])
    main = regions[0]
    spans = comparison.spans[main]
    kaneko = comparison.error_sums["kaneko", main].summary(records)
    assert kaneko
    points = pd.concat(comparison.points, ignore_index=True)
    return Finding(
        fit={
            **methods["kaneko"][main],
            "method": "kaneko",
            "region": main,
            "range": spans,
            "methods": methods,
            "published": {"Kaneko (2016)": _PUBLISHED},
        },
        headlines=[_headline(methods, main)],
        warnings=_warnings(main, len(kaneko.sums)),
        notes=_notes(spans, comparison, options),
        tables={
            f"Ratio of direct value to time history: {REGIONS[region]}": _table(methods, region)
            for region in regions
        },
        charts=[*accuracy_charts(points), *_convergence_charts(kaneko)],
    )


def _entries(comparison: Comparison, records: resampling.Index) -> dict[str, dict[str, Any]]:
    """The entry for fits.json of each method and region."""
    methods: dict[str, dict[str, Any]] = {}
    for (method, region), sums in comparison.error_sums.items():
        pooled = sums.summary(records)
        if pooled is None:
            continue
        by_site = {}
        for index, site in enumerate(comparison.cube.data.site.values):
            if summary := sums.summary(records, slice(index, index + 1)):
                by_site[str(site)] = summary.entry()
        methods.setdefault(method, {})[region] = pooled.entry() | {"sites": by_site}
    return methods


def _headline(methods: dict[str, dict[str, Any]], region: str) -> str:
    """Most cells are far from resonance, where every rule is good. So it names resonance too."""

    def share(entry: dict[str, Any]) -> str:
        return _percent(entry["parameters"]["within_20_percent"]["value"])

    shares = ", ".join(
        f"{LABELS[method]} {share(entries[region])}"
        for method, entries in methods.items()
        if region in entries
    )
    kaneko = methods["kaneko"]
    details = (
        f"Kaneko's rule gives {kaneko[region]['least']:.2f} to {kaneko[region]['greatest']:.2f} "
        "times the time history"
    )
    if "resonance" in kaneko:
        details += f"; at resonance, {share(kaneko['resonance'])} are within ±20 %"
    return f"Within ±20 % of the time history: {shares}  ({details})"


def _warnings(region: str, records: int) -> list[str]:
    warnings = []
    if region == "outside":
        warnings.append("accuracy: the whole grid is outside the range that Kaneko (2016) verified")
    if records < resampling.FEW:
        warnings.append(f"accuracy: {resampling.few_motions_warning(records)}")
    return warnings


def _convergence_charts(kaneko: Summary) -> list[Chart]:
    records = len(kaneko.sums)
    if records < 2:
        return []
    names = ("Bias of Kaneko's rule", "Its share of cells within ±20 %")
    values = dict(zip(names, kaneko.values.values(), strict=True))
    return [convergence_chart("accuracy", values, kaneko.refit, records, kaneko.motions)]


def _percent(share: float) -> str:
    """A share below 1 is never rounded up to 100 %."""
    percent = min(100 * share, 99.9) if share < 1 else 100
    return f"{percent:.3g} %"


def _bracketed(parameter: dict[str, float], shown: Callable[[float], str]) -> str:
    value, low, high = (shown(parameter[key]) for key in ("value", "low", "high"))
    return f"{value} ({low} to {high})" if np.isfinite(parameter["low"]) else value


def _notes(spans: dict[str, Any], comparison: Comparison, options: Options) -> list[str]:
    extent = ", ".join(span_text(name, *ends) for name, ends in spans.items())
    notes = [
        "Each method uses the spectra of the motion itself. With a smooth design spectrum, the "
        "errors are larger. φ has its published parameters. The summary and the first table are "
        f"for {extent}. Each ratio is the direct value divided by the time history. The bias is "
        "the geometric mean of this ratio, and scatter is the standard deviation of its "
        "logarithm. The left-out error is the scatter about the bias of the other motions. "
        "Brackets give 95 % intervals for the choice of motions only.",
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
