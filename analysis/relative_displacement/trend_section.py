"""The words, tables and charts of the trends of RD."""

import pandas as pd
import xarray as xr

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import spread
from quakecube.analysis.declaration import Finding
from quakecube.analysis.regression.fitting import with_interval
from quakecube.analysis.relative_displacement import charts, trends
from quakecube.analysis.relative_displacement.sections import PAPER_PERIODS

_WORDS = {factor: factor.replace("_", " ") for factor in trends.STEPS}
_GROUND_NOTE = (
    "The ground type is that of the road-bridge code: I for TG below 0.2 s, II below 0.6 s, else "
    "III. A soil column has its own TG, and a code soil type counts as the type of the same "
    "number. For a recording station, TG is estimated as 4·30 m/Vs30, which ignores the true depth "
    "of the soil."
)


def trends_section(RD: xr.DataArray, at_alpha: xr.DataArray, alpha: float) -> Finding:
    observed = trends.observations(at_alpha)
    slopes = trends.trends(observed)
    significant = slopes[slopes.p_adjusted < trends.SIGNIFICANCE]
    # The paper draws three periods. One with a trend goes before them.
    periods = spread(RD.period.values, 3, [*significant.period, *PAPER_PERIODS])
    notes = _notes(slopes, alpha)
    drawn = []
    if (observed[["magnitude", "distance"]] > 0).any(axis=None):
        caption = f"RD of each motion at α = {alpha:g}, by distance and magnitude."
        rows = observed[observed.period.isin(periods)].drop(columns="earthquake")
        drawn.append(Chart("rd_trends", caption, rows, charts.against_distance))
    grounds = trends.by_ground_type(RD.sel(period=periods))
    if len(grounds) and grounds.ground_type.nunique() > 1:
        notes.append(_GROUND_NOTE)
        drawn.append(Chart("rd_ground", "Mean RD by ground type.", grounds, charts.by_ground_type))

    fit = {"trend_alpha": alpha, "trends": slopes}
    if slopes.empty:
        return Finding(fit=fit, notes=notes, charts=drawn)
    verdict = _verdict(slopes, significant)
    warning = f"rd: {verdict}; at those periods, one curve may not suit all motions"
    return Finding(
        fit=fit,
        headlines=[f"{verdict}  (tested at α = {alpha:g}, at the 5 % level)"],
        warnings=[warning] if len(significant) else [],
        notes=notes,
        tables={f"Trends of RD at α = {alpha:g}": _table(slopes)},
        charts=drawn,
    )


def _verdict(slopes: pd.DataFrame, significant: pd.DataFrame) -> str:
    if significant.empty:
        tested = [_WORDS[factor] for factor in slopes.factor.unique()]
        return f"No significant trend with {_listed(tested)}"
    changes = [
        f"{_WORDS[str(factor)]} at T = {', '.join(f'{period:g}' for period in rows.period)} s"
        for factor, rows in significant.groupby("factor", sort=False)
    ]
    return f"RD changes with {', and with '.join(changes)}"


def _notes(slopes: pd.DataFrame, alpha: float) -> list[str]:
    notes = []
    if len(slopes):
        notes.append(
            f"Trends are straight lines through ln RD at α = {alpha:g}, one factor at a time. "
            "Motions of one earthquake are not independent, so the intervals come from leaving "
            "out one earthquake at a time. The value p is adjusted for the number of tests "
            "(Holm). A trend that is not significant can still have any value in its interval."
        )
    tested = set(slopes.factor)
    if untested := [word for factor, word in _WORDS.items() if factor not in tested]:
        notes.append(
            f"No trend with {_listed(untested)} was tested: the test needs "
            f"{trends.LEAST_EARTHQUAKES} earthquakes or more, with known values that are not all "
            "equal."
        )
    return notes


def _table(slopes: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "step": slopes.factor.map(trends.STEPS),
            "T (s)": slopes.period,
            "multiplies RD by": list(map(with_interval, slopes.ratio, slopes.low, slopes.high)),
            "adjusted p": slopes.p_adjusted.round(3),
            "earthquakes": slopes.earthquakes,
        }
    )


def _listed(words: list[str]) -> str:
    """Such as "a, b or c"."""
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last
