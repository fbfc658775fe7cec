"""Opens a cube: in a results folder, or exported to a netCDF file."""

from __future__ import annotations

import json
import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any, Self

import xarray as xr

from quakecube.studies.cube.encoding import DamagedFile
from quakecube.studies.cube.exported import open_export, read_exported_wave
from quakecube.studies.cube.format import (
    CUBE,
    EXTENSION,
    Layout,
    array_names,
    dims_of,
    layout_of,
    numbered_files,
    read_layout,
    read_metadata,
)
from quakecube.studies.cube.labels import Labels
from quakecube.studies.cube.lazy import result_array
from quakecube.studies.cube.wave_folders import wave_store
from quakecube.studies.cube.waves import WaveStore, all_places, place_in
from quakecube.studies.cube.xarray_adapter import for_xarray
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import Motion


@dataclass(frozen=True)
class Completion:
    """How far a run has come."""

    finished_blocks: int
    total_blocks: int
    finished_cells: int
    total_cells: int


@dataclass(frozen=True)
class Cube:
    """All that an analysis may use. ``data`` is lazy: it is read chunk by chunk."""

    path: Path
    data: xr.Dataset

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.data.close()

    @cached_property
    def study(self) -> dict[str, Any]:
        """The resolved study: kind, peaks, model, grid, motions and sites."""
        study: dict[str, Any] = json.loads(self.data.attrs["study"])
        return study

    @property
    def analyses(self) -> dict[str, Any]:
        """The options of each analysis that the study asks for."""
        analyses: dict[str, Any] = json.loads(self.data.attrs.get("analyses", "{}"))
        return analyses

    @property
    def progress(self) -> Completion:
        """What is on disk now. ``data.attrs["complete"]`` says whether the cube is finished."""
        blocks = self._layout.blocks
        done = self._layout.finished()
        cells = sum(map(blocks.cells, done))
        return Completion(len(done), blocks.count, cells, prod(blocks.sizes.values()))

    @property
    def finished_waves(self) -> int:
        return len(self._waves.present(all_places(self.study)))

    @property
    def releases(self) -> dict[str, int]:
        """The number of blocks that each version of quakecube worked on."""
        if self.data.attrs["complete"] and "releases" in self.data.attrs:
            return dict(json.loads(self.data.attrs["releases"]))
        counts: Counter[str] = Counter()
        # A netCDF file has no records of blocks.
        recorded = self._layout.recorded() if self.path.is_dir() else set()
        for number in recorded:
            # The results do not depend on the record, so a damaged one is skipped.
            with suppress(DamagedFile):
                counts.update({entry["version"] for entry in self._layout.record(number)})
        return dict(counts)

    def wave(self, site: int, motion: int) -> Motion:
        """The acceleration that the structures felt, by position along site and motion."""
        name = str(self.data.motion.values[motion])
        # A negative position counts from the end.
        site = range(len(self.study["sites"]))[site]
        motion = range(len(self.study["motions"]))[motion]
        return self._waves.motions([place_in(self.study, site, motion)], [name])[0]

    @cached_property
    def _layout(self) -> Layout:
        return read_layout(self.path)

    @cached_property
    def _waves(self) -> WaveStore:
        return wave_store(self._layout)


@dataclass(frozen=True)
class ExportedCube(Cube):
    """A cube whose ``path`` is a netCDF file."""

    def wave(self, site: int, motion: int) -> Motion:
        return read_exported_wave(self.path, site, motion, str(self.data.motion.values[motion]))


def find_cube(folder: str | os.PathLike[str]) -> Path:
    """The cube in a results folder, or else the path itself."""
    # A run that is killed between the two renames that end --extend leaves only the extension.
    inside = (Path(folder, name) for name in (CUBE, EXTENSION))
    return next((path for path in inside if path.is_dir()), Path(folder))


def load_cube(results: str | os.PathLike[str], *, partial: bool = False, dask: bool = True) -> Cube:
    """The cube in a results folder, or in a netCDF file that was exported from one.

    An unfinished cube is refused, unless ``partial``. Analyses need ``dask`` to compute on it.
    Without, a selection is read with no graph of tasks.
    """
    path = find_cube(results)
    cube: Cube
    if path.is_file():
        cube = ExportedCube(path, open_export(path, dask=dask))
        state = ""
    else:
        cube, state = _open_folder(path, dask)
    if not cube.data.attrs["complete"] and not partial:
        cube.data.close()
        raise InputError(
            f"{results}: the cube is unfinished{state}; run the study again to resume it, "
            "or add --partial (partial=True) to use the cells that are there"
        )
    return cube


def _open_folder(path: Path, dask: bool) -> tuple[Cube, str]:
    """Open the cube. Also returns a phrase that says how much of it is finished."""
    metadata = read_metadata(path)
    layout = layout_of(path, metadata)
    attrs = dict(metadata[".zattrs"])
    attrs.pop("coordinates", None)
    done = layout.finished()
    total = layout.blocks.count
    state = f", with {len(done):,} of {total:,} blocks"
    if attrs["complete"] and len(done) < total:
        first = next(number for number in range(total) if number not in done)
        lost = [str(file) for file in layout.files_of(first) if not file.exists()]
        state += f", since it has lost {' and '.join(lost)}"
        attrs["complete"] = 0

    labels = Labels(layout, metadata)
    coordinates = {}
    variables = {}
    for name in array_names(metadata):
        dims = dims_of(metadata, name)
        about = dict(metadata[f"{name}/.zattrs"])
        del about["_ARRAY_DIMENSIONS"]
        if name in layout.results:
            present = None if len(done) == total else numbered_files(path / name)
            array = result_array(layout, name, present)
        elif labels.is_coordinate(name):
            coordinates[name] = xr.Variable(dims, labels.read(name), about)
            continue
        else:
            array = labels.open(name)
        encoding = {"preferred_chunks": dict(zip(dims, array.meta["chunks"], strict=True))}
        values = array.for_dask() if dask else for_xarray(array)
        variables[name] = xr.Variable(dims, values, about, encoding)
    return Cube(path, xr.Dataset(variables, coordinates, attrs)), state


def open_cube(folder: str | os.PathLike[str], *, partial: bool = False) -> xr.Dataset:
    """Open the results of a study. Values are read, and checked, only when they are needed.

    Parameters
    ----------
    folder : path
        A results folder that ``run`` wrote, or a netCDF file that ``export`` wrote.
    partial : bool
        Accept an unfinished cube. Its missing cells are NaN.

    Returns
    -------
    xarray.Dataset
        The variables of the study's kind over ``site``, ``motion`` and the axes of the grid, and
        the facts about each wave, such as ``PGA``. Each has SI ``units`` and a ``long_name``.

    Raises
    ------
    InputError
        If the cube is unfinished, or a file is lost or damaged. The message names the file.
        Damage to a result is found when that result is read.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("pulse.txt").write_text("0\\n1\\n-2\\n1\\n0\\n")
    >>> _ = pathlib.Path("study.yaml").write_text('''
    ... kind: response_spectrum
    ... motions: [{files: pulse.txt, units: m/s2, dt: 0.01}]
    ... grid: {period: [0, 1], damping: 0.05}
    ... ''')
    >>> _ = qc.run("study.yaml", "out", progress=False, report=False)
    >>> float(qc.open_cube("out").Sa.sel(period=0).squeeze())
    2.0
    """
    return load_cube(folder, partial=partial).data
