"""A shear chain, and the rows in which the back ends hold it.

Storey 0 joins the lowest mass to the ground. The unknowns are the drifts d and their rates w:

    Q[i] = k[i]·d[i] + c[i]·w[i] + kh[i]·z[i]                storey shear
    A[i] = (Q[i + 1] − Q[i])/m[i] − a0·(w[0] + … + w[i])     absolute acceleration
    w'[i] = A[i] − A[i − 1], with A[−1] the ground's

z is the elastic part of the drift of an elastic-perfectly-plastic element: it follows d, but
stays within ±dy. Drifts, unlike displacements, give the force in a stiff storey without
cancellation. The step is the classical Runge-Kutta method.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array

# Rows of the constants: these, then CONSTANTS_EACH for each storey.
STEP, FREE_STEP, MASS_DAMPING, CONSTANTS = range(4)
STIFFNESS, VISCOSITY, MASS, INVERSE_MASS, KH, DY, CONSTANTS_EACH = range(7)
# Rows of the state: these, then STATES_EACH for each storey. SLIP is the plastic travel so far.
# PEAK_RATE is of the lowest storey, and PEAK_DRIFT is kept for the storeys that can yield.
INPUT, VISCOUS, PEAK_RATE, STATES = range(4)
DRIFT, RATE, Z, SLIP, PEAK_DRIFT, PEAK_SHEAR, PEAK_ACC, STATES_EACH = range(8)

# For each Runge-Kutta stage: its weight, and its place in the step.
STAGE_WEIGHTS, STAGE_PLACES = (1 / 6, 1 / 3, 1 / 3, 1 / 6), (0.0, 0.5, 0.5, 1.0)

# What is written down after every step: nothing, the motion of the floors, or the whole state.
NO_TRACE, FLOOR_TRACE, STATE_TRACE = range(3)
# Rows of a floor trace: these, then the acceleration of each floor.
TRACE_GROUND, TRACE_DRIFT, TRACE_FLOORS = range(3)
# A floor's traced acceleration is this sum over the four stages. It is the value at the end of the
# step, plus what a straight line misses of the mean over the step. Straight lines between traced
# values then carry the true impulse, and do not weaken a resonance.
TRACE_WEIGHTS = (-1 / 3, 1 / 3, 1 / 3, 2 / 3)

# Free vibration is followed in rounds, until a round adds less than this share to every peak,
# and to the dissipated energy by yielding.
SETTLED_GROWTH = 1e-5
# Keeps 0/0 out of a quotient, in float32 too.
TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Chain:
    """Stacks of masses on springs and dashpots, one stack for each cell of a batch.

    Parameters
    ----------
    mass, stiffness, viscosity : array_like
        Each storey's mass (kg), spring (N/m) and dashpot (N·s/m). They broadcast to
        (cell, storey), with the lowest storey first.
    kh, dy : array_like
        The stiffness (N/m) and yield displacement (m) of an elastic-perfectly-plastic element.
        Beside a storey's spring it makes a bilinear element with kinematic hardening. With the
        shape (cell,) only the lowest storey has one. With (cell, storey) every storey has one.
    mass_damping : array_like
        The a0 (1/s) of the damping a0·M, which acts on velocities relative to the ground. It has
        the shape (cell,).

    Raises
    ------
    ValueError
        If a value is negative or not finite, a mass or ``dy`` is 0, or a storey has no stiffness.

    Notes
    -----
    A storey with the drift d carries the shear ``stiffness·d + viscosity·d' + kh·z``. The
    element's elastic drift z follows d, but stays within ±dy. Storey 0 stands on the ground.

    Examples
    --------
    >>> from gpukern import Chain
    >>> chain = Chain(mass=1.0, stiffness=[200.0, 100.0], viscosity=0.5)
    >>> len(chain), chain.storeys
    (1, 2)
    >>> print(chain.frequencies().round(2))
    [[ 7.65 18.48]]
    """

    mass: Array
    stiffness: Array
    viscosity: Array
    kh: Array
    dy: Array
    mass_damping: Array

    def __init__(
        self,
        mass: ArrayLike,
        stiffness: ArrayLike,
        viscosity: ArrayLike,
        kh: ArrayLike = 0.0,
        dy: ArrayLike = 1.0,
        mass_damping: ArrayLike = 0.0,
    ) -> None:
        storeys = [np.atleast_2d(np.asarray(x, np.float64)) for x in (mass, stiffness, viscosity)]
        others = [np.asarray(x, np.float64) for x in (kh, dy, mass_damping)]
        all_yield = max(np.ndim(kh), np.ndim(dy)) == 2
        columns = [x if x.ndim == 2 else x[..., None] for x in others]
        properties = np.broadcast_arrays(*storeys, *columns)
        m, k, c, element, limit, a0 = properties
        if m.ndim != 2 or not m.size:
            raise ValueError("mass, stiffness and viscosity must have the shape (cell, storey)")
        if np.ndim(mass_damping) > 1:
            raise ValueError("mass_damping must be one number for each cell")
        if not all((np.isfinite(x) & (x >= 0)).all() for x in properties):
            raise ValueError("no property of a chain may be negative, infinite or NaN")
        if not (m.all() and limit.all()):
            raise ValueError("masses and the yield displacement must be positive")
        if not all_yield:
            element, limit = element[:, 0], limit[:, 0]
        vars(self).update(
            mass=m, stiffness=k, viscosity=c, kh=element, dy=limit, mass_damping=a0[:, 0]
        )
        if not initial_stiffness(self).all():
            raise ValueError("every storey needs some stiffness")

    def __len__(self) -> int:
        return len(self.mass)

    @property
    def storeys(self) -> int:
        """The number of masses in each stack."""
        return int(self.mass.shape[1])

    def take(self, which: Array) -> Chain:
        """Select some of the cells.

        Parameters
        ----------
        which : numpy.ndarray of int
            The positions of the cells, from 0.

        Returns
        -------
        Chain
            Those cells, in that order.
        """
        return Chain(*(getattr(self, field.name)[which] for field in fields(self)))

    def frequencies(self) -> Array:
        """Compute the undamped natural frequencies before yield.

        Returns
        -------
        numpy.ndarray
            The circular frequencies (rad/s), in ascending order, with the shape (cell, mode).
        """
        return np.linalg.svd(_stiffness_factor(self), compute_uv=False)[:, ::-1]


def elements(chain: Chain) -> tuple[Array, Array]:
    """kh and dy as (cell, storey that can yield)."""
    return chain.kh.reshape(len(chain), -1), chain.dy.reshape(len(chain), -1)


def initial_stiffness(chain: Chain) -> Array:
    """The stiffness (N/m) before yield, as (cell, storey)."""
    kh, _ = elements(chain)
    stiffness = chain.stiffness.copy()
    stiffness[:, : kh.shape[1]] += kh
    return stiffness


def _stiffness_factor(chain: Chain) -> Array:
    """B of K = BᵀB. Its singular values keep the slow mode exact under a stiff superstructure."""
    k, i = initial_stiffness(chain), np.arange(chain.storeys)
    B = np.zeros((len(chain), i.size, i.size))
    B[:, i, i] = np.sqrt(k / chain.mass)
    B[:, i[1:], i[:-1]] = -np.sqrt(k[:, 1:] / chain.mass[:, :-1])
    return B


def natural_modes(chain: Chain) -> tuple[Array, Array, Array]:
    """ω (rad/s) and damping ratio, each (cell, mode), and shapes of unit modal mass.

    The shapes are (cell, mode, floor). The damping ratios leave out any coupling between modes.
    """
    _, omega, vectors = np.linalg.svd(_stiffness_factor(chain))
    omega = omega[:, ::-1]
    shapes = vectors[:, ::-1] / np.sqrt(chain.mass[:, None])
    in_storeys = (chain.viscosity[:, None] * np.diff(shapes, prepend=0) ** 2).sum(axis=-1)
    return omega, (in_storeys + chain.mass_damping[:, None]) / (2 * omega), shapes


def constants(chain: Chain) -> Array:
    """The constants as (row, cell), with both steps left at 0."""
    rows = np.zeros((CONSTANTS + CONSTANTS_EACH * chain.storeys, len(chain)))
    rows[MASS_DAMPING] = chain.mass_damping
    properties = chain.stiffness, chain.viscosity, chain.mass, 1 / chain.mass, *elements(chain)
    for row, values in enumerate(properties):
        constant_by_storey(rows, row)[: values.shape[1]] = values.T
    return rows


def constant_by_storey(constants: Array, row: int) -> Array:
    """A view (storey, job) of one row of every storey."""
    return constants[CONSTANTS + row :: CONSTANTS_EACH]


def by_storey(state: Array, row: int) -> Array:
    """A view (storey, job) of one row of every storey."""
    return state[STATES + row :: STATES_EACH]


def state_rows(storeys: int) -> int:
    return STATES + STATES_EACH * storeys


def trace_rows(storeys: int, tracing: int) -> int:
    counts = {NO_TRACE: 0, FLOOR_TRACE: TRACE_FLOORS + storeys, STATE_TRACE: state_rows(storeys)}
    return counts[tracing]


def peak_rows(state: Array) -> Array:
    storeys = (by_storey(state, row) for row in (PEAK_DRIFT, PEAK_SHEAR, PEAK_ACC))
    return np.concatenate([state[[PEAK_RATE]], *storeys])


@dataclass(frozen=True)
class TimeSegment:
    """Some intervals between samples, for a CPU back end to step some jobs through.

    Peaks are read at the start of every step and at yield. If not ``continuous``, they are read
    at the samples only.
    """

    constants: Array  # (row, job); the row STEP is the step to take
    state: Array  # (row, job); it is advanced in place, in its own precision
    yielding: int  # how many storeys, from the lowest, can yield
    samples: Array  # ground accelerations, end to end
    start: Array  # (job,): the place in ``samples`` where the segment starts
    end: Array  # (job,): from this place on, the job's ground is still
    intervals: int
    substeps: int
    continuous: bool
    tracing: int = NO_TRACE

    @property
    def storeys(self) -> int:
        return (len(self.state) - STATES) // STATES_EACH

    @property
    def trace_shape(self) -> tuple[int, int, int]:
        """The sizes of (step, row, job)."""
        steps = self.intervals * self.substeps if self.tracing else 0
        return steps, trace_rows(self.storeys, self.tracing), self.state.shape[1]
