"""Quick cases for the self-check. Together they launch every linear CUDA kernel on several blocks.

Each takes a back end, and returns numbers that are all far from 0.
"""

from collections.abc import Callable

import numpy as np

from gpukern.arguments import Array, Records, as_records
from gpukern.backends import select_backend
from gpukern.linear.convolution import oscillator_histories
from gpukern.linear.pairs import relative_peaks, series_peaks
from gpukern.linear.responses import acceleration_peaks, oscillator_peaks

_MOTIONS = [np.sin(0.004 * np.arange(n) ** 2) * np.hanning(n + 20)[10:-10] for n in (300, 171)]
_DT = [0.01, 0.02]
_PERIODS = np.geomspace(0.02, 5, 9)
_FIRST_DAMPINGS = np.array([[0.01], [0.05], [0.2]])
_DAMPINGS = np.array([0.01, 0.03, 0.1, 0.3])


def _oscillators(backend: str) -> Array:
    """More lanes than a warp has, so that a fault in any of its threads shows."""
    names = "Sd", "Sv", "Sa", "VE"
    peaks = oscillator_peaks(_MOTIONS, _DT, _PERIODS, _DAMPINGS, responses=names, backend=backend)
    return np.array(list(peaks.values()))


def _series(backend: str) -> Array:
    return series_peaks(
        _MOTIONS, _DT, _PERIODS[4], _PERIODS, _FIRST_DAMPINGS, _DAMPINGS, backend=backend
    )


def _relative(backend: str) -> Array:
    return relative_peaks(_MOTIONS, _DT, 0.5, _PERIODS, 0.05, _DAMPINGS, backend=backend)


def _convolution(backend: str) -> Array:
    histories = oscillator_histories(_MOTIONS, _DT, _PERIODS, 0.05, backend=backend)
    return np.asarray(np.abs(histories[0]).max(axis=-1))


def _wave_matching(backend: str) -> Array:
    """The times of peaks, and the matrix products that correct a design wave."""
    loops = select_backend(backend)
    xp = loops.array_module()
    damping = np.full(_PERIODS.size, 0.05)
    waves = np.array([_MOTIONS[0], _MOTIONS[0][::-1]])
    records = Records(xp.asarray(waves), as_records(waves, _DT[0]).dt)
    peak, time = acceleration_peaks(loops, records, _PERIODS, damping)
    oscillators = (xp.asarray(np.tile(values, (2, 1))) for values in (_PERIODS, damping))
    influence = loops.make_influence(*oscillators, time, peak != 0, _DT[0])
    effect = influence.responses(influence.wavelets(peak))
    return np.array([loops.to_host(values) for values in (peak, time, effect)])


CASES: dict[str, Callable[[str], Array]] = {
    "oscillator": _oscillators,
    "series": _series,
    "relative": _relative,
    "convolution": _convolution,
    "wave matching": _wave_matching,
}
