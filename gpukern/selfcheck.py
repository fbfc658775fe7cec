"""A small case that compares a back end with ``numpy``, kernel by kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpukern.arguments import PRECISIONS, Array
from gpukern.backends import BackendError, select_backend
from gpukern.linear.convolution import oscillator_histories
from gpukern.linear.responses import energy_velocity, oscillator_peaks, relative_peaks, series_peaks
from gpukern.nonlinear import chain_model
from gpukern.nonlinear.chain_model import Chain, TimeSegment

_LIMITS = {"float64": 1e-9, "float32": 2e-3}
_MOTIONS = [np.sin(0.004 * np.arange(n) ** 2) * np.hanning(n + 20)[10:-10] for n in (300, 171)]
_DT = [0.01, 0.02]
_T = np.array([0.02, 0.07, 0.3, 1.0, 5.0])
_H = np.array([0.01, 0.2])


def _single(**how: Any) -> Array:
    every = oscillator_peaks(_MOTIONS, _DT, _T, _H, **how)
    alone = oscillator_peaks(_MOTIONS, _DT, _T, _H, responses=["Sa"], **how)
    return np.array([*every.values(), alone["Sa"]])


def _chains(backend: str, precision: str) -> Array:
    """The peaks and energies after a short burst that yields, at a height for each CUDA kernel.

    Free vibration runs the same kernel, and would take most of the time.
    """
    found = []
    for storeys in (1, 3, 11):
        chain = Chain(np.ones(storeys), 1e4, [[30.0], [50.0]], 2e3, [1e-6, 3e-6])
        constants = chain_model.constants(chain)
        constants[chain_model.STEP] = 0.002
        state = chain_model.at_rest(chain, 2, np.dtype(precision))
        bursts = [_MOTIONS[1][40:52], _MOTIONS[1][60:69]]
        select_backend(backend).advance(TimeSegment.untraced(constants, state, bursts, 3, True))
        sums = state[:, [chain_model.INPUT, chain_model.VISCOUS, chain_model.SLIP]]
        found += [sums.ravel(), chain_model.peak_rows(state).ravel()]
    return np.concatenate(found)


_CASES: dict[str, Callable[..., Array]] = {
    "oscillator": _single,
    "series": lambda **how: series_peaks(_MOTIONS, _DT, 0.3, _T, 0.01, _H, **how),
    "relative": lambda **how: relative_peaks(_MOTIONS, _DT, 0.5, _T, 0.05, _H, **how),
    "energy": lambda backend, precision: energy_velocity(_MOTIONS, _DT, _T, _H, backend=backend),
    "chain": _chains,
    "convolution": lambda **how: np.abs(
        oscillator_histories(_MOTIONS, _DT, _T, 0.05, **how)[0]
    ).max(axis=-1),
}


@dataclass(frozen=True)
class Comparison:
    """The largest relative difference from ``numpy`` in float64, and the most allowed."""

    kernel: str
    precision: str
    difference: float
    limit: float

    @property
    def agrees(self) -> bool:
        return self.difference <= self.limit


def compare_with_numpy(backend: str) -> list[Comparison]:
    comparisons = []
    for kernel, case in _CASES.items():
        expected = case(backend="numpy", precision="float64")
        for precision in PRECISIONS:
            found = case(backend=backend, precision=precision)
            difference = float(np.abs(found / expected - 1).max())
            comparisons.append(Comparison(kernel, precision, difference, _LIMITS[precision]))
    return comparisons


def require_agreement(backend: str) -> None:
    for comparison in compare_with_numpy(backend):
        if not comparison.agrees:
            raise BackendError(
                f"its {comparison.kernel} kernel differs from numpy by "
                f"{comparison.difference:.1e} in {comparison.precision}"
            )
