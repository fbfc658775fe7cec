"""The input energy of ``gpukern.linear.energy``, in one call for all oscillators of a motion."""

from math import factorial

import numpy as np

from gpukern.arguments import Array, Records
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.tables import phi_1_and_2
from gpukern.linear import energy as shared
from gpukern.linear.modes import SERIES_RADIUS, SERIES_TERMS

_PHI4_SERIES = tuple(1 / factorial(k) for k in range(SERIES_TERMS + 3, 3, -1))
_work_and_rest = inlined(shared.work_and_rest)


def input_energy(records: Records, poles: Array, sums: Array) -> Array:
    energy = np.empty((len(records), poles.size))
    for motion, (acc, dt) in enumerate(zip(records.acc, records.dt.tolist(), strict=True)):
        _energies(poles, dt, shared.sample_products(acc), sums[motion], energy[motion])
    return energy


@inlined
def _phi_1_to_4(x: complex) -> tuple[complex, complex, complex, complex]:
    phi1, phi2 = phi_1_and_2(x)
    if x.real * x.real + x.imag * x.imag >= SERIES_RADIUS**2:
        phi3 = (phi2 - 1 / 2) / x
        return phi1, phi2, phi3, (phi3 - 1 / 6) / x
    phi4 = 0j
    for coefficient in _PHI4_SERIES:
        phi4 = phi4 * x + coefficient
    return phi1, phi2, phi4 * x + 1 / 6, phi4


@kernel
def _energies(
    poles: Array, dt: float, products: tuple[float, float, float], sums: Array, energy: Array
) -> None:
    for lane in range(poles.size):
        pole = poles[lane]
        phis = _phi_1_to_4(pole * dt)
        work, rest = _work_and_rest(pole, dt, phis, products, sums[0, lane], sums[1, lane])
        energy[lane] = rest if pole.real == 0 else max(work, rest)
