"""The axes of a floor spectrum, and their values in every cell."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.studies.kinds.floor_spectrum import KIND
from quakecube.studies.parsing.axes import Grid


def checked_axes(given: Mapping[str, ArrayLike | None]) -> Grid:
    """The axes that are given, under the rules of a floor_spectrum study."""
    return KIND.checked_axes(given)


def coordinates(grid: Grid) -> dict[str, Any]:
    return KIND.coordinates(grid, None)


def secondary_axis(grid: Mapping[Any, Any]) -> str:
    return "Ta" if "Ta" in grid else "gamma"


@dataclass(frozen=True)
class Cells:
    """Each broadcasts to (Tb, hb, ha, gamma or Ta). γ is NaN where either system is rigid."""

    Tb: Array
    hb: Array
    ha: Array
    gamma: Array
    Ta: Array

    @classmethod
    def of(cls, grid: Grid) -> "Cells":
        Tb, hb, ha, last = np.ix_(grid["Tb"], grid["hb"], grid["ha"], grid[secondary_axis(grid)])
        with np.errstate(divide="ignore", invalid="ignore"):
            if "Ta" in grid:
                gamma, Ta = np.broadcast_arrays(Tb / last, last)
            else:
                gamma, Ta = np.broadcast_arrays(last, Tb / last)
        return cls(Tb, hb, ha, np.where((Tb > 0) & (Ta > 0), gamma, np.nan), Ta)

    @property
    def h_mean(self) -> Array:
        return np.asarray((self.hb + self.ha) / 2)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.gamma.shape, self.h_mean.shape)
