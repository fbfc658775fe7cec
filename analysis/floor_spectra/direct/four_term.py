"""Kaneko's four-term approximations: the floor response from two oscillators on the ground.

Each is a sum of the displacements ub and ua and the velocities vb and va, so it needs a record.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

import gpukern
from gpukern.arguments import Array, as_records
from gpukern.backends import select_backend
from gpukern.linear.banks import mode_sum_peaks
from gpukern.linear.modes import Search, poles_of
from quakecube.analysis.floor_spectra.direct.grid import Cells, checked_axes, coordinates
from quakecube.analysis.floor_spectra.direct.rules import TUNED
from quakecube.studies.choices import check_choices
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.floor_spectrum import KIND
from quakecube.studies.motions.motion import Motion

# At γ = 1 and ha = hb the terms are 0/0. As Kaneko suggests, the dampings are moved apart: by this
# share of their mean, and symmetrically, so that the result changes by its square.
_DAMPING_GAP = 1e-3


@dataclass(frozen=True)
class Terms:
    """The sum of of_u·u + of_v·v over the first axis: the building, then the secondary system."""

    omega: Array
    damping: Array
    of_u: Array
    of_v: Array


Form = Callable[[Array, Array, Array, Array], Terms]


def _separate_dampings(hb: Array, ha: Array, where: Array) -> tuple[Array, Array]:
    h = (hb + ha) / 2
    where = where & (np.abs(hb - ha) < _DAMPING_GAP * h)
    half = np.where(hb >= ha, 0.5, -0.5) * _DAMPING_GAP * np.minimum(h, 1 - h)
    return np.where(where, h + half, hb), np.where(where, h - half, ha)


def _terms(*pairs: tuple[Array, Array]) -> Terms:
    """Each pair is a field of ``Terms``: of the building, and of the secondary system."""
    flat = np.broadcast_arrays(*(value for pair in pairs for value in pair))
    return Terms(*(np.stack(flat[i : i + 2]) for i in range(0, len(flat), 2)))


def history_terms(wb: Array, hb: Array, ha: Array, gamma: Array) -> Terms:
    """The whole history, by eq. 16 off resonance and by eq. 18 at it:

    ωa²ωb²/(ωa² − ωb²)·[−(ub − ua) + 2A(vb − va)],  A = (ha·ωa − hb·ωb)/(ωa² − ωb²) − ha/ωa − hb/ωb
    ω(vb − va)/(2(ha − hb)) − ω²(ha·ub − hb·ua)/(ha − hb)
    """
    tuned = np.abs(gamma - 1) <= TUNED
    hb, ha = _separate_dampings(hb, ha, tuned)
    wa = np.where(tuned, wb, gamma * wb)
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = (wa * wb) ** 2 / (wa**2 - wb**2)
        A = (ha * wa - hb * wb) / (wa**2 - wb**2) - ha / wa - hb / wb
        of_ub = np.where(tuned, -(wb**2) * ha / (ha - hb), -gain)
        of_ua = np.where(tuned, wb**2 * hb / (ha - hb), gain)
        of_vb = np.where(tuned, wb / (2 * (ha - hb)), 2 * A * gain)
    return _terms((wb, wa), (hb, ha), (of_ub, of_ua), (of_vb, -of_vb))


def peak_terms(wb: Array, hb: Array, ha: Array, gamma: Array) -> Terms:
    """A sum that has the right peak at any γ, though not the right phase (eq. 23):

    (γ²ωb²ub − ωa²ua + 2[γ²(hb − ha/γ)ωb·vb − (γ·hb − ha)ωa·va]) / √((γ² − 1)² + (2γΔh)²)
    """
    tuned = np.abs(gamma - 1) <= TUNED
    hb, ha = _separate_dampings(hb, ha, tuned)
    wa = gamma * wb
    denominator = np.hypot(gamma**2 - 1, 2 * gamma * (hb - ha))
    of_u = wa**2 / denominator
    of_v = 2 * (gamma * hb - ha) * wa / denominator
    return _terms((wb, wa), (hb, ha), (of_u, -of_u), (of_v, -of_v))


def near_resonance(hb: Array, ha: Array, gamma: Array) -> Array:
    """Where eq. 16 fails. It drops the squares of the dampings, so it diverges as γ nears 1.

    The limit is where the dropped term (2γΔh)² is a ninth of (γ² − 1)².
    """
    detuning = np.abs(gamma**2 - 1)
    limit = 6 * gamma * np.abs(hb - ha)
    return np.asarray((np.abs(gamma - 1) > TUNED) & (detuning < limit))


def four_term_peaks(
    form: Form, motion: Motion, cells: Cells, backend: str, continuous: bool = True
) -> Array:
    """The peak (m/s²) in each cell; NaN where a system is rigid."""
    rigid = np.isnan(cells.gamma)
    # Rigid cells get harmless values, and their results are dropped.
    wb = 2 * np.pi / np.where(rigid, 1, cells.Tb)
    terms = form(wb, cells.hb, cells.ha, np.where(rigid, 2, cells.gamma))
    poles = poles_of(terms.omega, terms.damping)
    weights = 1j / poles.imag * (terms.of_u + terms.of_v * poles)
    records = as_records([motion.acc], motion.dt)
    flat = terms.omega.reshape(2, -1), poles.reshape(2, -1), weights.reshape(2, -1)
    peak = mode_sum_peaks(select_backend(backend), records, *flat, Search(continuous))
    return np.where(rigid, np.nan, peak.reshape(cells.shape))


def four_term_history(
    motion: Motion, Tb: float, hb: float, ha: float, gamma: float, *, backend: str = "auto"
) -> xr.Dataset:
    """Compute the secondary system's absolute acceleration (m/s²), by four terms and exactly.

    Parameters
    ----------
    motion : Motion
        The ground motion.
    Tb, hb, ha, gamma : float
        The building's period (s) and damping ratio, the secondary system's damping ratio, and the
        building's period over the secondary system's.
    backend : str
        The back end for the convolutions.

    Returns
    -------
    xarray.Dataset
        Over ``time`` (s): ``four_term``, the sum of both oscillators' displacements and velocities
        on the ground (Kaneko 2016, eq. 16, or eq. 18 if γ = 1), and ``exact`` (eq. 2).

    Examples
    --------
    >>> import numpy as np
    >>> import quakecube as qc
    >>> motion = qc.Motion(np.sin(np.arange(500) / 10), 0.01)
    >>> qc.four_term_history(motion, Tb=0.5, hb=0.05, ha=0.02, gamma=2).exact.dims
    ('time',)
    """
    check_choices(backend)
    if not isinstance(motion, Motion):
        raise InputError("motion must be a Motion; make one with read_motion(path)")
    grid = checked_axes({"Tb": Tb, "hb": hb, "ha": ha, "gamma": gamma})
    is_one_cell = len(grid) == 4 and all(values.size == 1 for values in grid.values())
    if not is_one_cell or grid["Tb"][0] == 0:
        raise InputError("give one number each for Tb (above 0), hb, ha and gamma")
    KIND.check(grid, None, motion.dt)
    terms = history_terms(2 * np.pi / grid["Tb"], grid["hb"], grid["ha"], grid["gamma"])
    record = [motion.acc], motion.dt
    u, v, _ = gpukern.oscillator_histories(
        *record, 2 * np.pi / terms.omega[:, 0], terms.damping[:, 0], backend=backend
    )[0]
    exact = gpukern.series_histories(
        *record, grid["Tb"], grid["Tb"] / grid["gamma"], grid["hb"], grid["ha"], backend=backend
    )[0]
    about = {"units": "m/s2", "long_name": "absolute acceleration of the secondary system"}
    return xr.Dataset(
        {
            "four_term": ("time", (terms.of_u * u + terms.of_v * v).sum(axis=0), about),
            "exact": ("time", exact[0], about),
        },
        {"time": ("time", motion.time, {"units": "s", "long_name": "time"})}
        | {name: ((), value[0], attrs) for name, (_, value, attrs) in coordinates(grid).items()},
    )
