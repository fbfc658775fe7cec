"""What a cube holds and where it came from, for ``info`` and the report."""

from __future__ import annotations

import json
import os
import re
from dataclasses import asdict
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.studies.cube.activity import live_run
from quakecube.studies.cube.format import EXTENSION
from quakecube.studies.cube.read import Cube, ExportedCube, find_cube, load_cube
from quakecube.studies.errors import InputError

_MOST_FLAG_WARNINGS = 20


class NoCubeYet(InputError):
    """A run is alive in the folder, and has not yet created its cube."""


def info(results: str | os.PathLike[str]) -> dict[str, Any]:
    """Describe a cube, finished or not. No result is read.

    Parameters
    ----------
    results : path
        A results folder, or a netCDF file that was exported from one.

    Returns
    -------
    dict
        ``name``, ``kind``, ``complete``, ``cells``, ``axes``, ``variables``, ``flags``,
        ``analyses`` and ``provenance``. ``coordinates`` has what is known of each site, motion
        and case.
        ``progress`` counts the waves, blocks and cells of an unfinished cube. ``run`` is None, or
        has the ``host``, ``pid`` and ``progress`` of the run that is writing to the folder.

    Examples
    --------
    >>> import pathlib, quakecube as qc
    >>> _ = pathlib.Path("pulse.txt").write_text("0\\n1\\n-2\\n1\\n0\\n")
    >>> _ = pathlib.Path("study.yaml").write_text('''
    ... kind: response_spectrum
    ... motions: [{files: pulse.txt, units: m/s2, dt: 0.01}]
    ... grid: {period: [0, 1], damping: 0.05}
    ... ''')
    >>> _ = qc.run("study.yaml", "to-describe", progress=False, report=False)
    >>> about = qc.info("to-describe")
    >>> about["complete"], about["cells"]
    (True, 2)
    """
    path = find_cube(results)
    if path == Path(results) and (run := live_run(path)):
        raise NoCubeYet(f"{results}: has no cube yet. {run_text(run)}")
    with load_cube(path, partial=True, dask=False) as cube:
        summary = summarise(cube)
    run = live_run(path.parent) if path.is_dir() else None
    if run:
        run["progress"] = summary["progress"]
        if (path.parent / EXTENSION).is_dir():
            run["progress"] = _progress(
                load_cube(path.parent / EXTENSION, partial=True, dask=False)
            )
    return summary | {"run": run}


def _progress(cube: Cube) -> dict[str, int] | None:
    if cube.data.attrs["complete"] or isinstance(cube, ExportedCube):
        return None
    total_waves = cube.data.sizes["site"] * cube.data.sizes["motion"]
    waves = {"finished_waves": cube.finished_waves, "total_waves": total_waves}
    return asdict(cube.progress) | waves


def _provenance(cube: Cube) -> dict[str, Any]:
    attrs = cube.data.attrs
    releases = cube.releases
    versions = json.loads(attrs.get("versions", "{}"))
    if len(releases) > 1:
        shares = [f"{name} for {count:,} of the blocks" for name, count in sorted(releases.items())]
        versions["quakecube"] = f"in {len(releases)} versions ({'; '.join(shares)})"
    return {
        **{key: str(attrs[key]) for key in ("backend", "precision", "peaks") if key in attrs},
        "format_version": int(attrs["format_version"]),
        "versions": versions,
        "releases": releases,
    }


def summarise(cube: Cube) -> dict[str, Any]:
    data = cube.data
    attrs = data.attrs
    axes = ["site", "motion", *cube.study.get("grid", {})]

    def about(variable: xr.DataArray) -> dict[str, str]:
        return {key: variable.attrs.get(key, "") for key in ("units", "long_name")}

    return {
        "name": attrs["name"],
        "kind": attrs["kind"],
        "complete": bool(attrs["complete"]),
        "progress": _progress(cube),
        "cells": prod(data.sizes[axis] for axis in axes),
        "axes": {
            axis: {**about(data[axis]), "values": data[axis].values.tolist()} for axis in axes
        },
        "variables": {
            str(name): {**about(variable), "dims": list(variable.dims)}
            for name, variable in data.data_vars.items()
        },
        "coordinates": {
            dim: {
                str(name): coordinate.values.tolist()
                for name, coordinate in data.coords.items()
                if coordinate.dims == (dim,) and name != dim
            }
            for dim in ("site", "motion", "case")
            if dim in axes
        },
        "flags": flags(data).to_dict("records"),
        "analyses": list(cube.analyses),
        "provenance": _provenance(cube),
    }


def flags(data: xr.Dataset) -> pd.DataFrame:
    """A row for each motion and site about which something is doubtful."""
    rows = []
    if "flags" in data:
        texts = data["flags"].values
        sites = data.site.values
        motions = data.motion.values
        rows = [(sites[s], motions[m], texts[s, m]) for s, m in np.argwhere(texts != "")]
    return pd.DataFrame(rows, columns=["site", "motion", "flag"], dtype=object)


def flag_warnings(data: xr.Dataset) -> list[str]:
    """One warning for each of the first flagged waves, and one that counts the others.

    The kinds of flag take turns, so that a common one does not hide a rare one.
    """
    rows = flags(data)
    # Flags that differ only in their numbers are of one kind.
    kinds = [re.sub(r"\d+(\.\d+)?", "", flag) for flag in rows.flag]
    turn = rows.groupby(np.array(kinds, dtype=object)).cumcount().sort_values(kind="stable")
    first = rows.loc[sorted(turn.index[:_MOST_FLAG_WARNINGS])].itertuples()
    texts = [f"{row.motion} at {row.site}: {row.flag}" for row in first]
    if others := len(rows) - len(texts):
        texts.append(f"{others:,} more waves are flagged; see the cube's 'flags'")
    return texts


def labels_table(summary: dict[str, Any], dim: str) -> pd.DataFrame:
    """The sites or the motions, with what is known of each."""
    return pd.DataFrame({dim: summary["axes"][dim]["values"], **summary["coordinates"][dim]})


def axis_text(axis: dict[str, Any], most: int = 8) -> str:
    """The values of an axis of the summary, as one line of text."""
    texts = [value if isinstance(value, str) else f"{value:.6g}" for value in axis["values"]]
    if isinstance(axis["values"][0], str):
        # Names are longer than numbers.
        most //= 2
    shown = texts if len(texts) <= most else [*texts[: most // 2], "…", texts[-1]]
    unit = "" if axis["units"] in ("", "1") else f" {axis['units']}"
    return ", ".join(shown) + unit


def progress_text(summary: dict[str, Any]) -> str:
    """How far an unfinished cube is."""
    if not (done := summary["progress"]):
        return "exported before it was finished"
    return (
        f"{done['finished_cells']:,} of {done['total_cells']:,} cells "
        f"({100 * done['finished_cells'] // done['total_cells']} %), in "
        f"{done['finished_blocks']:,} of {done['total_blocks']:,} blocks, from "
        f"{done['finished_waves']:,} of {done['total_waves']:,} waves"
    )


def run_text(run: dict[str, Any]) -> str:
    """Say that a run is alive, and what it last said."""
    return f"A run is alive (process {run['pid']} on {run['host']}). {run['doing']}".strip()
