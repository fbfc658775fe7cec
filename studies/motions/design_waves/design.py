"""One design wave, and how well it fits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pydantic

from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.design_waves.criteria import (
    FURTHER_FROM,
    Fit,
    intensity_ratio,
    measure_fit,
    within,
)
from quakecube.studies.motions.design_waves.matching import AIM, match
from quakecube.studies.motions.design_waves.phases import Start, observed_start, random_start
from quakecube.studies.motions.design_waves.recipe import Recipe, Settings, write_recipe
from quakecube.studies.motions.excitation import (
    DESIGN_PERIODS,
    Excitation,
    Fact,
    curves,
    fact,
    spectrum_of,
)
from quakecube.studies.motions.motion import Motion

# The criteria use this many periods, and search between them if the least ratio is suspect.
_JUDGED_COUNT, _SUSPECT = 400, 0.9
_MOST_DRAWS = 3


def synthesize(recipe: Recipe, name: str, backend: str) -> Excitation:
    """Match a wave and judge it. Random phases that miss are drawn again; the best is kept."""
    tried = []
    for start in _starts(recipe):
        bands = recipe.matched, recipe.judged[1]
        acc = match(start, recipe.target, recipe.dampings, *bands, recipe.dt, backend)
        scale, fits = _judge(recipe, Motion(acc, recipe.dt), backend)
        tried.append((sum(len(fit.misses()) for fit in fits), acc * scale, fits))
        if not tried[-1][0]:
            break
    _, acc, fits = min(tried, key=lambda one: one[0])
    motion = Motion(acc, recipe.dt, name, {"source": "synthetic"})
    flags = tuple(
        f"the wave misses its target at damping {fit.damping:g} ({', '.join(fit.misses())})"
        for fit in fits
        if fit.misses()
    )
    return Excitation(motion, _facts(recipe, motion, fits, backend), flags)


def _starts(recipe: Recipe) -> Iterator[Start]:
    if isinstance(recipe.phase, Motion):
        yield observed_start(recipe.phase, recipe.envelope, recipe.dt)
        return
    assert recipe.envelope
    for draw in range(_MOST_DRAWS):
        yield random_start(*recipe.phase, draw, recipe.envelope, recipe.dt)


def _judge(recipe: Recipe, motion: Motion, backend: str) -> tuple[float, list[Fit]]:
    """The factor that lifts the SI ratio to the aim, and the fits of the wave times that factor."""
    scale, fits = 1.0, []
    for h in recipe.dampings:
        main = h == recipe.dampings[0]
        low = recipe.judged[0] if main else max(recipe.judged[0], FURTHER_FROM)
        period = np.geomspace(low, recipe.judged[1], _JUDGED_COUNT)
        both = np.append(period, np.geomspace(*recipe.intensity, _JUDGED_COUNT // 4))
        Sa, target = spectrum_of(motion, both, h, backend), recipe.target(both, h)
        intensity = intensity_ratio(*(x[period.size :] for x in (both, Sa, target)))
        if main:
            scale = max(1, AIM / intensity)
        ratio = scale * (Sa / target)[: period.size]
        fit = measure_fit(ratio, scale * intensity, h, main)
        if main and fit.least < _SUSPECT:
            # The bottom of a dip lies between two periods.
            dips = period[np.argsort(ratio)[:8], None]
            near = np.clip(dips * (period[1] / low) ** np.linspace(-1, 1, 33), *recipe.judged)
            ratio = scale * spectrum_of(motion, near, h, backend) / recipe.target(near, h)
            fit = replace(fit, least=float(ratio.min()))
        fits.append(fit)
    return scale, fits


def _facts(recipe: Recipe, motion: Motion, fits: Sequence[Fit], backend: str) -> dict[str, Fact]:
    fits = sorted(fits, key=lambda fit: fit.damping)
    damping = np.array([fit.damping for fit in fits])
    Sa = spectrum_of(motion, DESIGN_PERIODS, damping, backend).T
    known = np.where(within(DESIGN_PERIODS, recipe.target.span), 1, np.nan)
    period = np.clip(DESIGN_PERIODS, *recipe.target.span)
    target = recipe.target(period, damping[:, None]) * known
    bedrock = replace(recipe.target, soil_type=None)(period) * known
    each, both = "fit_damping", ("fit_damping", "design_period")
    return curves(
        bedrock_target=fact(bedrock, "m/s2", "target Sa on bedrock at 5 %", "design_period"),
        fit_target=fact(target, "m/s2", "Sa that the wave was matched to", *both),
        fit_Sa=fact(Sa, "m/s2", "Sa of the matched wave, before any soil column", *both),
        fit_min=fact([f.least for f in fits], "1", "least Sa/target", each),
        fit_SI=fact([f.intensity for f in fits], "1", "ΣpSv over the target's", each),
        fit_scatter=fact([f.scatter for f in fits], "1", "r.m.s. of Sa/target − 1", each),
        fit_mean=fact([f.mean for f in fits], "1", "mean Sa/target", each),
        fit_met=fact([not f.misses() for f in fits], "1", "1 if the criteria are met", each),
        fit_shortest=fact(recipe.judged[0], "s", "shortest period of the criteria"),
        fit_longest=fact(recipe.judged[1], "s", "longest period of the criteria"),
        fit_damping=fact(damping, "1", "damping that waves were matched at", each),
    )


def design_wave(
    target: Target,
    *,
    seed: int = 1,
    number: int = 1,
    phase: Motion | None = None,
    envelope: Mapping[str, float] | None = None,
    dt: float = 0.01,
    damping: float | Sequence[float] = 0.05,
    periods: Sequence[float] | None = None,
    si_band: Sequence[float] | None = None,
    backend: str = "auto",
) -> Excitation:
    """A wave that matches ``target``, a ``CodeSpectrum`` or a ``TableSpectrum``.

    It has the phases of the record ``phase``, or else is random wave ``number`` of ``seed``, the
    same as in a study. The other arguments are the keys of a study's ``synthetic`` entry.

    The result has ``motion``, ``facts`` (a Dataset of the criteria and spectra) and ``flags``.
    A wave that misses a criterion also gives a ``QuakecubeWarning``.
    """
    if not isinstance(target, Target):
        raise InputError("target must be a CodeSpectrum or a TableSpectrum")
    if not (phase is None or isinstance(phase, Motion)):
        raise InputError("phase must be a Motion; make one with read_motion(path)")
    if not all(isinstance(n, int | np.integer) for n in (seed, number)) or seed < 0 or number < 1:
        raise InputError("seed must be a whole number from 0, and number one from 1")
    given = {"dt": dt, "damping": damping, "periods": periods, "si_band": si_band}
    try:
        settings = Settings.model_validate(
            {"envelope": envelope, **{key: np.asarray(x).tolist() for key, x in given.items()}},
            strict=False,
        )
    except pydantic.ValidationError as error:
        raise InputError(_explain(error)) from None
    recipe = write_recipe(target, phase or (int(seed), int(number)), settings)
    wave = synthesize(recipe, wave_name(recipe), backend)
    wave.warn()
    return wave


def wave_name(recipe: Recipe) -> str:
    if isinstance(recipe.phase, Motion):
        return f"{recipe.phase.name}-phase"
    return "seed{}-wave{}".format(*recipe.phase)


def _explain(error: pydantic.ValidationError) -> str:
    return "\n".join(
        ": ".join([*map(str, problem["loc"]), problem["msg"].removeprefix("Value error, ")])
        for problem in error.errors()
    )
