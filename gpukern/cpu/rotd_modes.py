"""The mode of one oscillator under each of two horizontal components."""

import math

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.projection import Point

# The factors of q, of a at the start and of a at the end, in a step of q' = λq + a.
StepRule = tuple[complex, complex, complex]

# The time steps that share one bound.
SEGMENT = 64
# A mode that has decayed below this is set to zero, since subnormal numbers are slow.
_NEGLIGIBLE = 1e-150


def segment_peaks(ground: Array) -> Array:
    """The largest |a| as (component, segment), with the samples at both ends of a segment."""
    by_step = np.maximum(np.abs(ground[:, :-1]), np.abs(ground[:, 1:]))
    starts = np.arange(0, by_step.shape[1], SEGMENT)
    return np.ascontiguousarray(np.maximum.reduceat(by_step, starts, axis=1))


@inlined
def next_mode(rule: StepRule, mode: complex, acc_start: float, acc_end: float) -> complex:
    """One step, without the products by zero that complex arithmetic would add."""
    carry, before, after = rule
    real = before.real * acc_start + after.real * acc_end
    imag = before.imag * acc_start + after.imag * acc_end
    # The mode comes last in each sum, so that the next step waits for two operations only.
    return complex(
        real - carry.imag * mode.imag + carry.real * mode.real,
        imag + carry.imag * mode.real + carry.real * mode.imag,
    )


@inlined
def response_of(weight: complex, mode: complex) -> float:
    return weight.real * mode.real - weight.imag * mode.imag


@inlined
def _modulus_bound(value: complex) -> float:
    """An upper bound of the modulus that needs no square root."""
    return abs(value.real) + abs(value.imag)


@inlined
def point_at(weight: complex, modes: Array, i: int) -> Point:
    return response_of(weight, modes[0, i]), response_of(weight, modes[1, i])


@kernel
def mode_histories(
    h1: Array, h2: Array, rule: StepRule, modes: Array, largest_modes: Array
) -> None:
    """Solve q' = λq + a for each component.

    Fills ``modes`` (component, sample). Fills ``largest_modes`` (component, segment) with the
    largest |q| at the samples that start or end a step of the segment.
    """
    mode1 = 0j
    mode2 = 0j
    modes[0, 0] = mode1
    modes[1, 0] = mode2
    for segment in range(largest_modes.shape[1]):
        if _modulus_bound(mode1) < _NEGLIGIBLE:
            mode1 = 0j
        if _modulus_bound(mode2) < _NEGLIGIBLE:
            mode2 = 0j
        square1 = mode1.real**2 + mode1.imag**2
        square2 = mode2.real**2 + mode2.imag**2
        for i in range(segment * SEGMENT + 1, min((segment + 1) * SEGMENT + 1, h1.size)):
            mode1 = next_mode(rule, mode1, h1[i - 1], h1[i])
            mode2 = next_mode(rule, mode2, h2[i - 1], h2[i])
            modes[0, i] = mode1
            modes[1, i] = mode2
            square1 = max(square1, mode1.real**2 + mode1.imag**2)
            square2 = max(square2, mode2.real**2 + mode2.imag**2)
        largest_modes[0, segment] = math.sqrt(square1)
        largest_modes[1, segment] = math.sqrt(square2)
