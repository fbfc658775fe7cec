"""Batched response kernels: arrays in, arrays out, SI units throughout.

Every function takes ``motions``, a sequence of one-dimensional ground accelerations (m/s²) of
any lengths, and ``dt``, their time steps (s): one number, or one for each motion. The ground
acceleration is linear between samples, and every sample after the last is zero, so that appending
zeros changes nothing. Systems are at rest at the first sample.
"""

from gpukern.backends import FIRST_USE_CHECKS, BackendError
from gpukern.linear.convolution import convolve, oscillator_histories, series_histories
from gpukern.linear.pairs import relative_peaks, series_peaks
from gpukern.linear.responses import energy_velocity, oscillator_peaks
from gpukern.nonlinear.chain import chain_histories, chain_peaks
from gpukern.nonlinear.chain_model import Chain
from gpukern.selfcheck import require_agreement

# A visible device can still fail to compile, or compute wrongly.
FIRST_USE_CHECKS["cupy"] = require_agreement

__all__ = [
    "BackendError",
    "Chain",
    "chain_histories",
    "chain_peaks",
    "convolve",
    "energy_velocity",
    "oscillator_histories",
    "oscillator_peaks",
    "relative_peaks",
    "series_histories",
    "series_peaks",
]
