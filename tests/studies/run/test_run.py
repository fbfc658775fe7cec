"""From a study file to a cube."""

import json
import warnings

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import quakecube as qc
from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.run import plan

GRIDS = [
    ("response_spectrum", {"period": [0, 0.05, 0.3, 1, 4], "damping": [0, 0.05]}),
    ("floor_spectrum", {"Tb": [0.2, 1], "hb": [0.02, 0.1], "ha": [0.02], "gamma": [0.5, 1, 3]}),
    ("floor_spectrum", {"Tb": [0, 1], "hb": [0.02], "ha": [0, 0.02], "Ta": [0, 0.5, 1]}),
    (
        "relative_displacement",
        {"period": [0, 1], "alpha": [0, 1, 2], "damping": [0.05], "damping2": [0.02, 0.05]},
    ),
]


@pytest.mark.parametrize(("kind", "grid"), GRIDS)
def test_a_cube_of_many_blocks_equals_the_function(kind, grid, write_study, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "_MOST_CELLS", 4)
    study = write_study(json.dumps({"kind": kind, "motions": [{"files": "r*.csv"}], "grid": grid}))
    qc.run(study, out=tmp_path / "out", progress=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cube = xr.open_zarr(tmp_path / "out/cube.zarr")
    motions = [qc.read_motion(tmp_path / f"r{i}.csv") for i in range(3)]
    for name, direct in getattr(qc, kind)(motions, **grid, backend="numpy").items():
        assert cube[name].dims == ("site", *direct.dims)
        assert {"units", "long_name"} <= set(cube[name].attrs)
        assert_allclose(cube[name][0], direct, rtol=1e-9)
    assert_allclose(cube.PGA[0], [motion.pga for motion in motions])
    assert cube.attrs["format_version"] == 2


def test_the_shipped_rd_study_meets_the_independent_table(expected, cli, tmp_path):
    code, _, log = cli("run", "rd", "--out", tmp_path)
    assert code == 0
    assert "cells: " in log
    assert "\x1b" not in log
    fits = json.loads((tmp_path / "fits.json").read_text(encoding="utf-8"))
    ours = {(row["period"], row["alpha"]): row for row in fits["rd"]["table"]}
    for row in expected("p695_farfield_rd.csv").itertuples():
        fitted = ours[row.period, row.alpha]
        assert fitted["mean"] == pytest.approx(row.RD_mean, rel=2e-4)
        assert fitted["std"] == pytest.approx(row.RD_std, rel=3e-4)
        assert fitted["design"] == pytest.approx(fitted["mean"] + fitted["std"])
    cube = qc.open_cube(tmp_path)
    assert cube.magnitude.sel(motion="KOBE/NIS090") == 6.9
    assert np.isfinite(cube.distance).all()
    assert (tmp_path / "charts/rd.png").read_bytes().startswith(b"\x89PNG")


def test_blocks_cover_every_cell_once():
    blocks = Blocks({"site": 2, "motion": 5, "x": 7}, {"site": 1, "motion": 2, "x": 3})
    covered = np.zeros((2, 5, 7))
    for number in range(blocks.count):
        covered[tuple(blocks.region(number).values())] += 1
    assert (covered == 1).all()
