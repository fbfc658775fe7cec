"""Parts of a floor_spectrum cube, in the form that the direct methods take."""

from collections.abc import Mapping
from math import prod

import numpy as np
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.charts.style import spread
from quakecube.analysis.floor_spectra.direct.grid import Cells, secondary_axis
from quakecube.analysis.floor_spectra.direct.methods import as_ground
from quakecube.analysis.floor_spectra.direct.rules import Ground
from quakecube.studies.parsing.axes import Grid

GROUND = ("Rb", "Ra", "Ra_tuned", "Rb_below", "Rb_above")
# Thinning leaves at least so many values on an axis, and keeps this share in each step.
_LEAST_VALUES = 3
_KEPT_SHARE = 0.9


def grid_of(data: xr.Dataset) -> Grid:
    return {axis: data[axis].values for axis in ("Tb", "hb", "ha", secondary_axis(data.coords))}


def cells_and_ground(data: xr.Dataset) -> tuple[Cells, Ground]:
    """Both broadcast to Saf's shape. The ground spectra are read into memory."""
    grid = grid_of(data)
    spectra = data[list(GROUND)].compute()
    ground = {name: spectra[name].values.astype(np.float64) for name in GROUND}
    if "Ta" in grid:
        ground["Ra"] = ground["Ra"][..., None, :, :]
    return Cells.of(grid), as_ground(ground, grid["hb"])


def thinned(sizes: Mapping[str, int], most: float) -> dict[str, Array]:
    """Positions on each axis that leave about ``most`` cells. Long axes are thinned first."""
    counts = dict(sizes)
    while prod(counts.values()) > most and max(counts.values()) > _LEAST_VALUES:
        longest = max(counts, key=counts.__getitem__)
        counts[longest] = max(_LEAST_VALUES, int(counts[longest] * _KEPT_SHARE))
    return {axis: spread(range(sizes[axis]), n).astype(int) for axis, n in counts.items()}


def nearest(values: Array, wanted: float) -> float:
    return float(values[np.abs(values - wanted).argmin()])
