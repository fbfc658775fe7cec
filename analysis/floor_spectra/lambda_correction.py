"""λ, which corrects the series for A0max at high damping. Kaneko (2016), eqs. 39 and 40."""

import numpy as np

from gpukern.arguments import Array
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.floor_spectra.cells import grid_of
from quakecube.analysis.floor_spectra.direct.resonance import (
    PUBLISHED_K,
    a0max_of_rule,
    a0max_of_series,
    lambda_factor,
    similar_dampings,
)
from quakecube.analysis.floor_spectra.fit_chart import fit_chart
from quakecube.analysis.floor_spectra.resonance_cells import (
    AmplificationOptions,
    ResonantCells,
    need_resonance,
)
from quakecube.analysis.regression.fitting import Model, Regression, observe, regress
from quakecube.analysis.regression.least_squares import solve
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError
from quakecube.studies.study.definition import Study

_LARGEST_K = 100.0


def _fit_k(mean: Array, weight: Array, h_mean: Array) -> Array:
    """Solves for k², in which λ has a slope at 0. Data that need no correction then give k = 0."""

    def curve(square: Array) -> Array:
        return np.asarray(np.log1p(square * h_mean**2) / 2)

    limits = np.zeros(1), np.full(1, _LARGEST_K**2)
    return np.sqrt(solve(curve, np.full(1, PUBLISHED_K**2), mean, weight, *limits))


MODEL = Model(
    "λ",
    "λ = √(1 + ({k}·h̄)²)",
    lambda_factor,
    start={"k": PUBLISHED_K},
    scale="log",
    bounds={"k": (0, _LARGEST_K)},
    fitter=_fit_k,
)
_SERIES = "(2αh̄)^1.5·√(1 + 0.05α)/(h̄·[8αh̄(1 + αh̄) − (αΔh)² − 2])"
_SOURCE = "Kaneko (2016)"
# Below this mean damping, λ is within 2 % of 1 and says nothing of k.
_LEAST_USEFUL_DAMPING = 0.05
_LARGE_OFFSET = 0.02
_ROUNDING = 1e-9


def _fitted(hb: Array, ha: Array, alpha: float) -> Array:
    """Where the series itself is good: it is an expansion for large αh̄ and small Δh."""
    is_large = alpha * (hb + ha) / 2 >= 1 - _ROUNDING
    return np.asarray(similar_dampings(hb, ha) & is_large)


def _check(study: Study, options: AmplificationOptions) -> None:
    hb, ha = study.grid["hb"][:, None], study.grid["ha"]
    fitted = _fitted(hb, ha, options.alpha)
    need_resonance(study, fitted, f" from 1/α = {1 / options.alpha:.3g} up, with hb/4 ≤ ha ≤ 4hb")
    if ((hb + ha)[fitted] / 2).max() <= _LEAST_USEFUL_DAMPING:
        raise InputError(
            f"λ is within 2 % of 1 up to a mean damping of {_LEAST_USEFUL_DAMPING}, so the grid "
            "cannot determine k; add higher dampings with hb/4 ≤ ha ≤ 4hb, such as hb 0.2 with "
            "ha 0.1"
        )


def _offset_notes(fit: Regression) -> list[str]:
    """λ is never below 1, so no k can follow time histories that lie below the series."""
    offset = float(np.expm1(fit.pooled.residuals.mean())) if fit.pooled.converged else 0
    note = (
        f"On average the time histories lie {100 * abs(offset):.0f} % "
        f"{'above' if offset > 0 else 'below'} the fitted curve, which is fixed at 1 for h̄ = 0."
    )
    return [note] if abs(offset) > _LARGE_OFFSET else []


def _run(cube: Cube, options: AmplificationOptions) -> Finding:
    resonant = ResonantCells.of(cube.data, grid_of(cube.data))
    alpha = options.alpha
    hb, ha = resonant.dampings
    fitted = _fitted(hb, ha, alpha)
    series = a0max_of_series(hb, ha, alpha)
    marked = resonant.on_dampings(fitted)
    ratio = resonant.A0max(options) / resonant.on_dampings(series)
    fit = regress(
        MODEL,
        observe(ratio.where(marked), h_mean=resonant.h_mean),
        {_SOURCE: {"k": PUBLISHED_K}},
        options.design_share,
    )
    extent, where = resonant.extent(fit, marked)

    h = resonant.h_mean.values[fitted]
    exact = (a0max_of_rule(hb, ha, alpha) / series)[fitted]
    k = regress(MODEL, observe(exact[None, None], h_mean=h)).pooled.values["k"]
    largest_error = float(np.abs(lambda_factor(h) / exact - 1).max(initial=0))
    references = {
        f"{_SOURCE}, k = {PUBLISHED_K:g}": lambda_factor,
        "closed form / series, at ha = hb": lambda h: (
            a0max_of_rule(h, h, alpha) / a0max_of_series(h, h, alpha)
        ),
    }
    caption = (
        "A0max of the time histories, divided by Kaneko's series. Points are geometric means "
        "over motions and periods; open points lie where the series is not valid."
    )
    return fit.finding(
        "lambda_correction",
        charts=fit_chart(
            "lambda_correction", caption, fit, ratio, marked, references, ylabel="λ = A0max/series"
        ),
        notes=[
            f"{where} They are A0max divided by the series {_SERIES}, with α = {alpha:g}, where "
            "hb/4 ≤ ha ≤ 4hb and αh̄ ≥ 1.",
            f"A fit to the closed form of the rule, at the same dampings, gives k = {k:.3g}. With "
            f"the published k = {PUBLISHED_K:g}, the corrected series is within "
            f"{100 * largest_error:.1f} % of the closed form.",
            *_offset_notes(fit),
            *resonant.notes,
        ],
        warnings=resonant.alpha_warnings("λ", alpha),
        range=extent | {"ha/hb": [0.25, 4]},
        closed_form={"k": k, "largest_error_of_published": largest_error},
        **options.model_dump(),
    )


ANALYSIS = Analysis(
    "lambda_correction",
    "Correction of the series at high damping",
    _run,
    kinds=("floor_spectrum",),
    options=AmplificationOptions,
    check=_check,
)
