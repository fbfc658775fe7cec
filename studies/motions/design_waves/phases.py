"""What matching starts from: random phases or a record's, under an envelope."""

from dataclasses import dataclass

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.motions.design_waves.envelope import Envelope
from quakecube.studies.motions.motion import Motion

# A record's own envelope is its root mean square over about this time (s), and at least _FLOOR
# of the largest; a wave with no Jennings envelope fades in and out over _FADE (s).
_SMOOTHING, _FLOOR, _FADE = 3.0, 0.05, 1.0


@dataclass(frozen=True)
class Start:
    """The first wave is ``window`` times the inverse transform of ``fourier``, cut to its length.

    ``strength`` says where in time later corrections may be large. ``flat`` says that the Fourier
    amplitudes are all alike, and have no shape of their own to keep.
    """

    fourier: Array
    window: Array
    strength: Array
    flat: bool


def sample_count(duration: float, dt: float) -> int:
    """Samples from time 0 up to and including ``duration``."""
    return int(np.ceil(duration / dt - 1e-9)) + 1


def random_start(seed: int, number: int, draw: int, envelope: Envelope, dt: float) -> Start:
    """Wave ``number`` of ``seed`` has a stream of its own, whatever other waves are drawn."""
    window = _window(envelope, dt)
    stream = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(number, draw)))
    # The raw stream is the part that NumPy promises never to change.
    turns = stream.random_raw(_transform_size(window.size) // 2 + 1) / 2.0**64
    return Start(np.exp(2j * np.pi * turns), window, window, flat=True)


def observed_start(record: Motion, envelope: Envelope | None, dt: float) -> Start:
    """The record at the time step ``dt``, cut or padded to the envelope's duration."""
    from scipy import fft

    time = np.arange(sample_count(envelope.duration if envelope else record.time[-1], dt)) * dt
    source = (record.acc - record.acc.mean()) / record.pga
    if record.dt < dt:
        size = _transform_size(2 * source.size)
        kept = fft.rfftfreq(size, record.dt) < 0.5 / dt
        source = fft.irfft(fft.rfft(source, size) * kept, size)[: source.size]
    acc = np.interp(time, record.time, source, right=0)
    if envelope:
        window = _window(envelope, dt)
    else:
        window = np.sin(np.pi / 2 * np.minimum(np.minimum(time, time[::-1]) / _FADE, 1)) ** 2
    power = running_mean(acc**2, int(_SMOOTHING / dt))
    strength = window * np.sqrt(power / power.max() + _FLOOR**2)
    return Start(fft.rfft(acc, _transform_size(2 * acc.size)), window, strength, flat=False)


def running_mean(values: Array, width: int) -> Array:
    """Along the last axis, under a triangle that reaches ``width`` samples to either side."""
    from scipy.ndimage import uniform_filter1d

    for _ in range(2):
        values = uniform_filter1d(values, width | 1, mode="constant")
    return values


def _window(envelope: Envelope, dt: float) -> Array:
    """The last sample is zero, so that the ground stays at rest after it."""
    return np.append(envelope(np.arange(sample_count(envelope.duration, dt) - 1) * dt), 0)


def _transform_size(samples: int) -> int:
    return 1 << (samples - 1).bit_length()
