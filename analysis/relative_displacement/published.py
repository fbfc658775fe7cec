"""What Kawashima and Sato state, beside what this cube gives."""

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.relative_displacement.gap import ALLOWANCE
from quakecube.analysis.relative_displacement.trends import SIGNIFICANCE, STEPS

# A statement, what the paper says, and what this study gives; that is empty if the grid lacks it.
_Row = tuple[str, str, str]
_PUBLISHED_TRENDS = {
    "magnitude": "no notable trend, at α = 2",
    "distance": "no notable trend, at α = 2",
    "ground_type": "no notable trend; at T = 0.5 s, a little larger on softer ground",
}


def comparison(
    design: pd.DataFrame, trends: pd.DataFrame, gap: pd.DataFrame, types: Array
) -> pd.DataFrame:
    """The paper's statements beside ours. If the grid lacks one, ours is 'not in this study'."""
    design = design.dropna(subset="design")
    rows = [
        (
            "Motions",
            "63 Japanese components of M ≥ 6.5; 13, 37 and 13 on ground types I, II and III",
            _motions(types),
        ),
        *_curve_rows(design),
        *(
            (f"Trend with {factor.replace('_', ' ')}", theirs, _verdict(trends, factor))
            for factor, theirs in _PUBLISHED_TRENDS.items()
        ),
        *_gap_rows(gap.dropna(subset="gap")),
    ]
    table = pd.DataFrame(rows, columns=["statement", "published", "ours"])
    return table.assign(ours=[text or "not in this study" for text in table.ours])


def _motions(types: Array) -> str:
    text = str(types.shape[1])
    counts = [int((types == number).any(axis=0).sum()) for number in (1, 2, 3)]
    if any(counts):
        text += "; {}, {} and {} on types I, II and III".format(*counts)
    return text


def _curve_rows(design: pd.DataFrame) -> list[_Row]:
    equal = design[design.alpha == 1]["mean"]
    at_equal = f"{equal.max().round(6):.2g}" if len(equal) else ""
    stiff = design[(design.alpha <= 0.6) & (design.period > 0)]["mean"]
    at_stiff = f"{stiff.min():.2f} to {stiff.max():.2f}" if len(stiff) else ""
    double = design[(design.alpha == 2) & (design.period > 0)]
    by_period = ""
    if len(double) > 1:
        ends = [f"{row.mean:.2f} at {row.period:g} s" for row in double.iloc[[-1, 0]].itertuples()]
        by_period = f"at α = 2: {', '.join(ends)}"
    long = design[(design.period == 1.5) & (design.alpha > 1)]
    return [
        ("Mean RD at α = 1", "0", at_equal),
        ("Mean RD for α ≤ 0.6", "about 1.0", at_stiff),
        ("Mean RD as T shortens", "grows", by_period),
        (
            "Mean RD at T = 1.5 s",
            "greatest at α = 1.6 to 1.8",
            _peak(long) if len(long) > 2 else "",
        ),
    ]


def _gap_rows(gap: pd.DataFrame) -> list[_Row]:
    example = gap[(gap.period == 1) & (gap.alpha == 2)]
    bridges = gap[gap.period.isin([0.5, 1]) & gap.alpha.between(0.2, 2)]
    used = bridges.groupby("spectrum", sort=False).gap.max() / ALLOWANCE
    return [
        (
            "Gap at T = 1 s, α = 2",
            "0.689 m on ground type III, from their relation for M 8 at 50 km",
            "; ".join(f"{row.gap:.2f} m for {row.spectrum}" for row in example.itertuples()),
        ),
        (
            "The 0.7 m term, for T = 0.5 and 1 s, α = 0.2 to 2",
            "more than enough on type I; perhaps little margin on II and III at large α",
            "; ".join(f"{100 * share:.0f} % used for {name}" for name, share in used.items()),
        ),
    ]


def _peak(rows: pd.DataFrame) -> str:
    top = rows.loc[rows["mean"].idxmax()]
    end = ", the end of the grid" if top.alpha == rows.alpha.max() else ""
    return f"greatest, {top['mean']:.2f}, at α = {top.alpha:g}{end}"


def _verdict(trends: pd.DataFrame, factor: str) -> str:
    rows = trends[trends.factor == factor]
    if rows.empty:
        return ""
    significant = rows.period[rows.p_adjusted < SIGNIFICANCE]
    verdict = f"significant at T = {', '.join(f'{T:g}' for T in significant)} s"
    ends = " to ".join(dict.fromkeys(f"{r:.2f}" for r in np.sort(rows.ratio)[[0, -1]]))
    return f"{verdict if len(significant) else 'not significant'}; × {ends} for {STEPS[factor]}"
