"""Cubes of format 1 open, report, resume and extend, and the same study gives the same numbers."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import quakecube as qc

STORED = Path(__file__).parent / "stored"
NAMES = ["spectra", "floor", "relative", "bilinear", "isolation"]
pytestmark = pytest.mark.filterwarnings("ignore::quakecube.QuakecubeWarning")


@pytest.fixture
def unpack(tmp_path):
    def unpack(name):
        shutil.unpack_archive(STORED / f"format1-{name}.zip", tmp_path)
        return tmp_path

    return unpack


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("quakecube.campaign._report", lambda *given, **more: [])


def assert_same_numbers(cube, released):
    """Every released variable and coordinate is there, with its dimensions, units and values."""
    for name, old in released.variables.items():
        new = cube[name]
        assert (new.dims, new.attrs.get("units")) == (old.dims, old.attrs.get("units")), name
        if old.dtype.kind == "f":
            floor = 1e-12 * np.nanmax(np.abs(old.values), initial=0)
            assert_allclose(new.values, old.values, rtol=1e-8, atol=floor, err_msg=name)
        elif name != "flags":
            assert new.values.tolist() == old.values.tolist(), name


def key_paths(value, path=""):
    if isinstance(value, dict):
        below = [key_paths(item, f"{path}/{key}") for key, item in value.items()]
    else:
        below = [key_paths(item, path) for item in value] if isinstance(value, list) else []
    return {path}.union(*below)


@pytest.mark.parametrize("name", NAMES)
def test_a_released_cube_opens_whole(unpack, name):
    folder = unpack(name) / "finished"
    assert_same_numbers(qc.open_cube(folder), xr.open_zarr(folder / "cube.zarr"))


@pytest.mark.parametrize("name", NAMES)
def test_a_released_cube_is_not_called_damaged(unpack, cli, name):
    code, printed, _ = cli("verify", unpack(name) / "finished")
    assert (code, "no damage found" in printed) == (0, True)


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("name", NAMES)
def test_a_released_study_gives_the_released_numbers(unpack, name):
    folder = unpack(name)
    cube = qc.run(folder / "study.yaml", folder / "again", progress=False)
    assert_same_numbers(cube, xr.open_zarr(folder / "finished/cube.zarr"))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_report_keeps_the_released_keys_and_files(unpack, name):
    folder = unpack(name)
    released = json.loads((folder / "finished/fits.json").read_bytes())
    qc.report(folder / "finished")
    fits = json.loads((folder / "finished/fits.json").read_bytes())
    assert key_paths(released) - key_paths(fits) == set()
    charts = {file.name for file in (folder / "finished/charts").iterdir()}
    assert set(json.loads((folder / "charts.json").read_bytes())) - charts == set()


@pytest.mark.usefixtures("no_report")
def test_an_unfinished_cube_with_waves_on_a_soil_column_resumes(unpack):
    folder = unpack("spectra")
    with pytest.raises(qc.InputError, match="unfinished"):
        qc.open_cube(folder / "unfinished")
    assert qc.open_cube(folder / "unfinished", partial=True).Sa.isnull().any()
    cube = qc.run(folder / "study.yaml", folder / "unfinished", progress=False)
    assert_same_numbers(cube, xr.open_zarr(folder / "finished/cube.zarr"))


@pytest.mark.usefixtures("no_report")
def test_a_released_cube_extends(unpack):
    folder = unpack("spectra")
    released = xr.open_zarr(folder / "finished/cube.zarr").load()
    study = json.loads((folder / "study.yaml").read_bytes())
    study["motions"][0]["synthetic"]["phases"]["random"] = 3
    (folder / "study.yaml").write_text(json.dumps(study))
    cube = qc.run(folder / "study.yaml", folder / "finished", extend=True, progress=False)
    assert_same_numbers(cube.isel(motion=[0, 1]), released)
    fresh = qc.run(folder / "study.yaml", folder / "fresh", progress=False)
    assert_allclose(cube.Sa, fresh.Sa, rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("one damping", {"number": 3}), ("four dampings", {"damping": [0.02, 0.05, 0.1, 0.2]})],
)
def test_the_same_seed_gives_the_released_wave(name, arguments):
    released = json.loads((STORED / "waves.json").read_bytes())[name]
    wave = qc.design_wave(qc.CodeSpectrum(soil_type=2), seed=1, **arguments)
    assert_allclose(wave.motion.acc[::50], released, rtol=0, atol=1e-9)
