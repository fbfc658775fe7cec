"""Checks a batch of matched waves against the criteria, and describes how well each fits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpukern.arguments import Array, DeviceArray, Records
from gpukern.linear.modes import LinearLoops
from gpukern.linear.responses import acceleration_peaks
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum
from quakecube.studies.motions.design_waves.criteria import (
    FURTHER_FROM,
    ROUNDING,
    Fit,
    intensity_ratio,
    measure_fit,
    within,
)
from quakecube.studies.motions.design_waves.matching import AIM
from quakecube.studies.motions.design_waves.recipe import Recipe
from quakecube.studies.motions.excitation import DESIGN_PERIODS, Fact, curves, fact
from quakecube.studies.motions.motion import Motion

# The number of periods for the criteria, and for the SI ratio.
_JUDGED_COUNT = 400
_INTENSITY_COUNT = 100
# If the least ratio is below this, the lowest dips of the spectrum are searched at more periods.
_SEARCH_BELOW = 0.9
_SEARCHED_DIPS = 8
_PERIODS_IN_A_DIP = 33
# A GPU searches the dips of this many waves at once. That wastes work, and saves launches.
_WAVES_IN_A_GPU_SEARCH = 6
# Notification 1461 asks for a wave of this length (s).
_STATUTORY_SECONDS = 60.0
# A PGA is flagged if it differs from the target's by more than this factor.
_MOST_PGA_RATIO = 4 / 3
# The first row of a table stands for its PGA, if its period (s) is at most this.
_RIGID_PERIOD = 0.02


def judge(loops: LinearLoops, recipe: Recipe, acc: DeviceArray) -> tuple[Array, list[list[Fit]]]:
    """For each wave: the factor that raises its SI ratio to AIM, and its fits at that scale."""
    fits: list[list[Fit]] = [[] for _ in range(len(acc))]
    band = np.geomspace(*recipe.intensity, _INTENSITY_COUNT)
    for damping in recipe.dampings:
        is_main = damping == recipe.dampings[0]
        low = recipe.judged[0] if is_main else max(recipe.judged[0], FURTHER_FROM)
        period = np.geomspace(low, recipe.judged[1], _JUDGED_COUNT)
        Sa = _spectra(loops, recipe, acc, np.append(period, band), damping)
        band_target = recipe.target.sa(band, damping)
        intensity = np.array([intensity_ratio(band, row[period.size :], band_target) for row in Sa])
        if is_main:
            scale = np.maximum(1, AIM / intensity)
        ratio = scale[:, None] * (Sa[:, : period.size] / recipe.target.sa(period, damping))
        if is_main:
            least = _least_ratios(loops, recipe, acc, period, ratio, scale)
        else:
            least = ratio.min(axis=1)
        for wave, own in enumerate(fits):
            fit = measure_fit(ratio[wave], float(scale[wave] * intensity[wave]), damping, is_main)
            own.append(replace(fit, least=float(least[wave])))
    return scale, fits


def _spectra(
    loops: LinearLoops, recipe: Recipe, acc: DeviceArray, period: Array, damping: float
) -> Array:
    records = Records(acc, np.full(len(acc), recipe.dt))
    peaks, _ = acceleration_peaks(loops, records, period, np.full(period.size, damping))
    return loops.to_host(abs(peaks))


def _least_ratios(
    loops: LinearLoops, recipe: Recipe, acc: DeviceArray, period: Array, ratio: Array, scale: Array
) -> Array:
    """Each wave's least Sa/target. The bottom of a dip can lie between two periods."""
    xp = loops.array_module()
    damping = recipe.dampings[0]
    least: Array = ratio.min(axis=1)
    low_waves = np.flatnonzero(least < _SEARCH_BELOW)
    around = (period[1] / period[0]) ** np.linspace(-1, 1, _PERIODS_IN_A_DIP)
    batch_size = 1 if xp is np else _WAVES_IN_A_GPU_SEARCH
    for first in range(0, low_waves.size, batch_size):
        waves = low_waves[first : first + batch_size]
        dips = period[np.argsort(ratio[waves], axis=1)[:, :_SEARCHED_DIPS], None]
        near = np.clip(dips * around, *recipe.judged).reshape(waves.size, -1)
        Sa = _spectra(loops, recipe, acc[xp.asarray(waves)], near.ravel(), damping)
        own = Sa.reshape(waves.size, *near.shape)[np.diag_indices(waves.size)]
        least[waves] = (scale[waves, None] * own / recipe.target.sa(near, damping)).min(axis=1)
    return least


def flags_of(recipe: Recipe, motion: Motion, fits: Sequence[Fit]) -> tuple[str, ...]:
    """The warnings about one wave."""
    flags = [
        f"the wave misses its target at damping {fit.damping:g} ({', '.join(fit.misses())})"
        for fit in fits
        if fit.misses()
    ]
    flags += recipe.target.short_period_warnings(recipe.judged[0], recipe.dampings[0])
    duration = (recipe.samples - 1) * recipe.dt
    if isinstance(recipe.target, CodeSpectrum) and duration < _STATUTORY_SECONDS * (1 - ROUNDING):
        flags.append(
            f"the wave lasts {duration:g} s, but Notification 1461 asks for "
            f"{_STATUTORY_SECONDS:g} s or more; give it a longer envelope"
        )
    shortest = recipe.target.span[0]
    wanted = float(recipe.target.sa(shortest)) if shortest <= _RIGID_PERIOD else 0.0
    if wanted and not 1 / _MOST_PGA_RATIO <= motion.pga / wanted <= _MOST_PGA_RATIO:
        flags.append(
            f"the wave's PGA is {motion.pga:.3g} m/s², {motion.pga / wanted:.2f} times its "
            f"target's {wanted:.3g}, so it does not suit rigid systems; try matching shorter "
            "periods, with a smaller dt"
        )
    return tuple(flags)


def target_facts(recipe: Recipe) -> dict[str, Fact]:
    """The facts that all waves of a recipe share."""
    damping = np.sort(recipe.dampings)
    known = np.where(within(DESIGN_PERIODS, recipe.target.span), 1, np.nan)
    period = np.clip(DESIGN_PERIODS, *recipe.target.span)
    target = recipe.target.sa(period, damping[:, None]) * known
    bedrock = replace(recipe.target, soil_type=None).sa(period) * known
    return curves(
        bedrock_target=fact(bedrock, "m/s2", "target Sa on bedrock at 5 %", "design_period"),
        fit_target=fact(
            target, "m/s2", "Sa that the wave was matched to", "fit_damping", "design_period"
        ),
        fit_shortest=fact(recipe.judged[0], "s", "shortest period of the criteria"),
        fit_longest=fact(recipe.judged[1], "s", "longest period of the criteria"),
        fit_damping=fact(damping, "1", "damping that waves were matched at", "fit_damping"),
    )


def fit_facts(Sa: Array, fits: Sequence[Fit]) -> dict[str, Fact]:
    """``Sa`` (m/s²) is the wave's spectrum, as (design period, ascending damping)."""
    fits = sorted(fits, key=lambda fit: fit.damping)
    each = "fit_damping"
    about_Sa = "Sa of the matched wave, before any soil column"
    return {
        "fit_Sa": fact(Sa.T, "m/s2", about_Sa, each, "design_period"),
        "fit_min": fact([fit.least for fit in fits], "1", "least Sa/target", each),
        "fit_SI": fact([fit.intensity for fit in fits], "1", "ΣpSv over the target's", each),
        "fit_scatter": fact([fit.scatter for fit in fits], "1", "r.m.s. of Sa/target − 1", each),
        "fit_mean": fact([fit.mean for fit in fits], "1", "mean Sa/target", each),
        "fit_met": fact([not fit.misses() for fit in fits], "1", "1 if the criteria are met", each),
    }
