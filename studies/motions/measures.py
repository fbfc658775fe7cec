"""The intensity measures that the cube keeps for each wave."""

from collections.abc import Callable, Mapping

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.motions.drift import DRIFT_CORNER, pgd_without_drift
from quakecube.studies.motions.excitation import Fact, fact
from quakecube.studies.motions.motion import Motion
from quakecube.studies.units import G

MEASURES = ("PGD", "PGD_without_drift", "arias_intensity", "significant_duration", "CAV")
# The significant duration lies between these shares of the Arias intensity.
_DURATION_SHARES = np.array([0.05, 0.95])


def displacement(motion: Motion) -> Array:
    """The ground displacement (m) at each sample, from rest. Exact for a linear acceleration."""
    acc = motion.acc
    dt = motion.dt
    steps = motion.velocity[:-1] * dt + (2 * acc[:-1] + acc[1:]) * (dt**2 / 6)
    return np.append(0, np.cumsum(steps))


def with_measures(facts: Mapping[str, Fact], read: Callable[[], Motion]) -> Mapping[str, Fact]:
    """A stored wave's facts. If an earlier release stored it, the measures are computed now."""
    has_all = all(name in facts for name in MEASURES)
    return facts if has_all else {**measures(read()), **facts}


def measures(motion: Motion) -> dict[str, Fact]:
    """PGD, Arias intensity, significant duration and CAV. The integrals use the trapezoid rule."""
    squares = motion.acc**2
    energy = np.append(0, np.cumsum(squares[:-1] + squares[1:])) * (motion.dt / 2)
    start, end = np.interp(_DURATION_SHARES * energy[-1], energy, motion.time)
    return {
        "PGD": fact(np.abs(displacement(motion)).max(), "m", "peak ground displacement"),
        "PGD_without_drift": fact(
            pgd_without_drift(motion), "m", f"PGD after a high-pass at {DRIFT_CORNER} Hz"
        ),
        "arias_intensity": fact(np.pi / (2 * G) * energy[-1], "m/s", "Arias intensity"),
        "significant_duration": fact(end - start, "s", "time from 5 to 95 % of Arias intensity"),
        "CAV": fact(
            np.trapezoid(np.abs(motion.acc), dx=motion.dt), "m/s", "cumulative absolute velocity"
        ),
    }
