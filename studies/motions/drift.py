"""Drift of a record's velocity: how it is noticed, and the filter that removes it."""

from __future__ import annotations

import numbers
from functools import lru_cache

import numpy as np

from gpukern.arguments import Array, DeviceArray
from gpukern.linear.fourier import inverse_transform
from quakecube.studies.errors import InputError
from quakecube.studies.limits import MOST_SAMPLES
from quakecube.studies.motions.batch import Batch
from quakecube.studies.motions.motion import Motion, changed

# Motion below this frequency (Hz) counts as drift.
DRIFT_CORNER = 0.05
# PGV is "much changed" if the values with and without drift differ by more than this factor.
_MOST_PGV_RATIO = 1.2
# In a shorter motion (s), such as a test pulse, drift cannot be told from the motion itself.
_SHORTEST_JUDGED = 10.0
_ORDER = 4
# The length of each pad, in periods of the corner. The filter's ringing falls to 1e-4 in it.
_PAD_PERIODS = 4
# Drift is slow, so it is computed from means over this time (s).
_COARSE_STEP = 0.25


def highpass(motion: Motion, frequency: float) -> Motion:
    """Remove drift with a zero-phase Butterworth high-pass filter.

    The mean is removed, and zeros are added at both ends. The gain is 1/(1 + (frequency/f)⁸),
    which is that of a filter of order 4 run forwards and then backwards. The pads are kept,
    because without them the velocity would drift again.

    Parameters
    ----------
    motion : Motion
        The record.
    frequency : float
        The corner (Hz), where the gain is a half. 0.05 to 0.1 suits most strong records.

    Returns
    -------
    Motion
        Longer by 4/frequency seconds at each end. ``meta["highpass"]`` holds the corner.

    Raises
    ------
    InputError
        If ``frequency`` is not between 0 and half the sampling rate, or needs too long pads.

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> t = np.arange(4000) * 0.01
    >>> shaking = np.sin(2 * np.pi * t) * np.sin(np.pi * t / 40) ** 2
    >>> tilted = qc.Motion(shaking + 0.02, 0.01)
    >>> round(tilted.pgv, 2), round(qc.highpass(tilted, 0.1).pgv, 2)
    (0.8, 0.16)
    """
    if not isinstance(motion, Motion):
        raise InputError("highpass takes one Motion; make one with read_motion(path)")
    check_corner(frequency)
    nyquist = 0.5 / motion.dt
    if frequency >= nyquist:
        raise InputError(
            f"{motion.name}: highpass must be below {nyquist:g} Hz, half the sampling rate, "
            f"not {frequency:g}"
        )
    pad = pad_length(motion, frequency)
    if 2 * pad > MOST_SAMPLES:
        raise InputError(
            f"{motion.name}: a highpass of {frequency:g} Hz needs pads of more than "
            f"{MOST_SAMPLES:,} samples; use a higher corner, such as {DRIFT_CORNER}"
        )
    padded = np.pad(motion.acc - motion.acc.mean(), round(pad))
    length = 1 << (padded.size - 1).bit_length()
    gain = _gain(np.fft.rfftfreq(length, motion.dt), frequency)
    acc = np.fft.irfft(np.fft.rfft(padded, length) * gain, length)[: padded.size]
    corner = max(float(frequency), float(motion.meta.get("highpass", 0)))
    return changed(motion, acc=acc, highpass=corner)


def pad_length(motion: Motion, frequency: float) -> float:
    """The samples that ``highpass`` adds at each end, before rounding."""
    return _PAD_PERIODS / frequency / motion.dt


def check_corner(frequency: object) -> None:
    is_number = isinstance(frequency, numbers.Real) and not isinstance(frequency, bool)
    if not (is_number and 0 < frequency < np.inf):  # type: ignore[operator]
        raise InputError(
            f"highpass must be a positive frequency in Hz, such as 0.05, not {frequency!r}"
        )


def _gain(frequency: Array, corner: float) -> Array:
    power = (frequency / corner) ** (2 * _ORDER)
    gain: Array = power / (1 + power)
    return gain


@lru_cache(maxsize=16)
def _lowpass_weights(step: float) -> Array:
    """The impulse response of what ``highpass`` removes at ``DRIFT_CORNER``, centred."""
    length = 2 * max(1, round(_PAD_PERIODS / DRIFT_CORNER / step)) + 1
    removed = 1 - _gain(np.fft.rfftfreq(length, step), DRIFT_CORNER)
    return np.fft.fftshift(np.fft.irfft(removed, length))


def velocity_without_drift(motion: Motion) -> Array:
    """The velocity (m/s) of ``highpass(motion, DRIFT_CORNER)`` at the record's own samples.

    It is computed on a coarse step, which is much faster than the filter itself.
    """
    batch = Batch(np, [motion])
    about_zero = motion.velocity - batch.mean * batch.time
    return np.asarray(_without_drift(batch, about_zero, last_slope=0)[0])


def displacement_without_drift(
    batch: Batch, velocity: DeviceArray, displacement: DeviceArray
) -> DeviceArray:
    """The same for the displacement (m) of a batch, from its velocity (m/s) and displacement."""
    about_zero = displacement - batch.mean / 2 * batch.time**2
    last_slope = batch.at(velocity, batch.last) - batch.mean * batch.last * batch.dt
    return _without_drift(batch, about_zero, last_slope)


def _without_drift(batch: Batch, series: DeviceArray, last_slope: DeviceArray) -> DeviceArray:
    """The filtered series. It is 0 before the record, and goes on at ``last_slope`` after it."""
    xp = batch.xp
    count, samples = series.shape
    per_mean = min(max(1, round(_COARSE_STEP / batch.dt)), MOST_SAMPLES)
    weights = _lowpass_weights(max(per_mean * batch.dt, _COARSE_STEP / 2))
    reach = weights.size // 2 + 1
    last_value = batch.at(series, batch.last)

    def continued(places: DeviceArray) -> DeviceArray:
        return last_value + last_slope * batch.dt * (places - batch.last)

    filled = continued(xp.arange(samples + (-samples) % per_mean))
    filled[:, :samples] = xp.where(batch.is_inside, series, filled[:, :samples])
    means = filled.reshape(count, -1, per_mean).mean(axis=2)
    centre = (per_mean - 1) / 2
    later_means = continued((means.shape[1] + xp.arange(reach)) * per_mean + centre)
    extended = xp.concatenate([xp.zeros((count, reach)), means, later_means], axis=1)
    length = 1 << (extended.shape[1] - 1).bit_length()
    product = xp.fft.rfft(extended, length) * xp.fft.rfft(xp.asarray(weights), length)
    # The drift at the centre of each mean, from the one before the record on.
    drift = inverse_transform(xp, product, length)[:, weights.size - 1 :]
    place = (xp.arange(samples) - centre) / per_mean + 1
    before = place.astype(np.int64)
    low = drift.take(before, axis=1)
    high = drift.take(before + 1, axis=1)
    return series - (low + (place - before) * (high - low))


def drift_flag(motion: Motion, any_length: bool = False) -> str | None:
    """The sentence for a motion whose PGV is much changed by drift; None for any other."""
    if not any_length and motion.acc.size * motion.dt < _SHORTEST_JUDGED:
        return None
    raw = motion.pgv
    steady = float(np.abs(velocity_without_drift(motion)).max())
    if max(raw, steady) <= _MOST_PGV_RATIO * min(raw, steady):
        return None
    return (
        f"the velocity drifts: PGV is {raw:.3g} m/s, but {steady:.3g} m/s without the drift "
        f"(below {DRIFT_CORNER} Hz). Drift spoils scaling by PGV, PGD and long periods; "
        f"to remove it, set highpass to {DRIFT_CORNER} or more"
    )
