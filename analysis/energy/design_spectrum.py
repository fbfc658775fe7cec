"""VE that rises in proportion to the period and is then level: as a mean, and as an envelope."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gpukern.arguments import Array
from quakecube.analysis.regression.model import Model
from quakecube.analysis.regression.resampling import records_of

_TRIAL_CORNERS = 1001


def _shape(plateau: Array | float, corner: Array | float, T: Array) -> Array:
    return np.asarray(plateau * np.minimum(T / corner, 1))


def _fit_corner(mean: Array, weight: Array, T: Array) -> Array:
    """Least squares by trying corners: at each, the plateau follows directly."""
    corners = np.geomspace(T.min(), T.max(), _TRIAL_CORNERS)
    shapes = _shape(1, corners, T[:, None])
    cross = (weight * mean) @ shapes
    square = weight @ shapes**2
    best = (cross**2 / square).argmax(axis=1)
    plateau = (cross / square)[np.arange(len(best)), best]
    thetas = np.column_stack([plateau, corners[best]])
    # A best corner at an end of the periods means that the data have no corner.
    thetas[(best == 0) | (best == _TRIAL_CORNERS - 1)] = np.nan
    return thetas


MODEL = Model(
    "VE",
    "VE = {plateau}·min(T/{corner}, 1)",
    _shape,
    start={"plateau": 1, "corner": 0.5},
    fitter=_fit_corner,
)


@dataclass(frozen=True)
class Envelope:
    """The lowest curve of the form of ``MODEL`` that no motion exceeds."""

    plateau: float  # m/s
    corner: float  # s
    # The share of records that stay, at every period, under the envelope of the other records.
    achieved: float

    @classmethod
    def of(cls, VE: xr.DataArray) -> "Envelope":
        """From VE over (site, motion, T), which is NaN for a wave that is all zero."""
        record = records_of(VE)
        peaks, slopes = (
            values.max(("site", "T")).to_series().groupby(record).max().dropna()
            for values in (VE, VE / VE["T"])
        )
        # Only the record that alone sets the plateau or the slope rises above the others' envelope.
        above = (peaks.rank(method="min") == len(peaks)) | (slopes.rank(method="min") == len(peaks))
        achieved = 1 - above.mean() if len(peaks) > 1 else np.nan
        return cls(float(peaks.max()), float(peaks.max() / slopes.max()), float(achieved))

    def __call__(self, T: Array) -> Array:
        return _shape(self.plateau, self.corner, T)

    @property
    def headline(self) -> str:
        formula = MODEL.formula.format(plateau=f"{self.plateau:.3g}", corner=f"{self.corner:.3g}")
        if np.isnan(self.achieved):
            return f"Envelope {formula}"
        return (
            f"Envelope {formula}  (of all motions; {100 * self.achieved:.0f} % of held-out "
            "records are below it at every period)"
        )

    def entry(self) -> dict[str, Any]:
        return dict(vars(self))
