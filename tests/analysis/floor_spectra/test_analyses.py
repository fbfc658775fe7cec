"""Each fit recovers the parameters that a cube was constructed from."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import quakecube as qc
from quakecube.analysis.floor_spectra import resonance_cells
from quakecube.analysis.floor_spectra.direct.spectrum import direct_floor_spectrum
from quakecube.analysis.report.registry import all_analyses
from quakecube.campaign import validate
from quakecube.studies.cube.read import Cube, load_cube
from quakecube.studies.kinds.floor_spectrum import KIND, ground_spectra
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum

pytestmark = pytest.mark.filterwarnings("ignore::quakecube.QuakecubeWarning")

CODE = CodeSpectrum()
GRID = {
    "Tb": np.array([0.2, 0.5, 1]),
    "hb": np.array([0.02, 0.05, 0.1, 0.2, 0.3]),
    "ha": np.array([0.01, 0.02, 0.05, 0.1]),
}
BY_GAMMA, BY_TA = {"gamma": np.array([0.5, 1, 4])}, {"Ta": np.array([0.2, 0.5, 0.7, 1])}


def constructed(Saf, last=BY_GAMMA, sites=(1,), noise=0.0, motions=12):
    """Ground spectra of the code, and ``Saf(data)`` times a factor for each site and motion."""
    grid = GRID | last
    Ta = grid["Ta"] if "Ta" in grid else grid["Tb"][:, None] / grid["gamma"]
    spectra = ground_spectra(lambda T, h: CODE(T[..., None], h), *GRID.values(), Ta)
    variables = {v.name: (v.dims, spectra[v.name]) for v in KIND.variables_on(grid)[1:]}
    data = xr.Dataset(variables, grid)
    data["rule"] = direct_floor_spectrum(CODE, **grid).Saf
    data["Saf"] = Saf(data).broadcast_like(data.rule).transpose(*data.rule.dims)
    names = {"site": [f"s{i}" for i in range(len(sites))], "motion": list(map(str, range(motions)))}
    data = data.drop_vars("rule").expand_dims(names)
    logs = np.random.default_rng(1).normal(size=motions)
    factors = np.outer(sites, np.exp(noise * (logs - logs.mean()) / logs.std()))
    data["Saf"] = data.Saf * xr.DataArray(factors, dims=("site", "motion"))
    return Cube(Path(), data.chunk(motion=7))


def run(name, cube, **options):
    analysis = all_analyses()[name]
    return analysis.run(cube, analysis.options(**options))


def values(entry):
    return {name: parameter["value"] for name, parameter in entry["parameters"].items()}


def h_mean(data):
    return (data.hb + data.ha) / 2


def power_law(data):
    """With c = 5 and p = 1.1 where the law is meant to hold, and far off it elsewhere."""
    like = (data.ha <= 4 * data.hb) & (data.hb <= 4 * data.ha)
    return data.R0 / (5 * h_mean(data) ** 1.1) * xr.where(like, 1, 3)


@pytest.mark.parametrize("last", [BY_GAMMA, BY_TA])
def test_a0max_by_site_and_pooled(last):
    finding = run("a0max", constructed(power_law, last, sites=(1, 1.21), noise=0.1))
    fit = finding.fit
    assert values(fit) == pytest.approx({"c": 5 / 1.1, "p": 1.1})
    assert values(fit["sites"]["s0"]) == pytest.approx({"c": 5, "p": 1.1})
    assert values(fit["sites"]["s1"]) == pytest.approx({"c": 5 / 1.21, "p": 1.1})
    site = fit["sites"]["s0"]
    assert site["scatter"] == pytest.approx(0.1)
    assert site["left_out_error"] == pytest.approx(0.1 * 12 / 11)
    # Student's interval for a mean of 12: t = 2.2.
    c = site["parameters"]["c"]
    assert np.log(c["high"] / c["low"]) / 2 == pytest.approx(2.2 * 0.1 / np.sqrt(11), rel=0.2)
    assert fit["at_5_percent"]["sites"]["s0"]["value"] == pytest.approx(1 / (5 * 0.05**1.1))
    assert fit["range"]["h_mean"] == [0.015, 0.2]
    assert fit["range"]["Tb"] == [0.2, 1]
    assert fit["published"] == {"Kaneko (2016), α = 75": {"c": 6.9, "p": 1.27}}
    assert not finding.warnings


def test_a_wrong_alpha_is_said_and_the_own_spectrum_needs_none():
    cube = constructed(power_law)
    assert "α = 75 suits them" in run("a0max", cube, alpha=10.0).warnings[0]
    own = run("a0max", cube, alpha=10.0, reference="spectrum")
    assert values(own.fit) == pytest.approx({"c": 5, "p": 1.1})


def test_a_grid_too_large_for_memory_is_thinned_and_says_so(monkeypatch):
    monkeypatch.setattr(resonance_cells, "MOST_VALUES", 12 * 36)
    finding = run("a0max", constructed(power_law))
    assert finding.fit["observations"] <= 12 * 36
    assert values(finding.fit) == pytest.approx({"c": 5, "p": 1.1})
    assert any("of 5 hb" in note for note in finding.notes)


@pytest.mark.parametrize("last", [BY_GAMMA, BY_TA])
def test_phi(last):
    cube = constructed(lambda data: data.rule / (1 + 0.3 * np.exp(-12 * h_mean(data))), last)
    assert values(run("phi", cube).fit) == pytest.approx({"a1": 0.3, "a2": 12}, rel=1e-6)


@pytest.mark.parametrize(("k", "factor"), [(2.5, 1), (0, 0.9)])
def test_lambda_correction(k, factor):
    def corrected(data):
        h, x = h_mean(data), 75 * h_mean(data)
        below = h * (8 * x * (1 + x) - (75 * (data.hb - data.ha)) ** 2 - 2)
        return factor * data.R0 * (2 * x) ** 1.5 * np.sqrt(4.75 * (1 + (k * h) ** 2)) / below

    finding = run("lambda_correction", constructed(corrected))
    assert values(finding.fit) == pytest.approx({"k": k})
    assert any("stopped at its limit" in text for text in finding.warnings) == (k == 0)
    assert finding.fit["closed_form"]["k"] == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("last", [BY_GAMMA, BY_TA])
def test_accuracy_counts_every_chunk(last):
    cube = constructed(lambda data: data.rule / 1.1, last, sites=(1, 1.1 / 1.3), noise=0.01)
    cube = Cube(cube.path, cube.data.chunk(site=1, hb=3))
    fit = run("accuracy", cube, four_term_motions=0).fit
    assert values(fit) == pytest.approx({"bias": np.sqrt(1.1 * 1.3), "within_20_percent": 0.5})
    site = fit["sites"]["s0"]
    assert values(site) == pytest.approx({"bias": 1.1, "within_20_percent": 1})
    assert site["parameters"]["bias"]["low"] < 1.1 < site["parameters"]["bias"]["high"]
    assert site["scatter"] == pytest.approx(0.01)
    assert site["left_out_error"] == pytest.approx(0.01 * 12 / 11)
    assert site["least"] < site["median"] < site["greatest"]
    regions = fit["methods"]["kaneko"]
    outside = regions.get("outside", {"observations": 0})["observations"]
    assert outside == (24 * 20 if "gamma" in last else 0)
    assert regions["verified"]["observations"] + outside == cube.data.Saf.size
    assert regions["resonance"]["observations"] == 24 * 60


@pytest.mark.parametrize(
    ("analysis", "change", "files", "text"),
    [
        ("a0max", {"gamma": [0.5, 2]}, "r*", "add 1 to gamma"),
        ("phi", {"gamma": None, "Ta": [0.3]}, "r*", "put a value of Tb into Ta"),
        ("phi", {"hb": 0.05, "ha": 0.05}, "r*", "add dampings"),
        ("a0max", {"hb": [0.2, 0.3], "ha": 0.01}, "r*", "hb/4 ≤ ha ≤ 4hb, not 0"),
        ("a0max", {}, "r0", "add motions"),
        ("accuracy", {}, "r0", "add motions"),
        ("accuracy", {"Tb": 0}, "r*", "rigid"),
        ("lambda_correction", {"hb": [0.02, 0.05]}, "r*", "cannot determine k"),
    ],
)
def test_a_grid_that_cannot_support_a_fit_is_refused_at_once(
    write_study, analysis, change, files, text
):
    grid = {"Tb": 1, "hb": [0.05, 0.1], "ha": 0.05, "gamma": 1} | change
    study = {
        "kind": "floor_spectrum",
        "motions": [{"files": f"{files}.csv"}],
        "grid": {axis: given for axis, given in grid.items() if given is not None},
        "analyses": [analysis],
    }
    with pytest.raises(qc.InputError, match=f"line 1.*{text}"):
        validate(write_study(json.dumps(study)))


@pytest.mark.parametrize("name", ["a0max", "floor-spectra"])
def test_the_shipped_studies_hold_resonance_at_equal_dampings(name):
    study, _ = validate(name)
    assert 1 in study.grid["gamma"]
    assert 0.05 in study.grid["hb"]
    assert 0.05 in study.grid["ha"]


def test_a_campaign_with_rigid_and_undamped_cells_gives_every_fit_and_chart(
    write_study, tmp_path, monkeypatch
):
    grid = {
        "Tb": [0, 0.3, 0.5, 1],
        "hb": [0.02, 0.05, 0.2],
        "ha": [0, 0.05, 0.1],
        "Ta": [0, 0.15, 0.3, 0.5, 1, 2],
    }
    names = ["a0max", "phi", "lambda_correction", "accuracy"]
    study = {"kind": "floor_spectrum", "motions": [{"files": "r*.csv"}], "grid": grid}
    # Each chart is built below; rendering them all to files would take most of the suite's time.
    monkeypatch.setattr(
        "quakecube.analysis.report.write.write_report", lambda *arguments, **more: {}
    )
    path = write_study(json.dumps(study | {"analyses": names}))
    cube = qc.run(path, tmp_path / "out", progress=False)
    stored = load_cube(tmp_path / "out")
    assert all_analyses()["floor_overview"].automatic(stored)
    findings = {name: run(name, stored) for name in [*names, "floor_overview"]}
    fits = {name: findings[name].fit for name in names}
    keys = {"parameters", "scatter", "left_out_error", "range", "sites", "published"}
    assert all(keys <= set(fit) for fit in fits.values())
    charts = {chart.name: chart for finding in findings.values() for chart in finding.charts}
    assert set(charts) >= {*names, *(f"{name}_motions" for name in names), "amax_formulas", "trs"}
    for name, chart in charts.items():
        if not name.endswith("_motions"):
            assert all(axes.has_data() for axes in chart.draw(chart.table).axes)
    trs = charts["trs"].table
    assert_allclose(trs.tRS[0], cube.Saf.sel(Tb=0.3, Ta=0.3, hb=0.05, ha=0.05).mean())

    # The cube's own ground spectra give what the records give.
    motions = [qc.read_motion(tmp_path / f"r{i}.csv") for i in range(3)]
    tuned_cells = {"Tb": [0.3, 0.5, 1], "hb": grid["hb"], "ha": [0.05, 0.1]}
    square = cube.Saf.sel(**tuned_cells, Ta=tuned_cells["Tb"]).values[0]
    history = np.einsum("mtbat->mtba", square)
    assert len(fits["accuracy"]["methods"]) == 5
    for method, computed in fits["accuracy"]["methods"].items():
        direct = [direct_floor_spectrum(m, **tuned_cells, gamma=1, method=method) for m in motions]
        ratio = np.array([one.Saf[..., 0] for one in direct]) / history
        assert_allclose(
            values(computed["resonance"])["bias"], np.exp(np.log(ratio).mean()), rtol=1e-6
        )


def test_real_records_give_the_values_of_an_independent_calculation():
    study, _ = validate("phi")
    data = qc.floor_spectrum([source.motion for source in study.sources], **study.grid)
    cube = Cube(Path(), data.expand_dims(site=["bedrock"]))
    phi = [row["value"] for row in run("phi", cube).fit["values"]]
    assert phi == pytest.approx([1.35, 1.26, 1.17], abs=0.006)
    a0max = run("a0max", cube, alpha=25.0)
    assert values(a0max.fit) == pytest.approx({"c": 4.9, "p": 1.06}, rel=0.01)
    (warning,) = a0max.warnings
    assert "−7 to +5 %, which is too much to be chance" in warning
    history = float((data.Saf / data.Rb).sel(hb=0.05, ha=0.05).mean())
    assert a0max.fit["at_5_percent"]["time_history"]["value"] == pytest.approx(history)
    assert a0max.headlines[-1].startswith(f"A0max(0.05) = {history:.3g} by time history")
    c, p = values(a0max.fit).values()
    worst = (data.Saf / data.Rb).sel(hb=0.3, ha=0.01).mean() * qc.kasai_dh(0.3, 25)
    shortfall = 1 - 1 / (c * 0.155**p) / float(worst)
    assert f"up to {100 * shortfall:.0f} % too low elsewhere" in a0max.headlines[0]
