"""Reads a cube."""

import json
import os
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import xarray as xr

from quakecube.studies.cube.format import (
    CUBE,
    EXTENSION,
    has_wave,
    read_layout,
    read_wave,
    wave_key,
)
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

    @property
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
        layout = read_layout(self.path)
        blocks, done = layout.blocks, layout.finished()
        cells = sum(map(blocks.cells, done))
        return Completion(len(done), blocks.count, cells, prod(blocks.sizes.values()))

    def wave(self, site: int, motion: int) -> Motion:
        """The acceleration that the structures felt, by position along site and motion."""
        study, name = self.study, str(self.data.motion.values[motion])
        key = wave_key(study["motions"][motion]["hash"], study["sites"][site]["hash"])
        if not has_wave(self.path, key):
            raise InputError(f"{self.path}: the wave {name} is missing; run the study again")
        return read_wave(self.path, key, name)


def load_cube(folder: str | os.PathLike[str], *, partial: bool = False) -> Cube:
    """The cube in a results folder. An unfinished one is refused, unless ``partial``."""
    from quakecube.studies.cube.lazy import lazy_array

    # A run that is killed between the two renames that end --extend leaves only the extension.
    inside = (Path(folder, name) for name in (CUBE, EXTENSION))
    path = next((path for path in inside if path.is_dir()), Path(folder))
    layout = read_layout(path)
    data = xr.open_zarr(path, zarr_format=2, consolidated=True)
    # A chunk that a copy has left out would read as NaN, which a mean passes over in silence.
    done, total = len(layout.finished()), layout.blocks.count
    if done < total:
        data.attrs["complete"] = 0
    if not data.attrs["complete"] and not partial:
        raise InputError(
            f"{folder}: the cube is unfinished, with {done:,} of {total:,} blocks; "
            "run the study again to resume it"
        )
    for name, (_, meta) in layout.results.items():
        data.variables[name].data = lazy_array(path / name, meta, whole=done == total)
    return Cube(path, data)


def open_cube(folder: str | os.PathLike[str], *, partial: bool = False) -> xr.Dataset:
    """The results of a study, read lazily.

    An unfinished cube is refused, unless ``partial`` is true: missing cells are then NaN.
    """
    return load_cube(folder, partial=partial).data
