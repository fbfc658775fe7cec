"""The energy that a record puts into a linear oscillator, integrated exactly."""

from typing import Any

import numpy as np

from gpukern.arguments import DeviceArray, Records
from gpukern.linear.modes import phi_functions


def input_energy(xp: Any, records: Records, poles: DeviceArray, sums: DeviceArray) -> DeviceArray:
    """E/m = −∫a·u' dt (J/kg), as (motion, lane), from a back end's ``energy_sums``."""
    energy = xp.empty((len(records), poles.size))
    for dt, which in records.by_step():
        products = [(a @ a, a[:-1] @ a[1:], a[1:] @ a[1:]) for a in records.take(which).acc]
        rows = xp.asarray(which)
        energy[rows] = _energy(
            xp, poles, dt, xp.asarray(np.array(products).T[..., None]), sums[rows]
        )
    return energy


def _energy(
    xp: Any, poles: DeviceArray, dt: float, products: DeviceArray, sums: DeviceArray
) -> DeviceArray:
    """``products`` holds the sums of a[n]², a[n]·a[n + 1] and a[n + 1]²."""
    x = poles * dt
    phi1, phi2, phi3, phi4 = phi_functions(x, 4, xp)
    z, b0, b1 = 1 + x * phi1, dt * (phi1 - phi2), dt * phi2
    s00, s01, s11 = products
    ahead = b1 * (sums[:, 0] + s01)  # Σ a[n + 1]·q[n]
    level = z * ahead + b0 * s01 + b1 * s11  # Σ a[n]·q[n]
    within = (phi3 - phi4) * (s00 + s11) + (phi2 - 2 * phi3 + 2 * phi4) * s01
    work = -(1j * poles / poles.imag * (b1 * level + b0 * ahead + dt**2 * within)).real

    # The energy that is left has no cancellation. It is all of the input when undamped.
    u = 1j / poles.imag * b1 * sums[:, 1]
    left = 0.5 * ((u * poles).real ** 2 + (u.real * abs(poles)) ** 2)
    return xp.where(poles.real == 0, left, xp.maximum(work, left))
