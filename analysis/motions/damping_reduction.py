"""How spectra fall with damping: α of Kasai's Dh, fitted to the cube. Kaneko (2016), eq. 29."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat

from gpukern.arguments import Array
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, legend_below, log_axis, panels
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.regression.fitting import (
    FitOptions,
    Model,
    Regression,
    need_value,
    need_values,
    observe,
    regress,
    with_interval,
)
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, code_fh, kasai_dh
from quakecube.studies.motions.design_waves.criteria import within
from quakecube.studies.study.definition import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MODEL = Model(
    "Dh",
    "Dh = √((1 + {alpha}·0.05)/(1 + {alpha}·h))",
    lambda alpha, h: np.sqrt((1 + alpha * REFERENCE_DAMPING) / (1 + alpha * h)),
    start={"alpha": 50},
    scale="log of mean",
    bounds={"alpha": (0, 10_000)},
)
_PUBLISHED = {"Kasai, random-phase waves": {"alpha": 75}, "Kasai, records": {"alpha": 25}}
_MOST_LINES = 6


class Options(FitOptions):
    response: Literal["Sa", "pSa", "pSv", "Sd", "Sv"] = "Sa"
    periods: Annotated[list[PositiveFloat], Field(min_length=2, max_length=2)] = Field([0.1, 5.0])


def _check(study: Study, options: Options) -> None:
    need_value(study, "damping", REFERENCE_DAMPING, "spectra are compared with that at 5 %")
    need_values(study, "damping", 2, "the fit is over damping")
    if not within(study.grid["period"], options.periods).any():
        raise InputError(
            "no period of the grid lies from {:g} to {:g} s; add some, or set the option "
            "'periods: [shortest, longest]'".format(*options.periods)
        )


def _ratios(spectra: xr.DataArray, band: list[float]) -> tuple[xr.DataArray, xr.DataArray]:
    """Each spectrum over that at 5 %: at every period, and averaged over the band."""
    spectra = spectra.isel(period=spectra.period.values > 0).astype(np.float64)
    ratio = spectra / spectra.sel(damping=REFERENCE_DAMPING, drop=True)
    ratio = ratio.drop_sel(damping=REFERENCE_DAMPING)
    return ratio, ratio.isel(period=within(ratio.period.values, band)).mean("period").compute()


def _run(cube: Cube, options: Options) -> Finding:
    ratio, observed = _ratios(cube.data[options.response], options.periods)
    fit = regress(MODEL, observe(observed, h=observed.damping), _PUBLISHED, options.design_share)
    other = "pSa" if options.response == "Sa" else "Sa"
    other_observed = _ratios(cube.data[other], options.periods)[1]
    other_fit = regress(MODEL, observe(other_observed, h=other_observed.damping))

    fitted = within(ratio.period.values, options.periods)
    low, high = (float(x) for x in ratio.period.values[fitted][[0, -1]])
    label = f"{options.response}(h)/{options.response}(0.05)"
    note = (
        f"Each value is one motion's {label}, averaged over periods from {low:.3g} to {high:.3g} s."
    )
    contrast = (
        "Sa includes the damping force, and so falls less with damping than pSa, pSv and Sd. "
        f"Fitted to {other} instead: {other_fit.headline}."
    )
    sides = _by_side(observed)
    finding = fit.finding(
        "damping_reduction",
        charts=_charts(fit, ratio, observed, label, (low, high)),
        notes=[note, contrast],
        sides=sides,
        response=options.response,
        periods=[low, high],
        other_response={"response": other, "parameters": other_fit.pooled.parameters},
    )
    if not sides:
        return finding
    # One α can be a compromise between two very different ones, so both are given too.
    values = " and ".join(f"{with_interval(**alpha)} {side} 5 %" for side, alpha in sides.items())
    return replace(finding, headlines=[*finding.headlines, f"Fitted separately, α is {values}"])


def _charts(
    fit: Regression,
    ratio: xr.DataArray,
    observed: xr.DataArray,
    label: str,
    periods: tuple[float, float],
) -> list[Chart]:
    low, high = periods
    alpha = fit.pooled.values["alpha"]
    curves = _against_damping(observed)
    curves = curves.assign(alpha=alpha, **fit.pooled.band(h=curves.damping))
    chart = Chart(
        "damping_reduction",
        f"{label}, averaged from {low:.3g} to {high:.3g} s: the mean ± σ over motions, with Dh "
        "and Fh.",
        curves.drop(columns=["band_low", "band_high"]),
        partial(_draw_against_damping, label=label),
    )
    charts = [fit.annotated(chart)]
    if ratio.sizes["period"] > 2:
        caption = f"The mean of {label} at each period, with the fitted Dh and with Fh."
        table = _against_period(ratio, fit.pooled.predict(h=ratio.damping.values))
        draw = partial(_draw_against_period, label=label)
        charts.append(Chart("damping_reduction_period", caption, table, draw))
    return charts


def _by_side(observed: xr.DataArray) -> dict[str, dict[str, float]]:
    """α from the dampings below 5 % and from those above, if the grid has both."""
    below = observed.damping.values < REFERENCE_DAMPING
    if below.all() or not below.any():
        return {}
    parts = {"below": observed.isel(damping=below), "above": observed.isel(damping=~below)}
    return {
        side: regress(MODEL, observe(part, h=part.damping)).pooled.parameters["alpha"]
        for side, part in parts.items()
    }


def _against_damping(observed: xr.DataArray) -> pd.DataFrame:
    values = observed.stack(wave=("site", "motion")).transpose("wave", "damping").values
    frame = pd.DataFrame(values, columns=observed.damping.values)
    ends = np.append(frame.columns, REFERENCE_DAMPING)
    h = np.union1d(ends, np.linspace(ends.min(), ends.max(), 100))
    return pd.DataFrame(
        {
            "damping": h,
            "mean": frame.mean().reindex(h).to_numpy(),
            "std": frame.std().reindex(h).to_numpy(),
            "Dh_75": kasai_dh(h, 75),
            "Dh_25": kasai_dh(h, 25),
            "Fh": code_fh(h),
        }
    )


def _against_period(ratio: xr.DataArray, Dh: Array) -> pd.DataFrame:
    factors = {"Dh": ("damping", Dh), "Fh": ("damping", code_fh(ratio.damping.values))}
    means = xr.Dataset({"mean": ratio.mean(("site", "motion")), **factors})
    shown = np.unique(np.linspace(0, Dh.size - 1, _MOST_LINES).round().astype(int))
    return means.isel(damping=shown).to_dataframe(["damping", "period"]).reset_index()


def _draw_against_damping(table: pd.DataFrame, label: str) -> "Figure":
    figure, (axes,) = panels()
    h = table.damping
    points = table.dropna(subset="mean")
    axes.fill_between(h, table.fit_low, table.fit_high, color=COLOURS[0], alpha=0.2, lw=0)
    fitted = f"Dh, fitted α = {table.alpha.iloc[0]:.3g}"
    axes.plot(h, table.fit, "-", color=COLOURS[0], lw=2, label=fitted)
    axes.plot(h, table.design, "-", color=COLOURS[0], lw=0.8, label="design curve")
    axes.plot(h, table.Dh_75, "--", color=COLOURS[1], lw=1.2, label="Dh, α = 75")
    axes.plot(h, table.Dh_25, "-.", color=COLOURS[2], lw=1.2, label="Dh, α = 25")
    axes.plot(h, table.Fh, ":", color=COLOURS[3], label="Fh")
    std = points["std"].fillna(0)
    style: dict[str, Any] = {"color": "black", "ms": 4, "capsize": 2, "lw": 1}
    axes.errorbar(
        points.damping, points["mean"], std, fmt="o", label="mean ± σ of the motions", **style
    )
    axes.set(xlabel="Damping h", ylabel=label, xlim=(0, None), ylim=(0, None))
    legend_below(figure, 3)
    return figure


def _draw_against_period(table: pd.DataFrame, label: str) -> "Figure":
    figure, (axes,) = panels()
    for colour, (h, rows) in zip(COLOURS, table.groupby("damping"), strict=False):
        axes.plot(rows.period, rows["mean"], "-", color=colour, label=f"h = {h:g}")
        axes.plot(rows.period, rows.Dh, "--", color=colour, lw=0.9)
        axes.plot(rows.period, rows.Fh, ":", color=colour, lw=1.1)
    axes.plot([], [], "--", color="black", lw=0.9, label="fitted Dh")
    axes.plot([], [], ":", color="black", lw=1.1, label="Fh")
    axes.set(xlabel="Period (s)", ylabel=label, ylim=(0, None))
    log_axis(axes)
    legend_below(figure, 4)
    return figure


ANALYSIS = Analysis(
    "damping_reduction",
    "Damping reduction",
    _run,
    kinds=("response_spectrum",),
    options=Options,
    check=_check,
)
