"""Turns what a user asks for into the numbers of a chart, and the way to draw them."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.formulas.expression import Name, parse
from quakecube.analysis.formulas.namespace import Namespace, gs_warnings
from quakecube.analysis.plots.drawing import Drawing
from quakecube.analysis.plots.layout import Layout, arrange, has_colour_scale, parameters_of
from quakecube.analysis.plots.scales import Scale, is_log_spaced
from quakecube.analysis.plots.table import read_table
from quakecube.analysis.query.query import find_variable, with_facts, words
from quakecube.analysis.query.reductions import statistic
from quakecube.analysis.query.selection import SPELLINGS, Selection, Values, is_numeric, select
from quakecube.studies.errors import InputError, QuakecubeWarning, suggest

# The first of these that a cube computes is drawn by default; or else its first result.
_MAIN_RESULTS = ("Saf", "RD", "Cy", "ductility", "disp", "Sa")
_DEFAULT_BANDS = {"mean": "std", "median": "p16,p84"}
_CALLER = 5  # the frame of the user's call of plot, for warnings


@dataclass(frozen=True)
class Request:
    """The arguments of ``plot``."""

    variable: str | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    roles: Mapping[str, str | None] = field(default_factory=dict)
    reduce: str | None = None
    band: str | Sequence[str] | None = None
    over: str | Sequence[str] | None = None
    scales: Mapping[str, str | None] = field(default_factory=dict)
    interpolate: bool = False


def prepare(data: xr.Dataset, request: Request) -> tuple[pd.DataFrame, Drawing, list[str]]:
    """The table, how to draw it, and notes on what it leaves out."""
    for which, scale in request.scales.items():
        if scale not in (None, "log", "linear"):
            raise InputError(f"{which}scale is 'log' or 'linear', not {scale!r}")
    selection = _select(data, request)
    roles = {role: name for role, name in request.roles.items() if name}
    layout = arrange(
        selection, roles, _over(selection, request), request.where, request.reduce is not None
    )
    statistics = _statistics(layout, request)
    table = read_table(layout, statistics)

    name = str(selection.variable.name)
    tree = parse(name) if selection.compute else Name(name)
    for text in gs_warnings(data, layout.selection.positions, tree):
        warnings.warn(text, QuakecubeWarning, stacklevel=_CALLER - 1)
    columns = [f"{name}_{one}" for one in statistics] or [name]
    table = _drawable(table, layout, columns[0], bool(data.attrs["complete"]))
    band = None
    if statistics[1:] == ["std"]:
        band = f"{name}_low", f"{name}_high"
        table[band[0]] = table[columns[0]] - table[columns[1]]
        table[band[1]] = table[columns[0]] + table[columns[1]]
    elif len(statistics) == 3:
        band = columns[1], columns[2]

    scales = {
        role: _scale(layout.selection, name, table[name], request.scales.get(role))
        for role, name in layout.roles.items()
    }
    if "hue" in scales:
        scales["hue"] = _with_details(scales["hue"], layout.selection)
    attrs = {} if statistics[:1] == ["count"] else selection.variable.attrs
    log = "y" not in roles and request.scales.get("y") == "log"
    if log:
        _check_log(name, table[columns[0]].to_numpy())
    value = Scale(name, attrs.get("units", ""), attrs.get("long_name", ""), log)
    title = _title(layout, statistics, request.where, bool(data.attrs["complete"]))
    drawing = Drawing(
        scales, value, columns[0], band, title, layout.scattered, has_colour_scale(layout)
    )
    return table, drawing, layout.notes


def main_result(data: xr.Dataset) -> str:
    results: list[str] = json.loads(data.attrs["results"])
    return next((name for name in _MAIN_RESULTS if name in results), results[0])


def _select(data: xr.Dataset, request: Request) -> Selection:
    text = request.variable or main_result(data)
    if text in data.variables or text.isidentifier():
        variable = find_variable(data, text)
        if not is_numeric(variable):
            raise InputError(f"{text} is text, which cannot be drawn; list it with 'query'")
        return select(variable, request.where, request.interpolate)

    tree = parse(text)
    namespace = Namespace.of(data, tree)
    sizes = namespace.sizes

    def compute(positions: Mapping[str, Any]) -> Values:
        shape = [np.arange(size)[positions[dim]].size for dim, size in sizes.items()]
        return np.broadcast_to(namespace.read(positions, tree)[0], shape)

    coords = {name: c.variable for name, c in data.coords.items() if set(c.dims) <= set(sizes)}
    blank = np.broadcast_to(np.nan, tuple(sizes.values()))
    variable = with_facts(xr.DataArray(blank, coords, list(sizes), text), data)
    variable.encoding["preferred_chunks"] = namespace.chunks
    return replace(select(variable, request.where, request.interpolate), compute=compute)


def _over(selection: Selection, request: Request) -> list[str]:
    if not request.over:
        return [dim for dim in selection.sizes if dim == "motion"]
    dims = [SPELLINGS.get(word, word) for word in words(request.over)]
    for dim in dims:
        if dim not in selection.sizes:
            name = selection.variable.name
            cure = suggest(dim, selection.sizes)
            raise InputError(f"{name} has no dimension '{dim}' to reduce over; {cure}")
    return [dim for dim in selection.sizes if dim in dims]


def _statistics(layout: Layout, request: Request) -> list[str]:
    """That of the curve, and then those of its band."""
    if not layout.over:
        if request.reduce or request.band not in (None, "none"):
            raise InputError("single motions are drawn; drop --reduce and --band, or add --over")
        return []
    centre = statistic(request.reduce or "mean")
    is_single = all(layout.selection.sizes[dim] == 1 for dim in layout.over)
    has_no_room = "y" in layout.roles or has_colour_scale(layout)
    band = words(request.band or _DEFAULT_BANDS.get(centre, "none"))
    if request.band and band != ["none"] and has_no_room:
        raise InputError("a chart with a scale of colours has no band; drop --band")
    if band == ["none"] or is_single or has_no_room:
        return [centre]
    edges = [statistic(word) for word in band]
    if not (len(edges) == 2 or (centre, edges) == ("mean", ["std"])) or centre in edges:
        raise InputError("--band is none, std (with the mean), or two others such as p16,p84")
    return [centre, *dict.fromkeys(edges)]


def _drawable(table: pd.DataFrame, layout: Layout, column: str, complete: bool) -> pd.DataFrame:
    """The rows that have a place in the chart, after a warning for each kind of gap."""
    gaps = [] if complete else ["the cube is unfinished"]
    for name in layout.roles.values():
        coordinate = layout.selection.coordinate(name)
        if is_numeric(coordinate) and (unknown := int(np.isnan(coordinate.values).sum())):
            gaps.append(f"{name} is not known for {unknown:,} motions, which are left out")
            table = table.dropna(subset=name) if len(table) else table
    if not len(table) or not np.isfinite(table[column]).any():
        raise InputError(". ".join([*gaps, "no selected value is finite; select others"]))
    if missing := int((~np.isfinite(table[column])).sum()):
        gaps.append(f"{missing:,} of {len(table):,} points are missing or infinite, and not drawn")
    for gap in gaps:
        warnings.warn(gap, QuakecubeWarning, stacklevel=_CALLER)
    return table.copy()


def _scale(selection: Selection, name: str, shown: Any, asked: str | None = None) -> Scale:
    whole = selection.variable[name]
    units = whole.attrs.get("units", "")
    description = whole.attrs.get("long_name", "")
    if not is_numeric(whole):
        if asked == "log":
            raise InputError(f"{name} has names, not numbers, and cannot have a log scale")
        return Scale(name, categories=tuple(dict.fromkeys(shown)))
    if asked == "log":
        _check_log(name, np.asarray(shown))
    # Nobody chose the spacing of the values along the motions.
    is_spaced = "motion" not in whole.dims
    log = asked == "log" if asked else is_spaced and is_log_spaced(whole.values)
    return Scale(name, units, description, log)


def _with_details(scale: Scale, selection: Selection) -> Scale:
    """The scale, with the numbers that differ between its cases, if it is a dimension of cases."""
    names = parameters_of(selection, scale.name) if scale.name in selection.sizes else []
    texts = []
    for name in names:
        values = selection.coordinate(name).values
        if len(set(values)) > 1:
            texts.append(map(_scale(selection, name, values).value_text, values))
    details = map(", ".join, zip(*texts, strict=True))
    labels = selection.coordinate(scale.name).values.tolist()
    return replace(scale, details=dict(zip(labels, details, strict=True))) if texts else scale


def _check_log(name: str, values: Values) -> None:
    if (values < 0).any() or not (values > 0).any():
        raise InputError(f"{name} is not positive, and cannot have a log scale")


def _title(
    layout: Layout, statistics: Sequence[str], where: Mapping[str, Any], complete: bool
) -> str:
    """What the curves are, and each value that holds for the whole chart."""
    selection = layout.selection
    parts = []
    reduced = {dim: selection.sizes[dim] for dim in layout.over if selection.sizes[dim] > 1}
    if reduced:
        counts = [_count_text(layout, dim) for dim in reduced]
        centre, *edges = statistics
        spread = f" ({' to '.join(edges)})" if edges else ""
        if edges == ["std"]:
            spread = " ± σ"
        parts.append(f"{centre.capitalize()}{spread} over {' and '.join(counts)}")
    fixed = [
        name
        for dim in selection.sizes
        for name in parameters_of(selection, dim) or [dim]
        if name not in layout.roles.values() and len(set(selection.coordinate(name).values)) == 1
    ]
    for name in fixed:
        values = selection.coordinate(name).values
        text = _scale(selection, name, values).value_text(values[0])
        # No line break may come between a number and its unit.
        parts.append(text.replace(" ", "\xa0") if is_numeric(values) else text)
    for name, wanted in where.items():
        name = SPELLINGS.get(name, name)
        is_hidden = set(selection.variable[name].dims) & set(reduced)
        if is_hidden and name not in (*fixed, *layout.roles.values()):
            parts.append(f"{name} {_selection_text(wanted):.60}")
    if hidden := _hidden_parameters(layout, fixed):
        parts.append(f"the cases also differ in {' and '.join(hidden)}")
    title = ", ".join(part.replace(" = ", "\xa0=\xa0") for part in parts)
    return title if complete else f"Provisional: {title}"


def _hidden_parameters(layout: Layout, fixed: Sequence[str]) -> list[str]:
    """The coordinates that differ between the drawn cases, and that nothing in the chart shows."""
    shown = {*layout.roles.values(), *fixed}
    if "case" not in layout.selection.sizes or "case" in (*shown, *layout.over):
        return []
    return [name for name in parameters_of(layout.selection, "case") if name not in shown]


def _count_text(layout: Layout, dim: str) -> str:
    selection = layout.selection
    if dim == "motion" and any(dim in selection.variable[n].dims for n in layout.roles.values()):
        return "the motions of each group"
    if dim == "motion" and selection.waves is not None:
        return "the selected motions"
    size = selection.sizes[dim]
    return f"{size} {dim}s" if dim in ("site", "motion", "case") else f"{size} values of {dim}"


def _selection_text(wanted: Any) -> str:
    if isinstance(wanted, str) and wanted.count(":") == 1 and "," not in wanted:
        wanted = slice(*(end or None for end in wanted.split(":")))
    if not isinstance(wanted, slice):
        return f"= {wanted}"
    ends = {"from": wanted.start, "up to": wanted.stop}
    return " ".join(f"{word} {end}" for word, end in ends.items() if end is not None)
