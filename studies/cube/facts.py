"""Stacks the facts of all excitations into variables over site and motion."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr


def stack_facts(stored: Sequence[Sequence[Mapping[str, Any]]]) -> xr.Dataset:
    """From each wave's stored attributes, indexed by site and then motion."""
    shape = len(stored), len(stored[0])
    points: dict[str, set[float]] = defaultdict(set)
    described: dict[str, Any] = {}
    for site, motion in np.ndindex(shape):
        for dim, coord in json.loads(stored[site][motion]["facts"])["coords"].items():
            points[dim].update(coord["data"])
            described[dim] = coord["attrs"]
    coords = {
        dim: (dim, np.array(sorted(values)), described[dim]) for dim, values in points.items()
    }

    variables: dict[str, Any] = {}
    flags = np.empty(shape, dtype=object)
    for site, motion in np.ndindex(shape):
        flags[site, motion] = "; ".join(stored[site][motion]["flags"])
        facts = json.loads(stored[site][motion]["facts"])
        for name, fact in facts["data_vars"].items():
            dims = fact["dims"]
            if name not in variables:
                blank = np.full((*shape, *(len(points[dim]) for dim in dims)), np.nan)
                variables[name] = ("site", "motion", *dims), blank, fact["attrs"]
            at = [np.searchsorted(coords[dim][1], facts["coords"][dim]["data"]) for dim in dims]
            variables[name][1][site, motion, *np.ix_(*at)] = fact["data"]
    about = {"units": "1", "long_name": "what is doubtful about the motion at the site"}
    return xr.Dataset({**variables, "flags": (("site", "motion"), flags, about)}, coords)
