import json

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import least_squares

from quakecube.analysis.regression import sample
from quakecube.analysis.regression.fitting import Model, observe, regress
from quakecube.analysis.report.write import plain

H = np.array([0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3])
POWER = Model("A", "A = 1/({c}·h^{p})", lambda c, p, h: 1 / (c * h**p), {"c": 3, "p": 1}, "log")
DECAY = Model(
    "φ", "φ = 1 + {a1}·exp(−{a2}·h)", lambda a1, a2, h: 1 + a1 * np.exp(-a2 * h), {"a1": 1, "a2": 5}
)
RATIO = Model("λ", "{a}, {b}", lambda a, b, h: (1 + a * h) / (1 + b * h), {"a": 5, "b": 2})
CORNER = Model("VE", "{V}, {Tc}", lambda V, Tc, h: V * np.minimum(h / Tc, 1), {"V": 1, "Tc": 0.15})
MEAN = Model("m", "m = {m}", lambda m: m, {"m": 1})


def noisy(model, truth, motions, sites=1, seed=0, noise=0.1, h=H):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(1, motions, 1)) + rng.normal(size=(sites, motions, h.shape[-1]))
    return model.predict(**truth, h=h) * (1 + noise * errors)


CASES = [
    (POWER, {"c": 6.9, "p": 1.27}),
    (DECAY, {"a1": 0.5, "a2": 20}),
    (RATIO, {"a": 11, "b": 5.3}),
    (CORNER, {"V": 1.6, "Tc": 0.07}),
]


@pytest.mark.parametrize(("model", "truth"), CASES)
def test_recovers_known_parameters(model, truth):
    fit = regress(model, observe(noisy(model, truth, 10, noise=0), h=H))
    assert fit.pooled.values == pytest.approx(truth, rel=1e-7)
    assert fit.pooled.scatter < 1e-7
    assert not fit.warnings


@pytest.mark.parametrize(("model", "truth"), CASES)
def test_agrees_with_scipy_where_values_are_missing(model, truth):
    y = noisy(model, truth, 12, sites=2, noise=0.03)
    y[np.random.default_rng(1).random(y.shape) < 0.2] = np.nan
    scaled = np.log if model.scale == "log" else np.asarray

    def residuals(theta):
        return (scaled(y) - scaled(model.predict(*theta, H)))[~np.isnan(y)]

    theirs = least_squares(residuals, list(truth.values()), xtol=1e-14, ftol=1e-14, gtol=1e-14)
    ours = regress(model, observe(y, h=H)).pooled
    assert ours.theta == pytest.approx(theirs.x, rel=1e-5)
    assert ours.scatter == pytest.approx(np.sqrt(np.mean(theirs.fun**2)))


def test_log_of_mean_follows_the_arithmetic_mean():
    model = Model("A", "{c}{p}", POWER.predict, POWER.start, "log of mean")
    y = POWER.predict(6, 1.2, H) * np.array([0.5, 1.5])[None, :, None]
    assert regress(model, observe(y, h=H)).pooled.values == pytest.approx({"c": 6, "p": 1.2})


def test_intervals_cover_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    mean = Model("m", "{m}", MEAN.predict, MEAN.start, fitter=lambda mean, weight: mean)
    fits = [regress(mean, observe(rng.normal(1, 1, (1, 10, 1)))).pooled for _ in range(200)]
    covered = [fit.parameters["m"]["low"] < 1 < fit.parameters["m"]["high"] for fit in fits]
    assert 0.92 < np.mean(covered) < 0.98


def test_left_out_error_of_a_mean_has_its_closed_form():
    y = np.random.default_rng(0).normal(size=(1, 9, 1))
    fit = regress(MEAN, observe(y)).pooled
    assert fit.left_out_error == pytest.approx(y.std() * 9 / 8)


def test_order_of_motions_changes_nothing():
    y = noisy(*CASES[1], 70, sites=2, noise=0.02)
    first = regress(DECAY, observe(y, h=H)).pooled
    second = regress(DECAY, observe(y[:, np.random.default_rng(0).permutation(70)], h=H)).pooled
    assert second.replicates == pytest.approx(first.replicates, rel=1e-7)
    assert second.left_out_error == pytest.approx(first.left_out_error, rel=1e-9)


def test_copies_at_other_sites_or_as_components_do_not_narrow_the_interval():
    y = np.random.default_rng(0).normal(size=(1, 20))
    alone = regress(MEAN, observe(y)).pooled.parameters["m"]
    coords = {
        "site": ["a", "b"],
        "event": ("motion", ["quake"] * 40),
        "station": ("motion", [f"s{i % 20}" for i in range(40)]),
    }
    fit = regress(MEAN, observe(xr.DataArray(np.tile(y, (2, 2)), coords, ("site", "motion"))))
    assert fit.pooled.parameters["m"] == pytest.approx(alone)
    assert (fit.entry()["motions"], fit.entry()["records"]) == (40, 20)


def test_sites_are_fitted_apart_and_published_values_stand_beside_them():
    y = np.concatenate([noisy(POWER, {"c": c, "p": 1.2}, 8, noise=0) for c in (4, 9)])
    data = xr.DataArray(y, {"site": ["rock", "soft"], "h": H}, ("site", "motion", "h"))
    fit = regress(POWER, observe(data.T, h=data.h[::-1]), {"A paper": {"c": 6.9}})
    entry = json.loads(json.dumps(plain(fit.entry()), allow_nan=False))
    assert entry["parameters"]["c"]["value"] == pytest.approx(6)
    assert entry["sites"]["soft"]["parameters"]["c"]["value"] == pytest.approx(9)
    assert entry["range"] == {"h": [0.01, 0.3]}
    assert list(fit.table().fit) == ["all sites", "rock", "soft", "published: A paper"]
    assert fit.headline.startswith("A = 1/(6·h^1.2)")


def test_one_step_resamples_match_full_ones(monkeypatch):
    h = np.random.default_rng(0).uniform(0.02, 0.4, (1, 30, 5))
    observations = observe(noisy(*CASES[2], 30, noise=0.01, h=h), h=h)
    full = regress(RATIO, observations).pooled
    monkeypatch.setattr(sample, "_MANY_POINTS", 10)
    quick = regress(RATIO, observations).pooled
    assert quick.sample.linearised
    assert quick.replicates.std(0) == pytest.approx(full.replicates.std(0), rel=0.03)


def test_band_holds_most_motions_and_intervals_narrow():
    y = noisy(*CASES[0], 200)
    fit = regress(POWER, observe(y, h=H))
    band = fit.pooled.band(h=H)
    assert 0.93 < np.mean((band["band_low"] < y) & (y < band["band_high"])) < 0.97
    assert np.all((band["band_low"] < band["fit_low"]) & (band["fit_low"] < band["fit"]))
    rows = fit.convergence("a")[0].table.query("parameter == 'c'")
    width = (rows.high - rows.low) * np.sqrt(rows.motions)
    assert width.to_numpy() == pytest.approx(width.mean(), rel=0.2)


@pytest.mark.parametrize(
    ("model", "y", "h", "says"),
    [
        (POWER, np.ones((1, 9, 3)), [0.05] * 3, "do not determine"),
        (RATIO, np.tile(1 + 1 / H, (1, 9, 1)), H, "did not converge"),
        (POWER, np.full((1, 9, 7), np.nan), H, "no value"),
    ],
)
def test_a_failed_fit_says_so(model, y, h, says):
    finding = regress(model, observe(y, h=h)).finding("x")
    assert says in finding.warnings[0]
    assert finding.headlines[0].endswith("no fit")
    assert all(p["value"] is None for p in plain(finding.fit)["parameters"].values())


def test_doubts_are_voiced():
    bounded = Model("m", "{m}", MEAN.predict, {"m": 1}, "log", bounds={"m": (0.1, 2)})
    text = " ".join(regress(bounded, observe([[3.0, 4.0, 5.0, -1.0]])).warnings)
    assert all(part in text for part in ("left out", "only 3", "limit, 2"))
    single = regress(MEAN, observe([[3.0]]))
    assert "no interval" in single.warnings[0]
    assert single.headline == "m = 3"


def test_the_note_writes_the_mean_damping_as_its_symbol():
    model = Model("A", "A = {c}·h̄", lambda c, h_mean: c * h_mean, {"c": 1})
    note = regress(model, observe(np.ones((1, 2, 1)) * H, h_mean=H)).notes[0]
    assert "with h̄ from 0.01 to 0.3" in note
