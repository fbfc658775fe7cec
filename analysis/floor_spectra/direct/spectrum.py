"""Labelled floor spectra from a design spectrum or a record."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gpukern.arguments import Array
from quakecube.analysis.floor_spectra.direct.broadening import (
    check_width,
    envelope,
    points_in_windows,
    search_step,
    window,
)
from quakecube.analysis.floor_spectra.direct.four_term import near_resonance
from quakecube.analysis.floor_spectra.direct.grid import (
    Cells,
    checked_axes,
    coordinates,
    secondary_axis,
)
from quakecube.analysis.floor_spectra.direct.methods import (
    LABELS,
    RULES,
    Spectrum,
    by_record,
    by_rule,
    ground_of,
)
from quakecube.analysis.floor_spectra.direct.rules import PUBLISHED_PHI, Ground
from quakecube.analysis.floor_spectra.direct.validity import unverified
from quakecube.studies.choices import check_choices
from quakecube.studies.errors import InputError, QuakecubeWarning, suggest
from quakecube.studies.kinds.floor_spectrum import KIND
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.motion import Motion
from quakecube.studies.parsing.axes import Grid


def direct_floor_spectrum(
    sa: Spectrum | Motion,
    Tb: ArrayLike,
    hb: ArrayLike,
    ha: ArrayLike,
    gamma: ArrayLike | None = None,
    method: str = "kaneko",
    *,
    Ta: ArrayLike | None = None,
    phi: tuple[float, float] | None = None,
    broaden: float | None = None,
    backend: str = "auto",
) -> xr.Dataset:
    """Compute floor spectra directly from the ground's spectrum, after Kaneko (2016).

    Parameters
    ----------
    sa : CodeSpectrum, TableSpectrum, Motion or callable
        The ground's spectrum. A function ``sa(period, damping)`` takes arrays, and gives m/s².
    Tb, hb, ha : array_like
        The building's period (s) and damping ratio, and the secondary system's damping ratio.
    gamma, Ta : array_like
        Either Tb/Ta, or the secondary system's period (s). All axes are crossed.
    method : str
        ``kaneko`` (the spectrum-difference rule, eq. 30), ``kaneko_phi`` (34) or ``yasui`` (22).
        For a ``Motion``, also ``four_term`` (16, 18), ``four_term_peak`` (23) or ``history``.
    phi : (float, float), optional
        The constants of φ = 1 + a1·exp(−a2·h̄) for ``kaneko_phi``, in place of 0.5 and 20.
    broaden : float, optional
        A share of the frequency. 0.15 adds ``Saf_broadened``, the envelope over ±15 %.
    backend : str
        The back end for a ``Motion``.

    Returns
    -------
    xarray.Dataset
        In m/s²: ``Saf``, the secondary system's peak absolute acceleration, over all axes;
        ``Rb`` = Sa(Tb, hb); and ``Ra`` = Sa(Ta, ha). Values outside the range that the paper
        verified give a ``QuakecubeWarning``.

    Notes
    -----
    Kaneko's rule is Saf = min(Saf1, Saf2), where Saf1 is Saf2 at γ = 1, and::

        Saf2 = √(γ⁴R′b² + R′a² − 2ργ²·Rb·Ra) / √((γ² − 1)² + (2φγ(hb − ha))²)

    R′b and R′a are Rb and Ra with the damping force, and ρ is the correlation of the two
    oscillators. The result estimates the mean over motions. It is not an upper bound.

    Examples
    --------
    >>> import quakecube as qc
    >>> code = qc.CodeSpectrum(soil_type=2)
    >>> floor = qc.direct_floor_spectrum(code, Tb=0.5, hb=0.05, ha=0.05, gamma=[0.8, 1])
    >>> floor.Saf.values.ravel().round(1).tolist()
    [36.5, 78.3]
    """
    check_choices(backend)
    grid = checked_axes({"Tb": Tb, "hb": hb, "ha": ha, "gamma": gamma, "Ta": Ta})
    _check(sa, grid, method, phi)
    if broaden is not None:
        check_width(broaden)
    cells = Cells.of(grid)
    Saf, ground = _compute(sa, cells, method, phi, backend)
    axis = secondary_axis(grid)
    Ra = np.asarray(ground.Ra)[:, 0]
    results = {
        "Saf": Saf,
        "Rb": np.asarray(ground.Rb)[:, :, 0, 0],
        "Ra": Ra[0] if axis == "Ta" else Ra,
    }
    variables: dict[str, Any] = {
        v.name: (v.dims, np.array(results[v.name]), v.attrs)
        for v in KIND.variables_on(grid)
        if v.name in results
    }
    if broaden is not None:
        fine = {**grid, axis: _search_points(grid, axis, broaden)}
        try:
            _check(sa, fine, method, phi)
            searched, _ = _compute(sa, Cells.of(fine), method, phi, backend)
        except InputError as error:
            raise InputError(
                f"{error}. Broadening needs the spectrum {100 * broaden:g} % beyond your periods, "
                "so you can also use a smaller range of periods, or set the broadening to 0"
            ) from None
        variables["Saf_broadened"] = (
            variables["Saf"][0],
            np.maximum(envelope(searched, fine[axis], grid[axis], axis, broaden), Saf),
            {"units": "m/s2", "long_name": "Saf with its peaks broadened", "broadening": broaden},
        )
    for text in _method_warnings(cells, method) + _spectrum_warnings(sa, cells):
        warnings.warn(text, QuakecubeWarning, stacklevel=2)
    return xr.Dataset(variables, coordinates(grid), {"method": method})


def t_response_spectrum(
    sa: Spectrum | Motion,
    period: ArrayLike,
    damping: ArrayLike = 0.05,
    method: str | None = None,
    *,
    backend: str = "auto",
) -> xr.Dataset:
    """Compute the t-response spectrum: Saf of two equal oscillators. Kaneko (2016), eq. 33.

    Parameters
    ----------
    sa : CodeSpectrum, TableSpectrum, Motion or callable
        The ground's spectrum. A function ``sa(period, damping)`` takes arrays, and gives m/s².
    period, damping : array_like
        The period (s) and the damping ratio of both oscillators.
    method : str, optional
        A method of ``direct_floor_spectrum``: by default ``history`` for a record, else ``kaneko``.
    backend : str
        The back end for a ``Motion``.

    Returns
    -------
    xarray.Dataset
        ``tRS`` and ``Sa`` (m/s²), and ``Amax`` = tRS/Sa, over ``period`` and ``damping``.

    Examples
    --------
    >>> import quakecube as qc
    >>> round(qc.t_response_spectrum(qc.CodeSpectrum(), period=0.5).tRS.item(), 1)
    52.2
    """
    check_choices(backend)
    method = method or ("history" if isinstance(sa, Motion) else "kaneko")
    try:
        grid = checked_axes({"Tb": period, "hb": damping})
        grid |= {"ha": grid["hb"], "gamma": np.ones(1)}
        _check(sa, grid, method, None)
    except InputError as error:
        raise InputError(str(error).replace("Tb:", "period:").replace("hb:", "damping:")) from None
    tRS, Sa = np.empty((2, grid["Tb"].size, grid["hb"].size))
    for i, h in enumerate(grid["hb"][:, None]):
        Saf, ground = _compute(sa, Cells.of(grid | {"hb": h, "ha": h}), method, None, backend)
        tRS[:, i] = Saf.ravel()
        Sa[:, i] = np.ravel(ground.Rb)
    for text in _method_warnings(Cells.of(grid), method) + _spectrum_warnings(sa, Cells.of(grid)):
        warnings.warn(text, QuakecubeWarning, stacklevel=2)
    dims = ("period", "damping")
    with np.errstate(invalid="ignore"):
        Amax = tRS / Sa
    return xr.Dataset(
        {
            "tRS": (dims, tRS, {"units": "m/s2", "long_name": "t-response spectrum"}),
            "Sa": (dims, Sa, {"units": "m/s2", "long_name": "peak absolute acceleration"}),
            "Amax": (dims, Amax, {"units": "1", "long_name": "amplification at resonance"}),
        },
        {
            "period": ("period", grid["Tb"], {"units": "s", "long_name": "period"}),
            "damping": ("damping", grid["hb"], {"units": "1", "long_name": "damping ratio"}),
        },
        {"method": method},
    )


def _check(sa: object, grid: Grid, method: str, phi: tuple[float, float] | None) -> None:
    if method not in LABELS:
        raise InputError(f"method: '{method}' is unknown; {suggest(method, LABELS)}")
    if not isinstance(sa, Motion):
        if not callable(sa):
            raise InputError(
                "sa must be a CodeSpectrum, a TableSpectrum, a Motion or a function "
                f"sa(period, damping), not {type(sa).__name__}"
            )
        if method not in RULES:
            raise InputError(
                f"method: '{method}' needs a record, not a spectrum; use {', '.join(RULES)}"
            )
    if phi is not None:
        _check_phi(np.asarray(phi), method)
    KIND.check(grid, None, sa.dt if isinstance(sa, Motion) else 0.0)


def _check_phi(pair: Array, method: str) -> None:
    if method != "kaneko_phi":
        raise InputError("phi: only the method 'kaneko_phi' uses it; choose that method")
    are_numbers = pair.shape == (2,) and pair.dtype.kind in "iuf" and np.isfinite(pair).all()
    if not (are_numbers and pair[0] > -1 and pair[1] >= 0):
        raise InputError("phi: give a1 (above −1) and a2 (0 or more), such as 0.5 and 20")


def _compute(
    sa: Spectrum | Motion, cells: Cells, method: str, phi: tuple[float, float] | None, backend: str
) -> tuple[Array, Ground]:
    ground = ground_of(sa, cells, backend)
    if method in RULES:
        return by_rule(method, ground, cells, PUBLISHED_PHI if phi is None else phi), ground
    assert isinstance(sa, Motion)
    return by_record(method, sa, ground, cells, backend), ground


def _search_points(grid: Grid, axis: str, width: float) -> Array:
    """Where a broadened spectrum can take its values from: resonances, and a fine grid."""
    low, high = window(np.sort(grid[axis]), axis, width)
    tuned = grid["Tb"] if axis == "Ta" else np.ones(1)
    step = search_step(grid["ha"])
    fine = np.zeros(0)
    if high[-1] > 0:
        first, last = np.log([low[low > 0][0], high[-1]]) / step
        fine = np.exp(step * np.arange(np.floor(first), np.ceil(last)))
    return points_in_windows(np.concatenate([tuned, fine]), low, high)


def _spectrum_warnings(sa: Spectrum | Motion, cells: Cells) -> list[str]:
    if not isinstance(sa, Target):
        return []
    outside = sa.range_warnings(np.append(cells.Tb, cells.Ta), np.append(cells.hb, cells.ha))
    of_building = sa.short_period_warnings(cells.Tb, cells.hb)
    return outside + (of_building or sa.short_period_warnings(cells.Ta, cells.ha))


def _method_warnings(cells: Cells, method: str) -> list[str]:
    if method == "history":
        return []
    # The rigid cells are exact.
    flexible = ~np.isnan(cells.gamma)
    if not flexible.any():
        return []
    periods = {
        name: np.broadcast_to(getattr(cells, name), flexible.shape)[flexible]
        for name in ("Tb", "gamma", "Ta")
    }
    texts = [unverified(periods | {"hb": cells.hb, "ha": cells.ha})]
    if method == "four_term" and near_resonance(cells.hb, cells.ha, cells.gamma).any():
        texts.append(
            "'four_term' diverges close to resonance, where 0 < |γ² − 1| < 6γ|hb − ha|; use "
            "'four_term_peak' there"
        )
    return [text for text in texts if text]
