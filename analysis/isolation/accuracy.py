"""Notification 2009 and Komachi's procedure, against the time histories."""

from typing import Any, Literal

import pandas as pd
from pydantic import Field

from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.isolation import charts
from quakecube.analysis.isolation.chart_tables import STOREY_LEVELS, comparison_charts
from quakecube.analysis.isolation.comparison import COMPUTED, Comparison, compare
from quakecube.analysis.isolation.limits import (
    LOW_ISOLATION_RATIO,
    design_limit_warnings,
    statute_warnings,
)
from quakecube.analysis.isolation.procedures import (
    LEAST_ISOLATION_RATIO,
    PROCEDURES,
    TOP_AMPLIFICATION,
    Margins,
    top_amplification,
)
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.motions.excitation import DESIGN_PERIODS
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.study.definition import Study

_FORMULAS = {
    "equation_7": charts.EQUATIONS["notification"],
    "equation_8": charts.EQUATIONS["komachi"],
    "equation_12": f"{TOP_AMPLIFICATION}, at the top",
}


class Options(Section):
    """As the arguments of ``isolation_prediction``."""

    design_limit: float | None = Field(default=None, gt=0)
    disp_margin: float = Field(default=1.0, ge=1)
    gamma: float = Field(default=1.0, ge=1)
    epsilon: float = Field(default=0.0, ge=0, le=1)
    amplification: Literal["computed", "detailed", "modal", "simplified"] | None = None

    @property
    def margins(self) -> Margins:
        return Margins(self.design_limit, self.disp_margin, self.gamma, self.epsilon)


def _grid_problem(grid: Any) -> str | None:
    if max(grid["Tf"]) > DESIGN_PERIODS[-1]:
        return f"the cube's spectra end at {DESIGN_PERIODS[-1]:g} s; keep Tf at that or less"
    if max(grid["hv"]) == max(grid["Cd"]) == 0:
        return "the procedures are for buildings with a damper; add an hv or a Cd above 0"
    return None


def _check(study: Study, options: Options) -> None:
    if problem := _grid_problem(study.grid):
        raise InputError(problem)


def _run(cube: Cube, options: Options) -> Finding:
    comparison = compare(cube.data, options.margins, options.amplification)
    table = comparison.buildings
    if table.empty:
        return Finding(warnings=["isolation: no motion gave a prediction", *_warnings(comparison)])
    has_storeys = cube.data.sizes["storey"] > 1
    quantities = charts.QUANTITIES | (STOREY_LEVELS if has_storeys else {})
    both = table[table.dampers == "both"]
    flexible = table[(table.T0 > 0) & has_storeys]
    checks = {
        "equation_7": both.sum_notification / both[f"layer_{COMPUTED}"],
        "equation_8": both.sum_komachi / both[f"layer_{COMPUTED}"],
        "equation_12": top_amplification(flexible.Ieq) / flexible.beta_top,
    }
    checks = {name: values for name, values in checks.items() if len(values)}

    summary = _summaries(table, quantities)
    equations = {name: _summary(values, table.site) for name, values in checks.items()}
    fit = {**summary, **equations, "buildings": len(table), "left_out": comparison.unconverged}
    tables = {"Predicted / computed": _table(summary, quantities)}
    if on_computed := _on_computed_gs(cube, options, quantities):
        fit["computed_Gs"] = on_computed
        caption = (
            "Predicted / computed at the soil columns, with their computed amplification as Gs"
        )
        tables[caption] = _table(on_computed, quantities)
    if equations:
        tables["Formula / time history, where the formula uses the computed forces"] = pd.DataFrame(
            [{"formula": _FORMULAS[name], **_row(entry)} for name, entry in equations.items()]
        )
    warnings = [f"isolation: {text}" for text in design_limit_warnings(options.design_limit)]
    return Finding(
        fit=fit,
        headlines=[_headline(method, entries) for method, entries in summary.items()],
        warnings=[*warnings, *_warnings(comparison), *_ratio_warning(flexible)],
        notes=_notes(comparison) + _statute_notes(table),
        tables=tables,
        charts=comparison_charts(comparison, both, flexible),
    )


def _headline(method: str, summaries: dict[str, Any]) -> str:
    """The mean of each ratio, and its range over the buildings."""
    ratios = {label: summaries[name] for name, label in charts.QUANTITIES.items()}
    means = ", ".join(f"{label} {ratio['mean']:.2f}" for label, ratio in ratios.items())
    spans = ", ".join(f"{ratio['min']:.2f} to {ratio['max']:.2f}" for ratio in ratios.values())
    return (
        f"{PROCEDURES[method].title} / time history: {means}  (means; single buildings give "
        f"{spans}; below 1 is unsafe)"
    )


def _on_computed_gs(cube: Cube, options: Options, quantities: dict[str, str]) -> dict[str, Any]:
    """The summaries with the computed amplification, if it differs from what was used."""
    data = cube.data
    if options.amplification == "computed" or not {"TG", "bedrock_target"} <= set(data):
        return {}
    columns = data.isel(site=data.TG.notnull().any("motion").values)
    table = compare(columns, options.margins, "computed").buildings
    return {} if table.empty else _summaries(table, quantities)


def _summaries(table: pd.DataFrame, quantities: dict[str, str]) -> dict[str, Any]:
    """For each procedure and quantity, the summary of predicted over computed."""
    return {
        method: {
            name: _summary(table[f"{name}_{method}"] / table[f"{name}_{COMPUTED}"], table.site)
            for name in quantities
        }
        for method in PROCEDURES
    }


def _table(summaries: dict[str, Any], quantities: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"procedure": PROCEDURES[method].title, "quantity": quantities[name], **_row(entry)}
        for method, entries in summaries.items()
        for name, entry in entries.items()
    )


def _summary(ratio: pd.Series, site: pd.Series) -> dict[str, Any]:
    return {
        "mean": ratio.mean(),
        "std": ratio.std(ddof=0),
        "min": ratio.min(),
        "max": ratio.max(),
        "share_below_1": (ratio < 1).mean(),
        "sites": ratio.groupby(site, sort=False).mean().to_dict(),
    }


def _row(summary: dict[str, Any]) -> dict[str, Any]:
    sites = summary["sites"] if len(summary["sites"]) > 1 else {}
    return {
        **{name: summary[name] for name in ("mean", "std", "min", "max")},
        "share below 1": summary["share_below_1"],
        **{f"mean at {site}": value for site, value in sites.items()},
    }


def _warnings(comparison: Comparison) -> list[str]:
    pairs = "pairs of a building and a motion"
    lines = [f"isolation: for {n} {pairs}, {text}" for text, n in comparison.unsafe_gs.items()]
    if comparison.unconverged:
        lines.append(
            f"isolation: the prediction did not converge for {comparison.unconverged} {pairs}, "
            "which are left out; check the motions' units and scale"
        )
    return lines


def _notes(comparison: Comparison) -> list[str]:
    notes = [
        "Each ratio is a building's mean prediction divided by its mean time-history peak, at "
        "one site. A ratio below 1 is unsafe. Buildings with no damper are left out. The two "
        "formulas for Qiso differ only in buildings with both dampers, so they are compared "
        "there. They are shown for ε = 0."
    ]
    if comparison.untargeted:
        notes.append(
            "For a motion with no target, or with a target that ends before the longest Tf, both "
            "procedures use the motion's 5 % spectrum at the site instead of Z·Gs·S0."
        )
    if comparison.ambiguous:
        notes.append(
            f"{comparison.ambiguous} pairs of a building and a motion have more than one solution "
            "for the displacement. The largest is used."
        )
    return notes


def _ratio_warning(flexible: pd.DataFrame) -> list[str]:
    """β at the top has no ceiling, so its mean over all buildings hides where it works."""
    low = flexible.Ieq < LEAST_ISOLATION_RATIO
    if not low.any():
        return []
    ratio = flexible.top_komachi / flexible[f"top_{COMPUTED}"]
    elsewhere = "" if low.all() else f", and {ratio[~low].mean():.2f} times elsewhere"
    return [
        f"isolation: for {low.sum()} of {low.size} buildings, {LOW_ISOLATION_RATIO}. In those "
        f"buildings, the predicted top shear is {ratio[low].mean():.2f} times the computed "
        f"one{elsewhere}"
    ]


def _statute_notes(table: pd.DataFrame) -> list[str]:
    texts = statute_warnings(
        table.damper_share_notification.to_numpy(), table.tangent_period_notification.to_numpy()
    )
    return [
        f"For {where.sum()} of {where.size} buildings, {text}."
        for text, where in texts.items()
        if where.any()
    ]


ANALYSIS = Analysis(
    "isolation",
    "Predictions for isolated buildings",
    _run,
    kinds=("isolation",),
    options=Options,
    check=_check,
    automatic=lambda cube: (
        cube.study["kind"] == "isolation" and not _grid_problem(cube.study["grid"])
    ),
)
