"""The energy that a record puts into a linear oscillator, integrated exactly."""

from typing import Any

import numpy as np

from gpukern.arguments import Array, DeviceArray, Records
from gpukern.linear.modes import phi_functions


def input_energy(xp: Any, records: Records, poles: DeviceArray, sums: DeviceArray) -> DeviceArray:
    """E/m = −∫a·u' dt (J/kg), as (motion, lane), from a back end's ``energy_sums``."""
    energy = xp.empty((len(records), poles.size))
    for dt, which in records.by_step():
        products = np.array([sample_products(acc) for acc in records.take(which).acc])
        rows = xp.asarray(which)
        phis = phi_functions(poles * dt, 4, xp)
        work, rest = work_and_rest(
            poles, dt, phis, xp.asarray(products.T[..., None]), sums[rows, 0], sums[rows, 1]
        )
        energy[rows] = xp.where(poles.real == 0, rest, xp.maximum(work, rest))
    return energy


def sample_products(acc: Array) -> tuple[float, float, float]:
    """The sums of a[n]², a[n]·a[n + 1] and a[n + 1]²."""
    return float(acc @ acc), float(acc[:-1] @ acc[1:]), float(acc[1:] @ acc[1:])


def work_and_rest(
    pole: Any, dt: float, phis: Any, products: Any, lagged_sum: Any, last_state: Any
) -> tuple[Any, Any]:
    """The work of the record, and the energy that is left after it. It takes numbers or arrays.

    The energy that is left has no cancellation. It is all of the input when undamped.
    """
    phi1, phi2, phi3, phi4 = phis
    z = 1 + pole * dt * phi1
    b0 = dt * (phi1 - phi2)
    b1 = dt * phi2
    s00, s01, s11 = products
    sum_next = b1 * (lagged_sum + s01)  # Σ a[n + 1]·q[n]
    sum_same = z * sum_next + b0 * s01 + b1 * s11  # Σ a[n]·q[n]
    # The work on the motion that each step's own ground acceleration causes.
    within_steps = (phi3 - phi4) * (s00 + s11) + (phi2 - 2 * phi3 + 2 * phi4) * s01
    work = -(1j * pole / pole.imag * (b1 * sum_same + b0 * sum_next + dt**2 * within_steps)).real
    u = 1j / pole.imag * b1 * last_state
    return work, 0.5 * ((u * pole).real ** 2 + (u.real * abs(pole)) ** 2)
