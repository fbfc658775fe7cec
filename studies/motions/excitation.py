"""A motion with the facts that the cube keeps about it."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

import gpukern
from gpukern.arguments import Array
from quakecube.studies.errors import QuakecubeWarning
from quakecube.studies.motions.motion import Motion

# The code's spectra and its simplified Gs turn at these periods, so interpolation keeps them.
_CORNERS = (0.16, 0.576, 0.64, 0.864, 1.152)
DESIGN_PERIODS = np.union1d([float(f"{T:.12g}") for T in np.geomspace(0.02, 10, 271)], _CORNERS)


@dataclass(frozen=True)
class Excitation:
    """``facts`` holds numbers, on dimensions with numeric coordinates. The cube stacks them over
    site and motion, with NaN where an excitation has no such fact. ``flags`` are sentences that
    the user must see."""

    motion: Motion
    facts: xr.Dataset
    flags: tuple[str, ...] = ()

    def warn(self) -> None:
        """Raise the flags as warnings, at the caller of a public function."""
        for flag in self.flags:
            warnings.warn(f"{self.motion.name}: {flag}", QuakecubeWarning, stacklevel=3)


def fact(values: ArrayLike, units: str, description: str, *dims: str) -> tuple[Any, ...]:
    """A variable, as xarray takes it."""
    return dims, np.asarray(values, dtype=np.float64), {"units": units, "long_name": description}


def curves(**variables: tuple[Any, ...]) -> xr.Dataset:
    """Facts, among them some along ``design_period``."""
    period = fact(DESIGN_PERIODS, "s", "period", "design_period")
    return xr.Dataset(variables, {"design_period": period})


def spectrum_of(motion: Motion, period: Array, damping: ArrayLike, backend: str) -> Array:
    """Sa (m/s²), as (period, *damping's shape)."""
    Sa: Array = gpukern.oscillator_peaks(
        [motion.acc], motion.dt, period, damping, responses=["Sa"], backend=backend
    )["Sa"][0]
    return Sa
