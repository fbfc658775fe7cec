"""The detailed Gs of Notification 1457, and its variant on the column's own modes."""

from dataclasses import dataclass, replace
from math import pi
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.sites.column import Column

DETAILED_FLOOR = 1.23
# A Gs is unsafe where it is less than this share of the computed amplification.
SAFE_SHARE = 0.9
# The kinds of Gs that come from a formula.
GS_FORMULAS = ("modal", "detailed", "simplified")
_LEAST_DAMPING = 0.05


@dataclass(frozen=True)
class Amplification:
    """Gs against period, from the first two periods (s), the impedance ratio and the damping."""

    T1: float
    T2: float
    impedance_ratio: float
    damping: float
    floor: float

    @property
    def Gs1(self) -> float:
        return 1 / (1.57 * self.damping + self.impedance_ratio)

    @property
    def Gs2(self) -> float:
        return 1 / (4.71 * self.damping + self.impedance_ratio)

    def __call__(self, period: ArrayLike) -> Array:
        T = np.asarray(period, dtype=np.float64)
        rising = np.interp(T, [0, 0.8 * self.T2, 0.8 * self.T1], [0, self.Gs2, self.Gs1])
        # Past the plateau it is straight in frequency, to 1 at 10 s.
        end = 1.2 * self.T1
        falling = np.interp(1 / np.maximum(T, end), [min(0.1, 1 / end), 1 / end], [1, self.Gs1])
        return np.asarray(np.maximum(np.where(end >= T, rising, falling), self.floor))


def amplifications(
    column: Column, modulus_ratio: Array, damping: Array
) -> list[tuple[Amplification, Amplification]]:
    """Each motion's detailed and modal Gs, on strain-compatible properties (sublayer, motion)."""
    H = column.thickness
    vs = column.vs[:, None] * np.sqrt(modulus_ratio)
    rock = column.bedrock
    depth = H.sum()
    vs_times_depth = (H[:, None] * vs).sum(axis=0)
    T1 = 4 * depth**2 / vs_times_depth
    ratio = vs_times_depth * (column.density @ H) / (depth**2 * rock.density * rock.vs)
    omega = _mode_frequencies(column, vs)
    mean_damping = np.average(damping, axis=0, weights=_strain_energies(column, vs, omega[0]))
    h = np.maximum(column.options.kappa * mean_damping, _LEAST_DAMPING)
    rows = np.transpose([T1, T1 / 3, ratio, h, np.full(h.size, DETAILED_FLOOR)]).tolist()
    detailed = [Amplification(*row) for row in rows]
    return [
        (own, replace(own, T1=first, T2=second, floor=0))
        for own, (first, second) in zip(detailed, (2 * pi / omega.T).tolist(), strict=True)
    ]


def unsafe_gs_warning(kind: str, period: Array, Gs: Array, computed: Array) -> str | None:
    """A sentence that names the periods (s) at which a Gs is well below the computed one."""
    is_low = Gs < SAFE_SHARE * computed
    edges = np.flatnonzero(np.diff(is_low, prepend=False, append=False)).reshape(-1, 2)
    ends = [(f"{period[start]:.2g}", f"{period[end - 1]:.2g}") for start, end in edges]
    spans = [f"{low} s" if low == high else f"{low} to {high} s" for low, high in ends]
    if not spans:
        return None
    return (
        f"the {kind} Gs is unsafe at {', '.join(spans)}: it is more than "
        f"{100 * (1 - SAFE_SHARE):.0f} % below the computed amplification"
    )


class _Wave(NamedTuple):
    """The standing wave u = A·cos θ, as (sublayer, motion). A is 1 and θ is 0 at the surface."""

    amplitude: Array
    top_phase: Array
    bottom_phase: Array


def _standing_wave(column: Column, vs: Array, omega: Array) -> _Wave:
    """The wave in the undamped column, at each motion's circular frequency (rad/s)."""
    impedance = column.density[:, None] * vs
    contrast = impedance[:-1] / impedance[1:]
    crossing = omega * column.thickness[:, None] / vs
    gain = np.ones(vs.shape)
    top_phase = np.zeros(vs.shape)
    for above in range(len(contrast)):
        # Displacement and stress are continuous, and θ stays in its quarter of the circle.
        phase = top_phase[above] + crossing[above]
        half_turns = np.rint(phase / pi) * pi
        cosine = np.cos(phase - half_turns)
        sine = np.sin(phase - half_turns) * contrast[above]
        gain[above + 1] = np.hypot(cosine, sine)
        top_phase[above + 1] = half_turns + np.arctan2(sine, cosine)
    return _Wave(gain.cumprod(axis=0), top_phase, top_phase + crossing)


def _strain_energies(column: Column, vs: Array, omega: Array) -> Array:
    """The strain energy (sublayer, motion) in the standing wave."""
    wave = _standing_wave(column, vs, omega)
    change = np.sin(2 * wave.bottom_phase) - np.sin(2 * wave.top_phase)
    integral_of_sine_squared = column.thickness[:, None] / 2 - change * vs / (4 * omega)
    peak_energy_density = column.density[:, None] * (omega * wave.amplitude) ** 2 / 2
    return np.asarray(peak_energy_density * integral_of_sine_squared)


def _mode_frequencies(column: Column, vs: Array) -> Array:
    """The first two circular frequencies (mode, motion; rad/s) of the column, fixed at its base."""
    from scipy.optimize.elementwise import find_root

    def phase_error(omega: Array, motion: Array, wanted: Array) -> Array:
        """It rises with the frequency, and is 0 where the base does not move."""
        wave = _standing_wave(column, vs[:, motion.ravel()], omega.ravel())
        return np.asarray(wave.bottom_phase[-1].reshape(omega.shape) - wanted)

    wanted = np.array([[0.5 * pi], [1.5 * pi]])
    travel_time = (column.thickness[:, None] / vs).sum(axis=0)
    # Each boundary between layers turns θ back by less than a quarter of the circle.
    highest = (wanted + len(vs) * pi / 2) / travel_time
    motions = np.arange(vs.shape[1])
    return np.asarray(find_root(phase_error, (0.0, highest), args=(motions, wanted)).x)
