"""Whether RD changes with magnitude, distance or ground type.

Each is a straight line through ln RD, one factor at a time. The components of a record share a
station, and the records of an earthquake share a source, so neither are independent: the error of
a slope comes from leaving out one earthquake at a time (the jackknife), with Student's t on one
degree of freedom fewer than there are earthquakes.
"""

import numpy as np
import pandas as pd
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.regression import resampling

GROUND_TYPES = ("I", "II", "III")
# What a slope is for, and the least number of earthquakes that gives it an error worth stating.
STEPS = {
    "magnitude": "one unit of magnitude",
    "distance": "twice the distance",
    "ground_type": "one type softer",
}
LEAST_EARTHQUAKES = 5
# A trend is significant if its adjusted p is below this.
SIGNIFICANCE = 0.05
_COLUMNS = ["factor", "period", "ratio", "low", "high", "p", "p_adjusted", "earthquakes", "motions"]


def ground_types(RD: xr.DataArray) -> Array:
    """1, 2, 3 or NaN for each (site, motion).

    On a soil column it is the column's own type, and a code soil type counts as the ground type
    of the same number. For a record as given it is estimated from Vs30, as if 30 m of soil lay on
    the base: TG = 4·30/Vs30, with I below 0.2 s and II below 0.6 s.
    """
    types = np.full((RD.sizes["site"], RD.sizes["motion"]), np.nan)
    if "vs30" in RD.coords:
        vs30 = RD["vs30"].values
        types[:] = np.select([vs30 > 600, vs30 > 200, vs30 > 0], [1, 2, 3], np.nan)
    if "soil_type" in RD.coords:
        coded = RD["soil_type"].values[:, None]
        types = np.where(np.isnan(coded), types, coded)
    if "column_ground_type" in RD.coords:
        for site, name in enumerate(RD["column_ground_type"].values):
            if name in GROUND_TYPES:
                types[site] = GROUND_TYPES.index(name) + 1
    return types


def observations(RD: xr.DataArray) -> pd.DataFrame:
    """A row for each value of RD (site, motion, period), with what is known of its motion."""
    known = {
        name: RD[name].variable if name in RD.coords else xr.Variable((), np.nan)
        for name in ("magnitude", "distance")
    }
    events = RD["event"].values if "event" in RD.coords else [""] * RD.sizes["motion"]
    earthquakes = resampling.numbered([event or index for index, event in enumerate(events)])
    columns = {
        **known,
        "ground_type": (("site", "motion"), ground_types(RD)),
        "earthquake": ("motion", earthquakes),
        "RD": RD.variable,
    }
    data = xr.Dataset(columns, {dim: RD[dim].values.tolist() for dim in RD.dims})
    return data.to_dataframe(["period", "site", "motion"]).reset_index()


def trends(observed: pd.DataFrame) -> pd.DataFrame:
    """A row for each factor and period that can be tested.

    ``ratio`` multiplies RD for one step of the factor, and ``low`` and ``high`` bound it at 95 %.
    ``p_adjusted`` allows for the number of rows, by Holm's method.
    """
    from scipy.special import stdtr, stdtrit

    rows = []
    for factor in STEPS:
        for period, part in observed.groupby("period"):
            with np.errstate(divide="ignore", invalid="ignore"):
                x, y = part[factor].to_numpy(float), np.log(part.RD.to_numpy(float))
                x = np.log2(x) if factor == "distance" else x
            use = np.isfinite(x) & np.isfinite(y)
            group = np.unique(part.earthquake.to_numpy()[use], return_inverse=True)[1]
            count = int(group.max(initial=-1)) + 1
            if count < LEAST_EARTHQUAKES:
                continue
            slope, error = _slope(x[use], y[use], group)
            if np.isfinite(error):
                half = stdtrit(count - 1, 0.975) * error
                p = 2 * stdtr(count - 1, -abs(slope) / max(error, 1e-12))
                ratios = np.exp(slope + np.array([0, -half, half]))
                rows.append((factor, period, *ratios, p, p, count, part.motion[use].nunique()))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    ranked = table.p.sort_values(kind="stable")
    table["p_adjusted"] = (ranked * np.arange(len(table), 0, -1)).cummax().clip(upper=1)
    return table


def _slope(x: Array, y: Array, group: resampling.Index) -> tuple[float, float]:
    """The slope and its jackknife error; NaN if one group alone makes x vary."""
    x, y = x - x.mean(), y - y.mean()
    own = np.stack([np.bincount(group, part) for part in (np.ones(x.size), x, y, x * x, x * y)])
    n, sx, sy, sxx, sxy = own.sum(1, keepdims=True) - own
    spread = sxx - sx**2 / n
    if spread.min() <= 1e-9 * x.size:
        return np.nan, np.nan
    slopes = (sxy - sx * sy / n) / spread
    slope = float(x @ y / (x @ x))
    return slope, float(np.sqrt((slopes.size - 1) * np.mean((slopes - slope) ** 2)))


def by_ground_type(RD: xr.DataArray) -> pd.DataFrame:
    """The mean of RD (site, motion, period, alpha) on each ground type that occurs."""
    types = ground_types(RD)
    parts = []
    for number, name in enumerate(GROUND_TYPES, 1):
        if (here := types == number).any():
            mean = RD.where(xr.DataArray(here, dims=("site", "motion"))).mean(("site", "motion"))
            rows = mean.reset_coords(drop=True).to_dataframe("mean").reset_index()
            parts.append(rows.assign(ground_type=name, motions=int(here.any(axis=0).sum())))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
