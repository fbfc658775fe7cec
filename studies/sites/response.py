"""Equivalent-linear response of a soil column to vertically travelling shear waves, as in SHAKE.

Motions pass through in batches, on NumPy or CuPy. A motion leaves its batch when it has converged.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gpukern.arguments import Array, DeviceArray
from gpukern.backends import select_backend
from gpukern.linear.fourier import inverse_transform
from gpukern.linear.modes import LinearLoops
from quakecube.studies.motions.motion import Motion
from quakecube.studies.sites.column import Column

# The record is padded until the column's ringing has decayed by exp(−_DECAY), so that the Fourier
# transform does not wrap it round to the start.
_DECAY = 8.0
# Radiation into the bedrock stops an undamped column, as if it had this damping.
_LEAST_DAMPING = 0.002
# The padding is at least a share of the record plus a number of samples.
_PAD_SHARE = 0.25
_LEAST_PAD = 256
_LONGEST_PAD = 2**18
# The surface motion runs on after the record until it stays below this share of its peak.
_QUIET = 1e-3
# The ringing that is left is read in the last of this many parts of the padded motion.
_PARTS = 50
# A change of a modulus ratio or a damping is a share of at least this value.
_LEAST_PROPERTY = 1e-4
# The working memory for each sample of a motion and each sublayer.
_BYTES_PER_SAMPLE = 80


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
    xp: Any, column: Column, modulus_ratio: Array, damping: Array, omega: Array
) -> tuple[DeviceArray, DeviceArray]:
    """The surface acceleration and the strain at mid-layer, for a unit outcrop acceleration.

    The properties have the shape (sublayer, motion), and ``omega`` (rad/s) is flat. The results
    have the shapes (motion, frequency) and (sublayer, motion, frequency). The complex modulus
    G(1 − 2h² + 2ih√(1 − h²)) is the square of a complex velocity.
    """
    rock = column.bedrock
    density = column.density[:, None]
    velocity = (
        column.vs[:, None] * np.sqrt(modulus_ratio) * (np.sqrt(1 - damping**2) + 1j * damping)
    )
    impedance = density * velocity
    below = np.roll(impedance, -1, axis=0)
    below[-1] = rock.density * rock.vs * (np.sqrt(1 - rock.damping**2) + 1j * rock.damping)
    contrast = impedance / below
    half_delay = -0.5j * column.thickness[:, None] / velocity
    constants = np.stack([(1 + contrast) / 2, (1 - contrast) / 2, half_delay, -0.5j / velocity], 1)
    same, opposite, half_delay, per_velocity = xp.asarray(constants[..., None]).swapaxes(0, 1)

    # Only ratios of waves are carried, and only decaying exponentials, so nothing overflows.
    strain, passed = xp.empty((2, *velocity.shape, omega.size), np.complex128)
    frequency = xp.asarray(omega)
    reflected: Any = 1.0  # the downward wave over the upward, at the top of a layer
    for layer in range(len(density)):
        half = xp.exp(half_delay[layer] * frequency)
        whole = half * half
        middle = reflected * whole
        bottom = middle * whole
        inverse = 1 / (same[layer] + opposite[layer] * bottom)
        reflected = (opposite[layer] + same[layer] * bottom) * inverse
        strain[layer] = half * inverse * (1 - middle)
        passed[layer] = whole * inverse
    upward: Any = 1.0  # over the upward wave in the bedrock
    for layer in reversed(range(len(density))):
        strain[layer] *= upward * per_velocity[layer]
        upward = upward * passed[layer]
    strain *= xp.asarray(np.divide(1, omega, out=np.zeros(omega.size), where=omega > 0))
    if omega[0] == 0:
        mass = density * column.thickness[:, None]
        strain[..., 0] = xp.asarray((np.cumsum(mass, axis=0) - mass / 2) / (impedance * velocity))
    return upward, strain


def respond(motions: Sequence[Motion], column: Column, backend: str) -> list[Response]:
    """For each motion, iterate from small strain until the soil agrees with its own strains."""
    loops: LinearLoops = select_backend(backend)
    places_by_shape = defaultdict(list)
    for place, motion in enumerate(motions):
        places_by_shape[motion.acc.size, motion.dt].append(place)
    responses: dict[int, Response] = {}

    def iterate(places: list[int], dt: float, batch: slice) -> None:
        acc = np.array([motions[place].acc for place in places[batch]])
        responses.update(zip(places[batch], _iterate(loops, column, acc, dt), strict=True))

    for (samples, dt), places in places_by_shape.items():
        bytes_each = _BYTES_PER_SAMPLE * samples * column.vs.size
        loops.in_batches(len(places), bytes_each, partial(iterate, places, dt))
    return [responses[place] for place in range(len(motions))]


def _iterate(loops: LinearLoops, column: Column, motions: Array, dt: float) -> list[Response]:
    xp = loops.array_module()
    options = column.options
    acc = xp.asarray(motions)
    samples = motions.shape[1]
    # The modulus ratio and the damping, each as (sublayer, motion).
    soil = column.properties(np.zeros((column.vs.size, len(motions))))
    responses: dict[int, Response] = {}
    for iteration in range(1, options.max_iterations + 1):
        unfinished = np.array([motion for motion in range(len(motions)) if motion not in responses])
        if not unfinished.size:
            break
        sizes = _padded_sizes(samples, dt, column, *soil[..., unfinished])
        for size in np.unique(sizes).tolist():
            which = unfinished[sizes == size]
            own = acc[xp.asarray(which)]
            before = soil[..., which]
            omega = 2 * np.pi * np.fft.rfftfreq(size, dt)
            transfer, strain = transfer_functions(xp, column, before[0], before[1], omega)
            strain *= xp.fft.rfft(own, size)
            peak = loops.to_host(abs(inverse_transform(xp, strain, size)).max(axis=-1))
            soil[..., which] = after = column.properties(options.strain_ratio * peak)
            change = (np.abs(after - before) / np.maximum(after, _LEAST_PROPERTY)).max(axis=(0, 1))
            done = np.flatnonzero(
                (change <= options.tolerance) | (iteration == options.max_iterations)
            )
            if not done.size:
                continue
            padded = _surface_motions(
                loops, own[xp.asarray(done)], transfer[xp.asarray(done)], size
            )
            for at, motion in zip(done, padded, strict=True):
                surface, leftover = _cut_when_quiet(motion, samples)
                ratio, damping = before[..., at]
                responses[int(which[at])] = Response(
                    surface, peak[:, at], ratio, damping, iteration, float(change[at]), leftover
                )
    return [responses[motion] for motion in range(len(motions))]


def _surface_motions(
    loops: LinearLoops, acc: DeviceArray, transfer: DeviceArray, size: int
) -> Array:
    from scipy.fft import next_fast_len

    xp = loops.array_module()
    samples = acc.shape[1]
    # Damping that is the same at all frequencies is not quite causal. The impulse response
    # begins before time 0, and the transform puts that part at its end.
    lead = (size - samples) // 4
    impulse = xp.roll(inverse_transform(xp, transfer, size), lead, axis=1)
    length = next_fast_len(samples + size - 1, real=True)
    product = xp.fft.rfft(acc, length) * xp.fft.rfft(impulse, length)
    return loops.to_host(xp.fft.irfft(product, length)[:, lead:size])


def _cut_when_quiet(acc: Array, samples: int) -> tuple[Array, float]:
    """The motion without its quiet end, and the ringing that is left at the end of the padding."""
    size = np.abs(acc)
    last_active = np.flatnonzero(size >= _QUIET * size.max())[-1]
    leftover = float(size[-(acc.size // _PARTS) :].max() / size.max())
    return acc[: max(samples, last_active + 1)].copy(), leftover


def _padded_sizes(
    samples: int, dt: float, column: Column, modulus_ratio: Array, damping: Array
) -> Array:
    from scipy.fft import next_fast_len

    # Dunkerley's sum bounds the first frequency from below, even with one very soft layer.
    mass = column.density * column.thickness
    stiffness = column.density * column.vs**2 / column.thickness
    sway = ((np.cumsum(mass) - mass / 2) / stiffness)[:, None] / modulus_ratio
    mean_damping = np.average(damping, axis=0, weights=sway)
    decay_rate = np.maximum(mean_damping, _LEAST_DAMPING) / np.sqrt(sway.sum(axis=0))
    pads = np.minimum(
        np.maximum(_DECAY / decay_rate / dt, samples * _PAD_SHARE + _LEAST_PAD), _LONGEST_PAD
    )
    return np.array([next_fast_len(samples + int(pad), real=True) for pad in pads])
