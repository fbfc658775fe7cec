"""A shear chain, the step that it needs, and the rows in which the back ends hold it.

Storey 0 joins the lowest mass to the ground. The unknowns are the drifts d and their rates w:

    Q[i] = k[i]·d[i] + c[i]·w[i], plus kh·z in storey 0      storey shear
    A[i] = (Q[i + 1] − Q[i])/m[i]                            absolute acceleration
    w'[i] = A[i] − A[i − 1], with A[−1] the ground's

z is the elastic part of the drift of an elastic-perfectly-plastic element: it follows d[0], but
stays within ±dy. Drifts, unlike displacements, give the force in a stiff storey without
cancellation. The step is the classical Runge-Kutta method.
"""

from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array

# Rows of the constants: these, then four for each storey and for a storey of zeros on top.
STEP, KH, DY, CONSTANTS = range(4)
STIFFNESS, VISCOSITY, INVERSE_MASS, CARRIED = range(4)  # k, c, 1/m and the mass above
# Rows of the state: these, then four for each storey. SLIP is the plastic travel so far. A force
# that peaks at the instant of yield, a share SHARE into a step, is KINK + SHARE·(its next value).
Z, SLIP, INPUT, VISCOUS, SHARE, KINK_SHEAR, KINK_ACC, PEAK_DRIFT, PEAK_RATE, STATES = range(10)
DRIFT, RATE, PEAK_SHEAR, PEAK_ACC = range(4)
EACH = 4

MOST_SUBSTEPS = 4096
LONGEST_PERIOD = 100.0

# Radians a step in the modes that carry the response: a peak is then missed by 0.13 % at most.
_ANGLE = 0.1
# Runge-Kutta lags by (ωh)⁴/120 of the angle turned. This much is allowed (rad) while a mode
# remembers its past, or in a record of this length (s).
_LAG, _MEMORY = 0.002, 300.0
# The ground's own velocity turns between samples, however slow the chain is.
_LEAST_SUBSTEPS = 6
# Radians a step in the highest mode: this many times its damping ratio, and at most this many in
# free vibration, where no samples shorten the step.
_ANGLE_BY_DAMPING, _FREE_ANGLE = 5.0, 0.3


@dataclass(frozen=True, eq=False)
class Chain:
    """Stacks of masses on springs and dashpots, one stack for each cell of a batch.

    ``mass`` (kg), ``stiffness`` (N/m) and ``viscosity`` (N·s/m) broadcast to (cell, storey), with
    the lowest storey first. That storey also has an elastic-perfectly-plastic element, with the
    stiffness ``kh`` (N/m) and the yield displacement ``dy`` (m), one of each for a cell. Beside
    the storey's spring it makes a bilinear element with kinematic hardening.
    """

    mass: Array
    stiffness: Array
    viscosity: Array
    kh: Array
    dy: Array

    def __init__(
        self,
        mass: ArrayLike,
        stiffness: ArrayLike,
        viscosity: ArrayLike,
        kh: ArrayLike = 0.0,
        dy: ArrayLike = 1.0,
    ) -> None:
        storeys = [np.atleast_2d(np.asarray(x, np.float64)) for x in (mass, stiffness, viscosity)]
        lowest = [np.asarray(x, np.float64)[..., None] for x in (kh, dy)]
        m, k, c, element, limit = every = np.broadcast_arrays(*storeys, *lowest)
        if m.ndim != 2 or not m.size:
            raise ValueError("mass, stiffness and viscosity must have the shape (cell, storey)")
        if not all((np.isfinite(x) & (x >= 0)).all() for x in every):
            raise ValueError("no property of a chain may be negative, infinite or NaN")
        if not (m.all() and limit.all()):
            raise ValueError("masses and the yield displacement must be positive")
        if not (k[:, 1:].all() and (k + element)[:, 0].all()):
            raise ValueError("every storey needs some stiffness")
        vars(self).update(mass=m, stiffness=k, viscosity=c, kh=element[:, 0], dy=limit[:, 0])

    def __len__(self) -> int:
        return len(self.mass)

    @property
    def storeys(self) -> int:
        return int(self.mass.shape[1])

    def take(self, which: Array) -> "Chain":
        return Chain(*(getattr(self, field.name)[which] for field in fields(self)))

    def frequencies(self) -> Array:
        """The undamped circular frequencies (rad/s) before yield, (cell, mode), ascending."""
        k = self.stiffness.copy()
        k[:, 0] += self.kh
        # K = BᵀB, and B's singular values keep the slow mode exact under a stiff superstructure.
        i = np.arange(self.storeys)
        B = np.zeros((len(self), i.size, i.size))
        B[:, i, i] = np.sqrt(k / self.mass)
        B[:, i[1:], i[:-1]] = -np.sqrt(k[:, 1:] / self.mass[:, :-1])
        return np.linalg.svd(B, compute_uv=False)[:, ::-1]


def step_and_period(chain: Chain) -> tuple[Array, Array]:
    """The longest step (s) that is stable and accurate, and the longest period (s), by cell."""
    omega, m, c = chain.frequencies(), chain.mass, chain.viscosity
    first = omega[:, 0]
    # Yielding jolts the lowest mass on its own, whatever the modes are.
    local = np.sqrt((chain.stiffness[:, 0] + chain.kh) / m[:, 0])
    leading = np.max([omega[:, :2].max(axis=1), local, 0.5 * c[:, 0] / m[:, 0]], axis=0)
    # No eigenvalue is larger than this; the method is stable up to 2.6 a step.
    around = c + np.pad(c[:, 1:], ((0, 0), (0, 1)))
    fastest = np.maximum(omega[:, -1], (2 * around / m).max(axis=1))
    decay = 0.5 * c[:, 0] / m[:, 0] if chain.storeys == 1 else 0.0
    turned = first / np.maximum(decay, 1 / _MEMORY)
    # High modes matter little where the storeys damp them, and as much as any where they do not.
    retardation = (c[:, 1:] / chain.stiffness[:, 1:]).min(axis=1, initial=np.inf)
    highest = np.maximum(_ANGLE / omega[:, -1], _ANGLE_BY_DAMPING * retardation / 2)
    steps = _ANGLE / leading, highest, 1 / fastest, (120 * _LAG / turned) ** 0.25 / first
    return np.min(steps, axis=0), 2 * np.pi / first


def free_step(chain: Chain, step: Array) -> Array:
    """The longest step (s) after the record, whose end can leave every mode ringing."""
    return np.asarray(np.minimum(step, _FREE_ANGLE / chain.frequencies()[:, -1]))


def substeps(step: Array, dt: float) -> Array:
    """Steps for each sample, from 6, 8, 12, 16, 24, …, so that many cells share a count."""
    needed = np.clip(dt / step, _LEAST_SUBSTEPS, 2.0**40)
    power = 2 ** np.ceil(np.log2(needed))
    return np.where(0.75 * power >= needed, 0.75 * power, power).astype(np.int64)


def constants(chain: Chain) -> Array:
    """(row, cell), with the step left at 0."""
    rows = np.zeros((CONSTANTS + EACH * (chain.storeys + 1), len(chain)))
    rows[KH], rows[DY] = chain.kh, chain.dy
    carried = np.cumsum(chain.mass[:, ::-1], axis=1)[:, ::-1]
    for row, values in enumerate((chain.stiffness, chain.viscosity, 1 / chain.mass, carried)):
        rows[CONSTANTS + row : -EACH : EACH] = values.T
    return rows


def by_storey(state: Array, row: int) -> Array:
    """A view of one row of every storey: (…, row, cell) gives (…, storey, cell)."""
    return state[..., STATES + row :: EACH, :]


def at_rest(chain: Chain, motions: int, dtype: np.dtype[Any]) -> Array:
    """The state (motion, row, cell) before the ground moves."""
    return np.zeros((motions, STATES + EACH * chain.storeys, len(chain)), dtype)


def peak_rows(state: Array) -> Array:
    lowest = state[..., [PEAK_DRIFT, PEAK_RATE], :]
    return np.concatenate([lowest, by_storey(state, PEAK_SHEAR), by_storey(state, PEAK_ACC)], -2)


@dataclass(frozen=True)
class TimeSegment:
    """A stretch of time for a back end to step through.

    ``state`` (motion, row, cell) is advanced in place, in its own precision, through
    ``substeps`` steps between each two samples. Peaks are read at the start of every step and at
    yield, or, unless ``continuous``, at the samples only. ``trace`` (sample, row), where it has
    any rows, takes the state of the first cell at every sample after the first.
    """

    constants: Array
    state: Array
    motions: list[Array]
    substeps: int
    continuous: bool
    trace: Array

    @classmethod
    def untraced(
        cls, constants: Array, state: Array, motions: list[Array], substeps: int, continuous: bool
    ) -> "TimeSegment":
        nothing = np.empty((0, state.shape[1]), state.dtype)
        return cls(constants, state, motions, substeps, continuous, nothing)

    @property
    def storeys(self) -> int:
        return int(self.state.shape[1] - STATES) // EACH


class ChainLoops(Protocol):
    """The hot loop that a back end has for shear chains."""

    def advance(self, segment: TimeSegment) -> None:
        """Step shear chains through a time segment, in place."""
