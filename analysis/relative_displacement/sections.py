"""The words, tables and charts of each part of the ``rd`` analysis."""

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
from quakecube.analysis.relative_displacement import charts, curve, trends
from quakecube.analysis.relative_displacement.rule import RuleError

PAPER_PERIODS = (0.5, 1, 1.5)
_MAIN_ALPHAS = (0.5, 0.8, 0.9, 1.1, 1.2, 1.5, 2)


def design_section(
    table: pd.DataFrame,
    sites: dict[str, pd.DataFrame],
    damping: float,
    RD: xr.DataArray,
    record: resampling.Index,
    sigmas: float,
    rule: RuleError | None,
) -> Finding:
    motions, records = RD.sizes["motion"], int(record.max()) + 1
    spans = {dim: RD[dim].values[[0, -1]].tolist() for dim in ("period", "alpha")}
    top, varied = table.loc[table.design.idxmax()], table[(table.alpha != 1) & (table.period > 0)]
    overall = {
        "scatter": np.sqrt((varied["std"] ** 2).mean()),
        "left_out_error": np.sqrt((varied.left_out_error**2).mean()),
        "left_out_above": varied.left_out_above.mean(),
    }
    main = table[table.alpha.isin(spread(RD.alpha.values[RD.alpha != 1], 7, _MAIN_ALPHAS))]
    cells = main.assign(
        text=[with_interval(r.design, r.design_low, r.design_high) for r in main.itertuples()]
    )[main.period.isin(spread(RD.period.values, 6, PAPER_PERIODS))]
    wide = cells.pivot(index="alpha", columns="period", values="text")
    wide = wide.rename(columns="T = {:g} s".format).rename_axis("α").reset_index()
    if rule:
        table = table.merge(rule.table[["period", "alpha", "rule"]], how="left")
    drawn = [Chart("rd", f"RD against α − 1, at {100 * damping:g} % damping.", table, charts.curve)]
    if RD.sizes["period"] > 1:
        rows = main[["period", "alpha", "design"]]
        drawn.append(
            Chart("rd_design", "The design RD against period.", rows, charts.against_period)
        )
    if len(sites) > 1:
        rows = pd.concat([own.assign(site=name) for name, own in sites.items()], ignore_index=True)
        drawn.append(Chart("rd_sites", "The design curve of each site.", rows, charts.by_site))
    independent = int(resampling.records_of(RD).max()) + 1
    few = (
        f"rd: with only {independent} independent record{'s' if independent > 1 else ''}, σ is "
        f"rough and the intervals tend to be too narrow; use {resampling.FEW} or more"
    )
    exceeded = (
        f" Left out in turn, {100 * overall['left_out_above']:.0f} % of the values lie above the "
        "design curve of the others, and their root-mean-square error "
        f"about its mean is {overall['left_out_error']:.3g}; σ is {overall['scatter']:.3g}."
    )
    design_rule = curve.design_rule(sigmas)
    achieved = 1 - overall["left_out_above"]
    held_out = (
        f"{100 * achieved:.0f} % of held-out motions stay under it; " if achieved >= 0 else ""
    )
    return Finding(
        fit={
            "sigmas": sigmas,
            "damping": damping,
            "motions": motions,
            "records": records,
            "range": spans,
            **overall,
            "bootstrap": {"resamples": resampling.RESAMPLES, "seed": resampling.SEED},
            "table": table,
            "sites": {name: {"table": rows} for name, rows in sites.items()},
        },
        headlines=[
            f"Design RD = {design_rule}, up to {top.design:.2f} at T = {top.period:g} s, "
            f"α = {top.alpha:g}  ({held_out}95 %, for the choice of motions only: "
            f"{top.design_low:.2f} to {top.design_high:.2f})"
        ],
        warnings=[few] if independent < resampling.FEW else [],
        notes=[
            "RD is the peak distance between oscillators of periods T and αT, over the peak "
            f"displacement of the first. The design value is {design_rule} of {motions} motions, "
            "and holds for T from {:g} to {:g} s and α from {:g} to {:g}. ".format(
                *spans["period"], *spans["alpha"]
            )
            + f"Its 95 % intervals come from resampling {records} records, each with all its "
            "copies, components and sites."
            + (exceeded if np.isfinite(overall["left_out_above"]) else "")
        ],
        tables={"Design RD, with its 95 % interval": wide},
        charts=drawn,
    )


def trends_section(RD: xr.DataArray, at_alpha: xr.DataArray, alpha: float) -> Finding:
    observed = trends.observations(at_alpha)
    slopes = trends.trends(observed)
    significant = slopes[slopes.p_adjusted < 0.05]
    # The paper draws three periods. One with a trend goes before them.
    three = spread(RD.period.values, 3, [*significant.period, *PAPER_PERIODS])
    grounds = trends.by_ground_type(RD.sel(period=three))
    words = {factor: factor.replace("_", " ") for factor in trends.STEPS}
    tested = [words[factor] for factor in slopes.factor.unique()]
    clear = [
        f"{words[factor]} at T = {', '.join(f'{period:g}' for period in rows.period)} s"
        for factor, rows in significant.groupby("factor", sort=False)
    ]
    notes, drawn, tables = [], [], {}
    if tested:
        notes.append(
            f"Trends are straight lines through ln RD at α = {alpha:g}, one factor at a time. "
            "Motions of one earthquake are not independent, so the intervals come from leaving out "
            "one earthquake at a time, and p is adjusted for the number of tests (Holm). A trend "
            "that is not significant can still be as large as its interval."
        )
        tables[f"Trends of RD at α = {alpha:g}"] = pd.DataFrame(
            {
                "step": slopes.factor.map(trends.STEPS),
                "T (s)": slopes.period,
                "multiplies RD by": list(map(with_interval, slopes.ratio, slopes.low, slopes.high)),
                "adjusted p": slopes.p_adjusted.round(3),
                "earthquakes": slopes.earthquakes,
            }
        )
    if untested := [word for word in words.values() if word not in tested]:
        notes.append(
            f"No trend with {_listed(untested)} was tested: that needs motions of "
            f"{trends.LEAST_EARTHQUAKES} earthquakes or more for which it is known, and varies."
        )
    if (observed[["magnitude", "distance"]] > 0).any(axis=None):
        caption = f"RD of each motion at α = {alpha:g}, by distance and magnitude."
        rows = observed[observed.period.isin(three)].drop(columns="earthquake")
        drawn.append(Chart("rd_trends", caption, rows, charts.against_distance))
    if len(grounds) and grounds.ground_type.nunique() > 1:
        notes.append(
            "The ground type is that of the road-bridge code: I for TG below 0.2 s, II below "
            "0.6 s, else III. A soil column has its own TG, and a code soil type counts as the "
            "type of the same number. For a recording station, TG is estimated as 4·30 m/Vs30, "
            "which overlooks the true depth of the soil."
        )
        drawn.append(Chart("rd_ground", "Mean RD by ground type.", grounds, charts.by_ground_type))
    verdict = f"No significant trend with {_listed(tested)}" if tested else ""
    if clear:
        verdict = f"RD changes with {', and with '.join(clear)}"
    return Finding(
        fit={"trend_alpha": alpha, "trends": slopes},
        headlines=[f"{verdict}  (tested at α = {alpha:g}, at the 5 % level)"] if verdict else [],
        warnings=[f"rd: {verdict}; there, one curve may not suit all motions"] if clear else [],
        notes=notes,
        tables=tables,
        charts=drawn,
    )


def design_convergence_chart(
    RD: xr.DataArray, alpha: float, record: resampling.Index, sigmas: float
) -> Chart:
    RD = RD.sel(period=spread(RD.period.values, 3, PAPER_PERIODS))
    moments, records = curve.Moments.of(RD.values.astype(np.float64), record), int(record.max()) + 1

    def design(weights: Any) -> Any:
        mean, std = moments.resampled(weights)
        return mean + sigmas * std

    names = [f"Design RD, T = {period:g} s, α = {alpha:g}" for period in RD.period.values]
    values = dict(zip(names, design(np.ones((1, records)))[0], strict=True))
    return convergence_chart("rd", values, design, records, record.size)


def _listed(words: list[str]) -> str:
    return " or ".join(filter(None, (", ".join(words[:-1]), words[-1])))
