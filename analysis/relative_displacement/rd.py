"""The design curve of relative displacement, its trends, and the gap at a hinge.

After Kawashima and Sato: the design RD is mean + σ over the motions.
"""

from typing import Any

import numpy as np
import pandas as pd

from quakecube.analysis.charts.style import spread
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.regression.fitting import FitOptions, need_motions, need_value
from quakecube.analysis.relative_displacement import curve, gap, trends
from quakecube.analysis.relative_displacement.gap_sections import gap_section, rule_section
from quakecube.analysis.relative_displacement.options import Options
from quakecube.analysis.relative_displacement.published import comparison
from quakecube.analysis.relative_displacement.rule import rule_error
from quakecube.analysis.relative_displacement.sections import (
    PAPER_PERIODS,
    design_convergence_chart,
    design_section,
)
from quakecube.analysis.relative_displacement.trend_section import trends_section
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.study.definition import Study

# Kawashima and Sato look for trends at this α.
_PAPER_ALPHA = 2
_MOST_TREND_PERIODS = 6


class RdOptions(Options, FitOptions):
    """With ``design_share``, as every fit has."""


def _check(study: Study, options: Options) -> None:
    need_motions(study)
    for axis in ("damping", "damping2"):
        if axis in study.grid:
            why = f"the design curve is for {100 * options.damping:g} % (the option 'damping')"
            need_value(study, axis, options.damping, why)
    if set(study.grid["alpha"]) == {1}:
        raise InputError("RD is 0 at α = 1; add other values to alpha")
    if options.trend_alpha:
        need_value(study, "alpha", options.trend_alpha, "trend_alpha must be on the grid")
    for spectrum in options.spectra()[1].values():
        gap.displacement(spectrum, study.grid["period"], options.damping)


def _run(cube: Cube, options: RdOptions) -> Finding:
    at = {axis: options.damping for axis in ("damping", "damping2") if axis in cube.data.dims}
    RD = cube.data.RD.sel(at, drop=True).transpose("site", "motion", "period", "alpha")
    record = curve.records(RD)
    sigmas = curve.sigmas_for(options.design_share)
    table, sites = curve.design_tables(RD, record, sigmas)
    if table.design.isna().all():
        raise InputError("no cell has two finished motions yet; run the study again to resume it")
    periods = RD.period.values
    alphas = RD.alpha.values
    others = alphas[alphas != 1]
    alpha = options.trend_alpha or float(others[np.abs(others - _PAPER_ALPHA).argmin()])
    flexible = periods[periods > 0] if periods.any() else periods
    shown = spread(flexible, _MOST_TREND_PERIODS, PAPER_PERIODS)
    at_alpha = RD.sel(period=shown, alpha=alpha, drop=True).load()

    rule = rule_error(cube, RD, record, options.damping, options.design_share)

    parts = [
        design_section(table, sites, options.damping, RD, record, sigmas, rule),
        trends_section(RD.sel(period=shown), at_alpha, alpha),
        rule_section(rule),
        gap_section(table, options, rule),
    ]
    fit = {key: value for part in parts for key, value in (part.fit or {}).items()}
    published = comparison(table, fit["trends"], fit["gap"].pop("table"), trends.ground_types(RD))
    fit["published"] = published
    tables = {caption: rows for part in parts for caption, rows in part.tables.items()}
    return Finding(
        fit=_as_rows(fit),
        headlines=[line for part in parts for line in part.headlines],
        warnings=[line for part in parts for line in part.warnings],
        notes=[line for part in parts for line in part.notes],
        tables={**tables, "Kawashima and Sato (at 5 %) beside this study": published},
        charts=[
            *(c for part in parts for c in part.charts),
            design_convergence_chart(at_alpha, alpha, record, sigmas),
        ],
    )


def _as_rows(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_rows(item) for key, item in value.items()}
    return value.to_dict("records") if isinstance(value, pd.DataFrame) else value


ANALYSIS = Analysis(
    "rd",
    "Relative displacement",
    _run,
    kinds=("relative_displacement",),
    options=RdOptions,
    check=_check,
)
