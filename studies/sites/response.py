"""Equivalent-linear response of a soil column to vertically travelling shear waves, as in SHAKE."""

from dataclasses import dataclass

import numpy as np

import gpukern
from gpukern.arguments import Array
from quakecube.studies.motions.motion import Motion
from quakecube.studies.sites.column import Column

# The record is padded until the column's ringing has decayed by exp(−_DECAY), so that none wraps
# round. Radiation stills an undamped column, as if it had _LEAST_DAMPING.
_DECAY, _LEAST_DAMPING, _LONGEST_PAD = 8.0, 0.002, 1 << 18
# The surface motion runs on after the record until it stays below this share of its peak.
_QUIET = 1e-3


@dataclass(frozen=True)
class Response:
    """The sublayers' properties in the last pass, and the strains that these gave."""

    surface: Array  # m/s²
    peak_strain: Array
    modulus_ratio: Array
    damping: Array
    iterations: int
    change: float  # the largest share by which one more pass would change a modulus or damping
    leftover: float  # the ringing at the end of the padding, as a share of the surface's peak


def transfer_functions(
    column: Column, modulus_ratio: Array, damping: Array, omega: Array
) -> tuple[Array, Array]:
    """Surface acceleration (frequency,) and mid-layer strain (sublayer, frequency) for a unit
    outcrop acceleration, at each circular frequency.

    The complex modulus G(1 − 2h² + 2ih√(1 − h²)) is the square of a complex velocity.
    """
    h, density = np.append(damping, column.bedrock.damping), column.density
    vs = np.append(column.vs * np.sqrt(modulus_ratio), column.bedrock.vs)
    velocity = vs * (np.sqrt(1 - h**2) + 1j * h)
    impedance = np.append(density, column.bedrock.density) * velocity
    contrast = impedance[:-1] / impedance[1:]

    # Only ratios of waves are carried, and only decaying exponentials, so nothing overflows.
    strain, passed = np.empty((2, density.size, omega.size), dtype=np.complex128)
    reflected = np.ones(omega.size, dtype=np.complex128)  # downward over upward, at a layer's top
    delay = None
    for m, a in enumerate(contrast):
        if delay != column.thickness[m] / velocity[m]:
            delay = column.thickness[m] / velocity[m]
            half = np.exp(-0.5j * delay * omega)
            whole = half * half
        middle = reflected * whole
        bottom = middle * whole
        inverse = 2 / ((1 + a) + (1 - a) * bottom)
        reflected = ((1 - a) / 2 + (1 + a) / 2 * bottom) * inverse
        strain[m], passed[m] = half * inverse * (1 - middle), whole * inverse
    upward = np.ones(omega.size, dtype=np.complex128)  # over the bedrock's upward wave
    moving = omega > 0
    slowness = np.divide(0.5, omega, out=np.zeros_like(omega), where=moving)
    for m in reversed(range(density.size)):
        strain[m] *= upward * slowness * (-1j / velocity[m])
        upward *= passed[m]
    mass = density * column.thickness
    strain[:, ~moving] = ((np.cumsum(mass) - mass / 2) / (density * velocity[:-1] ** 2))[:, None]
    return upward, strain


def respond(motion: Motion, column: Column, backend: str) -> Response:
    """Iterate from small strain until modulus and damping agree with the strains they give."""
    from scipy import fft

    options, samples = column.options, motion.acc.size
    following = column.properties(np.zeros(column.vs.size))
    iterations, change = 0, np.inf
    while change > options.tolerance and iterations < options.max_iterations:
        ratio, damping = following
        size = _padded_size(motion, column, ratio, damping)
        omega = 2 * np.pi * fft.rfftfreq(size, motion.dt)
        surface, strain = transfer_functions(column, ratio, damping, omega)
        strain *= fft.rfft(motion.acc, size)
        peak = np.array([np.abs(fft.irfft(row, size)).max() for row in strain])
        following = column.properties(options.strain_ratio * peak)
        before, after = np.array([ratio, damping]), np.array(following)
        change = float(np.max(np.abs(after - before) / np.maximum(after, 1e-4)))
        iterations += 1

    # Damping that is the same at all frequencies is not quite causal: the impulse response
    # begins before time 0, and the transform puts that part at its end.
    lead = (size - samples) // 4
    impulse = np.roll(fft.irfft(surface, size), lead)
    acc = gpukern.convolve([motion.acc], [impulse], backend=backend)[0, 0, lead:size]
    ringing = np.flatnonzero(np.abs(acc) >= _QUIET * np.abs(acc).max())[-1]
    leftover = float(np.abs(acc[-(acc.size // 50) :]).max() / np.abs(acc).max())
    kept = acc[: max(samples, ringing + 1)]
    return Response(kept, peak, ratio, damping, iterations, change, leftover)


def _padded_size(motion: Motion, column: Column, modulus_ratio: Array, damping: Array) -> int:
    from scipy.fft import next_fast_len

    # Dunkerley's sum bounds the first frequency from below, even with one very soft layer.
    mass = column.density * column.thickness
    modulus = column.density * column.vs**2 * modulus_ratio
    sway = (np.cumsum(mass) - mass / 2) * column.thickness / modulus
    rate = max(np.average(damping, weights=sway), _LEAST_DAMPING) / np.sqrt(sway.sum())
    pad = np.clip(_DECAY / rate / motion.dt, motion.acc.size / 4 + 256, None)
    return int(next_fast_len(motion.acc.size + int(min(pad, _LONGEST_PAD)), real=True))
