"""The structures of the nonlinear kinds, as shear chains of unit total mass."""

import numpy as np
from numpy.typing import ArrayLike

from gpukern import Chain
from gpukern.arguments import Array
from quakecube.studies.units import G

# Of the superstructure's first mode on a fixed base, in proportion to stiffness.
SUPERSTRUCTURE_DAMPING = 0.02


def bilinear_chain(period: ArrayLike, damping: ArrayLike, Cy: ArrayLike, k2: ArrayLike) -> Chain:
    """One mass with kinematic hardening, and c = 2hω·m on the initial stiffness.

    The arguments broadcast, and the cells are in their flattened order.
    """
    T, h, strength, ratio = (x.ravel() for x in np.broadcast_arrays(period, damping, Cy, k2))
    omega = 2 * np.pi / T
    k = omega**2
    return Chain(
        1.0,
        (ratio * k)[:, None],
        (2 * h * omega)[:, None],
        kh=(1 - ratio) * k,
        dy=strength * G / k,
    )


def isolated_chain(
    masses: int, T0: ArrayLike, Tf: ArrayLike, hv: ArrayLike, Cd: ArrayLike, dy: ArrayLike
) -> Chain:
    """Komachi's model: equal masses, of which the lowest is the isolation floor.

    The stiffness of the storeys above it falls linearly to half at the top, and gives the
    fixed-base period T0. The arguments broadcast, and the cells are in their flattened order.
    """
    fixed_period, period, damping, strength, yield_disp = (
        x.ravel() for x in np.broadcast_arrays(T0, Tf, hv, Cd, dy)
    )
    stiffness, viscosity = np.empty((2, period.size, masses))
    stiffness[:, 0] = (2 * np.pi / period) ** 2
    viscosity[:, 0] = 2 * damping * 2 * np.pi / period
    if masses > 1:
        shape = np.linspace(1, 0.5, masses - 1)
        omega = 2 * np.pi / fixed_period[:, None]
        omega_of_shape = Chain(1 / masses, shape, 0).frequencies()[0, 0]
        stiffness[:, 1:] = shape * (omega / omega_of_shape) ** 2
        viscosity[:, 1:] = 2 * SUPERSTRUCTURE_DAMPING / omega * stiffness[:, 1:]
    return Chain(1 / masses, stiffness, viscosity, kh=strength * G / yield_disp, dy=yield_disp)


def ai(period: Array, carried: Array) -> Array:
    """Ai of Notification 1793, the distribution of shear coefficients, as (…, storey).

    ``period`` is the building's (s), and ``carried`` the share of the weight on each storey.
    """
    T = period[..., None]
    return np.asarray(1 + (1 / np.sqrt(carried) - carried) * 2 * T / (1 + 3 * T))


def carried_share(masses: int) -> Array:
    """The share of the total weight that each storey carries; the isolation layer is first."""
    return np.arange(masses, 0, -1) / masses
