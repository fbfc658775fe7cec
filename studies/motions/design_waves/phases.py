"""What matching starts from: random phases or a record's, under an envelope."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import fft

from gpukern.arguments import Array, DeviceArray
from quakecube.studies.motions.design_waves.envelope import Envelope
from quakecube.studies.motions.motion import Motion

# A record's own envelope is its root mean square over about this time (s).
_SMOOTHING = 3.0
# That envelope is at least this share of its largest value.
_LEAST_STRENGTH = 0.05
# A wave with no Jennings envelope fades in and out over this time (s).
_FADE = 1.0
# A duration that is longer than a whole number of steps by less than this gets no further step.
_STEP_ROUNDING = 1e-9


@dataclass(frozen=True)
class Shape:
    """The first wave is ``window`` times the inverse of a Fourier transform, cut to its length.

    ``strength`` says where in time later corrections may be large. ``flat`` says that the Fourier
    amplitudes are all alike, and have no shape of their own to keep.
    """

    window: Array
    strength: Array
    flat: bool


def sample_count(duration: float, dt: float) -> int:
    """Samples from time 0 up to and including ``duration``."""
    return int(np.ceil(duration / dt - _STEP_ROUNDING)) + 1


def random_shape(envelope: Envelope, dt: float) -> Shape:
    window = _window(envelope, dt)
    return Shape(window, window, flat=True)


def random_phases(seed: int, number: int, draw: int, samples: int) -> Array:
    """The phase at each frequency, as a share of 2π.

    Wave ``number`` of ``seed`` has a stream of its own, whatever other waves are drawn.
    """
    stream = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(number, draw)))
    # The raw stream is the part that NumPy promises never to change.
    return stream.random_raw(_transform_size(samples) // 2 + 1) / 2.0**64


def observed_start(record: Motion, envelope: Envelope | None, dt: float) -> tuple[Shape, Array]:
    """The shape and the Fourier transform of a record, at ``dt`` and the envelope's duration."""
    time = np.arange(sample_count(envelope.duration if envelope else record.time[-1], dt)) * dt
    source = (record.acc - record.acc.mean()) / record.pga
    if record.dt < dt:
        # Remove the frequencies that the longer step cannot hold.
        size = _transform_size(2 * source.size)
        kept = fft.rfftfreq(size, record.dt) < 0.5 / dt
        source = fft.irfft(fft.rfft(source, size) * kept, size)[: source.size]
    acc = np.interp(time, record.time, source, right=0)
    if envelope:
        window = _window(envelope, dt)
    else:
        window = np.sin(np.pi / 2 * np.minimum(np.minimum(time, time[::-1]) / _FADE, 1)) ** 2
    power = running_mean(np, acc[None] ** 2, int(_SMOOTHING / dt))[0]
    strength = window * np.sqrt(power / power.max() + _LEAST_STRENGTH**2)
    return Shape(window, strength, flat=False), fft.rfft(acc, _transform_size(2 * acc.size))


def running_mean(xp: Any, values: DeviceArray, width: int) -> DeviceArray:
    """Along each row, under a triangle that reaches ``width`` samples to either side."""
    half = width // 2
    rows, size = values.shape
    for _ in range(2):
        sums = xp.zeros((rows, size + 2 * half + 1))
        sums[:, half + 1 : half + 1 + size] = values.cumsum(axis=1)
        sums[:, half + 1 + size :] = sums[:, half + size, None]
        values = (sums[:, 2 * half + 1 :] - sums[:, :size]) / (2 * half + 1)
    return values


def _window(envelope: Envelope, dt: float) -> Array:
    """The last sample is zero, so that the ground stays at rest after it."""
    return np.append(envelope(np.arange(sample_count(envelope.duration, dt) - 1) * dt), 0)


def _transform_size(samples: int) -> int:
    """The least power of two that holds this many samples."""
    return 1 << (samples - 1).bit_length()
