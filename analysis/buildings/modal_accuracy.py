"""The rules, summed over modes, against the time histories of an elastic building."""

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from gpukern.arguments import Array
from quakecube.analysis.buildings.cube_model import building_data, need_model, secondary_periods
from quakecube.analysis.buildings.modal_rule import Shaking, flexible_modes, modal_floor_spectra
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, GREY, legend_below, panels, spread
from quakecube.analysis.charts.ticks import fine_log_axis
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.direct.grid import secondary_axis
from quakecube.analysis.floor_spectra.direct.methods import LABELS, RULES
from quakecube.analysis.floor_spectra.error_sums import TOLERANCE, ErrorSums
from quakecube.analysis.regression import resampling
from quakecube.analysis.regression.fitting import need_motions
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.building_model import Modes, building_modes
from quakecube.studies.parsing.yaml_file import Section
from quakecube.studies.study.definition import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A secondary period this close to a mode's, as a share, is in resonance with it.
_NEAR = 0.05
_REGIONS = {
    "all": "all periods",
    "first_mode": "at the first mode",
    "higher_modes": "at higher modes",
    "rigid": "floor's peak (Ta = 0)",
}
_MOST_PANELS = 4


class Options(Section):
    # The rules are computed for at most this many motions, the first ones.
    motions: int = Field(default=100, ge=2)


def _check(study: Study, options: Options) -> None:
    need_model(study)
    need_motions(study)
    if "Cy" in study.grid:
        raise InputError("the rules are for elastic buildings; remove Cy")
    if study.grid["ha"].min() == 0:
        raise InputError("the rules are for damped secondary systems; remove 0 from ha")


def _regions(modes: Modes, Ta: Array) -> dict[str, Array]:
    """Which secondary periods belong to each region."""
    near = np.abs(Ta / flexible_modes(modes).period[:, None] - 1) <= _NEAR
    return {
        "all": np.ones(Ta.size, dtype=bool),
        "first_mode": near[0],
        "higher_modes": near[1:].any(axis=0),
        "rigid": Ta == 0,
    }


def _compare(cube: Cube, motions: int) -> tuple[dict[tuple[str, str], ErrorSums], pd.DataFrame]:
    """The error sums by method and region, and the mean ratio of Kaneko's rule along Ta."""
    model, data = building_data(cube)
    Saf = data.Saf.transpose(
        "site", "motion", "Tb", "hb", "ha", secondary_axis(data.coords), "floor"
    )
    sites = data.sizes["site"]
    sums = {key: ErrorSums(sites, motions) for key in product(RULES, _REGIONS)}
    # As (Tb, Ta, floor), summed over the other dimensions.
    log_total = np.zeros((Saf.shape[2], *Saf.shape[-2:]))
    count = np.zeros(log_total.shape)
    for site, motion in product(range(sites), range(motions)):
        history = Saf[site, motion].values
        if not (history > 0).any():
            continue
        shaking = Shaking.of(cube.wave(site, motion), "auto")
        for (i, Tb), (j, hb) in product(enumerate(data.Tb.values), enumerate(data.hb.values)):
            modes = building_modes(model, Tb, hb)
            Ta = secondary_periods(data, Tb)
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios = (
                    modal_floor_spectra(shaking, modes, data.ha.values, Ta, RULES) / history[i, j]
                )
                logs = np.ma.masked_invalid(np.log(ratios[RULES.index("kaneko")]))
            for region, chosen in _regions(modes, Ta).items():
                for method, ratio in zip(RULES, ratios, strict=True):
                    cells = ratio[:, chosen].reshape(1, -1)
                    sums[method, region].add(site, slice(motion, motion + 1), cells)
            log_total[i] += logs.filled(0).sum(axis=0)
            count[i] += logs.count(axis=0)

    Ta = np.array([secondary_periods(data, Tb) for Tb in data.Tb.values])
    columns = {
        "Tb": data.Tb.values[:, None, None],
        "Ta": Ta[:, :, None],
        "floor": data.floor.values,
        "bias": np.exp(log_total / np.where(count > 0, count, np.nan)),
    }
    along = {name: np.broadcast_to(x, count.shape).ravel() for name, x in columns.items()}
    return sums, pd.DataFrame(along)


def _run(cube: Cube, options: Options) -> Finding:
    motions = min(options.motions, cube.data.sizes["motion"])
    sums, bias = _compare(cube, motions)
    records = resampling.records_of(cube.data)[:motions]
    methods: dict[str, dict[str, Any]] = {}
    for (method, region), error_sums in sums.items():
        if summary := error_sums.summary(records):
            methods.setdefault(method, {})[region] = summary.entry()
    if not methods:
        return Finding(warnings=["modal_accuracy: no cell has a response to compare"])

    overall = methods["kaneko"]["all"]
    shares = ", ".join(
        f"{LABELS[method]} {_percent(regions['all']['parameters']['within_20_percent']['value'])}"
        for method, regions in methods.items()
    )
    warnings = []
    if overall["records"] < resampling.FEW:
        warnings.append(f"modal_accuracy: {resampling.few_motions_warning(overall['records'])}")
    note = (
        "Each rule is applied to each mode, with the motion's own spectra, and the modes are "
        "combined with their correlations. This extension is quakecube's own, and is not in "
        f"Kaneko's paper. The figures cover every floor and the first {motions} motions. 'At a "
        f"mode' is within {100 * _NEAR:g} % of its period. The bias is the geometric mean of the "
        "ratio of rule to time history, and scatter is the standard deviation of its logarithm. "
        "Brackets give 95 % intervals from resampling the motions."
    )
    bias = bias[bias.Ta > 0].dropna()
    caption = (
        "Kaneko's rule, summed over modes and divided by the time history. The values are "
        "geometric means."
    )
    return Finding(
        fit={**overall, "method": "kaneko", "methods": methods},
        headlines=[f"Summed over modes, within ±20 % of the time history: {shares}"],
        warnings=warnings,
        notes=[note],
        tables={"Rule / time history": _table(methods)},
        charts=[Chart("modal_accuracy", caption, bias, _draw)] if len(bias) else [],
    )


def _percent(share: float) -> str:
    """Rounded down, so that 100 % means every cell."""
    return f"{np.floor(1000 * share) / 10:g} %"


def _table(methods: dict[str, dict[str, Any]]) -> pd.DataFrame:
    rows = []
    for method, regions in methods.items():
        for region, entry in regions.items():
            bias = entry["parameters"]["bias"]
            share = {
                key: _percent(x) for key, x in entry["parameters"]["within_20_percent"].items()
            }
            rows.append(
                {
                    "method": LABELS[method],
                    "cells": _REGIONS[region],
                    "within ±20 %": "{value} ({low} to {high})".format(**share),
                    "bias": "{value:.3f} ({low:.3f} to {high:.3f})".format(**bias),
                    **{key: round(entry[key], 3) for key in ("least", "greatest", "scatter")},
                }
            )
    return pd.DataFrame(rows)


def _draw(table: pd.DataFrame) -> "Figure":
    periods = spread(table.Tb.unique(), _MOST_PANELS)
    figure, all_axes = panels(periods.size, columns=2, sharey=True)
    for axes, Tb in zip(all_axes, periods, strict=True):
        axes.axhspan(1 - TOLERANCE, 1 + TOLERANCE, color=GREY, alpha=0.15, lw=0, label="±20 %")
        for colour, floor in zip(COLOURS, spread(table.floor.unique(), 3), strict=False):
            line = table[(table.Tb == Tb) & (table.floor == floor)].sort_values("Ta")
            axes.plot(line.Ta, line.bias, ".-", ms=3, color=colour, label=f"floor {floor:g}")
        axes.set(title=f"Tb = {Tb:.3g} s", xlabel="Ta (s)", ylabel="Rule / time history")
        fine_log_axis(axes)
    legend_below(figure)
    return figure


ANALYSIS = Analysis(
    "modal_accuracy",
    "Accuracy of the rules on buildings",
    _run,
    kinds=("floor_spectrum",),
    options=Options,
    check=_check,
)
