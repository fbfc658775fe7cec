"""The energies and the position of rest of chains, from their constants and state (row, job)."""

import numpy as np

from gpukern.arguments import Array
from gpukern.nonlinear import chain_model as rows
from gpukern.nonlinear.chain_model import by_storey, constant_by_storey


def springs(constants: Array) -> tuple[Array, Array, Array]:
    """k, kh and dy, each (storey, job). A storey that cannot yield has kh = dy = 0."""
    k, kh, dy = (constant_by_storey(constants, row) for row in (rows.STIFFNESS, rows.KH, rows.DY))
    return k, kh, dy


def energies(constants: Array, state: Array) -> dict[str, Array]:
    """The terms of the balance, and ``locked``, which is a part of ``hysteretic``.

    Strain energy is what unloading would give back, Q²/2k. What hardening locks into a bilinear
    element counts as hysteretic, which is then the area under its loops.
    """
    k, kh, dy = springs(constants)
    drift, rate, z, slip = (
        by_storey(state, row) for row in (rows.DRIFT, rows.RATE, rows.Z, rows.SLIP)
    )
    mass = constant_by_storey(constants, rows.MASS)
    locked = np.where(slip > 0, 0.5 * k * kh / (k + kh) * (drift - z) ** 2, 0).sum(axis=0)
    return {
        "input": state[rows.INPUT],
        "kinetic": 0.5 * (mass * np.cumsum(rate, axis=0) ** 2).sum(axis=0),
        "strain": 0.5 * ((k * drift + kh * z) ** 2 / (k + kh)).sum(axis=0),
        "viscous": state[rows.VISCOUS],
        "hysteretic": (kh * dy * slip).sum(axis=0) + locked,
        "locked": locked,
    }


def total_energy(constants: Array, state: Array) -> Array:
    """The sum of the parts that the input energy has become."""
    parts = energies(constants, state)
    return np.asarray(parts["kinetic"] + parts["strain"] + parts["viscous"] + parts["hysteretic"])


def final_energies(constants: Array, state: Array) -> dict[str, Array]:
    """Once yielding has ended, any dashpot takes all the vibration that is left."""
    energy = energies(constants, state)
    left = energy.pop("kinetic") + energy.pop("strain")
    damped = constant_by_storey(constants, rows.VISCOSITY).any(axis=0)
    damped |= constants[rows.MASS_DAMPING] > 0
    energy["viscous"] = energy["viscous"] + np.where(damped, left, 0)
    energy["vibration"] = np.where(damped, 0, left)
    return energy


def drift_at_rest(constants: Array, state: Array) -> Array:
    """The drift (storey, job) at which a settled chain carries no shear.

    An undamped chain vibrates about it for ever.
    """
    k, kh, dy = springs(constants)
    plastic = by_storey(state, rows.DRIFT) - by_storey(state, rows.Z)
    plastic = np.where(by_storey(state, rows.SLIP) > 0, plastic, 0)
    # Further out than this, the spring drags the element back.
    furthest = np.divide(kh * dy, k, out=np.full(k.shape, np.inf), where=k > 0)
    return np.asarray(np.clip(kh / (k + kh) * plastic, -furthest, furthest))
