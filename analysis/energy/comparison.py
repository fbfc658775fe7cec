"""Elastic energy spectra of a cube's waves, and its yielding structures against them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

import gpukern
from gpukern.arguments import Array
from gpukern.backends import cpu_backend
from quakecube.studies.cube.read import Cube

DAMPINGS = np.array([0, 0.02, 0.05, 0.1, 0.2])
# The damping of the elastic VE that yielding structures are compared with.
ELASTIC_DAMPING = 0.1
# A ratio within this share of 1 counts as close.
CLOSE = 0.2


def elastic_spectra(cube: Cube, periods: Array) -> xr.Dataset:
    """The elastic spectra of each wave. A wave that is all zero gives NaN.

    ``Sv`` and ``VE`` are over (site, motion, T, h). ``reference`` is VE at 10 % on the cube's own
    periods.
    """
    data = cube.data
    backend = cpu_backend()
    wave_shape = data.sizes["site"], data.sizes["motion"]
    Sv, VE = np.full((2, *wave_shape, periods.size, DAMPINGS.size), np.nan)
    reference = np.full((*wave_shape, data.sizes["period"]), np.nan)
    for at in np.ndindex(wave_shape):
        wave = cube.wave(*at)
        if wave.pga == 0:
            continue
        record = [wave.acc], wave.dt
        Sv[at] = gpukern.oscillator_peaks(*record, periods, DAMPINGS, backend=backend)["Sv"][0]
        VE[at] = gpukern.energy_velocity(*record, periods, DAMPINGS, backend=backend)[0]
        own = data["period"].values
        reference[at] = gpukern.energy_velocity(*record, own, ELASTIC_DAMPING, backend=backend)[0]
    dims = "site", "motion", "T", "h"
    labels = {n: c for n, c in data.coords.items() if set(c.dims) <= {"site", "motion", "period"}}
    return xr.Dataset(
        {"Sv": (dims, Sv), "VE": (dims, VE), "reference": ((*dims[:2], "period"), reference)},
        {**labels, "T": periods, "h": DAMPINGS},
    ).load()


@dataclass(frozen=True)
class Ratios:
    """Sums over the waves, for each cell, of ln(yielding VE/elastic VE) where the cell yields."""

    sums: xr.Dataset  # count, log, square and close
    # By period, for Cy and for damping: sums of ln(largest VE/smallest VE) along that axis.
    spread: xr.Dataset

    def pooled(self, *kept: str, periods: slice = slice(None)) -> xr.Dataset:
        """Statistics of the ratio, over all dimensions but those that are ``kept``.

        ``ratio`` is the geometric mean, ``scatter`` the standard deviation of the logarithm, and
        ``close`` the share within ``CLOSE`` of 1.
        """
        part = self.sums.sel(period=periods)
        sums = part.sum([dim for dim in part.dims if dim not in kept])
        count = sums["count"].where(sums["count"] > 0)
        mean = sums["log"] / count
        return xr.Dataset(
            {
                "cases": sums["count"],
                "ratio": np.exp(mean),
                "scatter": np.sqrt((sums["square"] / count - mean**2).clip(min=0)),
                "close": sums["close"] / count,
            }
        )


def yielding_ratios(data: xr.Dataset, reference: xr.DataArray) -> Ratios:
    waves = "site", "motion"
    VE = data["VE"].astype(np.float64).where(data["VE"] > 0)
    log = xr.ufuncs.log(VE / reference).where(data["ductility"] > 1)
    close = abs(xr.ufuncs.exp(log) - 1) <= CLOSE
    sums = xr.Dataset({"count": log.notnull(), "log": log, "square": log**2, "close": close})
    spread: dict[str, xr.DataArray] = {}
    for axis in ("Cy", "damping"):
        usable = log.count(axis) > 1
        width = (log.fillna(-np.inf).max(axis) - log.fillna(np.inf).min(axis)).where(usable)
        others = [dim for dim in width.dims if dim != "period"]
        spread |= {f"{axis}_log": width.sum(others), f"{axis}_count": usable.sum(others)}
    return Ratios(
        sums.sum(waves).compute(scheduler="synchronous"),
        xr.Dataset(spread).compute(scheduler="synchronous"),
    )
