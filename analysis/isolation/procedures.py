"""The two prediction procedures, on arrays. Forces are over the building's total weight."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.motions.design_spectra.spectra import code_fh, kasai_dh
from quakecube.studies.units import G

# The acceleration spectrum at the site, Z·Gs·S0 in m/s² at 5 %, on an array of periods (s).
Spectrum = Callable[[Array], Array]

# The displacements (m) among which fixed points are sought, 4.7 % apart.
_SEARCH = np.geomspace(1e-6, 100, 401)
_HALVINGS, _TOLERANCE = 40, 1e-6
_NEARLY_CRITICAL = 0.999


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


def ai(T0: Array, carried: Array) -> Array:
    """Ai of Notification 1793, (…, storey), from the share of the weight on each storey."""
    factor: Array = 1 + (carried**-0.5 - carried) * (2 * T0 / (1 + 3 * T0))[..., None]
    return factor


@dataclass(frozen=True)
class Procedure:
    title: str
    gs: str  # the variable that holds its Gs, in a cube or in a site's response
    damping_factor: Callable[[Array], Array]
    velocity_factor: Callable[[Array], Array]
    layer_shear: Callable[[Array, Array, Array, float], Array]
    amplified: bool  # whether Ai is multiplied by β


PROCEDURES = {
    "notification": Procedure(
        "Notification 2009",
        "Gs_detailed",
        code_fh,
        lambda h: np.full_like(h, 2.0),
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
        loop, strain = 4 * self.Cd * np.maximum(disp - self.dy, 0), (Qe + Qh) * disp / 2
        return Ts, 0.8 * loop / (4 * np.pi * strain) + self.hv * Ts / self.Tf

    def isolation_ratio(self, Qh: Array, Qv: Array) -> Array:
        """Ieq, eqs. 13 and 14: infinite for a rigid building, and Tf/T0 with no damper."""
        stiffening = 1 + self.Cd * G / self.dy * (self.Tf / (2 * np.pi)) ** 2
        share = np.divide(Qh, Qh + Qv, out=np.zeros_like(Qh), where=Qh > 0)
        period = self.Tf / np.sqrt(share * stiffening + 1 - share)
        ratio = np.full_like(period, np.inf)
        return np.asarray(np.divide(period, self.T0, out=ratio, where=self.T0 > 0))


@dataclass(frozen=True)
class Margins:
    """What the statute adds, and the paper sets aside."""

    design_limit: float | None = None
    disp_margin: float = 1.0
    gamma: float = 1.0
    epsilon: float = 0.0


def predict(
    procedure: Procedure, buildings: Buildings, carried: Array, sa: Spectrum, margins: Margins
) -> dict[str, Array]:
    """Each result over (building), or (building, storey) with the isolation layer first.

    Where ``converged`` is false, the results are those at the point where the search stopped.
    """

    def demand(disp: Array) -> Array:
        Ts, h = buildings.equivalent(disp)
        F = procedure.damping_factor(np.minimum(h, _NEARLY_CRITICAL))
        return np.asarray((Ts / (2 * np.pi)) ** 2 * sa(Ts) * F)

    count = buildings.Tf.size
    if margins.design_limit is None:
        assumed, solutions = _largest_fixed_point(demand, count)
        converged = np.abs(demand(assumed) / assumed - 1) < _TOLERANCE
    else:
        assumed = np.full(count, margins.design_limit)
        solutions, converged = np.ones(count, int), np.ones(count, bool)
    Ts, h = buildings.equivalent(assumed)
    disp, factor = margins.disp_margin * demand(assumed), procedure.velocity_factor(h)
    vel = factor * 2 * np.pi / Ts * disp
    Qe, Qh = buildings.forces(disp)
    Qv = 2 * buildings.hv * 2 * np.pi / buildings.Tf * vel / G
    Qiso = procedure.layer_shear(Qe, Qv, Qh, margins.epsilon)

    Ieq, Ai = buildings.isolation_ratio(Qh, Qv), ai(buildings.T0, carried)
    beta = np.ones_like(Ai)
    if procedure.amplified and carried.size > 1:
        top = np.where(buildings.T0 > 0, top_amplification(Ieq), 1)
        # A single storey is both the first and the top: it takes the larger of the two values.
        first = 1 if carried.size > 2 else np.maximum(top, 1)
        beta[:, 1:] = np.linspace(first * np.ones(count), top, carried.size - 1, axis=1)
    dampers = ((Qh + Qv) / (Qh + Qv + Qe))[:, None]
    return {
        "disp": disp,
        "vel": vel,
        "Ts": Ts,
        "h": h,
        "F": procedure.damping_factor(np.minimum(h, _NEARLY_CRITICAL)),
        "lambda_velocity": factor,
        "Qe": Qe,
        "Qv": Qv,
        "Qh": Qh,
        "Qiso": Qiso,
        "Ieq": Ieq,
        "Ai": Ai,
        "beta": beta,
        "shear_coefficient": margins.gamma * Qiso[:, None] * (1 + (Ai * beta - 1) * dampers),
        "solutions": solutions,
        "converged": converged,
    }


def _largest_fixed_point(demand: Callable[[Array], Array], count: int) -> tuple[Array, Array]:
    """The largest δ = demand(δ), and how many there are, by bisection.

    Plain iteration can swing for ever on a steep spectrum, and finds whichever point is nearest.
    """
    trial = np.broadcast_to(_SEARCH[:, None], (_SEARCH.size, count))
    short = demand(trial) > trial
    last = (_SEARCH.size - 1 - short[::-1].argmax(axis=0)) * short.any(axis=0)
    low, high = _SEARCH[last], _SEARCH[np.minimum(last + 1, _SEARCH.size - 1)]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = demand(middle) > middle
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2, np.count_nonzero(np.diff(short, axis=0), axis=0)


def tabulated(period: Array, values: Array) -> Spectrum:
    """Straight between the points on log-log axes, and level beyond them."""
    return lambda T: np.exp(np.interp(np.log(T), np.log(period), np.log(values)))
