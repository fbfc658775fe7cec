"""A whole cube in one netCDF-4 file, and the way back.

The root group is the cube as xarray shows it. The group ``waves`` has the accelerations end to
end in ``acc``, with ``start``, ``samples`` and ``dt`` for each site and motion.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from quakecube.analysis.query import reductions
from quakecube.analysis.query.selection import is_numeric
from quakecube.analysis.query.tiles import tiles
from quakecube.studies.cube.read import Cube, load_cube
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import Motion


@dataclass(frozen=True)
class ExportedCube(Cube):
    """A cube whose ``path`` is a netCDF file."""

    def wave(self, site: int, motion: int) -> Motion:
        with xr.open_dataset(self.path, group="waves", engine="netcdf4") as waves:
            own = waves.isel(site=site, motion=motion)
            acc = waves.acc[int(own.start) : int(own.start + own.samples)].values
            return Motion(acc, float(own["dt"]), str(self.data.motion.values[motion]))


@contextmanager
def open_results(
    results: str | os.PathLike[str], *, partial: bool = False, dask: bool = False
) -> Iterator[Cube]:
    """The cube in a results folder, or in a netCDF file that was exported from one.

    Analyses need ``dask`` to compute on it. Without, a selection is read with no graph of tasks.
    """
    path = Path(results)
    if not path.is_file():
        cube = load_cube(path, partial=True)
        if not dask:
            # The attributes are those of load_cube, which has checked that no chunk is missing.
            data = xr.open_zarr(cube.path, chunks=None, zarr_format=2, consolidated=True)
            cube = replace(cube, data=data.assign_attrs(cube.data.attrs))
    else:
        try:
            data = xr.open_dataset(path, engine="netcdf4", chunks={} if dask else None)
        except (OSError, ValueError):
            data = xr.Dataset()
        cube = ExportedCube(path, data)
    with cube.data:
        if not {"format_version", "study", "complete"} <= set(cube.data.attrs):
            raise InputError(
                f"{path}: holds no cube; give the folder that 'quakecube run' wrote, "
                "or a netCDF file from 'quakecube export'"
            )
        if not cube.data.attrs["complete"] and not partial:
            raise InputError(
                f"{path}: the cube is unfinished; run the study again to resume it, "
                "or add --partial to use the cells that are there"
            )
        yield cube


def write_netcdf(cube: Cube, path: Path) -> None:
    import netCDF4

    data = cube.data
    large = [name for name, variable in data.data_vars.items() if variable.dtype.kind == "f"]
    frame = data.drop_vars(large).drop_encoding()
    for name, variable in frame.variables.items():
        if not is_numeric(variable):
            frame[name] = variable.dims, variable.values.astype(object), variable.attrs
    frame.set_coords(list(data.coords)).to_netcdf(path, engine="netcdf4")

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
                chunksizes=[min(chunks.get(dim, size), size) for dim, size in sizes.items()],
            )
            target.setncatts(source.attrs)
            for tile in tiles(sizes, reductions.READ, chunks):
                target[tuple(tile.values())] = source.isel(tile).values
            # Otherwise each variable keeps its own cache of chunks until the file is closed.
            target.set_var_chunk_cache(size=0)

        if not data.attrs["complete"]:
            return
        waves, end = file.createGroup("waves"), 0
        waves.createDimension("sample", None)
        acc = waves.createVariable("acc", "f8", ("sample",), chunksizes=[4096])
        acc.units = "m/s2"
        shape = data.sizes["site"], data.sizes["motion"]
        start, samples, dt = np.zeros(shape, "i8"), np.zeros(shape, "i8"), np.zeros(shape)
        for place in np.ndindex(shape):
            wave = cube.wave(*place)
            start[place], samples[place], dt[place] = end, wave.acc.size, wave.dt
            acc[end : end + wave.acc.size] = wave.acc
            end += wave.acc.size
        for label, values in (("start", start), ("samples", samples), ("dt", dt)):
            waves.createVariable(label, values.dtype, ("site", "motion"))[:] = values
        waves["dt"].units = "s"
