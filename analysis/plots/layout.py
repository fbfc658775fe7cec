"""Decides what goes along the axes of a chart, what tells curves apart, and what makes panels."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd
import xarray as xr

from quakecube.analysis.query.selection import (
    SPELLINGS,
    WAVE_DIMS,
    Selection,
    is_numeric,
    selectable_names,
)
from quakecube.studies.errors import InputError, suggest

MOST_CURVES = 12
MOST_PANELS = 24
MOST_IN_A_LINE = 6  # panels of a row or of a column, if there are both
MOST_POINTS = 1_000_000
# The most values that are shown of a dimension that the user has neither placed nor selected.
_AUTOMATIC = {"hue": 6, "col": 4, "row": 3}
_MOST_NAMED_CASES = 30  # that are drawn by name, if they differ in several axes


@dataclass(frozen=True)
class Layout:
    selection: Selection
    # The coordinate that has each role: x, y, hue, col and row.
    roles: dict[str, str]
    # The dimensions that the statistic is taken over. With none, single values are drawn.
    over: tuple[str, ...]
    # Whether the points along x differ in more than x, so that no line may join them.
    scattered: bool
    # What was left out automatically.
    notes: list[str]


def arrange(
    selection: Selection,
    roles: Mapping[str, str],
    over: Collection[str],
    selected: Collection[str],
    reduce_motions: bool,
) -> Layout:
    """Give each dimension that has several values a role, or else fix it at one value.

    ``selected`` are the names that the user has selected by: all their values are shown. A
    coordinate of the motions along x shows single motions, unless ``reduce_motions``.
    """
    roles = _checked_roles(selection, roles)
    selected_dims = {dim for name in selected for dim in _dims(selection, name)}
    if "x" not in roles:
        roles["x"] = _default_x(selection, roles, over)
    along_axes = {dim for r in ("x", "y") if r in roles for dim in _dims(selection, roles[r])}
    single_motions = "motion" in roles.values() or ("motion" in along_axes and not reduce_motions)
    over = [dim for dim in over if dim != "motion" or not single_motions]
    for role, name in roles.items():
        dims = _dims(selection, name)
        makes_groups = "motion" in dims and "motion" in over
        if not makes_groups and dims[0] in over:
            raise InputError(f"{name} is given to --{role}, and {dims[0]} to --over; keep one")

    notes = []
    for dim in _open_dims(selection, roles, over):
        if dim not in over and dim not in (along_axes - {"site"}):
            selection, note = _place(selection, roles, dim, dim in selected_dims)
            notes += note
    layout = Layout(selection, roles, tuple(over), _is_scattered(selection, roles, over), notes)
    _check_size(layout)
    return layout


def _dims(selection: Selection, name: str) -> tuple[str, ...]:
    name = name if name in selection.variable.coords else SPELLINGS.get(name, name)
    return tuple(map(str, selection.variable[name].dims))


def _checked_roles(selection: Selection, given: Mapping[str, str]) -> dict[str, str]:
    names = selectable_names(selection.variable)
    roles: dict[str, str] = {}
    for role, name in given.items():
        name = name if name in names else SPELLINGS.get(name, name)
        if name not in names:
            cure = suggest(name, names)
            raise InputError(f"--{role}: {selection.variable.name} has no axis '{name}'; {cure}")
        if name in roles.values():
            raise InputError(f"{name} is given to two of --x, --y, --hue, --row and --col")
        roles[role] = name
    if "y" in roles and "hue" in roles:
        raise InputError("the colours of a heat map show the values; use --col or --row, not --hue")
    return roles


def count_values(selection: Selection, *names: str) -> int:
    """How many distinct values a coordinate has, or several along one dimension together."""
    columns = {name: selection.coordinate(name).values.ravel() for name in names}
    return len(pd.DataFrame(columns).drop_duplicates()) if names else 1


def _along(selection: Selection, dim: str, names: Collection[str]) -> list[str]:
    return [name for name in names if _dims(selection, name) == (dim,)]


def parameters_of(selection: Selection, dim: str) -> list[str]:
    """The numbers that define each position of a dimension such as ``case``."""
    if dim in WAVE_DIMS:
        return []
    names = _along(selection, dim, selectable_names(selection.variable))
    return sorted(name for name in names if name != dim and is_numeric(selection.variable[name]))


def _open_dims(selection: Selection, roles: Mapping[str, str], over: Collection[str]) -> list[str]:
    """The dimensions whose positions the roles do not tell apart: longest first, site last."""
    open_dims = [
        dim
        for dim, size in selection.sizes.items()
        if dim not in over
        and count_values(selection, *_along(selection, dim, roles.values())) < size
    ]
    by_length = sorted(open_dims, key=lambda dim: (dim == "site", -selection.sizes[dim]))
    # Sites are never hidden in favour of a second axis.
    if "site" in by_length:
        by_length.insert(1, by_length.pop())
    return by_length


def _default_x(selection: Selection, roles: Mapping[str, str], over: Collection[str]) -> str:
    """The numeric axis with the most values; or else the cases, the motions or the sites."""
    free = [dim for dim in selection.sizes if dim not in roles.values()]
    axes = [
        name
        for dim in free
        if dim not in over
        for name in parameters_of(selection, dim) or [dim]
        if name not in roles.values() and is_numeric(selection.variable[name])
    ]
    # The axes of the grid come before the coordinates of cases, which may be scattered.
    varying = [name for name in axes if count_values(selection, name) > 1]
    if varying:
        best = max(varying, key=lambda name: _rank_as_x(selection, name))
        along_cases = _along(selection, "case", varying)
        if best in along_cases and len(along_cases) > 1 and _has_few_named_cases(selection):
            return "case"
        return best
    if not free:
        raise InputError("no dimension is left for the horizontal axis; give one to --x")
    return max(free, key=lambda dim: selection.sizes[dim])


def _has_few_named_cases(selection: Selection) -> bool:
    has_names = not is_numeric(selection.coordinate("case"))
    return has_names and selection.sizes["case"] <= _MOST_NAMED_CASES


def _rank_as_x(selection: Selection, name: str) -> tuple[bool, int, bool]:
    """A long crossed axis is best, then many values, and then a period."""
    count = count_values(selection, name)
    is_long_axis = name in selection.sizes and count > _AUTOMATIC["hue"]
    return is_long_axis, count, selection.variable[name].attrs.get("units") == "s"


def _place(
    selection: Selection, roles: dict[str, str], dim: str, is_selected: bool
) -> tuple[Selection, list[str]]:
    """Put a dimension into ``roles``. Returns the part that is shown, and a note if it is less."""
    size = selection.sizes[dim]
    taken = {*roles, "hue"} if "y" in roles else set(roles)
    role = next((role for role in _AUTOMATIC if role not in taken), None)
    placed = _along(selection, dim, roles.values())
    if role is None and (is_selected or placed):
        raise InputError(
            f"{dim} has {size} values, and the chart has no room for another dimension; "
            f"select one {dim}, or add it to --over"
        )
    if role is not None:
        # One more coordinate may tell all positions apart. It says more than their numbers do.
        unplaced = (name for name in parameters_of(selection, dim) if name not in placed)
        enough = (name for name in unplaced if count_values(selection, *placed, name) == size)
        roles[role] = next(enough, dim) if placed else dim
    most = _AUTOMATIC[role] if role else 1
    if is_selected or placed or size <= most:
        return selection, []
    keep = np.zeros(size, dtype=bool)
    if role:
        keep[np.linspace(0, size - 1, most).round().astype(int)] = True
    else:
        keep[size // 2] = True
    note = f"{most} of the {size} values of {dim} shown; choose others with {dim}=…"
    return selection.narrowed(xr.Variable(dim, keep)), [note]


def _is_scattered(selection: Selection, roles: Mapping[str, str], over: Collection[str]) -> bool:
    dims = _dims(selection, roles["x"])
    if "motion" in dims:
        return "motion" not in over
    others = [name for role, name in roles.items() if role != "x"]
    fixed = _along(selection, dims[0], others)
    hidden = [name for name in parameters_of(selection, dims[0]) if name != roles["x"]]
    size = selection.sizes[dims[0]]
    if count_values(selection, *fixed, roles["x"]) < size:
        return True
    if fixed and count_values(selection, *fixed) == size:
        return True
    return count_values(selection, *fixed, *hidden) > count_values(selection, *fixed)


def has_colour_scale(layout: Layout) -> bool:
    """Whether ``hue`` has so many values that scattered points show it on a scale of colours."""
    hue = layout.roles.get("hue")
    selection = layout.selection
    if hue is None or not layout.scattered or not is_numeric(selection.coordinate(hue)):
        return False
    along_x = set(_dims(selection, hue)) & set(_dims(selection, layout.roles["x"]))
    return bool(along_x) and count_values(selection, hue) > MOST_CURVES


def _check_size(layout: Layout) -> None:
    selection = layout.selection
    roles = layout.roles
    counts = {role: count_values(selection, name) for role, name in roles.items()}
    if counts.get("hue", 1) > MOST_CURVES and not has_colour_scale(layout):
        raise InputError(
            f"{roles['hue']} has {counts['hue']:,} values, and a panel can show {MOST_CURVES} "
            f"curves; select fewer with {roles['hue']}=…, or make it the --y of a heat map"
        )
    lines = {role: counts[role] for role in ("row", "col") if role in roles}
    too_long = len(lines) > 1 and max(lines.values()) > MOST_IN_A_LINE
    if prod(lines.values()) > MOST_PANELS or too_long:
        sizes = " × ".join(f"{count:,} {roles[role]}" for role, count in lines.items())
        raise InputError(
            f"{sizes} are too many panels; a chart can show {MOST_PANELS}, with {MOST_IN_A_LINE} "
            f"in a row or a column; select fewer with {roles[max(lines, key=lines.__getitem__)]}=…"
        )
    points = prod(size for dim, size in selection.sizes.items() if dim not in layout.over)
    if points > MOST_POINTS:
        raise InputError(
            f"the chart would have {points:,} points, and may have {MOST_POINTS:,}; select fewer"
        )
