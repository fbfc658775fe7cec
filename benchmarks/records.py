"""The motions that the kernels are timed on. Time depends on how much of a motion is quiet."""

import numpy as np
from scipy.signal import butter, lfilter

from gpukern.arguments import Array
from quakecube.studies.motions.sources.collection import load_collection

SAMPLES = 12_000
DT = 0.01


def real_record() -> Array:
    """Imperial Valley 1979 at Delta, the longest P695 record at 0.01 s.

    Its first component is 100 s long. The last 20 s come from its second component.
    """
    motions = {motion.name: motion.acc for motion in load_collection("p695-farfield")}
    return np.concatenate([motions["IMPVALL/H-DLT262"], motions["IMPVALL/H-DLT352"]])[:SAMPLES]


def white_noise() -> Array:
    """The worst case: never quiet, and rough between all samples."""
    return np.random.default_rng(0).normal(size=SAMPLES)


def design_wave() -> Array:
    """Noise of 0.2 to 10 Hz under the Jennings envelope of 5, 35 and 120 s."""
    t = np.arange(SAMPLES) * DT
    envelope = np.minimum((t / 5) ** 2, np.minimum(1, 0.1 ** ((t - 35) / 85)))
    wave: Array = envelope * lfilter(*butter(2, [0.2, 10], "band", fs=1 / DT), white_noise())
    return wave


def strong_wave() -> Array:
    """The design wave, scaled so that buildings yield."""
    return 6 * design_wave()
