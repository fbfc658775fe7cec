"""The mode of one oscillator under each of two horizontal components."""

import math

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.projection import Point

# The factors of q, of the first a and of the last a in a step of q' = λq + a.
StepRule = tuple[complex, complex, complex]

# The time steps that share one bound.
SEGMENT = 64
# A mode that has decayed below this is set to zero, since subnormal numbers are slow.
_NEGLIGIBLE = 1e-150


@inlined
def next_mode(rule: StepRule, mode: complex, first: float, last: float) -> complex:
    """One step, without the products by zero that complex arithmetic would add."""
    carry, before, after = rule
    real = before.real * first + after.real * last
    imag = before.imag * first + after.imag * last
    # The mode comes last in each sum, so that the next step waits for two operations only.
    return complex(
        real - carry.imag * mode.imag + carry.real * mode.real,
        imag + carry.imag * mode.real + carry.real * mode.imag,
    )


@inlined
def response_of(weight: complex, mode: complex) -> float:
    return weight.real * mode.real - weight.imag * mode.imag


@inlined
def _size(value: complex) -> float:
    """An upper bound of the modulus that needs no square root."""
    return abs(value.real) + abs(value.imag)


@inlined
def point_at(weight: complex, modes: Array, i: int) -> Point:
    return response_of(weight, modes[0, i]), response_of(weight, modes[1, i])


@kernel
def mode_histories(h1: Array, h2: Array, rule: StepRule, modes: Array, sizes: Array) -> None:
    """Solve q' = λq + a for each component.

    Fills ``modes`` (component, sample), and ``sizes`` (component, segment) with the largest |q|
    at the samples that start or end a step of the segment.
    """
    first = 0j
    second = 0j
    modes[0, 0] = first
    modes[1, 0] = second
    for segment in range(sizes.shape[1]):
        if _size(first) < _NEGLIGIBLE:
            first = 0j
        if _size(second) < _NEGLIGIBLE:
            second = 0j
        square1 = first.real**2 + first.imag**2
        square2 = second.real**2 + second.imag**2
        for i in range(segment * SEGMENT + 1, min((segment + 1) * SEGMENT + 1, h1.size)):
            first = next_mode(rule, first, h1[i - 1], h1[i])
            second = next_mode(rule, second, h2[i - 1], h2[i])
            modes[0, i] = first
            modes[1, i] = second
            square1 = max(square1, first.real**2 + first.imag**2)
            square2 = max(square2, second.real**2 + second.imag**2)
        sizes[0, segment] = math.sqrt(square1)
        sizes[1, segment] = math.sqrt(square2)
