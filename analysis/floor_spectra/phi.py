"""φ, by which the spectrum-difference rule overestimates resonance. Kaneko (2016), eq. 32."""

import numpy as np
import pandas as pd

from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.cells import cells_and_ground, grid_of
from quakecube.analysis.floor_spectra.direct.rules import PUBLISHED_PHI, phi_factor, resonant_peak
from quakecube.analysis.floor_spectra.fit_chart import fit_chart
from quakecube.analysis.floor_spectra.resonance_cells import ResonantCells, need_resonance
from quakecube.analysis.regression.fitting import (
    FitOptions,
    Model,
    Regression,
    observe,
    regress,
    with_interval,
)
from quakecube.studies.cube.read import Cube
from quakecube.studies.study.definition import Study

MODEL = Model(
    "φ",
    "φ = 1 + {a1}·exp(−{a2}·h̄)",
    phi_factor,
    start={"a1": 0.4, "a2": 10},
    bounds={"a2": (0, 500)},
    safe_side="below",
)
_SOURCE = "Kaneko (2016)"
_SHOWN_AT = np.array([0.02, 0.05, 0.1])


def _check(study: Study, options: FitOptions) -> None:
    need_resonance(study, study.grid["hb"][:, None] + study.grid["ha"] > 0)


def _run(cube: Cube, options: FitOptions) -> Finding:
    resonant = ResonantCells.of(cube.data, grid_of(cube.data))
    cells, ground = cells_and_ground(resonant.data)
    ratio = (resonant_peak(ground, cells.hb, cells.ha) / resonant.data.Saf).isel(gamma=0, drop=True)
    published = {_SOURCE: dict(zip(MODEL.start, PUBLISHED_PHI, strict=True))}
    fit = regress(MODEL, observe(ratio, h_mean=resonant.h_mean), published, options.design_share)
    fitted = resonant.h_mean > 0
    extent, where = resonant.extent(fit, fitted)

    values = _example_values(fit)
    caption = (
        "The spectrum-difference rule divided by the time history, at resonance. Points are "
        "means over motions and periods."
    )
    return fit.finding(
        "phi",
        charts=fit_chart(
            "phi",
            caption,
            fit,
            ratio,
            fitted,
            {_SOURCE: phi_factor},
            ylabel="φ = direct/time history, at γ = 1",
        ),
        tables={"φ at some mean dampings": _example_table(values)} if len(values) else {},
        notes=[
            f"{where} Each value is the rule without φ, divided by the time history. The rule "
            "uses the spectra of the motion itself. The rule is divided by φ, so the design "
            "curve lies below the mean.",
            *resonant.notes,
        ],
        range=extent,
        values=values.to_dict("records"),
    )


def _example_values(fit: Regression) -> pd.DataFrame:
    """φ at those of ``_SHOWN_AT`` that are within the range of the fit."""
    low, high = fit.pooled.range.get("h_mean", (np.inf, -np.inf))
    h = _SHOWN_AT[(low <= _SHOWN_AT) & (high >= _SHOWN_AT)]
    band = fit.pooled.band(h_mean=h)
    return pd.DataFrame(
        {
            "h_mean": h,
            "value": band["fit"],
            "low": band["fit_low"],
            "high": band["fit_high"],
            "design": band["design"],
            "published": phi_factor(h),
        }
    )


def _example_table(values: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "h̄": values.h_mean,
            "φ": [with_interval(row.value, row.low, row.high) for row in values.itertuples()],
            "design φ": values.design.round(2),
            f"published: {_SOURCE}": values.published.round(2),
        }
    )


ANALYSIS = Analysis(
    "phi",
    "Correction of the rule at resonance",
    _run,
    kinds=("floor_spectrum",),
    options=FitOptions,
    check=_check,
)
