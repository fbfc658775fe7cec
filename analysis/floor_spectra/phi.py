"""φ, by which the spectrum-difference rule overestimates resonance. Kaneko (2016), eq. 32."""

import numpy as np
import pandas as pd

from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.cells import cells_and_ground, grid_of
from quakecube.analysis.floor_spectra.direct.rules import PUBLISHED_PHI, phi_factor, resonant_peak
from quakecube.analysis.floor_spectra.fit_chart import fit_chart
from quakecube.analysis.floor_spectra.resonance_cells import Tuned, need_resonance
from quakecube.analysis.regression.fitting import FitOptions, Model, observe, regress, with_interval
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
    tuned = Tuned.of(cube.data, grid_of(cube.data))
    cells, ground = cells_and_ground(tuned.data)
    ratio = (resonant_peak(ground, cells.hb, cells.ha) / tuned.data.Saf).isel(gamma=0, drop=True)
    published = {_SOURCE: dict(zip(MODEL.start, PUBLISHED_PHI, strict=True))}
    fit = regress(MODEL, observe(ratio, h_mean=tuned.h_mean), published, options.design_share)
    fitted = tuned.h_mean > 0
    extent, where = tuned.extent(fit, fitted)

    low, high = extent.get("h_mean", (1, 0))
    h = _SHOWN_AT[(low <= _SHOWN_AT) & (high >= _SHOWN_AT)]
    band = fit.pooled.band(h_mean=h)
    values = pd.DataFrame(
        {
            "h_mean": h,
            "value": band["fit"],
            "low": band["fit_low"],
            "high": band["fit_high"],
            "design": band["design"],
            "published": phi_factor(h),
        }
    )
    shown = {
        "h̄": h,
        "φ": [with_interval(row.value, row.low, row.high) for row in values.itertuples()],
        "design φ": band["design"].round(2),
        f"published: {_SOURCE}": phi_factor(h).round(2),
    }
    caption = (
        "The spectrum-difference rule over the time history, at resonance. Points are means over "
        "motions and periods."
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
        tables={"φ at some mean dampings": pd.DataFrame(shown)} if h.size else {},
        notes=[
            f"{where} Each is the rule without φ, on the motion's own spectra, over its time "
            "history. The rule is divided by φ, so the design curve lies below the mean.",
            *tuned.notes,
        ],
        range=extent,
        values=values.to_dict("records"),
    )


ANALYSIS = Analysis(
    "phi",
    "Correction of the rule at resonance",
    _run,
    kinds=("floor_spectrum",),
    options=FitOptions,
    check=_check,
)
