import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import quakecube as qc
from quakecube.analysis.floor_spectra.direct.methods import LABELS
from quakecube.cli.commands.floor import Method

ONE = ("--Tb", "0.5", "--hb", "0.05", "--ha", "0.05")
AMAX = 6.5255
ROWS = "".join(f"{T / 5},4\n" for T in range(1, 16))


@pytest.fixture(autouse=True)
def folder(write_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flat.csv").write_text("T (s),Sa (m/s2)\n" + ROWS)


@pytest.fixture
def printed(cli):
    def call(*arguments):
        code, out, err = cli("floor", *arguments, "--out", "-")
        assert (code, err) == (0, "")
        return pd.read_csv(io.StringIO(out))

    return call


def test_one_line_gives_a_table_and_a_chart(cli, tmp_path):
    code, out, err = cli("floor", "kokuji", "--soil-type", 2, *ONE)
    assert (code, err) == (0, "")
    assert "Saf up to 78.31 m/s² at Ta = 0.5 s" in out
    table = pd.read_csv("floor.csv")
    assert_allclose(table.Ta * table.gamma, 0.5, rtol=1e-7)
    assert (table.Saf_broadened >= table.Saf).all()
    assert_allclose(table.Saf_broadened[table.gamma.between(0.85, 1.15)], 12 * AMAX, rtol=1e-4)
    assert (tmp_path / "floor.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "floor.svg").read_text(encoding="utf-8")


def test_the_codes_options(printed):
    table = printed("kokuji", "--level", 1, "--Z", 0.8, "--alpha", 25, *ONE, "--gamma", 1)
    assert table.Saf.item() == pytest.approx(1.6 * 0.8 * 5.892, rel=1e-4)
    table = printed("kokuji", *ONE, "--gamma", 1, "--method", "kaneko_phi", "--phi", "1,0")
    assert table.Saf.item() == pytest.approx(8 * AMAX / 2, rel=1e-4)


def test_a_table_with_even_periods_is_not_taken_for_a_record(printed, tmp_path):
    (tmp_path / "bare.csv").write_text(ROWS)
    table = printed("bare.csv", "--units", "m/s2", *ONE)
    assert table.Saf.max() == pytest.approx(4 * AMAX, rel=1e-4)
    assert 0.2 / 0.85 <= table.Ta.min() < table.Ta.max() <= 3 / 1.15


def test_a_table_without_units_is_warned_of(cli, tmp_path):
    (tmp_path / "bare.csv").write_text(ROWS)
    code, _, err = cli("floor", "bare.csv", *ONE, "--gamma", 1, "--out", "-")
    assert (code, err.count("warning: bare.csv: states no units")) == (0, 1)


def test_a_record_gets_the_exact_answer_too(printed):
    table = printed("r0.csv", *ONE, "--Ta", "0.2,0.5,1", "--broaden", 0)
    exact = qc.floor_spectrum(qc.read_motion("r0.csv"), 0.5, 0.05, 0.05, Ta=[0.2, 0.5, 1])
    assert_allclose(table.Saf_history, exact.Saf.squeeze(), rtol=1e-7)
    assert not np.allclose(table.Saf, table.Saf_history)
    assert "Saf_broadened" not in table


def test_every_method_can_be_asked_for():
    assert [method.value for method in Method] == list(LABELS)


def test_a_range_that_was_not_verified_is_said(cli):
    code, _, err = cli("floor", "kokuji", *ONE, "--Tb", 4, "--out", "-")
    assert code == 0
    assert err.count("warning: outside the range") == 1


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["missing.csv"], "no such file"),
        (["kokuji", "--units", "gal"], "--units does not apply"),
        (["r0.csv", "--soil-type", "2"], "--soil-type does not apply"),
        (["flat.csv", "--dt", "0.01"], "add --record"),
        (["flat.csv", "--Ta", "5"], "extend the table"),
        (["flat.csv", "--Ta", "3"], "set the broadening to 0"),
        (["flat.csv", "--out", "flat.png"], "is the input itself"),
        (["kokuji", "--method", "history"], "needs a record"),
        (["kokuji", "--soil-type", "4"], "1, 2 or 3"),
        (["kokuji", "--ha", "2"], "write 0.02"),
        (["kokuji", "--broaden", "15"], "0.15"),
        (["kokuji", "--gamma", "1", "--Ta", "1"], "either"),
    ],
)
def test_mistakes_write_nothing(cli, tmp_path, arguments, text):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, _, err = cli("floor", *arguments, *ONE)
    assert code == 2
    assert text in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_users_own_file_is_not_written_over(cli, tmp_path):
    (tmp_path / "floor.csv").write_text("mine")
    code, _, err = cli("floor", "kokuji", *ONE)
    assert code == 2
    assert "--out" in err
    assert (tmp_path / "floor.csv").read_text() == "mine"
