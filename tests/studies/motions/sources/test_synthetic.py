"""Synthetic motions and sites in study files, in the cube, and in the waves command."""

import json
import pickle

import numpy as np
import pytest

from quakecube.analysis.motions.damping_reduction import Options
from quakecube.analysis.report.registry import all_analyses
from quakecube.campaign import run, validate
from quakecube.studies.cube.read import Cube, load_cube
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum, kasai_dh
from quakecube.studies.motions.design_waves.design import design_wave
from quakecube.studies.sites.site import site_response
from quakecube.studies.study.definition import load_study

ENVELOPE = {"tb": 2, "tc": 10, "td": 30}
SYNTHETIC = {
    "target": {"kokuji": {"level": 2}},
    "phases": {"random": 2, "seed": 5},
    "envelope": ENVELOPE,
    "dt": 0.02,
}
COLUMN = {
    "soils": {"clay": {"reference_strain": 0.002, "max_damping": 0.17}},
    "layers": [{"thickness": 6, "vs": 200, "density": 1700, "soil": "clay"}],
    "bedrock": {"vs": 450, "density": 2000},
}


def write(folder, synthetic=SYNTHETIC, **keys):
    study = {
        "kind": "response_spectrum",
        "motions": [{"synthetic": synthetic}],
        "grid": {"period": [0.3, 1, 2], "damping": [0.02, 0.05, 0.2]},
        **keys,
    }
    (folder / "study.yaml").write_text(json.dumps(study, indent=1))
    return folder / "study.yaml"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("waves")
    (folder / "hasty.yaml").write_text(json.dumps(COLUMN | {"max_iterations": 1}))
    sites = ["bedrock", {"soil_type": 2}, "hasty.yaml"]
    study = write(folder, sites=sites, analyses=["damping_reduction", {"waves": {"draw": 1}}])
    with pytest.warns(QuakecubeWarning) as caught:
        run(study, folder / "out", workers=2, progress=False)
    return folder, load_cube(folder / "out"), [str(warning.message) for warning in caught]


def test_the_cube_holds_the_waves_that_the_functions_give(results):
    _, cube, _ = results
    how = {"seed": 5, "number": 2, "envelope": ENVELOPE, "dt": 0.02}
    bedrock = design_wave(CodeSpectrum(), **how).motion
    assert np.array_equal(cube.wave(0, 1).acc, bedrock.acc)
    assert np.array_equal(
        cube.wave(1, 1).acc, design_wave(CodeSpectrum(soil_type=2), **how).motion.acc
    )
    with pytest.warns(QuakecubeWarning):
        surface = site_response(bedrock, COLUMN | {"max_iterations": 1}).motion
    assert cube.wave(2, 1).acc == pytest.approx(surface.acc, abs=1e-12)
    assert abs(np.corrcoef(cube.wave(0, 0).acc, bedrock.acc)[0, 1]) < 0.3
    Sa = cube.data.Sa.sel(period=1, damping=0.05).values
    assert Sa[:2] == pytest.approx(np.outer([5.12, 5.12 * 2.025], [1, 1]), rel=0.12)


def test_criteria_soils_and_flags_are_stored_and_reported(results):
    folder, cube, warned = results
    data = cube.data
    assert list(data.site.values) == ["bedrock", "soil type 2", "hasty"]
    assert (list(data.seed.values), list(data.wave_number.values)) == ([5, 5], [1, 2])
    assert (data.fit_met == 1).all()
    assert data.Gs_simplified.sel(design_period=10).values[1:, 0] == pytest.approx([2.025, 1.35])
    assert data.soil_peak_strain.notnull().all("sublayer").values[:, 0].tolist() == [0, 0, 1]
    flags = data["flags"].values.astype(str)
    assert (np.char.find(flags, "60 s") >= 0).all()
    assert (np.char.find(flags, "converge") >= 0).tolist() == [[0, 0], [0, 0], [1, 1]]
    assert sum("at hasty" in text and "did not converge" in text for text in warned) == 2
    assert not any("FAILED" in text for text in warned)
    charts = {path.stem for path in (folder / "out/charts").glob("*.png")}
    assert charts >= {"waves_1", "site_strain_hasty", "site_gs_hasty", "damping_reduction_period"}
    assert "4 of 4 waves meet their criteria" in (folder / "out/report.html").read_text("utf-8")


def test_damping_reduction_recovers_a_known_alpha(results):
    folder, cube, _ = results
    fit = json.loads((folder / "out/fits.json").read_text("utf-8"))["damping_reduction"]
    assert 20 < fit["parameters"]["alpha"]["value"] < 150
    assert (
        fit["other_response"]["parameters"]["alpha"]["value"] > fit["parameters"]["alpha"]["value"]
    )
    data = cube.data.assign(
        Sa=cube.data.Sa.sel(damping=0.05, drop=True)
        * cube.data.damping.copy(data=kasai_dh(cube.data.damping.values, 40))
    )
    finding = all_analyses()["damping_reduction"].run(Cube(cube.path, data), Options())
    assert finding.fit["parameters"]["alpha"]["value"] == pytest.approx(40, rel=1e-4)


def test_the_command_writes_the_same_waves_and_loses_nothing(results, cli, tmp_path):
    folder, cube, _ = results
    code, _, errors = cli("waves", folder / "study.yaml", "--out", tmp_path, "--workers", 1)
    assert code == 0
    assert "seed5-wave2 at hasty: the soil did not converge" in errors
    assert len(list(tmp_path.rglob("*.csv"))) == 6
    table = np.genfromtxt(tmp_path / "seed5-wave2_soil_type_2.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time", "acc")
    assert np.array_equal(table["acc"], cube.wave(1, 1).acc)
    assert table["time"] == pytest.approx(np.arange(1501) * 0.02)

    # A study with no kind or grid will do. Files of its own that it no longer makes are removed.
    one = {"motions": [{"synthetic": SYNTHETIC | {"phases": {"random": 1, "seed": 5}}}]}
    (tmp_path / "one.yaml").write_text(json.dumps(one))
    (tmp_path / "seed5-wave2_hasty.csv").write_text("edited")
    assert cli("waves", tmp_path / "one.yaml", "--out", tmp_path)[0] == 0
    left = {path.name for path in tmp_path.glob("*.csv")}
    assert left == {"seed5-wave1_bedrock.csv", "seed5-wave2_hasty.csv"}
    code, _, errors = cli("waves", folder / "study.yaml", "--out", tmp_path)
    assert (code, (tmp_path / "seed5-wave2_hasty.csv").read_text()) == (2, "edited")
    assert "not as this command left it" in errors


def test_the_digest_follows_the_wave(write_study, tmp_path):
    def digest(**change):
        source = load_study(write(tmp_path, SYNTHETIC | change)).sources[0]
        assert pickle.loads(pickle.dumps(source)).digest == source.digest
        return source.digest

    same = [{}, {"phases": {"random": 9, "seed": 5}}, {"damping": 0.05}, {"name": "other"}]
    assert len({digest(**change) for change in same}) == 1
    (tmp_path / "a.csv").write_text("T,Sa (m/s2)\n0,3\n9,1\n")
    (tmp_path / "b.csv").write_text("T,Sa (m/s2)\n0,3\n9,1.01\n")
    changes = [
        {},
        {"phases": {"random": 2, "seed": 6}},
        {"phases": {"observed": {"files": "r0.csv"}}},
        {"phases": {"observed": {"files": "r1.csv"}}},
        {"target": {"kokuji": {"level": 1}}},
        {"target": {"kokuji": {"level": 2, "Z": 0.9}}},
        {"target": {"table": "a.csv"}},
        {"target": {"table": "b.csv"}},
        {"envelope": ENVELOPE | {"A": 0.2}},
        {"dt": 0.01},
        {"damping": [0.05, 0.1]},
        {"damping": [0.05, 0.1], "target": {"kokuji": {}, "alpha": 25}},
        {"periods": [0.02, 4]},
        {"si_band": [1, 5]},
    ]
    assert len({digest(**change) for change in changes}) == len(changes)

    changed = [{}, {"strain_ratio": 0.5}, {"bedrock": {"vs": 500, "density": 2000}}, {"name": "x"}]
    sites = load_study(write(tmp_path, sites=[COLUMN | change for change in changed])).sites
    assert [site.digest == sites[0].digest for site in sites] == [True, False, False, True]


@pytest.mark.parametrize(
    ("synthetic", "keys", "message"),
    [
        ({}, {"motions": [{"files": "r0.csv"}], "sites": [{"soil_type": 2}]}, "r0.* is a recorded"),
        ({}, {"sites": [{"soil_type": 4}]}, "soil_type: should be less"),
        ({}, {"sites": ["sites/none.yaml"]}, "no file 'sites/none.yaml'.*soft or stiff"),
        ({}, {"sites": ["soft", "soft"]}, "listed twice"),
        ({}, {"sites": [2]}, "is no site"),
        ({}, {"sites": []}, "empty"),
        ({"target": {"kokuji": {"level": 3}}}, {}, "level"),
        ({"target": {}}, {}, "either 'kokuji"),
        ({"target": {"table": "none.csv"}}, {}, "none.csv"),
        ({"target": {"table": {"period": [1, 2], "Sa": [1, 1]}}, "periods": [1, 3]}, {}, "covers"),
        ({"phases": {"seed": 1}}, {}, "give either"),
        ({"phases": {"random": 0}}, {}, "random"),
        ({"phases": {"observed": {"files": "r0.csv", "scale": 2}}}, {}, "sets the size"),
        ({"dampings": [0.05]}, {}, "did you mean 'damping'"),
        (
            {},
            {"analyses": ["damping_reduction"], "grid": {"period": 1, "damping": [0.02, 0.1]}},
            "add 0.05 to damping",
        ),
        ({}, {"analyses": [{"damping_reduction": {"periods": [5, 9]}}]}, "no period"),
    ],
)
def test_mistakes_name_their_line(write_study, tmp_path, synthetic, keys, message):
    with pytest.raises(InputError, match=rf"study.yaml, line \d+: .*{message}"):
        validate(write(tmp_path, SYNTHETIC | synthetic, **keys))


def test_the_shipped_studies_and_columns():
    assert validate("waves")[0].sizes["site"] == 2
    assert "damping_reduction" in validate("damping-reduction")[1]
    _, stiff, soft = validate("sites")[0].sites
    assert pytest.approx((0.17, 0.64), abs=0.005) == (stiff.column.TG, soft.column.TG)
    assert (stiff.column.ground_type, soft.column.ground_type) == (1, 3)
