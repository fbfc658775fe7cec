"""The intensity measures that the cube keeps for each wave."""

from collections.abc import Callable, Mapping

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.motions.drift import DRIFT_CORNER, displacement_without_drift
from quakecube.studies.motions.excitation import Fact, fact
from quakecube.studies.motions.motion import Motion
from quakecube.studies.units import G

MEASURES = ("PGD", "PGD_without_drift", "arias_intensity", "significant_duration", "CAV")
# The significant duration lies between these shares of the Arias intensity.
_DURATION_SHARES = np.array([0.05, 0.95])


def displacement(motion: Motion) -> Array:
    """The ground displacement (m) at each sample, from rest. Exact for a linear acceleration."""
    return _integrate(motion, motion.velocity)


def _integrate(motion: Motion, velocity: Array) -> Array:
    # The trapezoid rule errs by dt²/12 times the change of the acceleration.
    trapezoids = _running_sum(velocity[:-1] + velocity[1:]) * (motion.dt / 2)
    return np.asarray(trapezoids - (motion.acc - motion.acc[0]) * (motion.dt**2 / 12))


def _running_sum(values: Array) -> Array:
    """The sums of the first 0, 1, 2 … values."""
    sums = np.zeros(values.size + 1)
    np.cumsum(values, out=sums[1:])
    return sums


def _peak(values: Array) -> float:
    return float(max(values.max(), -values.min()))


def with_measures(facts: Mapping[str, Fact], read: Callable[[], Motion]) -> Mapping[str, Fact]:
    """A stored wave's facts. If an earlier release stored it, the measures are computed now."""
    has_all = all(name in facts for name in MEASURES)
    return facts if has_all else {**measures(read()), **facts}


def measures(motion: Motion) -> dict[str, Fact]:
    """PGA, PGV and the MEASURES. Arias intensity and CAV use the trapezoid rule."""
    dt = motion.dt
    velocity = motion.velocity
    position = _integrate(motion, velocity)
    steady = displacement_without_drift(motion, position, velocity[-1])
    size = np.abs(motion.acc)
    squares = size**2
    energy = _running_sum(squares[:-1] + squares[1:]) * (dt / 2)
    start, end = np.interp(_DURATION_SHARES * energy[-1], energy, motion.time)
    CAV = (size.sum() - (size[0] + size[-1]) / 2) * dt
    return {
        "PGA": fact(size.max(), "m/s2", "peak ground acceleration"),
        "PGV": fact(_peak(velocity), "m/s", "peak ground velocity"),
        "PGD": fact(_peak(position), "m", "peak ground displacement"),
        "PGD_without_drift": fact(
            _peak(steady),
            "m",
            f"PGD after a high-pass at {DRIFT_CORNER} Hz",
        ),
        "arias_intensity": fact(np.pi / (2 * G) * energy[-1], "m/s", "Arias intensity"),
        "significant_duration": fact(end - start, "s", "time from 5 to 95 % of Arias intensity"),
        "CAV": fact(CAV, "m/s", "cumulative absolute velocity"),
    }
