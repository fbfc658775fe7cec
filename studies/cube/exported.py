"""Reads the netCDF file that ``quakecube export`` writes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import Motion


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise InputError(
            f"{path}: the file is damaged ({error}); copy it or export it again"
        ) from None


class _Checked(BackendArray):
    """HDF5 checks each chunk, but its error does not name the file."""

    def __init__(self, variable: xr.Variable, path: Path) -> None:
        self.variable = variable
        self.path = path
        self.shape = variable.shape
        self.dtype = variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        with _naming_damage(self.path):
            return self.variable[key].values


def open_export(path: Path, *, dask: bool) -> xr.Dataset:
    refusal = InputError(
        f"{path}: holds no cube, or is damaged; give the folder that 'quakecube run' wrote, "
        "or a netCDF file from 'quakecube export'"
    )
    try:
        stored = xr.open_dataset(path, engine="netcdf4", cache=False)
    except (OSError, ValueError, RuntimeError, AttributeError):
        raise refusal from None
    if not {"format_version", "study", "complete"} <= set(stored.attrs):
        stored.close()
        raise refusal
    with _naming_damage(path):
        for coordinate in stored.coords.values():
            coordinate.variable.load()
    data = stored.copy()
    for name in stored.data_vars:
        variable = stored.variables[name]
        lazy = indexing.LazilyIndexedArray(_Checked(variable, path))
        checked = xr.Variable(variable.dims, lazy, variable.attrs, variable.encoding)
        data[name] = (
            checked.chunk(variable.encoding.get("preferred_chunks", -1)) if dask else checked
        )
    data.set_close(stored.close)
    return data


def read_exported_wave(path: Path, site: int, motion: int, name: str) -> Motion:
    with _naming_damage(path), xr.open_dataset(path, group="waves", engine="netcdf4") as waves:
        own = waves.isel(site=site, motion=motion)
        acc = waves.acc[int(own.start) : int(own.start + own.samples)].values
        return Motion(acc, float(own["dt"]), name)
