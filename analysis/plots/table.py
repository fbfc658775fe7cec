"""Reads the numbers of a chart: a row for each point."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.plots.layout import Layout, parameters_of
from quakecube.analysis.query.query import Query
from quakecube.analysis.query.selection import WAVE_DIMS, Selection
from quakecube.analysis.query.tiles import on_dims


def read_table(layout: Layout, statistics: Sequence[str]) -> pd.DataFrame:
    """The coordinates of each point, and then the variable or each of its statistics."""
    selection = layout.selection
    # A role that is a coordinate of the motions makes groups, and each is reduced by itself.
    grouping = [
        name
        for name in layout.roles.values()
        if "motion" in layout.over and "motion" in selection.variable[name].dims
    ]
    parts = [
        _rows(part, layout, statistics, group) for group, part in _groups(selection, grouping, {})
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _groups(
    selection: Selection, names: Sequence[str], group: dict[str, Any]
) -> Iterator[tuple[dict[str, Any], Selection]]:
    if not names:
        yield group, selection
        return
    coordinate = selection.coordinate(names[0])
    for value in pd.Series(coordinate.values.ravel()).dropna().unique():
        part = selection.narrowed(coordinate == value)
        if part.sizes["motion"]:
            yield from _groups(part, names[1:], group | {names[0]: value})


def _rows(
    selection: Selection, layout: Layout, statistics: Sequence[str], group: dict[str, Any]
) -> pd.DataFrame:
    result = Query(selection, layout.over, tuple(statistics)).load()
    dims = [dim for dim in selection.sizes if dim not in layout.over]
    shape = [selection.sizes[dim] for dim in dims]

    def column(variable: xr.Variable) -> Any:
        return np.broadcast_to(on_dims(variable, dims), shape).ravel()

    names = [name for dim in dims for name in (dim, *parameters_of(selection, dim))]
    names += [name for name in layout.roles.values() if name not in group]
    columns = {name: column(selection.coordinate(name)) for name in names} | group
    columns |= {str(name): column(values.variable) for name, values in result.data_vars.items()}
    table = pd.DataFrame(columns)
    if selection.waves is None:
        return table
    waves = xr.Variable(WAVE_DIMS, selection.waves)
    return table[column(waves.any([dim for dim in WAVE_DIMS if dim in layout.over]))]
