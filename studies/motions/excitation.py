"""A motion with the facts that the cube keeps about it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import gpukern
from gpukern.arguments import Array
from quakecube.studies.errors import QuakecubeWarning
from quakecube.studies.motions.motion import Motion
from quakecube.studies.parsing.rounding import round_digits

if TYPE_CHECKING:
    import xarray as xr

# The code's spectra and its simplified Gs turn at these periods, so interpolation keeps them.
_CORNERS = (0.16, 0.576, 0.64, 0.864, 1.152)
DESIGN_PERIODS = np.union1d(round_digits(np.geomspace(0.02, 10, 271)), _CORNERS)


class Fact(NamedTuple):
    """Numbers about a wave, as xarray takes a variable."""

    dims: tuple[str, ...]
    values: Array
    attrs: dict[str, str]


@dataclass(frozen=True)
class Excitation:
    """A motion with the facts about it, as ``design_wave`` and ``site_response`` return it.

    Attributes
    ----------
    motion : Motion
        The acceleration (m/s²).
    facts : xarray.Dataset
        Numbers about the motion, with their units. Each of the two functions lists its own.
    fact_table : dict
        The same facts, as tuples of dimensions, values and attributes. The coordinate of a
        dimension is the fact of the same name. A cube stacks the facts over site and motion, with
        NaN where a wave has no such fact.
    flags : tuple of str
        The text of each warning about the motion.
    """

    motion: Motion
    fact_table: dict[str, Fact]
    flags: tuple[str, ...] = ()

    @cached_property
    def facts(self) -> xr.Dataset:
        """The facts with labels and units."""
        # Workers never need xarray, and start sooner without it.
        import xarray as xr

        return xr.Dataset({name: tuple(fact) for name, fact in self.fact_table.items()})

    def warn(self) -> None:
        """Raise the flags as warnings, at the caller of a public function."""
        for flag in self.flags:
            warnings.warn(f"{self.motion.name}: {flag}", QuakecubeWarning, stacklevel=3)


def fact(values: ArrayLike, units: str, description: str, *dims: str) -> Fact:
    attrs = {"units": units, "long_name": description}
    return Fact(dims, np.asarray(values, dtype=np.float64), attrs)


def curves(**facts: Fact) -> dict[str, Fact]:
    """These facts, and the coordinate ``design_period`` that some of them have."""
    return {**facts, "design_period": fact(DESIGN_PERIODS, "s", "period", "design_period")}


def spectra_of(motions: Sequence[Motion], period: Array, damping: ArrayLike, backend: str) -> Array:
    """Sa (m/s²), as (motion, period, damping's shape)."""
    acc = [motion.acc for motion in motions]
    dt = [motion.dt for motion in motions]
    peaks = gpukern.oscillator_peaks(acc, dt, period, damping, responses=["Sa"], backend=backend)
    return peaks["Sa"]
