"""The floor command with a model, with the codes' spectra and with several methods."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import quakecube as qc

G = 9.80665
ONE = ("--Tb", "0.5", "--hb", "0.05", "--ha", "0.05")
MODEL = {"masses": [1.2, 1, 0.8], "stiffnesses": [2, 1.5, 1]}
BUILDING = ("--model", "building.yaml", *ONE)


@pytest.fixture(autouse=True)
def folder(write_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "building.yaml").write_text("masses: [1.2, 1, 0.8]\nstiffnesses: [2, 1.5, 1]\n")
    (tmp_path / "modes.csv").write_text("period,damping,floor 1,floor 2\n0.5,0.05,0,1\n")
    (tmp_path / "table.yaml").write_text("model: {modes: modes.csv}\n")
    (tmp_path / "short.csv").write_text("T (s),Sa (m/s2)\n0.3,4\n3,4\n")


@pytest.fixture
def printed(cli):
    def call(*arguments):
        code, out, err = cli("floor", *arguments, "--out", "-")
        assert code == 0
        assert "warning" not in err
        return pd.read_csv(io.StringIO(out))

    return call


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        (
            "eurocode8",
            {"ag": 2.5, "ground": "C", "type": 2, "S": 1.1, "TB": 0.2, "TC": 0.7, "TD": 3},
        ),
        ("asce7", {"SDS": 1, "SD1": 0.6, "TL": 4, "alpha": 25}),
        ("rg160", {"pga": 3}),
        ("road_bridge", {"motion": "2-II", "ground": "II", "Z": 0.85}),
    ],
)
def test_each_code_takes_its_keys_as_flags(printed, name, keys):
    flags = [word for key, value in keys.items() for word in (f"--{key}", value)]
    table = printed(name, *flags, "--Tb", 0.5, "--hb", 0.1, "--ha", 0.02)
    sa = qc.code_spectrum(name, **keys)
    assert_allclose(table.Ra, sa(table.Ta, 0.02), rtol=1e-6)
    assert_allclose(table.Rb, sa(0.5, 0.1), rtol=1e-7)


def test_a_period_beyond_a_codes_range_warns_once(cli):
    code, _, err = cli(
        "floor", "eurocode8", "--ag", 2, "--ground", "A", *BUILDING, "--Ta", 5, "--out", "-"
    )
    assert (code, err.count("warning: Eurocode 8 states")) == (0, 1)


def test_a_building_gets_a_table_a_chart_and_forces(cli, tmp_path):
    code, out, err = cli("floor", "kokuji", *BUILDING, "--mass", 200)
    assert (code, err) == (0, "")
    assert "own extension" in out
    table = pd.read_csv("floor.csv")
    assert table.floor.unique().tolist() == [1, 2, 3]
    assert_allclose(table.coefficient * G, table.Saf_broadened, rtol=1e-7)
    assert_allclose(table.force, 200 * table.Saf_broadened, rtol=1e-7)
    assert f"force {table.force.max() / 1000:.4g} kN" in out
    assert (tmp_path / "floor.png").read_bytes().startswith(b"\x89PNG")
    # It knows its own table, and writes over it.
    assert cli("floor", "r0.csv", *BUILDING, "--Ta", "0.2,0.5", "--method", "yasui")[0] == 0


@pytest.mark.parametrize("yielding", [{}, {"Cy": 0.05, "k2": 0.1}])
def test_from_a_record_it_is_exact_and_no_peak_is_lost(printed, yielding):
    flags = [word for key, value in yielding.items() for word in (f"--{key}", value)]
    table = printed("r0.csv", *BUILDING, "--Ta", 0.45, *flags)
    Ta = np.linspace(0.85, 1.15, 301) * 0.45
    exact = qc.floor_spectrum(
        qc.read_motion("r0.csv"), 0.5, 0.05, 0.05, Ta=Ta, model=MODEL, **yielding
    ).squeeze()
    assert_allclose(table.Saf, exact.Saf[150], rtol=1e-3)
    assert_allclose(table.Saf_broadened, exact.Saf.max("Ta"), rtol=1e-3)
    assert_allclose(table.PFA, exact.PFA, rtol=1e-3)


@pytest.mark.parametrize("file", ["modes.csv", "table.yaml"])
def test_a_table_of_modes_needs_no_period_or_damping(printed, file):
    table = printed("kokuji", "--model", file, "--ha", 0.05, "--gamma", 1)
    assert_allclose(table.Saf, [8, 8 * 6.5255], rtol=1e-4)
    assert_allclose(table.PFA, [3.2, 8])


@pytest.mark.parametrize("building", [ONE, BUILDING])
def test_several_methods_give_what_each_gives_alone(printed, building):
    arguments = "r0.csv", *building, "--Ta", "0.2,0.5"
    together = printed(*arguments, "--method", "yasui", "--compare", "kaneko_phi", "--phi", "1,0")
    alone = {
        "Saf": ["yasui"],
        "Saf_kaneko_phi": ["kaneko_phi", "--phi", "1,0"],
        "Saf_history": ["history"],
    }
    for column, method in alone.items():
        assert_allclose(together[column], printed(*arguments, "--method", *method).Saf, rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["eurocode8", "--ag", 2, *ONE], "--ground is missing"),
        (["eurocode", *ONE], "did you mean 'eurocode8'"),
        (["rg160", "--pga", 3, "--soil-type", 2, *ONE], "--soil-type does not apply"),
        (["rg160", "--pga", 3, "--alpha", 25, *ONE], "--alpha does not apply"),
        (["kokuji", "--ag", 3, *ONE], "--ag does not apply"),
        (["kokuji", "--ha", 0.05], "--Tb is missing"),
        (["kokuji", "--ha", 0.05, "--model", "building.yaml"], "'Tb'"),
        (["kokuji", *ONE, "--model", "none.yaml"], "no such file"),
        (["kokuji", *ONE, "--compare", "kaneko,yasu"], "did you mean 'yasui'"),
        (["kokuji", *ONE, "--mass", -1], "in kg"),
        (["r0.csv", *ONE, "--Cy", 0.2], "needs --model"),
        (["kokuji", *BUILDING, "--Cy", 0.2], "for elastic buildings"),
        (["kokuji", *BUILDING, "--method", "history"], "needs a record"),
        (["r0.csv", *BUILDING, "--method", "four_term"], "is for one mass"),
        (["short.csv", *BUILDING], "the building's modes"),
        (["kokuji", *ONE, "--model", "table.yaml", "--out", "modes.csv"], "is the input itself"),
    ],
)
def test_mistakes_write_nothing(cli, tmp_path, arguments, text):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, _, err = cli("floor", *arguments)
    assert code == 2
    assert text in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_summary_shows_the_broadened_value_behind_the_coefficient(cli):
    out = cli("floor", "kokuji", *BUILDING, "--Ta", "0.45")[1]
    roof = pd.read_csv("floor.csv").iloc[-1]
    assert roof.Saf_broadened > 1.1 * roof.Saf
    assert f"broadened {roof.Saf_broadened:.4g} m/s²; coefficient {roof.coefficient:.3g}" in out


def test_a_spectrum_that_tends_to_zero_warns_about_stiff_systems(cli):
    code = "road_bridge", "--motion", "2-II", "--ground", "II"
    _, out, err = cli("floor", *code, *BUILDING, "--Ta", "0.05", "--out", "-")
    assert "PFA" not in out
    assert "too low for stiff secondary systems" in err
