"""The public function for one design wave."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pydantic

from quakecube.studies.choices import backend_for
from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.included_soil import included_soil
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.design_waves.recipe import Recipe, Settings, write_recipe
from quakecube.studies.motions.design_waves.synthesis import synthesize
from quakecube.studies.motions.excitation import Excitation
from quakecube.studies.motions.motion import Motion, changed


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
    """Make a wave whose response spectrum matches a design spectrum.

    Parameters
    ----------
    target : CodeSpectrum, TableSpectrum or the result of code_spectrum
        The design spectrum (m/s²).
    seed, number : int
        The wave is random wave ``number`` (from 1) of ``seed``, the same as in a study.
    phase : Motion, optional
        A record whose Fourier phases are used in place of random ones.
    envelope : mapping, optional
        The times ``tb``, ``tc``, ``td`` and ``te`` (s) of the Jennings envelope. Random phases
        have 5, 35 and 120 s by default.
    dt : float
        The time step (s).
    damping : float or sequence of float
        The damping ratios to match at.
    periods, si_band : (float, float), optional
        The periods (s) that the criteria judge, and those of the SI ratio. By default they are
        0.02 to 5 s, and 0.1 to 2.5 s.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the work runs. It does not change the wave.

    Returns
    -------
    Excitation
        ``motion`` is the wave (m/s²), and ``flags`` holds the text of each warning. ``facts`` is a
        Dataset with Hisada's criteria over ``fit_damping``. With ε = Sa/target:

        - ``fit_min``, ``fit_mean``: the least ε, and the mean of ε.
        - ``fit_scatter``: the root mean square of ε − 1.
        - ``fit_SI``: the sum of pSv over ``si_band``, divided by that of the target.
        - ``fit_met``: 1 if the criteria are met.
        - ``fit_Sa``, ``fit_target`` (m/s²): both spectra, also over ``design_period`` (s).

    Warns
    -----
    QuakecubeWarning
        If the wave misses a criterion, has a PGA far from its target's, or is shorter than the
        60 s of Notification 1461.

    Notes
    -----
    The Fourier amplitudes are scaled by target over spectrum. The wave is then corrected in time,
    after Lilhanand and Tseng (1987).

    Examples
    --------
    >>> import quakecube as qc
    >>> wave = qc.design_wave(qc.CodeSpectrum(level=2), seed=1)
    >>> wave.motion.acc.size, wave.facts.fit_met.item()
    (12001, 1.0)
    """
    if not isinstance(target, Target):
        raise InputError("target must be a CodeSpectrum or a TableSpectrum, or code_spectrum(…)")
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
    (wave,) = synthesize([recipe], [wave_name(recipe)], backend_for(backend))
    if soil := included_soil(target):
        wave = replace(wave, motion=changed(wave.motion, included_soil=soil))
    wave.warn()
    return wave


def wave_name(recipe: Recipe) -> str:
    if isinstance(recipe.phase, Motion):
        return f"{recipe.phase.name}-phase"
    seed, number = recipe.phase
    return f"seed{seed}-wave{number}"


def _explain(error: pydantic.ValidationError) -> str:
    return "\n".join(
        ": ".join([*map(str, problem["loc"]), problem["msg"].removeprefix("Value error, ")])
        for problem in error.errors()
    )
