"""How a soil's stiffness and damping change with shear strain. All values are fractions."""

from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from gpukern.arguments import Array
from quakecube.studies.parsing.yaml_file import Section

# Soils lose half their stiffness at a strain of about 0.1 %. Above this, the strain was probably
# typed in per cent.
LARGEST_USUAL_REFERENCE_STRAIN = 0.01


def _fraction(value: float, limit: float) -> float:
    if value > limit:
        raise ValueError(
            f"{value:g} is above {limit:g}; it is a fraction, so for {value:g} % "
            f"write {value / 100:g}"
        )
    return value


Damping = Annotated[float, Field(ge=0), AfterValidator(lambda h: _fraction(h, 0.5))]
_Strain = Annotated[float, Field(gt=0), AfterValidator(lambda strain: _fraction(strain, 0.5))]
_Ratio = Annotated[float, Field(ge=1e-4), AfterValidator(lambda ratio: _fraction(ratio, 1))]


class Tabulated(Section):
    """Straight between rows in log strain, and level beyond the first and the last."""

    strain: list[_Strain] = Field(min_length=1)
    modulus_ratio: list[_Ratio]
    damping: list[Damping]

    @model_validator(mode="after")
    def _one_row_for_each_strain(self) -> Self:
        sizes = len(self.strain), len(self.modulus_ratio), len(self.damping)
        if len(set(sizes)) > 1:
            raise ValueError(
                "strain, modulus_ratio and damping have {}, {} and {} values; "
                "give each the same number".format(*sizes)
            )
        if (np.diff(self.strain) <= 0).any():
            raise ValueError("strain does not rise; list each strain once, in ascending order")
        return self

    @property
    def reference_strain(self) -> float:
        """The strain of the last row before G/G0 falls to a half; 0 if it never does."""
        softened = np.flatnonzero(np.array(self.modulus_ratio) <= 0.5)
        return self.strain[max(softened[0] - 1, 0)] if softened.size else 0.0

    @property
    def last_strain(self) -> float:
        """The strain beyond which the curves are unknown. It is infinite if they end level."""
        still_changing = len(set(self.modulus_ratio[-2:])) > 1 or len(set(self.damping[-2:])) > 1
        return self.strain[-1] if still_changing else np.inf

    def __call__(self, strain: Array) -> tuple[Array, Array]:
        """G/G0 and damping."""
        at = np.log(np.maximum(strain, self.strain[0]))
        known = np.log(self.strain)
        return np.interp(at, known, self.modulus_ratio), np.interp(at, known, self.damping)


class Hyperbolic(Section):
    """G/G0 = 1/(1 + γ/γr), and h = max_damping·(1 − G/G0), but at least min_damping."""

    reference_strain: _Strain
    max_damping: Damping
    min_damping: Damping = 0.02

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_damping > self.max_damping:
            raise ValueError(f"min_damping, {self.min_damping:g}, is above max_damping; lower it")
        return self

    @property
    def last_strain(self) -> float:
        return np.inf

    def __call__(self, strain: Array) -> tuple[Array, Array]:
        ratio = 1 / (1 + strain / self.reference_strain)
        return ratio, np.maximum(self.max_damping * (1 - ratio), self.min_damping)


Soil: TypeAlias = Tabulated | Hyperbolic


def linear_soil(damping: float) -> Tabulated:
    return Tabulated(strain=[1e-6], modulus_ratio=[1.0], damping=[damping])
