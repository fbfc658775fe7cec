"""What Kawashima and Sato state, beside what this cube gives. Their figures are not to hand."""

import numpy as np
import pandas as pd

from gpukern.arguments import Array
from quakecube.analysis.relative_displacement.gap import ALLOWANCE
from quakecube.analysis.relative_displacement.trends import STEPS


def comparison(
    design: pd.DataFrame, trends: pd.DataFrame, gap: pd.DataFrame, types: Array
) -> pd.DataFrame:
    """A statement that the grid does not reach has 'not in this study' for ours."""
    design = design.dropna(subset="design")
    counts = [int((types == number).any(axis=0).sum()) for number in (1, 2, 3)]
    stiff = design[(design.alpha <= 0.6) & (design.period > 0)]["mean"]
    equal = design[design.alpha == 1]["mean"]
    slow = design[(design.period == 1.5) & (design.alpha > 1)]
    double = design[(design.alpha == 2) & (design.period > 0)]
    example = gap[(gap.period == 1) & (gap.alpha == 2)].dropna(subset="gap")
    bridges = gap[gap.period.isin([0.5, 1]) & gap.alpha.between(0.2, 2)].dropna(subset="gap")
    largest = bridges.groupby("spectrum", sort=False).gap.max()
    rows = [
        (
            "Motions",
            "63 Japanese components of M ≥ 6.5; 13, 37 and 13 on ground types I, II and III",
            f"{types.shape[1]}"
            + ("; {}, {} and {} on types I, II and III".format(*counts) if any(counts) else ""),
        ),
        ("Mean RD at α = 1", "0", len(equal) and f"{equal.max().round(6):.2g}"),
        (
            "Mean RD for α ≤ 0.6",
            "about 1.0",
            len(stiff) and f"{stiff.min():.2f} to {stiff.max():.2f}",
        ),
        (
            "Mean RD as T shortens",
            "grows",
            len(double) > 1
            and "at α = 2: "
            + ", ".join(
                f"{r.mean:.2f} at {r.period:g} s" for r in double.iloc[[-1, 0]].itertuples()
            ),
        ),
        (
            "Mean RD at T = 1.5 s",
            "greatest at α = 1.6 to 1.8",
            len(slow) > 2 and _peak(slow),
        ),
        *(
            (f"Trend with {factor.replace('_', ' ')}", theirs, _verdict(trends, factor))
            for factor, theirs in (
                ("magnitude", "none of note, at α = 2"),
                ("distance", "none of note, at α = 2"),
                ("ground_type", "none of note; at T = 0.5 s, a little larger on softer ground"),
            )
        ),
        (
            "Gap at T = 1 s, α = 2",
            "0.689 m on ground type III, from their relation for M 8 at 50 km",
            "; ".join(f"{r.gap:.2f} m for {r.spectrum}" for r in example.itertuples()),
        ),
        (
            "The 0.7 m term, for T = 0.5 and 1 s, α = 0.2 to 2",
            "ample on type I; perhaps little margin on II and III at large α",
            "; ".join(
                f"{100 * value / ALLOWANCE:.0f} % used for {name}"
                for name, value in largest.items()
            ),
        ),
    ]
    table = pd.DataFrame(rows, columns=["statement", "published", "ours"])
    return table.assign(ours=[text or "not in this study" for text in table.ours])


def _peak(rows: pd.DataFrame) -> str:
    top = rows.loc[rows["mean"].idxmax()]
    end = ", the end of the grid" if top.alpha == rows.alpha.max() else ""
    return f"greatest, {top['mean']:.2f}, at α = {top.alpha:g}{end}"


def _verdict(trends: pd.DataFrame, factor: str) -> str:
    rows = trends[trends.factor == factor]
    if rows.empty:
        return ""
    clear = rows.period[rows.p_adjusted < 0.05]
    verdict = f"significant at T = {', '.join(f'{T:g}' for T in clear)} s"
    ends = " to ".join(dict.fromkeys(f"{r:.2f}" for r in np.sort(rows.ratio)[[0, -1]]))
    return f"{verdict if len(clear) else 'not significant'}; × {ends} for {STEPS[factor]}"
