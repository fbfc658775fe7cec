"""The energy that a record puts into a linear oscillator, integrated exactly."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array, as_dampings, as_periods, as_records
from gpukern.backends import select_backend
from gpukern.linear.modes import LinearLoops, phi_functions, poles_of


def energy_velocity(
    motions: Iterable[ArrayLike],
    dt: ArrayLike,
    period: ArrayLike,
    damping: ArrayLike,
    *,
    backend: str = "auto",
) -> Array:
    """VE = √(2E/m) in m/s, where E/m = −∫a·u' dt over the whole record.

    The result has the shape (motion, *period's, *damping's). Undamped, VE is the record's Fourier
    amplitude; at period 0 it is 0. The integral cancels too much for float32, so it is always
    taken in float64.
    """
    records = as_records(motions, dt).closed()
    period, damping = as_periods(period), as_dampings(damping)
    chosen = select_backend(backend)
    T, h = (x.ravel() for x in np.meshgrid(period, damping, indexing="ij"))
    poles = poles_of(2 * np.pi / np.where(T == 0, 1, T), h)
    energy = np.empty((len(records), T.size))
    for step, which in records.by_step():
        energy[which] = _input_energy(poles, records.take(which).acc, step, chosen)
    velocity: Array = np.sqrt(2 * energy) * (T > 0)
    return velocity.reshape(len(records), *period.shape, *damping.shape)


def _input_energy(poles: Array, motions: list[Array], dt: float, backend: LinearLoops) -> Array:
    phi1, phi2, phi3, phi4 = phi_functions(poles * dt, 4)
    z, b0, b1 = np.exp(poles * dt), dt * (phi1 - phi2), dt * phi2
    # p = q − b1·a takes one sample a step: p ← z·p + (z·b1 + b0)·a.
    # The last sample of a closed record is zero, so there p is q.
    final, moment = backend.correlate(np.stack([z, z * b1 + b0, -b1]), motions)

    sums = [((a**2).sum(), (a[:-1] * a[1:]).sum(), (a[1:] ** 2).sum()) for a in motions]
    s00, s01, s11 = np.array(sums).T[..., None]
    ahead = moment + b1 * s01  # Σ a[n + 1]·q[n]
    level = z * ahead + b0 * s01 + b1 * s11  # Σ a[n]·q[n]
    within = (phi3 - phi4) * (s00 + s11) + (phi2 - 2 * phi3 + 2 * phi4) * s01
    work = -(1j * poles / poles.imag * (b1 * level + b0 * ahead + dt**2 * within)).real

    # The energy left at the end has no cancellation: it is all of the input when undamped.
    u = 1j / poles.imag * final
    left = 0.5 * ((u * poles).real ** 2 + (u.real * np.abs(poles)) ** 2)
    energy: Array = np.where(poles.real == 0, left, np.maximum(work, left))
    return energy
