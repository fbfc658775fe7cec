"""A whole cube in one netCDF-4 file, in which HDF5 keeps a checksum of each chunk of numbers.

The root group is the cube as xarray shows it. The group ``waves`` has the accelerations end to
end in ``acc``, with ``start``, ``samples`` and ``dt`` for each site and motion.
"""

from pathlib import Path
from typing import Any

import numpy as np

from quakecube.analysis.query import reductions
from quakecube.analysis.query.selection import is_numeric
from quakecube.analysis.query.tiles import tiles
from quakecube.studies.cube.read import Cube

_SAMPLES_IN_A_CHUNK = 4096


def write_netcdf(cube: Cube, path: Path) -> None:
    import netCDF4

    data = cube.data
    large = [name for name, variable in data.data_vars.items() if variable.dtype.kind == "f"]
    frame = data.drop_vars(large).drop_encoding()
    for name, variable in frame.variables.items():
        if not is_numeric(variable):
            frame[name] = variable.dims, variable.values.astype(object), variable.attrs
    numbers = [name for name, variable in frame.variables.items() if is_numeric(variable)]
    encoding = {name: {"fletcher32": True} for name in numbers}
    frame.set_coords(list(data.coords)).to_netcdf(path, engine="netcdf4", encoding=encoding)

    with netCDF4.Dataset(path, "a") as file:
        for dim, size in data.sizes.items():
            if dim not in file.dimensions:
                file.createDimension(str(dim), size)
        for name in large:
            source = data.variables[name]
            sizes = {str(dim): size for dim, size in source.sizes.items()}
            chunks = source.encoding.get("preferred_chunks", {})
            target = file.createVariable(
                str(name),
                source.dtype.name,
                tuple(sizes),
                fill_value=np.nan,
                fletcher32=True,
                chunksizes=[min(chunks.get(dim, size), size) for dim, size in sizes.items()],
            )
            target.setncatts(source.attrs)
            for tile in tiles(sizes, reductions.READ, chunks):
                target[tuple(tile.values())] = source.isel(tile).values
            # Otherwise each variable keeps its own cache of chunks until the file is closed.
            target.set_var_chunk_cache(size=0)

        if data.attrs["complete"]:
            _write_waves(cube, file.createGroup("waves"))


def _write_waves(cube: Cube, group: Any) -> None:
    group.createDimension("sample", None)
    acc = group.createVariable(
        "acc", "f8", ("sample",), chunksizes=[_SAMPLES_IN_A_CHUNK], fletcher32=True
    )
    acc.units = "m/s2"
    shape = cube.data.sizes["site"], cube.data.sizes["motion"]
    start = np.zeros(shape, "i8")
    samples = np.zeros(shape, "i8")
    dt = np.zeros(shape)
    end = 0
    for place in np.ndindex(shape):
        wave = cube.wave(*place)
        start[place] = end
        samples[place] = wave.acc.size
        dt[place] = wave.dt
        acc[end : end + wave.acc.size] = wave.acc
        end += wave.acc.size
    for name, values in (("start", start), ("samples", samples), ("dt", dt)):
        group.createVariable(name, values.dtype, ("site", "motion"), fletcher32=True)[:] = values
    group["dt"].units = "s"
