"""What a fit says of itself: misfit, design curve, effect of the grid, and independent records."""

import numpy as np
import pytest
import xarray as xr

from quakecube.analysis.regression.fitting import Model, observe, regress
from quakecube.analysis.regression.resampling import records_of

H = np.array([0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3])
POWER = Model("A", "A = {c}·h^{p}", lambda c, p, h: c * h**p, {"c": 1, "p": -1}, "log")
LINE = Model("y", "y = {a} + {b}·h", lambda a, b, h: a + b * h, {"a": 1, "b": 1})


def scattered(truth, motions, seed=0):
    """Each motion has a level of its own, and each value a further error."""
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(1, motions, 1)) + rng.normal(size=(1, motions, H.size))
    return xr.DataArray(truth * np.exp(0.1 * errors), {"h": H}, ("site", "motion", "h"))


def fit_of(model, y, **options):
    return regress(model, observe(y, h=y.h), **options)


def test_misfit_is_the_error_of_the_formula_against_the_mean():
    y = scattered(1 / H + 20, 30)
    fit = fit_of(POWER, y)
    mean = np.log(y).mean(("site", "motion")).values
    expected = np.exp(np.polyval(np.polyfit(np.log(H), mean, 1), np.log(H)) - mean) - 1
    (chart,) = fit.residuals("a")
    assert chart.table.error.to_numpy() == pytest.approx(expected, abs=1e-7)
    assert f"misfit −{-100 * expected.min():.0f} to +{100 * expected.max():.0f} %" in fit.headline
    assert "choice of motions only" in fit.headline
    assert "too much to be chance" in fit.warnings[0]


@pytest.mark.parametrize("model", [POWER, LINE])
def test_a_true_formula_is_seldom_warned_of(model):
    truth = 1 / H if model is POWER else 1 + 5 * H
    fits = [fit_of(model, scattered(truth, 8, seed)).pooled for seed in range(100)]
    assert sum(fit.formula_error.beyond_sampling for fit in fits) <= 5


def test_misfit_is_found_when_the_variable_differs_between_motions():
    h = np.random.default_rng(0).uniform(0, 1, (1, 200, 1))
    noise = np.random.default_rng(1).normal(0, 0.05, h.shape)
    assert regress(LINE, observe(h**2 + noise, h=h)).pooled.formula_error.beyond_sampling
    assert not regress(LINE, observe(h + noise, h=h)).pooled.formula_error.beyond_sampling


@pytest.mark.parametrize("share", [0.5, 0.84, 0.95])
@pytest.mark.parametrize("side", ["above", "below"])
def test_new_motions_stay_on_the_safe_side_of_the_design_curve(share, side):
    model = Model("A", POWER.formula, POWER.predict, POWER.start, "log", safe_side=side)
    fit = fit_of(model, scattered(1 / H, 300), design_share=share).pooled
    under = float((scattered(1 / H, 5000, seed=1) <= fit.band(h=H)["design"]).mean())
    assert (under if side == "above" else 1 - under) == pytest.approx(share, abs=0.03)
    assert fit.design.achieved == pytest.approx(share, abs=0.005)


def test_few_motions_achieve_less_than_a_high_share():
    y = xr.DataArray([[[1.0], [2.0], [3.0], [4.0]]], {"h": [1.0]}, ("site", "motion", "h"))
    level = Model("m", "{m}", lambda m, h: m, {"m": 1})
    assert fit_of(level, y, design_share=0.99).pooled.design.achieved == 0.75


def test_leaving_out_a_value_of_an_axis_is_a_fit_without_it():
    y = scattered(1 / H + 20, 10)
    entry = fit_of(POWER, y).entry()["axis_value_left_out"]["h"]
    expected = [fit_of(POWER, y.drop_sel(h=h)).pooled.values["c"] for h in H]
    assert entry["values"] == H.tolist()
    assert entry["parameters"]["c"]["each"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("coords", "expected"),
    [
        ({"seed": [1, 1, 1, 2], "wave_number": [1, 2, 1, 1]}, [0, 1, 0, 2]),
        ({"seed": [np.nan] * 4, "wave_number": [np.nan] * 4}, [0, 1, 2, 3]),
        ({"record": ["a", "", "a", ""]}, [0, 1, 0, 2]),
        ({"record": list("abac"), "event": ["", "e", "e", ""], "station": ["s"] * 4}, [0, 0, 0, 1]),
        ({"motion": ["a", "b", "a ×2", "a ×1e-05"]}, [0, 1, 0, 0]),
        ({"motion": list("abcd"), "phase": ["", "a", "random", "random"]}, [0, 0, 1, 2]),
        ({"source": ["f", "f", "f", "g"], "channel": [1, 2, 1, 1]}, [0, 1, 0, 2]),
    ],
)
def test_motions_of_one_origin_are_one_record(coords, expected):
    data = xr.Dataset(coords={name: ("motion", values) for name, values in coords.items()})
    assert records_of(data).tolist() == expected
