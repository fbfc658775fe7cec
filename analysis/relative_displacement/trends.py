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
# The step of each factor that a slope is given for.
STEPS = {
    "magnitude": "one unit of magnitude",
    "distance": "twice the distance",
    "ground_type": "one type softer",
}
# With fewer earthquakes, the error of a slope is too uncertain.
LEAST_EARTHQUAKES = 5
# A trend is significant if its adjusted p is below this.
SIGNIFICANCE = 0.05
_UPPER_QUANTILE = 0.975  # of a 95 % interval
_LEAST_ERROR = 1e-12  # of a slope; it keeps an exact line from dividing by 0
_LEAST_VARIANCE = 1e-9  # of a factor that is not constant
# Vs30 (m/s) above which the ground is of type I, and of type II.
_TYPE_I_VS30 = 600
_TYPE_II_VS30 = 200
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
        types[:] = np.select(
            [vs30 > _TYPE_I_VS30, vs30 > _TYPE_II_VS30, vs30 > 0], [1, 2, 3], np.nan
        )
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
    rows = []
    for factor in STEPS:
        for period, part in observed.groupby("period"):
            if trend := _trend(part, factor):
                rows.append({"factor": factor, "period": period, **trend})
    table = pd.DataFrame(rows, columns=_COLUMNS)
    ranked = table.p.sort_values(kind="stable")
    table["p_adjusted"] = (ranked * np.arange(len(table), 0, -1)).cummax().clip(upper=1)
    return table


def _trend(observed: pd.DataFrame, factor: str) -> dict[str, float] | None:
    """The trend with one factor at one period, or None if it cannot be tested."""
    from scipy.special import stdtr, stdtrit

    x = observed[factor].to_numpy(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        y = np.log(observed.RD.to_numpy(float))
        if factor == "distance":
            x = np.log2(x)
    usable = np.isfinite(x) & np.isfinite(y)
    earthquakes, group = np.unique(observed.earthquake.to_numpy()[usable], return_inverse=True)
    if earthquakes.size < LEAST_EARTHQUAKES:
        return None
    slope, error = _slope(x[usable], y[usable], group)
    if not np.isfinite(error):
        return None
    degrees_of_freedom = earthquakes.size - 1
    half_width = stdtrit(degrees_of_freedom, _UPPER_QUANTILE) * error
    return {
        "ratio": np.exp(slope),
        "low": np.exp(slope - half_width),
        "high": np.exp(slope + half_width),
        "p": 2 * stdtr(degrees_of_freedom, -abs(slope) / max(error, _LEAST_ERROR)),
        "earthquakes": earthquakes.size,
        "motions": observed.motion[usable].nunique(),
    }


def _slope(x: Array, y: Array, group: resampling.Index) -> tuple[float, float]:
    """The slope and its jackknife error; NaN if one group alone makes x vary."""
    x = x - x.mean()
    y = y - y.mean()
    terms = np.ones(x.size), x, y, x * x, x * y
    group_sums = np.stack([np.bincount(group, term) for term in terms])
    # The sums without each group in turn.
    count, sum_x, sum_y, sum_xx, sum_xy = group_sums.sum(1, keepdims=True) - group_sums
    variation = sum_xx - sum_x**2 / count
    if variation.min() <= _LEAST_VARIANCE * x.size:
        return np.nan, np.nan
    slopes = (sum_xy - sum_x * sum_y / count) / variation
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
