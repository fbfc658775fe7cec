"""The words, tables and charts of the double-difference rule and of the gap."""

import numpy as np
import pandas as pd

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.declaration import Finding
from quakecube.analysis.relative_displacement import charts, gap
from quakecube.analysis.relative_displacement.options import Options
from quakecube.analysis.relative_displacement.rule import CORRELATION, FORMULA, RuleError
from quakecube.studies.motions.design_spectra.named import range_warnings
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.design_waves.criteria import within

# A gap may be this share below its lower bound without a warning.
_TOLERANCE = 0.001
# A largest gap that is less than this share of the rule's design value gives a warning.
_SAFE_SHARE = 0.9
_HEADINGS = {
    "period": "T (s)",
    "Sd": "Sd (m)",
    "gap": "largest gap (m)",
    "alpha": "at α",
    "allowed_from": "gap ≤ 0.7 m from α",
    "allowed_to": "to α",
    "rule": "largest by the rule (m)",
    "rule_design": "its design value (m)",
    "seat": "gap + 0.005L (m)",
}


def rule_section(rule: RuleError | None) -> Finding:
    if rule is None:
        return Finding()
    factors = rule.factors.factor
    caption = (
        f"The error of the double-difference rule against the mean RD: {rule.span}. The band "
        "covers the choice of motions only."
    )
    return Finding(
        fit={"rule": rule.entry()},
        headlines=[
            f"Double-difference rule: {FORMULA}  (misfit {rule.span}; its design value is "
            f"{factors.min():.2f} to {factors.max():.2f} times the rule, depending on α; "
            f"{100 * rule.achieved:.0f} % of held-out motions are below that value, and "
            f"{100 * rule.least_achieved:.0f} % at the worst point)"
        ],
        notes=[
            f"The double-difference rule has {CORRELATION}, and no fitted parameter. It is "
            f"compared with the time histories of {rule.waves} waves, and uses the Sd of each "
            f"wave. The scatter of single values is {rule.scatter:.2f} in natural logarithms. "
            "With a smooth design spectrum the scatter is larger, because the spectra of single "
            "motions differ from it."
        ],
        charts=[Chart("rd_rule", caption, rule.table, charts.rule_error)],
    )


def gap_section(table: pd.DataFrame, options: Options, rule: RuleError | None) -> Finding:
    source, spectra = options.spectra()
    factor = rule.factor(table.alpha.to_numpy()) if rule else 1.0
    gaps = gap.gaps(table, spectra, options.damping, factor)
    seats = gap.seats(gaps, options.span)
    seat_length = gap.ALLOWANCE + gap.GROUND_STRAIN * options.span if options.span else None
    top = seats.loc[seats.gap.idxmax()]
    headlines = [
        f"Design gap = RD·(T/2π)²·SA, up to {top.gap:.2f} m; the seat length allows 0.7 m  (T = "
        f"{top.period:g} s, α = {top.alpha:g}, {top.spectrum}; SA is {source})"
    ]
    caption = f"The design gap under {source}, against the 0.7 m term of the seat length."
    drawn = [Chart("rd_gap", caption, gaps, charts.gap)]
    if gaps.rule_design.max() > 0:
        widest = gaps.loc[gaps.rule_design.idxmax()]
        headlines.append(
            f"Design gap by the double-difference rule, up to {widest.rule_design:.2f} m  "
            f"({widest.rule_design / widest.rule:.3g} times the rule on SA; "
            f"T = {widest.period:g} s, α = {widest.alpha:g}, {widest.spectrum})"
        )
        caption = f"The design gap by the double-difference rule, under {source}."
        columns = ["spectrum", "period", "alpha", "least", "rule", "rule_design"]
        drawn.append(Chart("rd_rule_gap", caption, gaps[columns], charts.rule_gap))
    return Finding(
        fit={
            "gap": {"spectrum": source, "seat_length": seat_length, "seats": seats, "table": gaps}
        },
        headlines=headlines,
        warnings=[
            *_spectrum_warnings(table, spectra, options.damping),
            *_gap_warnings(gaps),
            *_rule_warnings(seats),
        ],
        notes=[_gap_note(source, options, seat_length)],
        tables={"Design gap and seat length": seats.rename(columns=_HEADINGS)},
        charts=drawn,
    )


def _gap_note(source: str, options: Options, seat_length: float | None) -> str:
    note = (
        f"The design gap is RD·(T/2π)²·SA(T), where SA is {source}. It is compared with the first "
        "term of the seat length SE = 0.7 + 0.005L (m); the second term is for the strain of the "
        "ground."
    )
    if seat_length:
        note += (
            f" For L = {options.span:g} m, SE is {seat_length:.3g} m; compare it with gap + 0.005L."
        )
    if options.attenuation:
        note += (
            f" The relation gives a mean: at the mean + σ, the gaps are {gap.SCATTER} times as "
            "large."
        )
    return note + (
        " RD comes from this study's motions, whose spectra can differ from SA in shape. The gap "
        "by the double-difference rule takes both Sd from SA, so it suits any spectrum. Its "
        "design value is that gap times the rule's design factor at each α."
    )


def _spectrum_warnings(
    table: pd.DataFrame, spectra: dict[str, Target], damping: float
) -> list[str]:
    """Warnings for the periods T and αT at which a spectrum is unsafe or is not stated."""
    periods = np.append(table.period, table.period * table.alpha)
    periods = periods[periods > 0]
    too_short = []
    outside = []
    for spectrum in spectra.values():
        too_short += spectrum.short_period_warnings(
            periods[within(periods, spectrum.span)], damping
        )
        outside += range_warnings(spectrum, periods, damping)
    return [f"rd: {text}" for text in (*too_short[:1], *dict.fromkeys(outside))]


def _gap_warnings(gaps: pd.DataFrame) -> list[str]:
    short = gaps[gaps.least > (1 + _TOLERANCE) * gaps.gap]
    if short.empty:
        return []
    worst = short.loc[(short.least - short.gap).idxmax()]
    return [
        f"rd: at {len(short)} points the design gap is less than |Sd(αT) − Sd(T)| of the design "
        f"spectrum, so it is too small: {worst.gap:.3g} m against {worst.least:.3g} m at T = "
        f"{worst.period:g} s, α = {worst.alpha:g}, {worst.spectrum}; use the gap by the "
        "double-difference rule, or motions that suit the spectrum"
    ]


def _rule_warnings(seats: pd.DataFrame) -> list[str]:
    """A spectrum that rises more steeply than the motions' spectra needs more than their RD."""
    low = seats[seats.gap < _SAFE_SHARE * seats.rule_design]
    if low.empty:
        return []
    worst = low.loc[(low.rule_design - low.gap).idxmax()]
    return [
        f"rd: for {len(low)} of {len(seats)} pairs of a spectrum and a period, the largest design "
        f"gap is more than {100 * (1 - _SAFE_SHARE):.0f} % below the gap by the double-difference "
        f"rule: {worst.gap:.2f} m against {worst.rule_design:.2f} m at T = {worst.period:g} s, "
        f"{worst.spectrum}; use the larger one"
    ]
