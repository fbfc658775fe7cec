"""A cube of format 1, as it was once written, must open and report for ever."""

import json
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import quakecube as qc
from quakecube.studies.cube.read import load_cube


@pytest.fixture
def old(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "stored/format1.zip", tmp_path / "results/rd")
    return tmp_path / "results/rd"


def test_it_opens_whole(old):
    cube = load_cube(old)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        xr.testing.assert_identical(cube.data.compute(), xr.open_zarr(old / "cube.zarr").compute())
    assert tuple(vars(cube.progress).values()) == (12, 12, 144, 144)
    assert np.isfinite(cube.data.TG.sel(site="stiff")).all()
    assert np.isfinite(cube.data.fit_min[:, 2]).all()
    for site, motion in np.ndindex(2, 3):
        wave = cube.wave(site, motion)
        stored = cube.data.isel(site=site, motion=motion)
        assert wave.pga == stored.PGA
        again = qc.relative_displacement(wave, **cube.study["grid"], backend="numpy")
        assert_allclose(stored.dSd, again.dSd, rtol=0.005)


def test_its_report_can_be_redone(old, cli):
    def design():
        return [
            row["design"] for row in json.loads((old / "fits.json").read_bytes())["rd"]["table"]
        ]

    before = design()
    (old / "fits.json").unlink()
    code, _, log = cli("report", old)
    assert code == 0, log
    assert_allclose(design(), before, rtol=1e-9)
    assert "stiff" in (old / "report.html").read_text(encoding="utf-8")


def test_the_documented_ways_to_read_it_without_quakecube(old, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[2] / "docs/cube-format.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert (np.abs(names["acc"]).max(), names["dt"]) == (pytest.approx(0.5), 0.01)
    (record,) = json.loads(names["records"][:1][0])
    assert {"motions": [0], "backend": "numba", "host": "node1"}.items() <= record.items()
