import json

import numpy as np
import pytest
import xarray as xr

from quakecube.studies.cube.blocks import Blocks
from quakecube.studies.cube.format import RECORDS
from quakecube.studies.cube.read import load_cube


@pytest.fixture
def make_cube(tmp_path):
    """Writes variables over site, motion and ``grid`` as a cube, without running a study."""

    def make(
        variables, grid, *, kind="relative_displacement", chunks=None, coords=None, analyses=()
    ):
        dims = ("site", "motion", *grid)
        shape = next(iter(variables.values())).shape
        labels = {
            dim: np.array([f"{dim[0]}{i}" for i in range(size)], dtype=object)
            for dim, size in zip(dims[:2], shape, strict=False)
        }
        chunks = dict(zip(dims, chunks or shape, strict=True))
        data = xr.Dataset(
            {name: (dims, values, {"units": "1"}) for name, values in variables.items()},
            labels | {axis: np.array(v, dtype=float) for axis, v in grid.items()} | (coords or {}),
            {"format_version": 1, "name": "made", "kind": kind, "complete": 1}
            | {
                "study": json.dumps(
                    {"kind": kind, "grid": {axis: list(v) for axis, v in grid.items()}}
                )
            }
            | {"analyses": json.dumps({name: {} for name in analyses})}
            | {"chunks": json.dumps(chunks), "results": json.dumps(list(variables))},
        )
        encoding = {name: {"chunks": tuple(chunks.values())} for name in variables}
        data.to_zarr(tmp_path / "made/cube.zarr", mode="w", zarr_format=2, encoding=encoding)
        records = tmp_path / "made/cube.zarr" / RECORDS
        records.mkdir(parents=True)
        for number in range(Blocks(dict(data.sizes), chunks).count):
            (records / str(number)).touch()
        return load_cube(tmp_path / "made")

    return make
