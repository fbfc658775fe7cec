import json
import shutil

import numpy as np
import pytest
import xarray as xr

from quakecube.studies.cube import write
from quakecube.studies.cube.format import FORMAT_VERSION, read_metadata
from quakecube.studies.cube.read import load_cube

MAKER = {"motions": [], "backend": "numpy", "device": "made", "host": "here", "version": "0"}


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
        # A block has one site.
        chunks = dict(zip(dims, chunks or shape, strict=True)) | {"site": 1}
        axes = labels | {axis: np.array(values, dtype=float) for axis, values in grid.items()}
        frame = xr.Dataset(coords=axes | (coords or {}))
        coordinates = {
            name: (
                one.dims[0],
                one.values.astype(object if one.dtype.kind in "UT" else one.dtype),
                one.attrs,
            )
            for name, one in frame.coords.items()
        }
        study = {
            "kind": kind,
            "grid": {axis: list(values) for axis, values in grid.items()},
            **{f"{dim}s": [{"name": n, "hash": n} for n in names] for dim, names in labels.items()},
        }
        attrs = {
            "format_version": FORMAT_VERSION,
            "name": "made",
            "kind": kind,
            "precision": "float32"
            if all(v.dtype == "f4" for v in variables.values())
            else "float64",
            "pack_motions": 1,
            "study": json.dumps(study),
            "analyses": json.dumps({name: {} for name in analyses}),
            "chunks": json.dumps(chunks),
            "results": json.dumps(list(variables)),
        }
        path = tmp_path / "made/cube.zarr"
        shutil.rmtree(path, ignore_errors=True)
        results = dict.fromkeys(variables, (dims, {"units": "1"}))
        layout = write.write_frame(path, attrs, coordinates, results, tmp_path)
        for number in range(layout.blocks.count):
            region = tuple(layout.blocks.region(number).values())
            block = {name: values[region][0] for name, values in variables.items()}
            for file, content in write.encode_block(layout, number, block, [MAKER]).items():
                file.write_bytes(content)
        metadata = read_metadata(path)
        metadata[".zattrs"]["complete"] = 1
        write.publish(path, metadata, tmp_path)
        return load_cube(path.parent)

    return make
