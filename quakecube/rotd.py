"""Response spectra that do not depend on how the sensor was turned."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from gpukern.rotd import rotated_peaks
from quakecube.studies.choices import check_choices
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.response_spectrum import KIND
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.rotation import check_pair

if TYPE_CHECKING:
    import xarray as xr

_VARIABLES = {
    "Sd": ("m", "relative displacement"),
    "pSv": ("m/s", "pseudo-velocity"),
    "pSa": ("m/s2", "pseudo-acceleration"),
    "Sa": ("m/s2", "absolute acceleration"),
}


def rotd_spectrum(
    h1: Motion,
    h2: Motion,
    period: ArrayLike,
    damping: ArrayLike = 0.05,
    percentile: ArrayLike = (50, 100),
    *,
    backend: str = "auto",
    peaks: str = "continuous",
) -> xr.Dataset:
    """Compute RotD50, RotD100 or other percentiles of the response over all directions.

    The peak response to h1·cos θ + h2·sin θ is computed for θ = 0, 1, …, 179°. A percentile is
    linear between the sorted peaks (Boore, 2010).

    Parameters
    ----------
    h1, h2 : Motion
        Two horizontal components at right angles, with the same time step and start. The shorter
        one is padded with zeros.
    period : float or list of float
        Periods (s). Period 0 is rigid, and gives the PGA.
    damping : float or list of float
        Damping ratios, as fractions of critical.
    percentile : float or list of float
        Percentiles over the directions, from 0 to 100.
    backend : {"auto", "numba", "cupy", "numpy"}
        ``auto`` is ``numba``, which computes all directions at once.
    peaks : {"continuous", "samples"}
        ``samples`` reads peaks at the record's samples only.

    Returns
    -------
    xarray.Dataset
        ``Sd`` (m), ``pSv`` (m/s), ``pSa`` and the absolute ``Sa`` (m/s²), over ``period``,
        ``damping`` and ``percentile``.

    Raises
    ------
    InputError
        If a motion is vertical, or if the two differ in their time step or their filter.

    Warns
    -----
    QuakecubeWarning
        If their headers suggest that the motions are no pair at right angles.

    Examples
    --------
    >>> import numpy as np, quakecube as qc
    >>> wave = np.sin(np.arange(500) * 0.1)
    >>> h1, h2 = qc.Motion(3 * wave, 0.01), qc.Motion(4 * wave, 0.01)
    >>> qc.rotd_spectrum(h1, h2, period=0).Sa.values.round(2).ravel().tolist()
    [3.54, 5.0]
    """
    import xarray as xr

    grid = KIND.checked_axes({"period": period, "damping": damping})
    percentiles = checked_percentiles(percentile)
    values = rotd_values(h1, h2, grid, percentiles, backend, peaks)
    about = {"units": "%", "long_name": "percentile over the horizontal directions"}
    coords = {**KIND.coordinates(grid, None), "percentile": ("percentile", percentiles, about)}
    dims = ("period", "damping", "percentile")
    variables = {
        name: (dims, values[name], {"units": units, "long_name": f"RotD of the peak {what}"})
        for name, (units, what) in _VARIABLES.items()
    }
    return xr.Dataset(variables, coords, {"peaks": peaks})


def checked_percentiles(given: ArrayLike) -> Array:
    try:
        values = np.atleast_1d(np.asarray(given, dtype=np.float64))
    except (TypeError, ValueError):
        values = np.empty(0)
    in_range = values.ndim == 1 and values.size and ((values >= 0) & (values <= 100)).all()
    if not in_range or np.unique(values).size < values.size:
        raise InputError(f"percentile must be different numbers from 0 to 100, not {given!r:.60}")
    if ((values > 0) & (values < 1)).any():
        raise InputError("percentile is from 0 to 100, not a fraction: the median is 50")
    return values


def rotd_values(
    h1: Motion, h2: Motion, grid: Mapping[str, Array], percentiles: Array, backend: str, peaks: str
) -> dict[str, Array]:
    """The variables of ``rotd_spectrum`` as plain arrays."""
    if not (isinstance(h1, Motion) and isinstance(h2, Motion)):
        raise InputError("h1 and h2 must each be a Motion; make one with read_motion(path)")
    check_choices(backend, peaks=peaks)
    check_pair(h1, h2)
    KIND.check(dict(grid), None, h1.dt)
    period = grid["period"]
    by_angle = rotated_peaks(
        h1.acc, h2.acc, h1.dt, period, grid["damping"], backend=backend, peaks=peaks
    )
    ordered = np.sort(np.moveaxis(np.stack([by_angle["Sd"], by_angle["Sa"]]), 1, -1))
    position = percentiles / 100 * (ordered.shape[-1] - 1)
    below = ordered[..., np.floor(position).astype(int)]
    above = ordered[..., np.ceil(position).astype(int)]
    Sd, Sa = below + (above - below) * (position % 1)
    rigid = (period == 0)[:, None, None]
    omega = 2 * np.pi / np.where(rigid, 1, period[:, None, None])
    return {"Sd": Sd, "pSv": omega * Sd, "pSa": np.where(rigid, Sa, omega**2 * Sd), "Sa": Sa}
