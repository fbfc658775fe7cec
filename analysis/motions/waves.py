"""Each design wave's history, and its spectrum against the target, with the criteria."""

from contextlib import suppress
from functools import partial
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import NonNegativeInt

from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import COLOURS, legend_below, log_axis, new_figure, panels
from quakecube.analysis.declaration import ALL_KINDS, Analysis, Finding
from quakecube.analysis.motions.correlation import Wave, correlation_warnings
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING
from quakecube.studies.motions.design_waves import criteria
from quakecube.studies.motions.motion import Motion
from quakecube.studies.parsing.yaml_file import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROWS_IN_A_CHART = 5
# A history is drawn through its least and greatest sample in each of this many time segments.
_SEGMENTS = 600
_LONGEST_NAME = 28
# In place of a site's position, for a wave that is matched to the target at bedrock.
_BEDROCK = -1
_ORIGIN = ("motion", "source", "target", "phase", "seed", "wave_number", "dt")
_CRITERIA = {"fit_min": "least", "fit_SI": "SI ratio", "fit_scatter": "scatter", "fit_mean": "mean"}


class Options(Section):
    draw: NonNegativeInt = 40


def _matched(data: xr.Dataset) -> list[tuple[int, int]]:
    """(site, motion) of each distinct matched wave. Bedrock and all columns share one."""
    places: dict[tuple[int, int], tuple[int, int]] = {}
    synthetic = data.fit_shortest.notnull().values
    has_column = data.TG.notnull().values if "TG" in data else np.zeros_like(synthetic)
    amplified = [False] * data.sizes["site"]
    if "soil_type" in data:
        amplified = data.soil_type.notnull().values.tolist()
    # Sites without a column come first, so that a shared wave is shown at bedrock.
    for site, motion in sorted(np.argwhere(synthetic).tolist(), key=lambda at: has_column[*at]):
        target = site if amplified[site] else _BEDROCK
        places.setdefault((motion, target), (site, motion))
    return [places[key] for key in sorted(places)]


def _run(cube: Cube, options: Options) -> Finding:
    if "fit_min" not in cube.data:
        return Finding(notes=["The cube holds no synthetic motion."])
    names = [*_CRITERIA, "fit_met", "fit_shortest", "fit_longest"]
    places = _matched(cube.data)
    facts = cube.data[names].compute()
    at = {dim: ("wave", [p[k] for p in places]) for k, dim in enumerate(("site", "motion"))}
    chosen = facts.isel(xr.Dataset(at))
    met = chosen.fit_met.min("fit_damping").values == 1
    rows = chosen.to_dataframe(["wave", "fit_damping"]).reset_index().dropna(subset="fit_met")
    shown = places[: options.draw]
    # The table lists the waves that are drawn, and every one that misses.
    rows = rows[(rows.wave < len(shown)) | ~met[rows.wave]]
    table = rows[["motion", "site", "fit_damping", *_CRITERIA]].assign(
        criteria=np.where(rows.fit_met == 1, "met", "MISSED")
    )

    notes = [
        f"{met.sum()} of {met.size} waves meet their criteria. With ε = Sa/target, the criteria "
        f"at the damping nearest 5 % are: least ε ≥ {criteria.LEAST_RATIO}, SI ratio ≥ 1, scatter "
        f"≤ {criteria.MOST_SCATTER} and mean ε ≥ {criteria.LEAST_MEAN}. Other dampings are "
        f"checked from {criteria.FURTHER_FROM} s up, with the same limit on the scatter, and a "
        f"mean ε within {100 * criteria.MOST_BIAS:g} % of 1."
    ]
    if len(shown) < len(places):
        notes.append(
            f"The first {len(shown)} are drawn one by one. To draw all, add "
            f"{{waves: {{draw: {len(places)}}}}} to the study's analyses."
        )
    return Finding(
        warnings=cube_correlation_warnings(cube),
        notes=notes,
        tables={
            "Acceptance criteria": table.rename(columns={"fit_damping": "damping", **_CRITERIA})
        },
        charts=_charts(cube, places, shown),
    )


def _charts(cube: Cube, places: list[tuple[int, int]], shown: list[tuple[int, int]]) -> list[Chart]:
    """The pages of the waves that are shown. If some are not, an overview of all comes first."""
    charts = []
    for first in range(0, len(shown), _ROWS_IN_A_CHART):
        some = shown[first : first + _ROWS_IN_A_CHART]
        caption = (
            f"Design waves {first + 1} to {first + len(some)}: the history, and the spectrum "
            "against the target. The criteria are those of the damping nearest 5 %, over the "
            "periods that are not shaded."
        )
        name = f"waves_{first // _ROWS_IN_A_CHART + 1}"
        charts.append(Chart(name, caption, _curves(cube, some), _draw))
    if 0 < len(shown) < len(places):
        caption = (
            f"All {len(places)} design waves: the spectrum divided by its target, at the periods "
            "that are matched. The band runs from the least to the greatest ratio of any wave."
        )
        charts.insert(0, Chart("waves_overview", caption, _ratios(cube, places), _draw_ratios))
    return charts


def _labels(data: xr.Dataset, name: str) -> list[Any]:
    return list(data[name].values) if name in data.coords else [""] * data.sizes["motion"]


def cube_correlation_warnings(cube: Cube) -> list[str]:
    """A warning for each set of the cube's design waves that are not independent."""
    labels = [
        dict(zip(_ORIGIN, values, strict=True))
        for values in zip(*(_labels(cube.data, name) for name in _ORIGIN), strict=True)
    ]
    sites = cube.data.site.values
    waves = [
        Wave(motion["motion"], str(site), motion, partial(cube.wave, i, j))
        for i, site in enumerate(sites)
        for j, motion in enumerate(labels)
    ]
    # An unfinished cube can lack a wave.
    with suppress(InputError):
        return [f"waves: {text}" for text in correlation_warnings(waves)]
    return []


def _outline(wave: Motion) -> pd.DataFrame:
    """The least and the greatest sample of each time segment, which look like the whole wave."""
    width = ceil(wave.acc.size / _SEGMENTS)
    segments = np.pad(wave.acc, (0, -wave.acc.size % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(segments))
    at = np.unique([starts + segments.argmin(axis=1), starts + segments.argmax(axis=1)])
    return pd.DataFrame({"time": wave.time[at], "acc": wave.acc[at]})


def _curves(cube: Cube, places: list[tuple[int, int]]) -> pd.DataFrame:
    """One long table: a row has a time and acc, or a period and spectra, or the criteria."""
    names = [name for name in map(str, cube.data) if name.startswith("fit_") or name == "TG"]
    sites, motions = (sorted(set(indices)) for indices in zip(*places, strict=True))
    facts = cube.data[names].isel(site=sites, motion=motions).reset_coords(drop=True).compute()
    parts = []
    for site, motion in places:
        one = facts.isel(site=sites.index(site), motion=motions.index(motion))
        one = one.isel(fit_damping=one.fit_met.notnull().values)
        spectra = one[["fit_Sa", "fit_target"]].to_dataframe()[["fit_Sa", "fit_target"]]
        criteria_names = [*_CRITERIA, "fit_met", "fit_shortest", "fit_longest"]
        fits = one[criteria_names].to_dataframe()[criteria_names]
        place = str(one.site.item())
        if "TG" in one and one.TG.notnull():
            place += " (history at the surface, spectrum at the outcrop)"
        part = pd.concat(
            [_outline(cube.wave(site, motion)), spectra.reset_index(), fits.reset_index()]
        )
        part.insert(0, "site", place)
        part.insert(0, "motion", str(one.motion.item()))
        parts.append(part.rename(columns={"fit_damping": "damping", "design_period": "period"}))
    return pd.concat(parts, ignore_index=True)


def _draw(table: pd.DataFrame) -> "Figure":
    waves = table.groupby(["motion", "site"], sort=False)
    figure = new_figure(7.4, 0.8 + 1.7 * len(waves))
    grid = figure.subplots(len(waves), 2, squeeze=False, sharex="col", width_ratios=[1.15, 1])
    dampings = sorted(table.damping.dropna().unique(), key=lambda h: abs(h - REFERENCE_DAMPING))
    colours = {h: COLOURS[k % (len(COLOURS) - 1)] for k, h in enumerate(dampings)}
    for (left, right), ((motion, site), rows) in zip(grid, waves, strict=True):
        history = rows.dropna(subset="time")
        left.plot(history.time, history.acc, "-", color="#333333", lw=0.4)
        name = f"…{motion[1 - _LONGEST_NAME :]}" if len(motion) > _LONGEST_NAME else motion
        title = f"{name} at {site}".replace(" (history", "\n(history")
        left.set_title(title, loc="left", fontsize=8.5)
        left.set(ylabel="acc (m/s²)", xlim=(0, table.time.max()))
        _draw_spectra(right, rows, colours)
    left.set_xlabel("Time (s)")
    right.set_xlabel("Period (s)")
    log_axis(right)
    legend_below(figure, 5)
    return figure


def _draw_spectra(axes: "Axes", rows: pd.DataFrame, colours: dict[float, str]) -> None:
    fits = rows.dropna(subset="fit_met")
    main = fits.iloc[(fits.damping - REFERENCE_DAMPING).abs().argmin()]
    for h, line in rows.dropna(subset="period").groupby("damping"):
        matched = line[(line.period >= criteria.FURTHER_FROM) | (h == main.damping)]
        axes.plot(line.period, line.fit_Sa, "-", color=colours[h], lw=1.1, label=f"h = {h:g}")
        axes.plot(matched.period, matched.fit_target, "--", color="black", lw=0.7)
    axes.plot([], [], "--", color="black", lw=0.7, label="target")
    ends = rows.period.min(), rows.period.max()
    for low, high in ((ends[0], main.fit_shortest), (main.fit_longest, ends[1])):
        if low < high:
            axes.axvspan(low, high, color="#f0f0f0", lw=0, zorder=0)
    missed = ", ".join(f"{h:g}" for h in fits.damping[fits.fit_met == 0])
    warning = f"MISSED at h = {missed}\n" if missed else ""
    axes.set_title(
        f"{warning}least {main.fit_min:.3f}, SI {main.fit_SI:.3f}, scatter {main.fit_scatter:.3f}, "
        f"mean {main.fit_mean:.3f}",
        fontsize=7.5,
        color=COLOURS[1] if missed else "black",
    )
    axes.set(ylabel="Sa (m/s²)", xscale="log", xlim=ends, ylim=(0, None))


def _ratios(cube: Cube, places: list[tuple[int, int]]) -> pd.DataFrame:
    """The least, mean and greatest Sa/target of the waves, for each damping and period."""
    chosen = np.zeros((cube.data.sizes["site"], cube.data.sizes["motion"]), dtype=bool)
    chosen[*np.transpose(places)] = True
    data = cube.data
    period = data.design_period
    distance = abs(data.fit_damping - REFERENCE_DAMPING).where(data.fit_met.notnull())
    is_main_damping = distance == distance.min("fit_damping")
    matched = is_main_damping | (period >= criteria.FURTHER_FROM)
    matched &= (period >= data.fit_shortest) & (period <= data.fit_longest)
    waves = ("site", "motion")
    ratio = (data.fit_Sa / data.fit_target).where(matched & xr.DataArray(chosen, dims=waves))
    count = ratio.count(waves)
    summary = xr.Dataset(
        {
            "least": ratio.fillna(np.inf).min(waves),
            "mean": ratio.sum(waves) / count.clip(1),
            "greatest": ratio.fillna(-np.inf).max(waves),
        }
    )
    table = summary.where(count > 0).to_dataframe(["fit_damping", "design_period"]).dropna()
    return table.rename_axis(["damping", "period"]).reset_index()


def _draw_ratios(table: pd.DataFrame) -> "Figure":
    dampings = table.groupby("damping")
    figure, grid = panels(len(dampings), 2, sharex=True, sharey=True)
    for axes, (h, rows) in zip(grid, dampings, strict=True):
        axes.fill_between(
            rows.period, rows.least, rows.greatest, color=COLOURS[5], lw=0, label="all waves"
        )
        axes.plot(rows.period, rows["mean"], "-", color=COLOURS[0], label="mean")
        axes.axhline(1, color="black", lw=0.7, linestyle="--", label="target")
        axes.set(title=f"h = {h:g}", xlabel="Period (s)", ylabel="Sa/target")
    log_axis(grid[0])
    legend_below(figure)
    return figure


ANALYSIS = Analysis(
    "waves",
    "Design waves",
    _run,
    kinds=ALL_KINDS,
    options=Options,
    automatic=lambda cube: "fit_min" in cube.data,
)
