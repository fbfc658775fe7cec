"""Linear systems as sums of complex modes, and the exact rule that steps a mode.

A mode obeys q' = λq + a(t), with the pole λ = ω(−h + i√(1 − h²)) and the ground acceleration a.
Every linear response here is Re Σ w·q over one or two modes, so one hot loop serves all of them.
"""

from dataclasses import dataclass
from math import factorial, pi
from typing import Any, Protocol

import numpy as np

from gpukern.arguments import Array

# Between samples, a response is the cubic through its exact values and slopes on substeps of at
# most this angle (rad) of its fastest mode. The cubic misses a sine by angle⁴/384 = 0.007 %.
SUBSTEP_ANGLE = 0.4
# The ground motion itself can turn within one step, whatever the period of the system.
MIN_SUBSTEPS = 4
MAX_SUBSTEPS = 4096
# Bounds on the exact response are widened by this factor, so that they hold for the cubic too.
BOUND_MARGIN = 1.05


@dataclass(frozen=True)
class Bank:
    """Responses to find the peaks of.

    A lane is one choice of periods, a row one choice of dampings. Rows that use the same
    oscillator point to the same track, so that it can be stepped once for all of them.
    """

    poles: Array  # (track, lane), complex, 1/s
    links: Array  # (row, mode): the track of each of a row's one or two modes
    weights: Array  # (row, output, mode, lane), complex
    omega: Array  # (lane,): the highest circular frequency, rad/s

    def lanes(self, which: Array) -> "Bank":
        poles, weights = self.poles.take(which, axis=-1), self.weights.take(which, axis=-1)
        return Bank(poles, self.links, weights, self.omega[which])

    def rows(self, which: slice) -> "Bank":
        links = self.links[which]
        tracks, renumbered = np.unique(links, return_inverse=True)
        return Bank(
            self.poles[tracks], renumbered.reshape(links.shape), self.weights[which], self.omega
        )

    def cells(self, row: Array, lane: Array) -> "Bank":
        """The given cells as the lanes of a single row."""
        return Bank(
            self.poles[self.links[row].T, lane],
            np.arange(self.links.shape[1])[None],
            np.moveaxis(self.weights[row, :, :, lane], 0, -1)[None],
            self.omega[lane],
        )


@dataclass(frozen=True)
class Stepper:
    """A bank at one time step, as the back ends take it.

    ``rules`` holds seven planes: the pole; then d, b0 and b1 of q ← q + d·q + b0·a0 + b1·a1 over
    a whole step; then the same three over a substep. Adding d·q, rather than multiplying by
    1 + d, keeps the damping of a long period from being rounded away in float32.
    """

    rules: Array  # (7, track, lane), complex
    links: Array  # (row, mode), int32
    weights: Array  # (row, output, mode, lane), complex
    substeps: Array  # (lane,), int32; 0 reads peaks at the samples only
    dt: float


@dataclass(frozen=True)
class Sweep:
    """What a back end finds while the records last."""

    peak: Array  # (motion, row, output, lane): the response of largest magnitude, with its sign
    time: Array  # the same shape, s
    final: Array  # (motion, track, lane): each mode at the last sample
    size: Array  # the same shape: roughly the largest |q|, to judge rounding errors by


class LinearLoops(Protocol):
    """The hot loops that a back end has for linear systems."""

    def sweep(self, stepper: Stepper, motions: list[Array], dtype: np.dtype[Any]) -> Sweep:
        """Step a bank through the motions and find its peaks. The results are float64."""

    def correlate(self, rule: Array, motions: list[Array]) -> tuple[Array, Array]:
        """The last p and Σ a[n + 1]·p[n], each (motion, lane), in float64.

        ``rule`` holds z, g and s for p[0] = s·a[0] and p[n + 1] = z·p[n] + g·a[n].
        """

    def convolve(self, signals: Array, kernels: Array, size: int) -> Array:
        """The circular convolutions (signal, kernel, size), in the precision of the inputs."""


def poles_of(omega: Array, damping: Array) -> Array:
    poles: Array = omega * (-damping + 1j * np.sqrt(1 - damping**2))
    return poles


def shortest_period(dt: float) -> float:
    """The shortest period (s) other than 0 that a record with this time step can be run at."""
    return 2 * pi * dt / (SUBSTEP_ANGLE * MAX_SUBSTEPS)


def phi_functions(x: Array, count: int) -> list[Array]:
    """φ1 … φcount, where φk(x) = Σ xʲ/(j + k)!: the integrals of exp against powers of time."""
    # Near 0 the closed forms cancel, so sum the series of the last and recur downwards.
    small = np.abs(x) < 0.5
    near = np.where(small, x, 0)
    series = np.full(x.shape, 1 / factorial(count + 13), dtype=np.complex128)
    phis: list[Array] = []
    for k in range(count + 12, 0, -1):
        series *= near
        series += 1 / factorial(k)
        if k <= count:
            phis.insert(0, series.copy())
    if small.all():
        return phis
    far = x[~small]
    closed = np.exp(far)
    for k, phi in enumerate(phis):
        closed = (closed - 1 / factorial(k)) / far
        phi[~small] = closed
    return phis


def step_rule(poles: Array, dt: Array | float) -> tuple[Array, Array, Array]:
    """d, b0 and b1 of the step that is exact for a ground acceleration linear in time."""
    x = poles * dt
    phi1, phi2 = phi_functions(x, 2)
    return x * phi1, dt * (phi1 - phi2), dt * phi2


def make_stepper(bank: Bank, dt: float, continuous: bool) -> Stepper:
    substeps = np.maximum(np.ceil(bank.omega * (dt / SUBSTEP_ANGLE)), MIN_SUBSTEPS)
    if substeps.max() > MAX_SUBSTEPS:
        raise ValueError(
            f"a period of {2 * pi / bank.omega.max():.3g} s is too short for a time step of "
            f"{dt:g} s; use {shortest_period(dt):.3g} s or more, or 0 for a rigid system"
        )
    rules = np.empty((7, *bank.poles.shape), dtype=np.complex128)
    rules[0] = bank.poles
    rules[1:4] = step_rule(bank.poles, dt)
    rules[4:7] = step_rule(bank.poles, dt / substeps)
    return Stepper(
        rules,
        np.ascontiguousarray(bank.links, dtype=np.int32),
        np.ascontiguousarray(bank.weights, dtype=np.complex128),
        (substeps * continuous).astype(np.int32),
        float(dt),
    )
