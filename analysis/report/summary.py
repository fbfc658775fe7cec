"""What a cube holds and where it came from, for ``info`` and the report."""

import json
import os
from dataclasses import asdict
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.query.netcdf import ExportedCube, open_results
from quakecube.studies.cube.read import Cube

_MOST_FLAG_WARNINGS = 20


def info(results: str | os.PathLike[str]) -> dict[str, Any]:
    """Describe the cube in a results folder or an exported netCDF file, finished or not.

    The keys are name, kind, complete, progress, cells, axes, variables, coordinates (what is known
    of each site and motion), flags, analyses and provenance. No result is read.
    """
    with open_results(results, partial=True) as cube:
        return summarise(cube)


def summarise(cube: Cube) -> dict[str, Any]:
    data, attrs = cube.data, cube.data.attrs
    axes = ["site", "motion", *cube.study.get("grid", {})]
    complete = bool(attrs["complete"])

    def about(variable: xr.DataArray) -> dict[str, str]:
        return {key: variable.attrs.get(key, "") for key in ("units", "long_name")}

    return {
        "name": attrs["name"],
        "kind": attrs["kind"],
        "complete": complete,
        "progress": None if complete or isinstance(cube, ExportedCube) else asdict(cube.progress),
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
            for dim in ("site", "motion")
        },
        "flags": flags(data).to_dict("records"),
        "analyses": list(cube.analyses),
        "provenance": {
            **{key: str(attrs[key]) for key in ("backend", "precision", "peaks") if key in attrs},
            "format_version": int(attrs["format_version"]),
            "versions": json.loads(attrs.get("versions", "{}")),
        },
    }


def flags(data: xr.Dataset) -> pd.DataFrame:
    """A row for each motion and site about which something is doubtful."""
    rows = []
    if "flags" in data:
        texts, sites, motions = data["flags"].values, data.site.values, data.motion.values
        rows = [(sites[s], motions[m], texts[s, m]) for s, m in np.argwhere(texts != "")]
    return pd.DataFrame(rows, columns=["site", "motion", "flag"], dtype=object)


def flag_warnings(data: xr.Dataset) -> list[str]:
    """One warning for each of the first flagged waves, and one that counts the others."""
    rows = flags(data)
    first = rows.head(_MOST_FLAG_WARNINGS).itertuples()
    texts = [f"{row.motion} at {row.site}: {row.flag}" for row in first]
    if others := len(rows) - len(texts):
        texts.append(f"{others:,} more waves are flagged; see the cube's 'flags'")
    return texts


def labels_table(summary: dict[str, Any], dim: str) -> pd.DataFrame:
    """The sites or the motions, with what is known of each."""
    return pd.DataFrame({dim: summary["axes"][dim]["values"], **summary["coordinates"][dim]})


def axis_text(axis: dict[str, Any], most: int = 8) -> str:
    """An axis of the summary in a line."""
    texts = [value if isinstance(value, str) else f"{value:.6g}" for value in axis["values"]]
    most = most // 2 if isinstance(axis["values"][0], str) else most
    shown = texts if len(texts) <= most else [*texts[: most // 2], "…", texts[-1]]
    return ", ".join(shown) + (f" {axis['units']}" if axis["units"] not in ("", "1") else "")


def progress_text(summary: dict[str, Any]) -> str:
    """How far an unfinished cube is."""
    if not (done := summary["progress"]):
        return "exported before it was finished"
    return (
        f"{done['finished_cells']:,} of {done['total_cells']:,} cells "
        f"({100 * done['finished_cells'] // done['total_cells']} %), in "
        f"{done['finished_blocks']:,} of {done['total_blocks']:,} blocks"
    )
