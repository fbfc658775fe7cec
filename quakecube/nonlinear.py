"""Responses of yielding structures to motions in memory.

The peak functions take one ``Motion`` or a list, and cross their axes, as those of
``quakecube.spectra`` do. The history functions take one motion and one value of each axis.
Forces are over the structure's total weight, and energies over its total mass.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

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
    Cy: ArrayLike,
    k2: ArrayLike = 0.0,
    *,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> xr.Dataset:
    """Sd (m), Sv, VE (m/s), Sa (m/s²), ductility and energies (J/kg) of masses that yield.

    ``period`` (s) and ``damping`` are on the initial stiffness. ``Cy`` is the yield force over
    the weight, and ``k2`` the stiffness after yield over the initial one; hardening is kinematic.
    """
    axes = {"period": period, "damping": damping, "Cy": Cy, "k2": k2}
    return evaluate(bilinear.KIND, motion, axes, backend=backend, precision=precision, peaks=peaks)


def isolation_response(
    motion: Motion | Iterable[Motion],
    T0: ArrayLike,
    Tf: ArrayLike,
    hv: ArrayLike = 0.0,
    Cd: ArrayLike = 0.0,
    dy: ArrayLike = 0.03,
    *,
    masses: int = 10,
    backend: str = "auto",
    precision: str = "float64",
    peaks: str = "continuous",
) -> xr.Dataset:
    """disp (m), vel (m/s), shear coefficients, device forces and floor accelerations (m/s²).

    The building has ``masses`` equal masses, the isolation floor included, and the fixed-base
    period ``T0`` (s); 0 is rigid. It stands on bearings of period ``Tf`` (s), a viscous damper
    with the damping ratio ``hv`` at that period, and a hysteretic damper that yields at ``Cd``
    times the weight and at ``dy`` (m).
    """
    axes = {"T0": T0, "Tf": Tf, "hv": hv, "Cd": Cd, "dy": dy}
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
    """One cell of ``bilinear_response`` over ``time``. Its loop is ``force`` against ``disp``."""
    axes = {"period": period, "damping": damping, "Cy": Cy, "k2": k2}
    return bilinear_histories(motion, _cell(bilinear.KIND, motion, axes, None), backend)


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
    """One cell of ``isolation_response`` over ``time``. Its loop is ``force`` against ``disp``."""
    axes, model = {"T0": T0, "Tf": Tf, "hv": hv, "Cd": Cd, "dy": dy}, isolation.model_of(masses)
    return isolation_histories(motion, _cell(isolation.KIND, motion, axes, model), model, backend)


def _cell(kind: Kind, motion: Motion, axes: Mapping[str, float], model: Any) -> dict[str, float]:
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
