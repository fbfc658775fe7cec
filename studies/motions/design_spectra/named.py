"""A code's spectrum as a target, which warns outside the code's stated range."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.design_spectra.codes import Code
from quakecube.studies.motions.design_spectra.factors import checked_dampings, checked_periods
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, Target


@dataclass(frozen=True)
class NamedSpectrum(Target):
    """The spectrum of a code. Call it as ``sa(period, damping)``.

    ``damping_factor`` and ``alpha`` serve only a code with no damping rule of its own.
    """

    code: Code

    def __post_init__(self) -> None:
        if self.soil_type is not None:
            raise InputError(
                f"{self.code.name} describes the ground's surface, so the Gs of a soil type would "
                "amplify it twice; remove the soil type, and use the code's own keys"
            )

    def _base(self, period: Array) -> Array:
        return self.code.sa(period, np.full(period.shape, REFERENCE_DAMPING))

    def sa(self, period: ArrayLike, damping: ArrayLike = REFERENCE_DAMPING) -> Array:
        T, h = checked_periods(period), checked_dampings(damping)
        try:
            T, h = np.broadcast_arrays(T, h)
        except ValueError as error:
            raise InputError(str(error)) from None
        if self.code.damping_rule is None:
            return super().sa(T, h)
        return self.code.sa(T, h)

    def range_warnings(self, period: Array, damping: Array) -> list[str]:
        return self.code.range_warnings(period, damping)

    def short_period_warnings(self, period: ArrayLike, damping: ArrayLike) -> list[str]:
        if self.code.tends_to_pga:
            return []
        return super().short_period_warnings(period, damping)


def own_damping_factor(spectrum: object) -> Callable[[Array, Array], Array] | None:
    """Sa(period, damping) over Sa at 5 %, if the spectrum is a code's with its own rule for it."""
    if not isinstance(spectrum, NamedSpectrum) or spectrum.code.damping_rule is None:
        return None
    return lambda period, damping: spectrum.sa(period, damping) / spectrum.sa(period)


def range_warnings(spectrum: object, period: ArrayLike, damping: ArrayLike) -> list[str]:
    """What a code says against these periods (s) and dampings. Other spectra say nothing."""
    if isinstance(spectrum, Target):
        return spectrum.range_warnings(np.asarray(period), np.asarray(damping))
    return []


def warn_outside_range(spectrum: object, period: ArrayLike, damping: ArrayLike) -> None:
    """Give each of ``range_warnings`` as a ``QuakecubeWarning``."""
    for text in range_warnings(spectrum, period, damping):
        warnings.warn(text, QuakecubeWarning, stacklevel=3)


def usual_periods(target: Target) -> tuple[float, float]:
    """The periods (s) that a design wave or a floor spectrum keeps to by default."""
    return target.code.usual_periods if isinstance(target, NamedSpectrum) else target.span
