"""Peak broadening, after USNRC Regulatory Guide 1.122."""

from __future__ import annotations

from numbers import Real

import numpy as np
import xarray as xr

from gpukern.arguments import Array
from quakecube.studies.errors import InputError

DEFAULT_WIDTH = 0.15
# The search for peaks steps by this share of the least damping, within these limits. A peak of
# half-width h then loses under 0.3 %.
_SEARCH_SHARE = 0.15
_FINEST_STEP = 5e-4
_WIDEST_STEP = 3e-3


def check_width(width: float) -> None:
    if isinstance(width, bool) or not isinstance(width, Real) or not 0 <= width < 1:
        raise InputError(
            f"the broadening is {width!r}; give a fraction from 0 to below 1, so 0.15 for ±15 %"
        )


def window(values: Array, axis: str, width: float) -> tuple[Array, Array]:
    """The span of the ordinates that reach each value when they move by ±width in frequency."""
    if axis == "gamma":
        return values / (1 + width), values / (1 - width)
    return values * (1 - width), values * (1 + width)


def search_step(ha: Array) -> float:
    """The step, in the logarithm of the period, at which a spectrum is searched for its peaks."""
    return float(np.clip(_SEARCH_SHARE * ha.min(), _FINEST_STEP, _WIDEST_STEP))


def points_in_windows(points: Array, low: Array, high: Array) -> Array:
    """The ends of the windows, and the points inside any of them. The windows must be sorted."""
    # A point is in a window if more windows start at or before it than end before it.
    is_inside = np.searchsorted(low, points, side="right") > np.searchsorted(high, points)
    return np.unique(np.concatenate([points[is_inside], low, high]))


def envelope(spectrum: Array, given: Array, wanted: Array, axis: str, width: float) -> Array:
    """The broadened spectrum at ``wanted``, from its values at ``given`` along the last axis.

    It is straight between the given points, and is not continued past the first or the last.
    """
    given, first = np.unique(given, return_index=True)
    spectrum = spectrum[..., first]
    low, high = window(wanted, axis, width)
    broadened = np.full((*spectrum.shape[:-1], wanted.size), -np.inf)
    # The largest value in a window is at one of its ends, or at a given point inside it.
    for end in (low, high):
        place = np.interp(end, given, np.arange(given.size))
        left = np.floor(place).astype(int)
        right = np.ceil(place).astype(int)
        value = spectrum[..., left] + (place - left) * (spectrum[..., right] - spectrum[..., left])
        broadened = np.maximum(broadened, value)
    starts = np.searchsorted(given, low)
    stops = np.searchsorted(given, high, side="right")
    for i in np.flatnonzero(stops > starts):
        broadened[..., i] = np.maximum(
            broadened[..., i], spectrum[..., starts[i] : stops[i]].max(axis=-1)
        )
    return broadened


def broaden(spectrum: xr.DataArray, width: float = DEFAULT_WIDTH) -> xr.DataArray:
    """Broaden the peaks of a spectrum, by moving every point by ±``width`` in frequency.

    Parameters
    ----------
    spectrum : xarray.DataArray
        It runs along ``gamma``, ``Ta`` or ``period``, and is taken as straight between its points.
        Only peaks that are on its grid are broadened, so the grid must hold γ = 1.
    width : float
        The share of the frequency. USNRC Regulatory Guide 1.122 has 0.15.

    Returns
    -------
    xarray.DataArray
        The envelope, with the dimensions and the unit of ``spectrum``.

    Examples
    --------
    >>> import quakecube as qc
    >>> import xarray as xr
    >>> Saf = xr.DataArray([1.0, 5.0, 1.0], {"gamma": [0.9, 1.0, 1.1]})
    >>> qc.broaden(Saf, 0.15).values.tolist()
    [5.0, 5.0, 5.0]
    """
    check_width(width)
    dims = spectrum.dims if isinstance(spectrum, xr.DataArray) else ()
    axis = next((name for name in ("gamma", "Ta", "period") if name in dims), None)
    if axis is None or axis not in spectrum.coords:
        raise InputError("give one variable, such as Saf, that runs along gamma, Ta or period")
    values = spectrum[axis].values
    broadened: xr.DataArray = xr.apply_ufunc(
        lambda part: envelope(part, values, values, axis, width),
        spectrum,
        input_core_dims=[[axis]],
        output_core_dims=[[axis]],
        dask="parallelized",
        dask_gufunc_kwargs={"allow_rechunk": True},
        output_dtypes=[np.float64],
        keep_attrs=True,
    )
    return broadened.transpose(*spectrum.dims).assign_attrs(broadening=width)
