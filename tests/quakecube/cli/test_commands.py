import io
import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import quakecube as qc
from gpukern import backends, cpu
from quakecube.campaign import validate
from quakecube.studies.shipped import shipped_studies


def test_help_imports_nothing_heavy(tmp_path):
    (tmp_path / "analysis.py").write_text("raise SystemExit('shadowed')")
    command = [sys.executable, "-X", "importtime", "-m", "quakecube", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert "doctor" in done.stdout
    assert not {"numpy", "xarray", "numba"} & set(done.stderr.split())


@pytest.mark.usefixtures("write_study")
def test_spectrum_prints_csv(cli, tmp_path):
    record = tmp_path / "r0.csv"
    code, out, _ = cli("spectrum", record, "--period", "0,0.1:10:3", "--damping", "0.02,0.05")
    assert code == 0
    direct = qc.response_spectrum(qc.read_motion(record), [0, 0.1, 1, 10], [0.02, 0.05])
    assert_allclose(pd.read_csv(io.StringIO(out)).Sa, direct.Sa.values.ravel(), rtol=1e-7)
    assert cli("spectrum", record, "--out", record)[0] == 2
    assert cli("spectrum", record, "--period", "0,05")[0] == 2


@pytest.mark.parametrize("name", shipped_studies())
def test_init_copies_a_study_that_validates(name, cli, tmp_path):
    assert cli("init", name, "--out", tmp_path)[0] == 0
    copy = tmp_path / f"{name}.yaml"
    assert validate(copy)[0].resolved() == validate(name)[0].resolved()
    copy.write_text("edited")
    assert cli("init", name, "--out", tmp_path)[0] == 2
    assert copy.read_text() == "edited"


def test_plan_counts_cells(cli, write_study):
    study = write_study(
        """
        kind: response_spectrum
        motions: [{files: r*.csv}]
        grid: {period: {log: [0.1, 10], count: 500}, damping: [0.02, 0.05]}
        """
    )
    code, out, _ = cli("plan", study)
    assert code == 0
    assert "3,000 = " in out
    assert all(word in out for word in ("blocks", "disk", "memory", "time"))


def test_doctor_passes_a_sound_back_end_and_fails_a_wrong_one(cli, monkeypatch):
    code, out, _ = cli("doctor")
    assert code == 0
    assert "numba: " in out
    convolve = cpu.convolve
    monkeypatch.setattr(cpu, "convolve", lambda *args: convolve(*args) * 1.01)
    code, out, _ = cli("doctor")
    assert code == 1
    assert "WRONG" in out


@pytest.mark.usefixtures("write_study")
def test_a_named_back_end_never_falls_back(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(backends._opened, "cupy", "no CUDA device is visible")
    code, out, error = cli("spectrum", tmp_path / "r0.csv", "--backend", "cupy")
    assert (code, out) == (2, "")
    assert "no CUDA device is visible" in error
