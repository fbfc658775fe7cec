"""Responses of yielding structures to motions in memory.

The peak functions take one ``Motion`` or a list, and cross their axes, as those of
``quakecube.spectra`` do. The history functions take one motion and one value of each axis.
Forces are over the structure's total weight, and energies over its total mass.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from quakecube.studies.choices import check_choices
from quakecube.studies.errors import InputError
from quakecube.studies.kinds import bilinear, isolation
from quakecube.studies.kinds.declaration import Kind
from quakecube.studies.kinds.histories import bilinear_histories, isolation_histories
from quakecube.studies.kinds.in_memory import evaluate
from quakecube.studies.motions.motion import Motion


def bilinear_response(
    motion: Motion | Iterable[Motion],
    period: ArrayLike,
    damping: ArrayLike,
    Cy: ArrayLike | None = None,
    k2: ArrayLike = 0.0,
    *,
    mu: ArrayLike | None = None,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> xr.Dataset:
    """Compute the peaks and energies of single masses that yield, with kinematic hardening.

    Parameters
    ----------
    motion : Motion or list of Motion
        The ground acceleration. A list adds the dimension ``motion``.
    period, damping : array_like
        The natural period (s) and the damping ratio, both on the initial stiffness.
    Cy : array_like, optional
        The yield force over the weight. Give either this or ``mu``.
    k2 : array_like
        The stiffness after yield over the initial one.
    mu : array_like, optional
        Ductilities, in place of ``Cy``: gives the constant-ductility spectrum.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernel runs. "auto" takes the first of these that works.
    precision : {"float64", "float32"}
        The arithmetic of the kernel. float32 is for consumer GPUs.
    peaks : {"continuous", "samples"}
        Peaks over all time, or at the record's samples only, as most programs read them.

    Returns
    -------
    xarray.Dataset
        Over all axes:

        - ``Sd`` (m), ``Sv`` (m/s): the peak displacement and velocity, relative to the ground.
        - ``Sa`` (m/s²): the peak absolute acceleration.
        - ``ductility``: Sd divided by the yield displacement.
        - ``residual`` (m): the size of the displacement at rest.
        - ``E_input`` (J/kg), ``VE`` (m/s): the input energy, and √(2·E_input).
        - ``E_viscous``, ``E_hysteretic`` (J/kg): the energy taken by damping, and by yielding.
        - ``E_locked`` (J/kg): the part of ``E_hysteretic`` that stays elastic.
        - ``E_vibration`` (J/kg): with no damping, the energy of the vibration that lasts.

        With ``mu``, also:

        - ``Cy``: the highest strength that reaches ``mu``.
        - ``R``: the elastic strength divided by Cy.
        - ``unsolved``: 1 where no strength reaches ``mu``. All else is NaN there.

    Notes
    -----
    The displacement u follows u'' + 2hω·u' + k2·ω²·u + (1 − k2)·ω²·z = −a, with ω = 2π/period.
    z follows u, but stays within the yield displacement Cy·g/ω². Free vibration after the record
    is included.

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> motion = qc.Motion(np.sin(4 * np.pi * np.arange(0, 10, 0.005)), dt=0.005)
    >>> spectrum = qc.bilinear_response(motion, period=0.5, damping=0.05, mu=[1, 4])
    >>> print(spectrum.ductility.values.round(1).ravel())
    [1. 4.]
    """
    axes = {"period": period, "damping": damping, "Cy": Cy, "mu": mu, "k2": k2}
    return evaluate(bilinear.KIND, motion, axes, backend=backend, precision=precision, peaks=peaks)


def isolation_response(
    motion: Motion | Iterable[Motion],
    T0: ArrayLike,
    Tf: ArrayLike,
    hv: ArrayLike = 0.0,
    Cd: ArrayLike = 0.0,
    dy: ArrayLike = 0.03,
    *,
    ha: ArrayLike | None = None,
    Ta: ArrayLike | None = None,
    masses: int = 10,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> xr.Dataset:
    """Compute the peaks and energies of base-isolated shear buildings, in Komachi's model.

    Parameters
    ----------
    motion : Motion or list of Motion
        The ground acceleration. A list adds the dimension ``motion``.
    T0 : array_like
        The period (s) of the superstructure on a fixed base. 0 is rigid.
    Tf : array_like
        The period (s) of the rigid building on its bearings alone.
    hv : array_like
        The damping ratio of the viscous damper, at Tf.
    Cd, dy : array_like
        The hysteretic damper's yield force over the weight, and its yield displacement (m).
    ha, Ta : array_like, optional
        The damping ratios and periods (s) of light oscillators on every floor.
    masses : int
        The number of equal masses, the isolation floor included.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernel runs. "auto" takes the first of these that works.
    precision : {"float64", "float32"}
        The arithmetic of the kernel. float32 is for consumer GPUs.
    peaks : {"continuous", "samples"}
        Peaks over all time, or at the record's samples only, as most programs read them.

    Returns
    -------
    xarray.Dataset
        Over the building's axes:

        - ``disp`` (m), ``vel`` (m/s): the peak displacement and velocity of the isolation layer.
        - ``residual`` (m): the size of its displacement at rest.
        - ``Qe``, ``Qv``, ``Qh``: the peak forces of the bearings, the viscous damper and the
          hysteretic damper, divided by the weight.
        - ``E_input``, ``E_viscous``, ``E_hysteretic``, ``E_locked``, ``E_vibration`` (J/kg): as in
          ``bilinear_response``.

        Also over ``storey``, where 0 is the isolation layer:

        - ``shear_coefficient``: the peak shear divided by the weight above the storey.
        - ``floor_acc`` (m/s²): the peak absolute acceleration of the floor above the storey.
        - ``Saf`` (m/s²): that of the light oscillators on that floor, also over ``ha`` and ``Ta``.

    Notes
    -----
    With the total mass M, the bearings have the stiffness M(2π/Tf)², and the viscous damper has
    the coefficient 2·hv(2π/Tf)M. The hysteretic damper is elastic-perfectly-plastic. The
    superstructure is elastic. Its storey stiffness falls linearly to half at the top, and it has
    2 % damping in proportion to stiffness.

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> motion = qc.Motion(np.sin(4 * np.pi * np.arange(0, 10, 0.005)), dt=0.005)
    >>> peaks = qc.isolation_response(motion, T0=0.5, Tf=4, hv=0.2, ha=0.02, Ta=0.5, masses=3)
    >>> peaks.Saf.dims
    ('T0', 'Tf', 'hv', 'Cd', 'dy', 'ha', 'Ta', 'storey')
    """
    axes = {"T0": T0, "Tf": Tf, "hv": hv, "Cd": Cd, "dy": dy, "ha": ha, "Ta": Ta}
    how = {"backend": backend, "precision": precision, "peaks": peaks}
    return evaluate(isolation.KIND, motion, axes, **how, model=isolation.model_of(masses))


def bilinear_history(
    motion: Motion,
    period: float,
    damping: float,
    Cy: float,
    k2: float = 0.0,
    *,
    backend: str = "auto",
) -> xr.Dataset:
    """Follow one cell of ``bilinear_response`` over time, until its yielding has ended.

    Parameters
    ----------
    motion : Motion
        The ground acceleration.
    period, damping : float
        The natural period (s) and the damping ratio, both on the initial stiffness.
    Cy, k2 : float
        The yield force over the weight, and the stiffness after yield over the initial one.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernel runs. "auto" takes the first of these that works.

    Returns
    -------
    xarray.Dataset
        Over ``time`` (s):

        - ``ground``, ``acc`` (m/s²): the absolute acceleration of the ground, and of the mass.
        - ``disp`` (m), ``vel`` (m/s): the displacement and velocity, relative to the ground.
        - ``force``: the restoring force divided by the weight. Against ``disp``, it is the loop.
        - ``E_kinetic``, ``E_strain`` (J/kg): the kinetic and the elastic energy.
        - ``E_input``, ``E_viscous``, ``E_hysteretic``, ``E_locked`` (J/kg): as in
          ``bilinear_response``.

        The mass still vibrates at the last time. It comes to rest at ``disp_at_rest`` (m).

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> motion = qc.Motion(np.sin(4 * np.pi * np.arange(0, 10, 0.005)), dt=0.005)
    >>> history = qc.bilinear_history(motion, period=0.5, damping=0.05, Cy=0.2)
    >>> round(history.force.max().item(), 3)
    0.2
    """
    axes = {"period": period, "damping": damping, "Cy": Cy, "k2": k2}
    cell = _checked_cell(bilinear.KIND, motion, axes, None, backend)
    return bilinear_histories(motion, cell, backend)


def isolation_history(
    motion: Motion,
    T0: float,
    Tf: float,
    hv: float = 0.0,
    Cd: float = 0.0,
    dy: float = 0.03,
    *,
    masses: int = 10,
    backend: str = "auto",
) -> xr.Dataset:
    """Follow one cell of ``isolation_response`` over time, until its yielding has ended.

    Parameters
    ----------
    motion : Motion
        The ground acceleration.
    T0, Tf : float
        The periods (s) of the superstructure on a fixed base, and of the bearings alone.
    hv : float
        The damping ratio of the viscous damper, at Tf.
    Cd, dy : float
        The hysteretic damper's yield force over the weight, and its yield displacement (m).
    masses : int
        The number of equal masses, the isolation floor included.
    backend : {"auto", "cupy", "numba", "numpy"}
        Where the kernel runs. "auto" takes the first of these that works.

    Returns
    -------
    xarray.Dataset
        Over ``time`` (s):

        - ``ground`` (m/s²): the acceleration of the ground.
        - ``disp`` (m), ``vel`` (m/s): the displacement and velocity of the isolation layer.
        - ``force``: the layer's force divided by the weight. Its parts are ``Qe`` (bearings),
          ``Qv`` (viscous damper) and ``Qh`` (hysteretic damper).
        - ``E_input``, ``E_kinetic``, ``E_strain``, ``E_viscous``, ``E_hysteretic``, ``E_locked``
          (J/kg): as in ``bilinear_history``.
        - ``shear_coefficient``, ``floor_acc`` (m/s²): also over ``storey``, as in
          ``isolation_response``.

        The building still vibrates at the last time. It comes to rest at ``disp_at_rest`` (m).

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> motion = qc.Motion(np.sin(4 * np.pi * np.arange(0, 10, 0.005)), dt=0.005)
    >>> history = qc.isolation_history(motion, T0=0.5, Tf=4, Cd=0.01, dy=0.01, masses=3)
    >>> round(abs(history.Qh).max().item(), 3)
    0.01
    """
    axes = {"T0": T0, "Tf": Tf, "hv": hv, "Cd": Cd, "dy": dy}
    model = isolation.model_of(masses)
    cell = _checked_cell(isolation.KIND, motion, axes, model, backend)
    return isolation_histories(motion, cell, model, backend)


def _checked_cell(
    kind: Kind, motion: Motion, axes: Mapping[str, float], model: Any, backend: str
) -> dict[str, float]:
    """Check the arguments of a history, and return the one value of each axis."""
    check_choices(backend)
    if not isinstance(motion, Motion):
        raise InputError(
            "a history is of one Motion; make one with read_motion(path) or Motion(acc, dt)"
        )
    grid = kind.checked_axes(axes)
    for name, values in grid.items():
        if values.size > 1:
            raise InputError(f"{name}: a history is of one cell; give one number")
    kind.check(grid, model, motion.dt)
    return {name: float(values[0]) for name, values in grid.items()}
