"""Spectra of motions in memory.

Each function takes one ``Motion`` or a list, and crosses its axes; an axis is a number or a list,
and stays a dimension either way. A list of motions adds the dimension ``motion``.

``backend`` is ``auto``, ``cupy``, ``numba`` or ``numpy``; ``precision`` is ``float64`` or
``float32``. ``peaks="samples"`` reads peaks at the record's samples only, as most programs do.
"""

from collections.abc import Iterable

import xarray as xr
from numpy.typing import ArrayLike

from gpukern import BackendError as BackendError
from quakecube.studies.kinds import all_kinds
from quakecube.studies.kinds.in_memory import evaluate
from quakecube.studies.motions.motion import Motion


def response_spectrum(
    motion: Motion | Iterable[Motion],
    period: ArrayLike,
    damping: ArrayLike = 0.05,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> xr.Dataset:
    """Sd (m), Sv, pSv, VE (m/s), Sa and pSa (m/s²) over ``period`` (s) and ``damping``.

    Sa is the absolute acceleration. Period 0 is rigid.
    """
    axes = {"period": period, "damping": damping}
    kind = all_kinds()["response_spectrum"]
    return evaluate(kind, motion, axes, backend=backend, precision=precision, peaks=peaks)


def floor_spectrum(
    motion: Motion | Iterable[Motion],
    Tb: ArrayLike,
    hb: ArrayLike,
    ha: ArrayLike,
    gamma: ArrayLike | None = None,
    *,
    Ta: ArrayLike | None = None,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> xr.Dataset:
    """Saf (m/s²) of a light oscillator with damping ``ha`` on a building (``Tb`` in s, ``hb``).

    Give its period by either ``gamma`` = Tb/Ta or ``Ta`` (s). Rb and Ra are the Sa of the two
    oscillators on the ground. Kaneko (2016), eq. 2.
    """
    axes = {"Tb": Tb, "hb": hb, "ha": ha, "gamma": gamma, "Ta": Ta}
    kind = all_kinds()["floor_spectrum"]
    return evaluate(kind, motion, axes, backend=backend, precision=precision, peaks=peaks)


def relative_displacement(
    motion: Motion | Iterable[Motion],
    period: ArrayLike,
    alpha: ArrayLike,
    damping: ArrayLike = 0.05,
    *,
    damping2: ArrayLike | None = None,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> xr.Dataset:
    """dSd (m) between oscillators of ``period`` (s) and ``alpha`` × period, Sd and RD = dSd/Sd.

    Both have ``damping``, unless ``damping2`` gives the second its own. At period 0, RD is its
    quasi-static limit |α² − 1|. Kawashima and Sato, eqs. 4 and 7.
    """
    axes = {"period": period, "alpha": alpha, "damping": damping, "damping2": damping2}
    kind = all_kinds()["relative_displacement"]
    return evaluate(kind, motion, axes, backend=backend, precision=precision, peaks=peaks)
