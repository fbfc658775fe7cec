"""A cube of format 2, as it was once written, must open, resume and extend for ever."""

import json
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import quakecube as qc
from quakecube.studies.cube.read import load_cube

pytestmark = pytest.mark.filterwarnings("ignore::quakecube.QuakecubeWarning")


@pytest.fixture
def folder(tmp_path):
    """Two records on bedrock and on a soil column: ``finished``, ``unfinished`` and their study."""
    shutil.unpack_archive(Path(__file__).parent / "stored/format2.zip", tmp_path)
    return tmp_path


def run(folder, out, **options):
    return qc.run(folder / "study.yaml", folder / out, progress=False, report=False, **options)


def test_it_opens_whole_and_is_undamaged(folder, cli):
    cube = load_cube(folder / "finished")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        xr.testing.assert_identical(cube.data.compute(), xr.open_zarr(cube.path).compute())
    assert cube.data.attrs["format_version"] == 2
    assert cli("verify", folder / "finished")[0] == 0
    for site, motion in np.ndindex(2, 2):
        wave = cube.wave(site, motion)
        stored = cube.data.isel(site=site, motion=motion)
        assert wave.pga == stored.PGA
        again = qc.response_spectrum(wave, **cube.study["grid"], backend="numpy")
        np.testing.assert_allclose(stored.Sa, again.Sa, rtol=1e-8)


def test_it_resumes(folder, cli):
    assert "UNFINISHED, and no damage found" in cli("verify", folder / "unfinished")[1]
    resumed = run(folder, "unfinished")
    finished = qc.open_cube(folder / "finished")
    np.testing.assert_allclose(resumed.Sa, finished.Sa, rtol=1e-8)


def test_it_extends(folder):
    released = qc.open_cube(folder / "finished").Sa.compute()
    study = json.loads((folder / "study.yaml").read_bytes())
    study["grid"]["period"].append(0.7)
    (folder / "study.yaml").write_text(json.dumps(study))
    extended = run(folder, "finished", extend=True).Sa
    np.testing.assert_array_equal(extended.sel(period=released.period), released)
    np.testing.assert_allclose(extended, run(folder, "fresh").Sa, rtol=1e-8)


def test_the_documented_ways_to_read_it_without_quakecube(folder, monkeypatch):
    shutil.copytree(folder / "finished", folder / "results/rd")
    monkeypatch.chdir(folder)
    page = (Path(__file__).parents[2] / "docs/cube-format.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert (np.abs(names["acc"]).max(), names["dt"]) == (pytest.approx(1), 0.02)
    assert json.loads(names["records"][:1][0])[0]["host"] == "node1"
