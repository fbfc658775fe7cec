import json
import tracemalloc
from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from support.facts import give_pga

import quakecube as qc
from quakecube.analysis.formulas import observations, reading

GRID = {"period": [0.2, 0.5, 1, 2], "alpha": [0.5, 1, 2], "damping": [0.02, 0.05, 0.1]}
RANDOM = np.random.default_rng(0)
PGA = RANDOM.uniform(1, 5, (2, 12))
MAGNITUDE = np.append(RANDOM.uniform(6, 8, 11), np.nan)
SITE, MOTION, T, ALPHA, H = np.meshgrid(range(2), range(12), *GRID.values(), indexing="ij")
Y = 3 * (1 + 0.2 * SITE) * PGA[SITE, MOTION] ** 0.5 / T**0.7 * RANDOM.lognormal(0, 0.1, T.shape)
POWER = {"y": "RD", "formula": "c * PGA**q / period**p", "parameters": {"c": 1, "q": 1, "p": 1}}
ON_GRID = {"y": "RD / sqrt(PGA)", "formula": "c / period**p", "parameters": {"c": 1, "p": 1}}

pytestmark = pytest.mark.filterwarnings("ignore:.*too much to be chance")


@pytest.fixture
def folder(make_cube, monkeypatch):
    give_pga(monkeypatch, PGA)
    coords = {"magnitude": ("motion", MAGNITUDE)}
    return make_cube({"RD": Y}, GRID, chunks=(1, 5, 2, 3, 3), coords=coords).path.parent


def by_scipy(keep, scale):
    def residuals(theta):
        c, q, p = theta
        fitted = c * PGA[SITE, MOTION] ** q / T**p
        return (np.log(Y / fitted) if scale == "log" else Y - fitted)[keep]

    return least_squares(residuals, [1, 1, 1], jac="3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15).x


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("most", [10**6, 100])
def test_parameters_are_scipys_in_memory_and_beyond_it(folder, monkeypatch, scale, most):
    monkeypatch.setattr(observations, "MOST_VALUES", most)
    monkeypatch.setattr(observations, "_LEAST_CELLS", 3)
    monkeypatch.setattr(reading, "READ", 2000 if most > 100 else 500)
    where = "alpha*period < 4 and damping != 0.05 and magnitude > 6.2 and PGA > 1.5"
    keep = (ALPHA * T < 4) & (H != 0.05) & (MAGNITUDE[MOTION] > 6.2) & (PGA[SITE, MOTION] > 1.5)
    fit = qc.fit(folder, **POWER, where=where, scale=scale)
    assert ("sample" in fit) == (most == 100)
    assert_allclose(list(fit.parameters.values()), by_scipy(keep, scale), rtol=5e-7)
    second = fit.at_site("s1")
    assert_allclose(list(second.parameters.values()), by_scipy(keep & (SITE == 1), scale), 5e-7)
    assert fit["observations"] == keep.sum()
    seen = PGA[SITE, MOTION][keep & (SITE == 1)]
    assert second["range"]["PGA"] == [seen.min(), seen.max()]
    assert fit["range"]["damping"] == [0.02, 0.1]


@pytest.mark.parametrize("bounds", [None, {"p": (0.8, None)}])
def test_a_cube_beyond_memory_gives_the_errors_of_one_within_it(folder, monkeypatch, bounds):
    with pytest.warns(qc.QuakecubeWarning) if bounds else nullcontext():
        whole = qc.fit(folder, **ON_GRID, scale="log", bounds=bounds)
        monkeypatch.setattr(observations, "MOST_VALUES", 500)
        streamed = qc.fit(folder, **ON_GRID, scale="log", bounds=bounds)
    assert streamed["sample"] == {"cells": 20, "of": 36}
    assert_allclose(list(streamed.parameters.values()), list(whole.parameters.values()), 1e-7)
    assert_allclose(streamed["scatter"], whole["scatter"], rtol=1e-12)
    assert_allclose(streamed["left_out_error"], whole["left_out_error"], rtol=1e-5)
    # The two number their records differently, and so draw other resamples.
    widths = [f["parameters"]["c"]["high"] - f["parameters"]["c"]["low"] for f in (streamed, whole)]
    assert_allclose(*widths, rtol=0.1)


def test_memory_is_a_fraction_of_the_cube(make_cube, monkeypatch):
    grid = {"period": np.linspace(1, 2, 512).tolist(), "alpha": range(512)}
    values = np.broadcast_to(3 / np.array(grid["period"])[:, None] ** 2, (1, 16, 512, 512))
    cube = make_cube({"RD": values}, grid, chunks=(1, 2, 32, 512))
    monkeypatch.setattr(reading, "READ", 2**18)
    monkeypatch.setattr(observations, "MOST_VALUES", 2000)
    qc.fit(cube.path, "RD", "c", {"c": 1}, where="period == 1 and alpha == 0")  # imports
    tracemalloc.start()
    try:
        fit = qc.fit(cube.path, "RD", "c / period**p", {"c": 1, "p": 1})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < values.nbytes / 2
    assert fit["observations"] == values.size
    assert_allclose(list(fit.parameters.values()), [3, 2], rtol=1e-9)


def test_a_value_left_out_of_an_axis_is_the_fit_without_it(folder):
    where = "alpha*period < 4"
    moves = qc.fit(folder, **ON_GRID, where=where)["axis_value_left_out"]["alpha"]
    without = qc.fit(folder, **ON_GRID, where=f"{where} and alpha != 2")
    assert_allclose(moves["parameters"]["p"]["each"][2], without.parameters["p"], rtol=1e-8)


def test_coordinates_of_cases_are_variables_and_conditions(make_cube):
    Tb, hb = np.random.default_rng(1).uniform(0.1, 1, (2, 9))
    values = np.broadcast_to(np.where(hb > 0.3, 2 * Tb + 5 * hb, 99), (1, 8, 9))
    coords = {"Tb": ("case", Tb), "hb": ("case", hb)}
    cube = make_cube({"RD": values}, {"case": range(9)}, coords=coords)
    fit = qc.fit(cube.path, "RD", "a*Tb + b*hb", {"a": 0, "b": 0}, where="hb > 0.3")
    assert_allclose(list(fit.parameters.values()), [2, 5], rtol=1e-9)


def test_a_fit_is_evaluated_from_its_variables_or_from_what_defines_them(folder):
    let = {"x": "period * alpha", "one": 1, "shape": "x**-p"}
    formula = "c * shape * (one + d*(site == 's1'))"
    with pytest.warns(qc.QuakecubeWarning, match="at s.: the fit did not converge"):
        fit = qc.fit(folder, "RD", formula, {"c": 1, "p": 1, "d": 0}, let=let, where="alpha == 1")
    c, p, d = fit.parameters.values()
    assert_allclose(fit(x=0.3, site=["s0", "s1"]), c * 0.3**-p * np.array([1, 1 + d]), rtol=1e-14)
    assert fit(period=0.3, α=1, site="s0") == fit(x=0.3, site="s0")
    assert fit.design(x=1, site="s0") == pytest.approx(c * fit["design"]["factor"], rel=1e-14)
    with pytest.warns(qc.QuakecubeWarning, match="x = 3 is outside the range of the fit, 0.2 to 2"):
        fit(x=[1, 3], site="s0")
    with pytest.warns(qc.QuakecubeWarning, match="alpha = 2 is outside"):
        fit(period=0.5, alpha=2, site="s0")
    for values, says in [
        ({"period": 1}, "needs a value of x, or period and alpha"),
        ({"x": 1, "T": 1}, "no variable 'T'"),
        ({"x": 1, "period": 2, "alpha": 1}, "disagrees"),
        ({"x": np.nan}, "finite number"),
    ]:
        with pytest.raises(qc.InputError, match=says):
            fit(site="s0", **values)


def test_a_fit_to_an_unfinished_cube_stays_marked(folder):
    (folder / "cube.zarr/RD/0.0.0.0.0").unlink()
    with pytest.warns(qc.QuakecubeWarning) as caught:
        fit = qc.fit(folder, **ON_GRID, partial=True)
    assert any("90 values are left out" in str(warning.message) for warning in caught)
    with pytest.warns(qc.QuakecubeWarning, match="unfinished"):
        fit(period=1)


def test_a_straight_line_is_numpys(folder):
    fit = qc.fit(folder, "RD", "a + b*magnitude", {"a": 1, "b": 1}, where="magnitude > 0")
    line = np.polyfit(MAGNITUDE[MOTION][:, :11].ravel(), Y[:, :11].ravel(), 1)
    assert_allclose([fit.parameters["b"], fit.parameters["a"]], line, rtol=1e-6)


def test_values_that_cannot_be_used_are_counted(folder):
    with pytest.warns(qc.QuakecubeWarning, match="72 values are left out"):
        fit = qc.fit(folder, "RD", "a + b*magnitude", {"a": 1, "b": 1})
    assert fit["motions"] == 11


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"y": "RB"}, "y: the name 'RB' is unknown"),
        (
            {"formula": "c / perod**p"},
            "formula: the name 'perod' is unknown; did you mean 'period'",
        ),
        ({"let": {"x": "T"}}, "let: x: the name 'T' is unknown"),
        ({"let": {"x": "z", "z": "x"}}, "uses 'z' before"),
        ({"let": {"alpha": 2}}, "the cube has 'alpha' too"),
        ({"formula": "c / period"}, "'p' is not used"),
        ({"y": "RD / c"}, "'c' is a parameter"),
        ({"formula": "c * p / period"}, "do not determine c and p"),
        ({"formula": "c + period + 0*p"}, "do not determine p:"),
        ({"where": "period == 1"}, "do not determine p:.*1 of period"),
        ({"formula": "c / (period - 1)**p"}, "not finite at period = 1, c = 1"),
        ({"formula": "c - p*period", "scale": "log"}, "not positive"),
        ({"y": "-RD", "scale": "log"}, "nothing to fit"),
        ({"where": "period == 0.7"}, "no value meets"),
        ({"where": "RD < 0"}, "no value meets"),
        ({"where": "period"}, "give a comparison"),
        ({"where": "site != 'S1'"}, "no site is called 'S1'"),
        ({"y": "at(RD, period=0.7)"}, "not on the grid"),
        ({"parameters": {"c": 1, "p": np.inf}}, "parameters.p: should be a finite"),
        ({"bounds": {"p": [2, 3]}}, "starting value between"),
        ({"scale": "ln"}, "'linear' or 'log'"),
        ({"name": "rd"}, "name of an analysis"),
        ({"name": "a/b"}, "letters, digits"),
    ],
)
def test_a_bad_fit_names_its_cause(folder, change, says):
    with pytest.raises(qc.InputError, match=says):
        qc.fit(folder, **ON_GRID | {"name": "kept"} | change)
    assert [path.name for path in folder.iterdir()] == ["cube.zarr"]


STUDY = """
    kind: floor_spectrum
    motions: [{files: r*.csv}]
    grid: {Tb: [0.3, 0.6], hb: [0.01, 0.05, 0.2], ha: [0.02, 0.05], gamma: [0.5, 1]}
    analyses:
      - a0max
      - fit:
          name: peak
          y: Saf / Rb * sqrt((1 + alpha*0.05) / (1 + alpha*hb))
          let: {alpha: 75, h: (hb + ha) / 2}
          formula: 1 / (c * h**p)
          parameters: {c: 1, p: 0.5}
          where: gamma == 1 and hb/4 <= ha <= 4*hb
          scale: log
      - fit: {name: ground, y: Rb, formula: c * PGA, parameters: {c: 1}}
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::quakecube.QuakecubeWarning")
def test_a0max_restated_in_a_study_file_and_a_fit_added_later(write_study, cli, tmp_path):
    out = tmp_path / "out"
    qc.run(write_study(STUDY), out, backend="numpy", progress=False)
    own, built_in = qc.load_fit(out, "peak"), qc.load_fit(out / "fits.json", "a0max")
    assert own.parameters == pytest.approx(built_in.parameters, rel=1e-8)
    for key in ("scatter", "misfit", "left_out_error", "observations"):
        assert own[key] == pytest.approx(built_in[key], rel=1e-7)
    assert own.design(h=0.04) == pytest.approx(built_in.design(h_mean=0.04), rel=1e-8)
    assert own(h=0.04) == pytest.approx(built_in(hb=0.05, ha=0.03), rel=1e-8)
    with pytest.warns(qc.QuakecubeWarning, match="ha/hb = 0.1 is outside"):
        built_in(hb=0.2, ha=0.02)

    added = ["--y", "Saf/Rb", "--formula", "1/(c*ha**p)", "--parameters", "c=1,p=0.5"]
    assert "already" in cli("fit", out, *added, "--name", "peak")[2]
    assert cli("fit", out, *added, "--where", "γ == 1", "--name", "later")[0] == 0
    assert list(json.loads((out / "fits.json").read_text())) == ["a0max", "peak", "ground", "later"]
    assert (out / "charts/later.png").exists()
    assert "Saf/Rb = 1/(" in (out / "report.html").read_text()
    printed = cli("fit", out, "--load", "later", "--at", "ha=0.03")[1].split()
    assert float(printed[-2]) == pytest.approx(qc.load_fit(out, "later")(ha=0.03), rel=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::quakecube.QuakecubeWarning")
def test_lambda_velocity_restated(write_study, tmp_path):
    study = """
        kind: isolation
        model: {masses: 1}
        motions: [{files: r*.csv}]
        grid: {T0: 0, Tf: [2, 3], hv: [0, 0.1, 0.2, 0.4], Cd: [0, 0.02], dy: 0.01}
        analyses: [lambda_velocity]
    """
    qc.run(write_study(study), tmp_path / "out", backend="numpy", progress=False)
    built_in = qc.load_fit(tmp_path / "out", "lambda_velocity")
    own = qc.fit(
        tmp_path / "out",
        "vel / (2*pi/Tf * disp)",
        "(1 + a*hv) / (1 + b*hv)",
        {"a": 11, "b": 5.3},
        where="Cd == 0",
        bounds={"b": (-1, None)},
    )
    for name in "ab":
        assert own["parameters"][name] == pytest.approx(built_in["parameters"][name], rel=1e-6)
    assert own.design(hv=0.15) == pytest.approx(built_in.design(h=0.15), rel=1e-7)


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("y: Rb", "y: RB", "line 14: analyses.fit: y: the name 'RB' is unknown"),
        ("c * PGA", "c * floor(PGA)", "'floor' is not a function"),
        ("name: ground", "name: peak", "its own 'name'"),
        ("gamma == 1", "gamma == 2", "no value meets"),
        ("gamma == 1", "hb == 0.05 and ha == 0.05", "do not determine c and p"),
        ("h**p", "(h - 0.05)**p", "not finite at h = 0.015"),
    ],
)
def test_a_study_is_refused_before_it_runs(write_study, cli, old, new, says):
    code, _, error = cli("plan", write_study(STUDY.replace(old, new)))
    assert code == 2
    assert says in error


def test_the_table_of_rd_is_interpolated(tmp_path):
    rows = [{"period": 1, "alpha": a, "mean": a, "design": 2 * a} for a in (1, 3)]
    entry = {"table": rows, "sites": {}, "range": {"period": [1, 1], "alpha": [1, 3]}}
    (tmp_path / "fits.json").write_text(json.dumps({"rd": entry, "phi": {"error": "failed"}}))
    table = qc.load_fit(tmp_path, "rd")
    assert (table(period=1, alpha=2), table.design(period=1, alpha=2.5)) == (2, 5)
    for name, says in (("phi", "failed"), ("RD", "did you mean 'rd'")):
        with pytest.raises(qc.InputError, match=says):
            qc.load_fit(tmp_path, name)
