"""The detailed Gs of Notification 1457, and its variant on the column's own modes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import atan2, cos, hypot, pi, sin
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


class _Layer(NamedTuple):
    """A sublayer as Python floats. One at a time, they are many times faster than NumPy's."""

    thickness: float
    vs: float
    density: float


def amplifications(
    column: Column, modulus_ratio: Array, damping: Array
) -> tuple[Amplification, Amplification]:
    """The detailed and the modal Gs, on strain-compatible properties."""
    H = column.thickness
    vs = column.vs * np.sqrt(modulus_ratio)
    rock = column.bedrock
    depth = H.sum()
    T1 = 4 * depth**2 / (vs @ H)
    ratio = (vs @ H) * (column.density @ H) / (depth**2 * rock.density * rock.vs)
    layers = list(map(_Layer, H.tolist(), vs.tolist(), column.density.tolist()))
    first, second = (_mode_frequency(layers, order) for order in (1, 2))
    energy = _strain_energies(layers, first)
    h = max(column.options.kappa * np.average(damping, weights=energy), _LEAST_DAMPING)
    detailed = Amplification(float(T1), float(T1 / 3), float(ratio), float(h), DETAILED_FLOOR)
    return detailed, replace(detailed, T1=2 * np.pi / first, T2=2 * np.pi / second, floor=0)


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
    """The standing wave u = A·cos θ in one layer. A is 1 and θ is 0 at the surface."""

    amplitude: float
    top_phase: float
    bottom_phase: float


def _standing_wave(layers: Sequence[_Layer], omega: float) -> list[_Wave]:
    """The wave in each layer of the undamped column, at a circular frequency (rad/s)."""
    waves = []
    amplitude = 1.0
    phase = 0.0
    impedance_above = layers[0].density * layers[0].vs
    for thickness, vs, density in layers:
        # Displacement and stress are continuous, and θ stays in its quarter of the circle.
        half_turns = round(phase / pi) * pi
        cosine = cos(phase - half_turns)
        sine = sin(phase - half_turns) * impedance_above / (density * vs)
        amplitude *= hypot(cosine, sine)
        top_phase = half_turns + atan2(sine, cosine)
        phase = top_phase + omega * thickness / vs
        waves.append(_Wave(amplitude, top_phase, phase))
        impedance_above = density * vs
    return waves


def _strain_energies(layers: Sequence[_Layer], omega: float) -> list[float]:
    """Each layer's strain energy in the standing wave."""
    energies = []
    for layer, wave in zip(layers, _standing_wave(layers, omega), strict=True):
        wavenumber = omega / layer.vs
        change = sin(2 * wave.bottom_phase) - sin(2 * wave.top_phase)
        integral_of_sine_squared = layer.thickness / 2 - change / (4 * wavenumber)
        energies.append(
            layer.density * (omega * wave.amplitude) ** 2 * integral_of_sine_squared / 2
        )
    return energies


def _mode_frequency(layers: Sequence[_Layer], order: int) -> float:
    """The circular frequency (rad/s) of a mode of the undamped column, fixed at its base."""
    from scipy.optimize import brentq

    def phase_error(omega: float) -> float:
        """It rises with the frequency, and is 0 where the base does not move."""
        return _standing_wave(layers, omega)[-1].bottom_phase - (order - 0.5) * pi

    high = order * pi / sum(layer.thickness / layer.vs for layer in layers)
    while phase_error(high) < 0:
        high *= 2
    return float(brentq(phase_error, 1e-9 * high, high, xtol=1e-13))
