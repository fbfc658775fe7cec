"""A small case that compares a back end with ``numpy``, kernel by kernel."""

from dataclasses import dataclass

import numpy as np

from gpukern.arguments import PRECISIONS, Array
from gpukern.backends import BackendError, select_backend
from gpukern.linear.check_cases import CASES as LINEAR_CASES
from gpukern.nonlinear import chain_model
from gpukern.nonlinear.chain_model import Chain, TimeSegment

_LIMITS = {"float64": 1e-9, "float32": 2e-3}
_MOTIONS = [np.sin(0.004 * np.arange(n) ** 2) * np.hanning(n + 20)[10:-10] for n in (300, 171)]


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


CHAIN_CASES = {"chain": _chains}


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


def _comparison(kernel: str, precision: str, values: Array, expected: Array) -> Comparison:
    difference = float(np.abs(values / expected - 1).max())
    return Comparison(kernel, precision, difference, _LIMITS[precision])


def compare_with_numpy(backend: str) -> list[Comparison]:
    comparisons = [
        _comparison(kernel, "float64", linear_case(backend), linear_case("numpy"))
        for kernel, linear_case in LINEAR_CASES.items()
    ]
    for kernel, case in CHAIN_CASES.items():
        expected = case("numpy", "float64")
        for precision in PRECISIONS:
            comparisons.append(_comparison(kernel, precision, case(backend, precision), expected))
    return comparisons


def require_agreement(backend: str) -> None:
    for comparison in compare_with_numpy(backend):
        if not comparison.agrees:
            raise BackendError(
                f"its {comparison.kernel} kernel differs from numpy by "
                f"{comparison.difference:.1e} in {comparison.precision}"
            )
