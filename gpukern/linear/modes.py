"""Linear systems as sums of complex modes, and what a back end does with them.

A mode obeys q' = λq + a(t), with the pole λ = ω(−h + i√(1 − h²)) and the ground acceleration a.
Every linear response here is Re Σ w·q over one or two modes, so one search serves all of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial, pi
from typing import Any, Protocol

import numpy as np

from gpukern.arguments import Array, DeviceArray, Records

# Between samples, a response is the cubic through its exact values and slopes on substeps of at
# most this angle (rad) of its fastest mode. The cubic misses a sine by angle⁴/384 = 0.007 %.
SUBSTEP_ANGLE = 0.4
# The ground motion itself can turn within one step, whatever the period of the system.
MIN_SUBSTEPS = 4
MAX_SUBSTEPS = 4096
# Bounds on the exact response are widened by this factor, so that they hold for the cubic too.
BOUND_MARGIN = 1.05
# A GPU follows q'' step by step for a stiff mode, which turns by more than this (rad) in a step.
STIFF_ANGLE = 0.25
# One step in float32 moves a mode by at most this share of its size. docs/kernels.md has the proof.
STEP_ROUNDING = 16 * 2.0**-24
# The search of free vibration cuts each interval into this many, and ends within this tolerance.
FREE_PIECES = 8
FREE_TOLERANCE = 1e-10
# Two undamped modes whose frequency ratio needs a larger denominator than this come within
# (π/200)²/2 = 0.012 % of the sum of their amplitudes, and are taken to reach it.
LARGEST_DENOMINATOR = 200
# Below this |x|, the closed forms of φ(x) cancel, and this many terms of the series are summed.
SERIES_RADIUS = 0.5
SERIES_TERMS = 14


@dataclass(frozen=True)
class Bank:
    """A set of responses whose peaks are searched together.

    A lane is one choice of periods. A track is one mode in every lane. Responses that use the same
    oscillator link to the same track, so that it is stepped once for all of them.
    """

    poles: DeviceArray  # (track, lane), complex, 1/s
    links: Array  # (response, mode): the tracks of its modes. One track twice is a single mode
    weights: DeviceArray  # (response, mode, lane), complex
    omega: Array  # (lane,): the highest circular frequency (rad/s), which sets the substeps
    order: Array  # (lane,): the lanes in an order in which neighbours are alike


@dataclass(frozen=True)
class Search:
    """What to find, besides the magnitude of each peak."""

    continuous: bool = True  # look between the samples, and after the record
    timed: bool = False
    energy: bool = False


@dataclass(frozen=True)
class Peaks:
    """What a back end finds. The arrays that were not asked for are None."""

    value: DeviceArray  # (motion, response, lane): the response of largest magnitude, with its sign
    time: DeviceArray  # the same shape, s
    # (motion, 2, lane), complex: Σ a[n + 1]·p[n], and p at any time after the record, for the
    # first track. p is q/b1 − a, which takes one sample a step: p ← z·p + (z + b0/b1)·a.
    energy_sums: DeviceArray


class LinearLoops(Protocol):
    """What a back end has for linear systems."""

    def array_module(self) -> Any:
        """NumPy or CuPy. A ``DeviceArray`` belongs to this module."""

    def to_host(self, array: DeviceArray) -> Array: ...

    def in_batches(self, count: int, bytes_each: int, work: Callable[[slice], None]) -> None:
        """Call ``work`` on slices of ``count`` items, of the size that suits the device."""

    def make_influence(
        self,
        period: DeviceArray,
        damping: DeviceArray,
        time: DeviceArray,
        used: DeviceArray,
        dt: float,
    ) -> Any:
        """An object like ``gpukern.linear.influence.Influence``."""

    def find_peaks(self, bank: Bank, records: Records, search: Search) -> Peaks: ...

    def input_energy(self, records: Records, poles: DeviceArray, sums: DeviceArray) -> DeviceArray:
        """As in ``gpukern.linear.energy``."""

    def convolve(self, signals: Array, kernels: Array, size: int) -> Array:
        """The circular convolutions (signal, kernel, size), in the precision of the inputs."""


def poles_of(omega: DeviceArray, damping: DeviceArray) -> DeviceArray:
    return omega * (1j * (1 - damping**2) ** 0.5 - damping)


def shortest_period(dt: float) -> float:
    """The shortest period (s) other than 0 that a record with this time step can be run at."""
    return 2 * pi * dt / (SUBSTEP_ANGLE * MAX_SUBSTEPS)


def substeps_of(omega: Array, dt: float) -> Array:
    counts: Array = np.maximum(np.ceil(omega * (dt / SUBSTEP_ANGLE)), MIN_SUBSTEPS)
    return counts


def phi_functions(x: DeviceArray, count: int, xp: Any = np) -> list[DeviceArray]:
    """φ1 … φcount, where φk(x) = Σ xʲ/(j + k)!: the integrals of exp against powers of time."""
    is_small = abs(x) < SERIES_RADIUS
    small = xp.where(is_small, x, 0)
    large = xp.where(is_small, 1, x)
    # Horner's rule for the last function passes through all the others.
    series = [1 / factorial(count + SERIES_TERMS - 1)]
    for k in range(count + SERIES_TERMS - 2, 0, -1):
        series.append(series[-1] * small + 1 / factorial(k))
    closed_form = xp.exp(large)
    phis = []
    for k in range(count):
        closed_form = (closed_form - 1 / factorial(k)) / large
        phis.append(xp.where(is_small, series[-1 - k], closed_form))
    return phis


def step_rule(poles: Array, dt: Array | float) -> tuple[Array, Array, Array]:
    """z, b0 and b1 of q ← z·q + b0·a0 + b1·a1, which is exact if a is linear in time."""
    x = poles * dt
    phi1, phi2 = phi_functions(x, 2)
    return 1 + x * phi1, dt * (phi1 - phi2), dt * phi2
