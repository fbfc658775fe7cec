"""Writes a cube as netCDF or CSV."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakecube.analysis.output import check_target
from quakecube.analysis.query import reductions
from quakecube.analysis.query.netcdf import write_netcdf
from quakecube.analysis.query.query import Pieces, find_variable, warn_of_unsafe_gs, with_warning
from quakecube.analysis.query.rows import write_csv
from quakecube.analysis.query.selection import select
from quakecube.analysis.query.tiles import on_dims, shape_of, tiles
from quakecube.studies.atomic import replacing
from quakecube.studies.cube.read import Cube, load_cube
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

    The file appears whole or not at all.

    Parameters
    ----------
    results : path
        A results folder, or a netCDF file that was exported from one.
    file : path
        The file to write. netCDF holds everything, bit for bit. CSV has a row for each cell, and a
        column for each dimension, each coordinate of the cases and each variable, in SI units.
    variables : str or list of str
        For CSV only. The default is the results of the study's kind.
    partial : bool
        Accept an unfinished cube. Its missing cells are NaN.
    force : bool
        Replace ``file`` if it exists.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("pulse.txt").write_text("0\\n1\\n-2\\n1\\n0\\n")
    >>> _ = pathlib.Path("study.yaml").write_text('''
    ... kind: response_spectrum
    ... motions: [{files: pulse.txt, units: m/s2, dt: 0.01}]
    ... grid: {period: [0, 1], damping: 0.05}
    ... ''')
    >>> _ = qc.run("study.yaml", "to-export", progress=False, report=False)
    >>> qc.export("to-export", "Sa.csv", variables="Sa")
    >>> pathlib.Path("Sa.csv").read_text().splitlines()[0]
    'site,motion,period,damping,Sa'
    """
    file = Path(file)
    names = [variables] if isinstance(variables, str) else list(variables)
    names = list(dict.fromkeys(name.strip() for text in names for name in text.split(",")))
    ending = file.suffix.lower()
    if ending not in (".nc", ".nc4", ".csv"):
        raise InputError(f"{file}: the name must say the format; end it in .nc or .csv")
    if names and ending != ".csv":
        raise InputError("a netCDF file holds all variables; choose among them only for a .csv")
    with load_cube(results, partial=partial, dask=False) as cube:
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
    for column in columns:
        warn_of_unsafe_gs(data, select(column))
    widest = max(columns, key=lambda column: column.ndim)
    if any("case" in column.dims for column in columns):
        # The label of a case does not say what the case is, so its coordinates get columns.
        listed = [name for name in cube.study.get("cases", ()) if name not in names]
        names = [*listed, *names]
        columns = [*(data[name] for name in listed), *columns]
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
