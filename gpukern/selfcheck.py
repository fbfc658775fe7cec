"""A small case that compares a back end with ``numpy``, kernel by kernel."""

from dataclasses import dataclass

import numpy as np

from gpukern.arguments import PRECISIONS, Array
from gpukern.backends import BackendError
from gpukern.linear.check_cases import CASES as LINEAR_CASES
from gpukern.nonlinear.check_cases import CASES as CHAIN_CASES

_LIMITS = {"float64": 1e-9, "float32": 2e-3}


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
