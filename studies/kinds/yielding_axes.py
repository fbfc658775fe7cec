"""The axes that the yielding kinds share, and warnings about values in the wrong unit."""

import warnings
from dataclasses import dataclass

from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.errors import QuakecubeWarning
from quakecube.studies.parsing.axes import Axis

# A weaker mass with no hardening slides on for minutes after the record.
_LEAST_STRENGTH = 0.001


@dataclass(frozen=True)
class WarningAxis(Axis):
    """An axis that warns about values above ``usual_limit``, wherever its values are read."""

    usual_limit: float = float("inf")
    # The cure, in which {value} is the largest value and {hundredth} is a hundredth of it.
    advice: str = ""

    def values(self, given: ArrayLike) -> Array:
        values = super().values(given)
        largest = float(values.max())
        if largest > self.usual_limit:
            advice = self.advice.format(value=f"{largest:g}", hundredth=f"{largest / 100:g}")
            text = f"{self.name}: {largest:g} is unusually large; {advice}"
            warnings.warn(text, QuakecubeWarning, stacklevel=2)
        return values


OVER_WEIGHT = "it is a force over the weight, so for {value} % write {hundredth}"


def _strength(value: float) -> str | None:
    if value >= _LEAST_STRENGTH:
        return None
    return f"the yield force over the weight must be {_LEAST_STRENGTH:g} or more, not {value:g}"


def _stiffness_ratio(value: float) -> str | None:
    if 0 <= value <= 1:
        return None
    return f"the ratio must be from 0 (perfectly plastic) to 1 (elastic), not {value:g}"


STRENGTH = WarningAxis(
    "Cy",
    "1",
    "yield force over weight",
    _strength,
    required=False,
    usual_limit=3.0,
    advice=OVER_WEIGHT,
)
HARDENING = Axis("k2", "1", "stiffness after yield over the initial stiffness", _stiffness_ratio)
