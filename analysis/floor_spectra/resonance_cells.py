"""The cells of a floor_spectrum cube at resonance, and what the fits at resonance share."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import PositiveFloat

from gpukern.arguments import Array
from quakecube.analysis.floor_spectra.cells import thinned
from quakecube.analysis.floor_spectra.direct.resonance import similar_dampings
from quakecube.analysis.floor_spectra.direct.validity import span_text
from quakecube.analysis.regression.fitting import FitOptions, Regression, need_motions
from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.spectra import kasai_dh
from quakecube.studies.parsing.axes import Grid
from quakecube.studies.study.definition import Study

# A fit holds its observations in memory. A grid that would give more than this is thinned.
MOST_VALUES = 2_000_000
# At higher dampings the absolute acceleration departs from Dh, whatever α is.
_LARGEST_DH_DAMPING = 0.1
# If Dh misses the motions' spectra by more than this share, a warning names the best of these α.
_ACCEPTED_DH_ERROR = 0.05
_TRIED_ALPHAS = range(5, 205, 5)


class AmplificationOptions(FitOptions):
    # Of Kasai's Dh: 75 for random-phase waves and 25 for records.
    alpha: PositiveFloat = 75.0
    # A0max is Amax·Dh(hb) (eq. 37), or Saf over the motion's own 5 % spectrum (eq. 36).
    reference: Literal["Dh", "spectrum"] = "Dh"


def tuned_periods(grid: Grid) -> Array:
    """The buildings, other than a rigid one, that the grid holds a resonance of."""
    Tb = grid["Tb"][grid["Tb"] > 0]
    if "Ta" in grid:
        return Tb[np.isin(Tb, grid["Ta"])]
    return Tb if 1 in grid["gamma"] else np.empty(0)


def need_resonance(study: Study, fitted: Array, where: str = "") -> None:
    """For an analysis's check. ``fitted`` marks the (hb, ha) that the fit takes."""
    grid = study.grid
    problems = []
    if not tuned_periods(grid).size:
        if grid["Tb"].max() <= 0:
            cure = "add a period above 0 to Tb"
        elif "Ta" in grid:
            cure = "put a value of Tb into Ta"
        else:
            cure = "add 1 to gamma"
        problems.append(f"the fit is at resonance, γ = 1, which the grid lacks; {cure}")
    means = np.unique(np.round((grid["hb"][:, None] + grid["ha"])[fitted] / 2, 12))
    if means.size < 2:
        problems.append(
            f"the fit is over the mean damping (hb + ha)/2, and needs two values of it or more"
            f"{where}, not {means.size}; add dampings to hb or ha"
        )
    try:
        need_motions(study)
    except InputError as error:
        problems.append(str(error))
    if problems:
        raise InputError(". Also, ".join(problems))


def select_tuned(data: xr.Dataset, Tb: Array) -> xr.Dataset:
    """These buildings at resonance, still lazy, with ``gamma`` as an axis of one value."""
    data = data[["Saf", "Rb", "R0", "Ra_tuned", "Rb_below", "Rb_above"]].sel(Tb=Tb)
    if "Ta" in data.dims:
        buildings = [data.Saf.sel(Tb=[T]).sel(Ta=T, drop=True) for T in Tb]
        Saf = xr.concat(buildings, "Tb", coords="minimal", compat="override")
    else:
        Saf = data.Saf.sel(gamma=1, drop=True)
    data = data.drop_dims(["Ta", "gamma"], errors="ignore")
    return data.assign(
        Saf=Saf.expand_dims(gamma=[1.0], axis=-1), Ra=data.Ra_tuned.expand_dims("gamma", axis=-1)
    )


@dataclass(frozen=True)
class ResonantCells:
    """A cube at resonance, in memory."""

    data: xr.Dataset
    notes: list[str]

    @classmethod
    def of(cls, data: xr.Dataset, grid: Grid) -> "ResonantCells":
        Tb = tuned_periods(grid)
        sizes = {"Tb": Tb.size, "hb": data.sizes["hb"], "ha": data.sizes["ha"]}
        kept = thinned(sizes, MOST_VALUES / (data.sizes["site"] * data.sizes["motion"]))
        selected = select_tuned(data.isel(hb=kept["hb"], ha=kept["ha"]), Tb[kept["Tb"]])
        counts = [f"{at.size} of {sizes[a]} {a}" for a, at in kept.items() if at.size < sizes[a]]
        note = f"To save memory, the fit uses {', '.join(counts)}, evenly spread."
        return cls(selected.compute().astype(np.float64), [note] if counts else [])

    @property
    def h_mean(self) -> xr.DataArray:
        return self.on_dampings(np.round(np.add(*self.dampings) / 2, 12))

    @property
    def has_similar_dampings(self) -> xr.DataArray:
        """Whether hb/4 ≤ ha ≤ 4hb."""
        return self.on_dampings(similar_dampings(*self.dampings))

    @property
    def dampings(self) -> tuple[Array, Array]:
        return self.data.hb.values[:, None], self.data.ha.values

    def on_dampings(self, values: Array) -> xr.DataArray:
        return xr.DataArray(values, {"hb": self.data.hb, "ha": self.data.ha}, ("hb", "ha"))

    @property
    def Amax(self) -> xr.DataArray:
        return self.data["Saf"].isel(gamma=0, drop=True) / self.data["Rb"]

    def A0max(self, options: AmplificationOptions) -> xr.DataArray:
        if options.reference == "spectrum":
            return self.Amax * (self.data["Rb"] / self.data["R0"])
        return self.Amax * self._Dh(options.alpha)

    def _Dh(self, alpha: float) -> xr.DataArray:
        return self.data["hb"].copy(data=kasai_dh(self.data.hb.values, alpha))

    def alpha_warnings(self, name: str, alpha: float) -> list[str]:
        """A warning if Dh does not describe how these motions' spectra fall with damping."""
        hb = self.data.hb.values[self.data.hb.values <= _LARGEST_DH_DAMPING]
        observed = (self.data.Rb / self.data.R0).sel(hb=hb).mean(["site", "motion", "Tb"]).values

        def error(alpha: float) -> float:
            return float(np.abs(kasai_dh(hb, alpha) / observed - 1).max(initial=0))

        best = min(_TRIED_ALPHAS, key=error)
        if not error(alpha) > max(_ACCEPTED_DH_ERROR, 2 * error(best)):
            return []
        return [
            f"{name}: Dh with α = {alpha:g} differs from Sa(hb)/Sa(0.05) of these motions by up "
            f"to {100 * error(alpha):.0f} %; α = {best} suits them, so set the option 'alpha'"
        ]

    def extent(self, fit: Regression, fitted: xr.DataArray) -> tuple[dict[str, Any], str]:
        """The range where a fit holds: for fits.json, and as a sentence."""
        axes = {
            "Tb": self.data.Tb.values,
            "hb": self.data.hb.values[fitted.any("ha").values],
            "ha": self.data.ha.values[fitted.any("hb").values],
        }
        spans = {name: [v.min(), v.max()] for name, v in axes.items() if v.size}
        text = ", ".join(span_text(name, *ends) for name, ends in spans.items())
        return fit.pooled.range | spans, f"The values are at γ = 1, for {text}."
