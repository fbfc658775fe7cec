"""The public function for one design wave."""

from collections.abc import Mapping, Sequence

import numpy as np
import pydantic

from quakecube.studies.choices import backend_for
from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.design_waves.recipe import Recipe, Settings, write_recipe
from quakecube.studies.motions.design_waves.synthesis import synthesize
from quakecube.studies.motions.excitation import (
    Excitation,
)
from quakecube.studies.motions.motion import Motion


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
    target : CodeSpectrum or TableSpectrum
        The design spectrum.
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
        It has ``motion``, ``facts`` (a Dataset of Hisada's criteria and of spectra in m/s²) and
        ``flags``. Each flag also gives a ``QuakecubeWarning``.

    Examples
    --------
    >>> import quakecube as qc
    >>> wave = qc.design_wave(qc.CodeSpectrum(level=2), seed=1)
    >>> wave.motion.acc.size, wave.facts.fit_met.item()
    (12001, 1.0)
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
    (wave,) = synthesize([recipe], [wave_name(recipe)], backend_for(backend))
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
