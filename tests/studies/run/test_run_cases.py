"""Cubes with cases: running, resuming, extending and asking."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import campaigns

import quakecube as qc
from quakecube.studies.run import tasks

CASES = [{"Tb": 1, "hb": 0.02}, {"Tb": 0.3, "hb": 0.05}, {"Tb": 0.3, "hb": 0.02}]
CROSSED = {"ha": [0.02], "gamma": [1, 2]}


@pytest.fixture
def run(study, out):
    def call(cases, folder=out, **options):
        campaigns.write_study(study.parent, grid={"cases": cases, **CROSSED})
        return qc.run(study, folder, progress=False, **options).compute()

    return call


@pytest.fixture
def computed_cases(monkeypatch):
    """The Tb of the case of each cell that is computed."""
    cells, compute = [], tasks._compute

    def counting(kind, block):
        cells.extend(block.cells()["Tb"].ravel().tolist() * len(block.motions))
        return compute(kind, block)

    monkeypatch.setattr(tasks, "_compute", counting)
    return cells


def test_a_case_equals_the_cell_of_a_crossed_study(run, study, tmp_path):
    listed = run(CASES)
    campaigns.write_study(tmp_path, grid={"Tb": [0.3, 1], "hb": [0.02, 0.05], **CROSSED})
    crossed = qc.run(study, tmp_path / "crossed", progress=False).sel(Tb=listed.Tb, hb=listed.hb)
    assert listed.Saf.dims == ("site", "motion", "case", "ha", "gamma")
    assert listed.case.values.tolist() == [1, 2, 3]
    assert listed.Tb.units == "s"
    xr.testing.assert_allclose(listed, crossed.compute(), rtol=1e-9)


def test_a_lost_block_and_a_damaged_coordinate_are_restored(run, out, cli, computed_cases):
    whole = run(CASES)
    computed_cases.clear()
    (out / "cube.zarr/Saf/0.1.1.0.0").unlink()
    (out / "cube.zarr/Tb/0").write_bytes(b"damaged")
    assert cli("verify", out)[0] != 0
    xr.testing.assert_equal(run(CASES), whole)
    assert computed_cases == [0.3, 0.3]
    assert cli("verify", out)[0] == 0


def test_extending_computes_only_the_new_cases(run, tmp_path, computed_cases):
    run(CASES)
    more = [{"name": "new", "Tb": 0.6, "hb": 0.02}, *reversed(CASES)]
    with pytest.raises(qc.InputError, match=r"(?s)grid.cases: new new.*Add --extend"):
        run(more)
    computed_cases.clear()
    extended = run(more, extend=True)
    assert computed_cases == [0.6] * 6
    xr.testing.assert_allclose(extended, run(more, tmp_path / "fresh"), rtol=1e-12)


def test_a_sobol_sample_extends_and_a_latin_hypercube_does_not(run, tmp_path, computed_cases):
    ranges = {"Tb": {"log": [0.2, 2]}, "hb": {"linear": [0.02, 0.2]}}
    small = run({"sobol": 2, **ranges})
    computed_cases.clear()
    large = run({"sobol": 3, **ranges}, extend=True)
    assert set(computed_cases) == {float(large.Tb[2])}
    xr.testing.assert_equal(small, large.isel(case=slice(2)))
    run({"latin_hypercube": 2, **ranges}, tmp_path / "latin")
    with pytest.raises(qc.InputError, match="gone or changed 1, 2"):
        run({"latin_hypercube": 3, **ranges}, tmp_path / "latin", extend=True)


def test_cases_and_a_crossed_grid_never_mix(run, study, out):
    qc.run(study, out, progress=False)
    with pytest.raises(qc.InputError, match="gave no axis, and now give Tb, hb"):
        run(CASES, extend=True)


@pytest.mark.parametrize("names", [None, ["=1+1", "<b>校舎", "c"]])
def test_queries_and_exports_know_the_coordinates_of_cases(names, run, out, tmp_path, cli):
    cube = run([case | ({"name": names[i]} if names else {}) for i, case in enumerate(CASES)])
    qc.export(out, tmp_path / "cube.nc")
    for results in (out, tmp_path / "cube.nc"):
        chosen = qc.query(results, "Rb", Tb=0.3, hb=slice(0.03, None))
        np.testing.assert_array_equal(chosen.Rb, cube.Rb.isel(case=[1]))
        third = qc.query(results, "Rb", case="c" if names else 3)
        np.testing.assert_array_equal(third.Rb, cube.Rb.isel(case=2))
        assert qc.info(results)["coordinates"]["case"]["Tb"] == [1, 0.3, 0.3]
    for between in ({"case": 1.5}, {"Tb": 0.5}):
        with pytest.raises(qc.InputError):
            qc.query(out, "Rb", interpolate=True, **between)

    qc.export(out, tmp_path / "Rb.csv", variables="Rb")
    table = pd.read_csv(tmp_path / "Rb.csv")
    assert list(table) == ["site", "motion", "case", "Tb", "hb", "Rb"]
    assert table.Tb.tolist() == [1, 0.3, 0.3] * 3
    assert not table.case.astype(str).str.startswith("=").any()
    assert json.loads(cli("info", out, "--json")[1])["cells"] == 18


def test_a_fit_and_the_report_work_on_cases(write_study, tmp_path):
    study = write_study("""
        kind: response_spectrum
        motions: [{files: r*.csv}]
        grid: {cases: {sobol: 8, period: {log: [0.2, 2]}, damping: {linear: [0, 0.2]}}}
        analyses:
          - fit: {y: pSa / Sd, formula: c / period**p, parameters: {c: 30, p: 1}, scale: log}
    """)
    qc.run(study, tmp_path / "out", progress=False)
    fit = qc.load_fit(tmp_path / "out", "fit")
    assert fit.parameters == pytest.approx({"c": 4 * np.pi**2, "p": 2})
    assert len(pd.read_csv(tmp_path / "out/charts/overview_Sa.csv")) == 8
