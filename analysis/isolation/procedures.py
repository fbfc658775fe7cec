"""The two prediction procedures, on arrays. Forces are over the building's total weight."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.kinds.buildings import ai
from quakecube.studies.motions.design_spectra.spectra import code_fh, kasai_dh
from quakecube.studies.units import G

# The acceleration spectrum at the site, Z·Gs·S0 in m/s² at 5 %, on an array of periods (s).
Spectrum = Callable[[Array], Array]

# The displacements (m) among which fixed points are sought, 4.7 % apart.
_SEARCH = np.geomspace(1e-6, 100, 401)
_HALVINGS = 40
_TOLERANCE = 1e-6
# A damping factor is read at this damping ratio at most.
NEARLY_CRITICAL = 0.999
# The share of the hysteretic damper's loop that counts as damping.
_LOOP_SHARE = 0.8
# The velocity over the pseudo-velocity, in Notification 2009.
NOTIFICATION_LAMBDA = 2.0

# The limits of Notification 2009: the dampers' share of the shear coefficient, and the tangent
# period (s). A low building may have the shorter period.
LEAST_DAMPER_SHARE = 0.03
LEAST_TANGENT_PERIOD = 2.5
LEAST_TANGENT_PERIOD_IF_LOW = 2.0
# Below this Ieq, Komachi's β at the top far exceeds the time histories.
LEAST_ISOLATION_RATIO = 1.5
TOP_AMPLIFICATION = "β = 5/Ieq² + 0.6"


def komachi_lambda(h: Array) -> Array:
    """V/(ωδ), eq. 6."""
    return np.asarray((1 + 11 * h) / (1 + 5.3 * h))


def notification_shear(Qe: Array, Qv: Array, Qh: Array, epsilon: float = 0) -> Array:
    """The isolation layer's shear, eq. 7: the hysteretic force peaks with the displacement."""
    return np.asarray(np.sqrt((Qe + Qh) ** 2 + 2 * epsilon * (Qe + Qh) * Qv + Qv**2))


def komachi_shear(Qe: Array, Qv: Array, Qh: Array, epsilon: float = 0) -> Array:
    """The isolation layer's shear, eq. 8: the hysteretic force is there throughout."""
    return np.asarray(np.sqrt(Qe**2 + 2 * epsilon * Qe * Qv + Qv**2) + Qh)


def top_amplification(Ieq: Array) -> Array:
    """β at the top storey, eq. 12."""
    return np.asarray(5 / Ieq**2 + 0.6)


def design_period(height: float, steel_share: float) -> float:
    """T = H(0.02 + 0.01a) of Notification 1793 (s), for a height H (m) with a share a in steel."""
    return height * (0.02 + 0.01 * steel_share)


@dataclass(frozen=True)
class Procedure:
    title: str
    gs: str  # the variable that holds its Gs, in a cube or in a site's response
    damping_factor: Callable[[Array], Array]
    velocity_factor: Callable[[Array], Array]
    layer_shear: Callable[[Array, Array, Array, float], Array]
    amplified: bool  # whether Ai is multiplied by β


# The kinds of Gs that a soil column has, as the variables Gs_computed and so on.
AMPLIFICATIONS = ("computed", "detailed", "modal", "simplified")
PROCEDURES = {
    "notification": Procedure(
        "Notification 2009",
        "Gs_detailed",
        code_fh,
        lambda h: np.full_like(h, NOTIFICATION_LAMBDA),
        notification_shear,
        amplified=False,
    ),
    "komachi": Procedure(
        "Komachi", "Gs_modal", kasai_dh, komachi_lambda, komachi_shear, amplified=True
    ),
}


@dataclass(frozen=True)
class Buildings:
    """Flat arrays of one length, named as the axes of the kind ``isolation``."""

    T0: Array
    Tf: Array
    hv: Array
    Cd: Array
    dy: Array

    def forces(self, disp: Array) -> tuple[Array, Array]:
        """Qe and Qh at a displacement (…, building)."""
        return (2 * np.pi / self.Tf) ** 2 * disp / G, self.Cd * np.minimum(disp / self.dy, 1)

    def equivalent(self, disp: Array) -> tuple[Array, Array]:
        """The secant period Ts (s), and h = hd + hv′ with 0.8 of the damper's loop."""
        Qe, Qh = self.forces(disp)
        Ts = 2 * np.pi * np.sqrt(disp / (G * (Qe + Qh)))
        loop = 4 * self.Cd * np.maximum(disp - self.dy, 0)
        strain = (Qe + Qh) * disp / 2
        return Ts, _LOOP_SHARE * loop / (4 * np.pi * strain) + self.hv * Ts / self.Tf

    @property
    def initial_period(self) -> Array:
        """The period (s) before the hysteretic damper yields."""
        return np.asarray(2 * np.pi / np.sqrt((2 * np.pi / self.Tf) ** 2 + self.Cd * G / self.dy))

    def tangent_period(self, disp: Array) -> Array:
        """The period (s) on the tangent stiffness at a displacement."""
        return np.where(disp >= self.dy, self.Tf, self.initial_period)

    def isolation_ratio(self, Qh: Array, Qv: Array) -> Array:
        """Ieq, eqs. 13 and 14: infinite for a rigid building, and Tf/T0 with no damper."""
        stiffening = (self.Tf / self.initial_period) ** 2
        share = np.divide(Qh, Qh + Qv, out=np.zeros_like(Qh), where=Qh > 0)
        period = self.Tf / np.sqrt(share * stiffening + 1 - share)
        ratio = np.full_like(period, np.inf)
        return np.asarray(np.divide(period, self.T0, out=ratio, where=self.T0 > 0))


@dataclass(frozen=True)
class Margins:
    """The settings that the statute has, and that the paper leaves out."""

    design_limit: float | None = None
    disp_margin: float = 1.0
    gamma: float = 1.0
    epsilon: float = 0.0
    # The period (s) in Ai, if it is not T0.
    Ai_period: float | None = None


def predict(
    procedure: Procedure,
    buildings: Buildings,
    carried: Array,
    sa: Spectrum,
    margins: Margins,
    own_factor: Callable[[Array, Array], Array] | None = None,
) -> dict[str, Array]:
    """Each result over (building), or (building, storey) with the isolation layer first.

    The steps are those of Notification 2009, part 6. The margin on the displacement sizes the
    devices, and γ is the margin on the forces, so the forces are taken without the first.
    Where ``converged`` is false, the results are those at the point where the search stopped.
    A code's ``own_factor(period, damping)`` replaces the procedure's damping factor.
    """

    def damping_factor(Ts: Array, h: Array) -> Array:
        h = np.minimum(h, NEARLY_CRITICAL)
        return own_factor(Ts, h) if own_factor else procedure.damping_factor(h)

    def demand(disp: Array) -> Array:
        Ts, h = buildings.equivalent(disp)
        return np.asarray((Ts / (2 * np.pi)) ** 2 * sa(Ts) * damping_factor(Ts, h))

    count = buildings.Tf.size
    assumed, solutions, converged = _assumed_displacement(demand, count, margins.design_limit)
    Ts, h = buildings.equivalent(assumed)
    disp = demand(assumed)
    Qe, Qh = buildings.forces(disp)
    factor = procedure.velocity_factor(h)
    vel = factor * np.sqrt((Qh + Qe) * G * disp)
    Qv = 2 * buildings.hv * 2 * np.pi / buildings.Tf * vel / G
    resultant = procedure.layer_shear(Qe, Qv, Qh, margins.epsilon)
    Qiso = margins.gamma * resultant
    damper_part = (Qh + Qv) / (Qh + Qv + Qe)

    Ieq = buildings.isolation_ratio(Qh, Qv)
    Ai_period = buildings.T0 if margins.Ai_period is None else np.full(count, margins.Ai_period)
    Ai = ai(Ai_period, carried)
    beta = _beta(Ieq, carried.size) if procedure.amplified else np.ones_like(Ai)
    return {
        "disp": margins.disp_margin * disp,
        "vel": np.sqrt(margins.disp_margin) * vel,
        "disp_nominal": disp,
        "vel_nominal": vel,
        "Ts": Ts,
        "h": h,
        "F": damping_factor(Ts, h),
        "lambda_velocity": factor,
        "Qe": Qe,
        "Qv": Qv,
        "Qh": Qh,
        "Qiso": Qiso,
        "damper_share": resultant * damper_part,
        "tangent_period": buildings.tangent_period(disp),
        "Ieq": Ieq,
        "Ai": Ai,
        "beta": beta,
        "shear_coefficient": Qiso[:, None] * (1 + (Ai * beta - 1) * damper_part[:, None]),
        "solutions": solutions,
        "converged": converged,
    }


def _assumed_displacement(
    demand: Callable[[Array], Array], count: int, design_limit: float | None
) -> tuple[Array, Array, Array]:
    """The displacement (m) for Ts and h, the number of solutions, and where there is one."""
    if design_limit is not None:
        return np.full(count, design_limit), np.ones(count, int), np.ones(count, bool)
    assumed, solutions = _largest_fixed_point(demand, count)
    return assumed, solutions, np.abs(demand(assumed) / assumed - 1) < _TOLERANCE


def _beta(Ieq: Array, storeys: int) -> Array:
    """β (building, storey), from 1 in the first storey to its value at the top, eq. 11."""
    beta = np.ones((Ieq.size, storeys))
    top = np.where(np.isinf(Ieq), 1, top_amplification(Ieq))
    # A single storey is both the first and the top: it takes the larger of the two values.
    first = np.ones_like(top) if storeys > 2 else np.maximum(top, 1)
    beta[:, 1:] = np.linspace(first, top, storeys - 1, axis=1)
    return beta


def _largest_fixed_point(demand: Callable[[Array], Array], count: int) -> tuple[Array, Array]:
    """The largest δ = demand(δ), and how many there are, by bisection.

    Plain iteration can oscillate on a steep spectrum, and finds only the nearest point.
    """
    trial = np.broadcast_to(_SEARCH[:, None], (_SEARCH.size, count))
    too_small = demand(trial) > trial
    end = _SEARCH.size - 1
    last_too_small = np.where(too_small.any(axis=0), end - too_small[::-1].argmax(axis=0), 0)
    low = _SEARCH[last_too_small]
    high = _SEARCH[np.minimum(last_too_small + 1, end)]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = demand(middle) > middle
        low = np.where(below, middle, low)
        high = np.where(below, high, middle)
    return (low + high) / 2, np.count_nonzero(np.diff(too_small, axis=0), axis=0)


def tabulated(period: Array, values: Array) -> Spectrum:
    """Straight between the points on log-log axes, and level beyond them."""
    return lambda T: np.exp(np.interp(np.log(T), np.log(period), np.log(values)))
