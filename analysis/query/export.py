"""Writes a cube as netCDF or CSV."""

import json
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakecube.analysis.output import check_target
from quakecube.analysis.query import reductions
from quakecube.analysis.query.netcdf import open_results, write_netcdf
from quakecube.analysis.query.query import Pieces, find_variable, with_warning
from quakecube.analysis.query.rows import write_csv
from quakecube.analysis.query.tiles import on_dims, shape_of, tiles
from quakecube.studies.atomic import replacing
from quakecube.studies.cube.read import Cube
from quakecube.studies.errors import InputError, QuakecubeWarning


def export(
    results: str | os.PathLike[str],
    file: str | os.PathLike[str],
    *,
    variables: str | Sequence[str] = (),
    partial: bool = False,
    force: bool = False,
) -> None:
    """Write the cube in a results folder to a ``.nc`` or a ``.csv`` file.

    netCDF holds everything, bit for bit. CSV has a row for each cell, and a column for each
    dimension and each of ``variables`` (by default, the results of the study's kind). The file
    appears whole or not at all, and replaces another only with ``force``. An unfinished cube is
    refused, unless ``partial``: missing cells are then NaN.
    """
    file = Path(file)
    names = [variables] if isinstance(variables, str) else list(variables)
    names = list(dict.fromkeys(name.strip() for text in names for name in text.split(",")))
    ending = file.suffix.lower()
    if ending not in (".nc", ".nc4", ".csv"):
        raise InputError(f"{file}: the name must say the format; end it in .nc or .csv")
    if names and ending != ".csv":
        raise InputError("a netCDF file holds all variables; choose among them only for a .csv")
    with open_results(results, partial=partial) as cube:
        check_target(file, cube.path, force)
        with replacing(file) as draft:
            if ending == ".csv":
                _write_csv(cube, names or json.loads(cube.data.attrs["results"]), draft)
                return
            write_netcdf(cube, draft)
        if not cube.data.attrs["complete"]:
            text = "the cube is unfinished; its missing cells are NaN, and the waves are left out"
            warnings.warn(text, QuakecubeWarning, stacklevel=2)


def _write_csv(cube: Cube, names: Sequence[str], path: Path) -> None:
    data = cube.data
    columns = [find_variable(data, name) for name in names]
    widest = max(columns, key=lambda column: column.ndim)
    dims = dict.fromkeys(str(dim) for column in (widest, *columns) for dim in column.dims)
    sizes = {dim: data.sizes[dim] for dim in dims}

    def pieces() -> Pieces:
        budget = max(1, reductions.READ // len(columns))
        for tile in tiles(sizes, budget, widest.encoding.get("preferred_chunks")):
            parts = [
                on_dims(column.variable.isel(tile, missing_dims="ignore"), list(sizes))
                for column in columns
            ]
            yield tile, [np.broadcast_to(part, shape_of(tile)) for part in parts]

    with path.open("w", encoding="utf-8", newline="") as stream:
        labels = {dim: data[dim].values for dim in sizes}
        write_csv(stream, labels, names, with_warning(cube, pieces()))
