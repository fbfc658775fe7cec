"""The words, tables and charts of the design curve of RD."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import spread
from quakecube.analysis.declaration import Finding
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.convergence import convergence_chart
from quakecube.analysis.regression.fitting import with_interval
from quakecube.analysis.relative_displacement import charts, curve
from quakecube.analysis.relative_displacement.rule import RuleError

PAPER_PERIODS = (0.5, 1, 1.5)
_MAIN_ALPHAS = (0.5, 0.8, 0.9, 1.1, 1.2, 1.5, 2)
_MOST_COLUMNS = 6


def design_section(
    table: pd.DataFrame,
    sites: dict[str, pd.DataFrame],
    damping: float,
    RD: xr.DataArray,
    record: resampling.Index,
    sigmas: float,
    rule: RuleError | None,
) -> Finding:
    motions = RD.sizes["motion"]
    records = int(record.max()) + 1
    varied = table[(table.alpha != 1) & (table.period > 0)]
    summary = {
        "sigmas": sigmas,
        "damping": damping,
        "motions": motions,
        "records": records,
        "range": {dim: RD[dim].values[[0, -1]].tolist() for dim in ("period", "alpha")},
        "scatter": np.sqrt((varied["std"] ** 2).mean()),
        "left_out_error": np.sqrt((varied.left_out_error**2).mean()),
        "left_out_above": varied.left_out_above.mean(),
    }
    main = table[
        table.alpha.isin(spread(RD.alpha.values[RD.alpha != 1], len(_MAIN_ALPHAS), _MAIN_ALPHAS))
    ]
    if rule:
        table = table.merge(rule.table[["period", "alpha", "rule"]], how="left")
    return Finding(
        fit={
            **summary,
            "bootstrap": {"resamples": resampling.RESAMPLES, "seed": resampling.SEED},
            "table": table,
            "sites": {name: {"table": rows} for name, rows in sites.items()},
        },
        headlines=[_design_headline(table, summary)],
        warnings=_few_records_warnings(RD),
        notes=[_design_note(summary)],
        tables={"Design RD, with its 95 % interval": _design_table(main)},
        charts=_design_charts(table, main, sites, damping),
    )


def _design_headline(table: pd.DataFrame, summary: dict[str, Any]) -> str:
    top = table.loc[table.design.idxmax()]
    details = (
        f"95 % interval, for the choice of motions only: {top.design_low:.2f} to "
        f"{top.design_high:.2f}"
    )
    achieved = 1 - summary["left_out_above"]
    if np.isfinite(achieved):
        details = f"{100 * achieved:.0f} % of held-out motions are below it; {details}"
    return (
        f"Design RD = {curve.design_rule(summary['sigmas'])}, up to {top.design:.2f} at "
        f"T = {top.period:g} s, α = {top.alpha:g}  ({details})"
    )


def _few_records_warnings(RD: xr.DataArray) -> list[str]:
    count = int(resampling.records_of(RD).max()) + 1
    if count >= resampling.FEW:
        return []
    noun = "records" if count > 1 else "record"
    return [
        f"rd: with only {count} independent {noun}, σ is uncertain and the intervals tend to be "
        f"too narrow; use {resampling.FEW} or more"
    ]


def _design_note(summary: dict[str, Any]) -> str:
    periods = "{:g} to {:g} s".format(*summary["range"]["period"])
    alphas = "{:g} to {:g}".format(*summary["range"]["alpha"])
    note = (
        "RD is the peak relative displacement of two oscillators with periods T and αT, divided "
        "by the peak displacement of the first. The design value is "
        f"{curve.design_rule(summary['sigmas'])} of {summary['motions']} motions, for T from "
        f"{periods} and α from {alphas}. Its 95 % intervals come from resampling "
        f"{summary['records']} records. All copies, components and sites of a record stay "
        "together."
    )
    if np.isfinite(summary["left_out_above"]):
        note += (
            f" With each record left out in turn, {100 * summary['left_out_above']:.0f} % of its "
            "values lie above the design curve of the others. Their root-mean-square error about "
            f"the mean is {summary['left_out_error']:.3g}, and σ is {summary['scatter']:.3g}."
        )
    return note


def _design_table(main: pd.DataFrame) -> pd.DataFrame:
    """A row for each α, and a column for each of a few periods."""
    rows = main[main.period.isin(spread(main.period.unique(), _MOST_COLUMNS, PAPER_PERIODS))]
    texts = list(map(with_interval, rows.design, rows.design_low, rows.design_high))
    wide = rows.assign(text=texts).pivot(index="alpha", columns="period", values="text")
    return wide.rename(columns="T = {:g} s".format).rename_axis("α").reset_index()


def _design_charts(
    table: pd.DataFrame, main: pd.DataFrame, sites: dict[str, pd.DataFrame], damping: float
) -> list[Chart]:
    drawn = [Chart("rd", f"RD against α − 1, at {100 * damping:g} % damping.", table, charts.curve)]
    if table.period.nunique() > 1:
        rows = main[["period", "alpha", "design"]]
        caption = "The design RD against period."
        drawn.append(Chart("rd_design", caption, rows, charts.against_period))
    if len(sites) > 1:
        rows = pd.concat([own.assign(site=name) for name, own in sites.items()], ignore_index=True)
        drawn.append(Chart("rd_sites", "The design curve of each site.", rows, charts.by_site))
    return drawn


def design_convergence_chart(
    RD: xr.DataArray, alpha: float, record: resampling.Index, sigmas: float
) -> Chart:
    RD = RD.sel(period=spread(RD.period.values, len(PAPER_PERIODS), PAPER_PERIODS))
    moments = curve.Moments.of(RD.values.astype(np.float64), record)
    records = int(record.max()) + 1

    def design(weights: Any) -> Any:
        mean, std = moments.resampled(weights)
        return mean + sigmas * std

    names = [f"Design RD, T = {period:g} s, α = {alpha:g}" for period in RD.period.values]
    values = dict(zip(names, design(np.ones((1, records)))[0], strict=True))
    return convergence_chart("rd", values, design, records, record.size)
