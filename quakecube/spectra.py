"""Spectra of motions in memory.

Each function takes one ``Motion`` or a list, and computes every combination of its axes. An axis
is a number or a list, and is a dimension in both cases. A list of motions adds the dimension
``motion``.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from gpukern import BackendError as BackendError
from quakecube.studies.errors import InputError
from quakecube.studies.kinds import all_kinds, kind_for
from quakecube.studies.kinds.building_model import building_of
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
    """Compute the peak responses of linear oscillators, u'' + 2hωu' + ω²u = −a.

    Parameters
    ----------
    motion : Motion or list of Motion
        The ground acceleration (m/s²). A list adds the dimension ``motion``.
    period : array_like
        Natural periods (s). 0 is rigid.
    damping : array_like
        Damping ratios, from 0 to below 1.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run. "auto" takes the first of these that works.
    precision : {"float64", "float32"}
        The type of the results.
    peaks : {"continuous", "samples"}
        Peaks over all time, or at the record's samples only, as most programs read them.

    Returns
    -------
    xarray.Dataset
        Over ``period`` and ``damping``:

        - ``Sd`` (m), ``Sv`` (m/s): the peak displacement and velocity, relative to the ground.
        - ``Sa`` (m/s²): the peak absolute acceleration.
        - ``pSv`` (m/s), ``pSa`` (m/s²): the pseudo-spectra ω·Sd and ω²·Sd.
        - ``VE`` (m/s): the input energy E of a mass m, as the velocity √(2E/m).

    Notes
    -----
    a is the ground acceleration, u the displacement, h the damping ratio, and ω = 2π/period. Free
    vibration after the record is included, unless ``peaks`` is "samples".

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> motion = qc.Motion(np.sin(4 * np.pi * np.arange(0, 10, 0.005)), dt=0.005)
    >>> spectrum = qc.response_spectrum(motion, period=[0, 0.5])
    >>> print(spectrum.Sa.values.round(1).ravel())
    [ 1. 10.]
    """
    axes = {"period": period, "damping": damping}
    kind = all_kinds()["response_spectrum"]
    return evaluate(kind, motion, axes, backend=backend, precision=precision, peaks=peaks)


def floor_spectrum(
    motion: Motion | Iterable[Motion],
    Tb: ArrayLike | None = None,
    hb: ArrayLike | None = None,
    ha: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    *,
    Ta: ArrayLike | None = None,
    model: Mapping[str, Any] | None = None,
    Cy: ArrayLike | None = None,
    k2: ArrayLike | None = None,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> xr.Dataset:
    """Compute the peak acceleration of light oscillators that stand on a building.

    The oscillator, or secondary system, does not act on the building. With no ``model`` the
    building is one elastic mass: Kaneko (2016), eq. 2.

    Parameters
    ----------
    motion : Motion or list of Motion
        The ground acceleration (m/s²). A list adds the dimension ``motion``.
    Tb, hb : array_like
        The building's first period (s) and damping ratio. A table of modes has its own.
    ha : array_like
        Damping ratios of the secondary system.
    gamma, Ta : array_like
        Give one of the two: the frequency ratio Tb/Ta, or the secondary system's period (s).
    model : dict, optional
        ``{"storeys": 5}``; or ``{"masses": [...], "stiffnesses": [...]}`` from the ground up, in
        any units; or ``{"modes": "modes.csv"}``. A shear building also takes ``"damping"``:
        ``"rayleigh"`` (the default), ``"stiffness"`` or ``"modal"``.
    Cy : array_like, optional
        The yield shear of the first storey divided by the weight. With it, each storey of a shear
        building yields at Cy·Ai times the weight that it carries.
    k2 : array_like, optional
        With ``Cy``: the stiffness after yield divided by the initial one. The default is 0.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run. "auto" takes the first of these that works.
    precision : {"float64", "float32"}
        The type of the results. With ``Cy``, also the arithmetic of the kernel.
    peaks : {"continuous", "samples"}
        Peaks over all time, or at the record's samples only, as most programs read them.

    Returns
    -------
    xarray.Dataset
        ``Saf`` (m/s²) is the secondary system's peak absolute acceleration, over all axes.

        The ground's spectrum Sa (m/s²) is given at these points, over the axes that they need:

        - ``Rb`` at (Tb, hb), ``Ra`` at (Ta, ha), and ``Ra_tuned`` at (Tb, ha).
        - ``R0`` at Tb and 5 % damping.
        - ``Rb_below`` and ``Rb_above`` at Tb, and at about 0.995 and 1.005 times hb.

        With a ``model``, ``Saf`` also has the dimension ``floor``, from 1. These have it too:

        - ``PFA`` (m/s²): the peak absolute acceleration of the floor.
        - ``drift`` (m): the peak drift of the storey below the floor.
        - ``ductility``, ``residual`` (m): with ``Cy``, that drift divided by the yield drift, and
          the size of the drift at rest.

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> motion = qc.Motion(np.sin(4 * np.pi * np.arange(0, 10, 0.005)), dt=0.005)
    >>> floors = qc.floor_spectrum(motion, 0.5, 0.05, 0.02, Ta=0.5, model={"storeys": 3})
    >>> floors.Saf.dims
    ('Tb', 'hb', 'ha', 'Ta', 'floor')
    >>> print(floors.PFA.values.round().ravel())
    [ 6. 10. 12.]
    """
    axes = {"Tb": Tb, "hb": hb, "ha": ha, "gamma": gamma, "Ta": Ta, "Cy": Cy, "k2": k2}
    if model is None and (Cy is not None or k2 is not None):
        raise InputError("Cy and k2 need a model; for one mass give model={'storeys': 1}")
    building = None if model is None else building_of(model)
    kind = kind_for("floor_spectrum", has_model=building is not None)
    how = {"backend": backend, "precision": precision, "peaks": peaks}
    return evaluate(kind, motion, axes, **how, model=building)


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
    """Compute the peak displacement between two oscillators side by side.

    Kawashima and Sato, eqs. 4 and 7.

    Parameters
    ----------
    motion : Motion or list of Motion
        The ground acceleration (m/s²). A list adds the dimension ``motion``.
    period : array_like
        Periods (s) of the first oscillator.
    alpha : array_like
        The second oscillator's period divided by the first's.
    damping : array_like
        Damping ratios of both oscillators.
    damping2 : array_like, optional
        Gives the second oscillator damping ratios of its own.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernels run. "auto" takes the first of these that works.
    precision : {"float64", "float32"}
        The type of the results.
    peaks : {"continuous", "samples"}
        Peaks over all time, or at the record's samples only, as most programs read them.

    Returns
    -------
    xarray.Dataset
        With the displacements u1 and u2 of the two oscillators:

        - ``dSd`` (m): max|u2 − u1|, over all axes.
        - ``Sd`` (m): max|u1|, over ``period`` and ``damping``.
        - ``RD``: dSd/Sd, over all axes. At period 0 it is the quasi-static limit |α² − 1|.

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> motion = qc.Motion(np.sin(4 * np.pi * np.arange(0, 10, 0.005)), dt=0.005)
    >>> gap = qc.relative_displacement(motion, period=0, alpha=2)
    >>> gap.RD.item()
    3.0
    """
    axes = {"period": period, "alpha": alpha, "damping": damping, "damping2": damping2}
    kind = all_kinds()["relative_displacement"]
    return evaluate(kind, motion, axes, backend=backend, precision=precision, peaks=peaks)
