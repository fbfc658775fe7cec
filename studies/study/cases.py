"""The ``cases`` of a grid: values of several axes that go together, and are not crossed."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from gpukern.arguments import Array
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.kinds.declaration import CASE, GridError, Kind
from quakecube.studies.limits import MOST_AXIS_VALUES
from quakecube.studies.parsing.axes import Axis, Grid, Span
from quakecube.studies.parsing.text import number, printable
from quakecube.studies.parsing.yaml_file import Entry, Section, spelled
from quakecube.studies.study.case_table import NAME, TOO_MANY_CASES, Row, read_case_table

_METHODS = ("sobol", "latin_hypercube")
# Cases are checked as the crossed grid of this many, which holds them all.
_CHECKED_TOGETHER = 32
# The same, if the check's work does not grow with the product of the listed axes.
_CHECKED_TOGETHER_AT_ENDS = 1024
# By kind: the axes that add little work to its check, which uses mostly their ends.
_CHECKED_AT_ENDS = {
    "bilinear": ("period", "Cy", "mu", "k2"),
    "floor_spectrum": ("Cy", "k2", "Tb"),
    "isolation": ("T0", "Tf", "hv", "Cd", "dy"),
}
_FORMS = (
    "give a list such as [{Tb: 0.5, hb: 0.02}, …], a file such as cases.csv, "
    "or a sample such as {sobol: 256, Tb: {log: [0.2, 2]}}"
)


@dataclass(frozen=True)
class Cases:
    """The cases in the order in which they were given."""

    labels: list[str] | list[int]  # their names, or else their numbers from 1
    values: Grid  # for each listed axis, in the kind's order: its value in each case

    def __len__(self) -> int:
        return len(self.labels)

    def coordinates(self, axes: Sequence[Axis]) -> dict[str, Any]:
        """The dimension ``case`` and the listed axes along it, as xarray takes them."""
        labels = np.array(self.labels, dtype=object if isinstance(self.labels[0], str) else "i8")
        listed = {
            a.name: (CASE, self.values[a.name], a.attrs) for a in axes if a.name in self.values
        }
        return {CASE: (CASE, labels, {"long_name": CASE}), **listed}

    def crossed_grid(self, positions: Sequence[int]) -> Grid:
        """The smallest crossed grid that holds these cases."""
        return {name: np.unique(values[positions]) for name, values in self.values.items()}

    def describe(self, position: int) -> str:
        values = ", ".join(f"{name} {own[position]:g}" for name, own in self.values.items())
        return f"case {self.labels[position]} ({values})"


class _Sample(Section):
    sobol: int | None = Field(default=None, ge=1, le=MOST_AXIS_VALUES)
    latin_hypercube: int | None = Field(default=None, ge=1, le=MOST_AXIS_VALUES)
    seed: int = Field(default=0, ge=0)


def read_cases(entry: Entry, axes: Sequence[Axis]) -> Cases:
    """From a list, a table in a file, or a sample."""
    if isinstance(entry.value, dict):
        return _draw_sample(entry, axes)
    if isinstance(entry.value, list) and entry.value:
        rows = _read_list(entry, axes)
    elif isinstance(entry.value, str):
        rows = read_case_table(Path(entry.file.parent, os.path.expanduser(entry.value)), axes)
    else:
        raise entry.error(_FORMS)
    values = {axis.name: _column(axis, rows) for axis in axes if axis.name in rows[0].values}
    _warn_of_repeats(rows)
    return Cases(_labels(rows), values)


def axis_keys(axes: Sequence[Axis]) -> list[str]:
    """Every way to name these axes."""
    return [name for axis in axes for name in (axis.name, *axis.spellings)]


def axis_entry(given: dict[str, Entry], axis: Axis) -> Entry | None:
    """The member of a mapping that gives this axis, under any of its names."""
    entries = [given[name] for name in axis_keys([axis]) if name in given]
    if len(entries) > 1:
        raise entries[1].error(f"repeats '{axis.name}'; keep one of the two")
    return entries[0] if entries else None


def _read_list(entry: Entry, axes: Sequence[Axis]) -> list[Row]:
    if len(entry.value) > MOST_AXIS_VALUES:
        raise entry.error(TOO_MANY_CASES)
    rows: list[Row] = []
    for item in entry.items():
        given = item.mapping([*axis_keys(axes), NAME])
        members = {axis.name: axis_entry(given, axis) for axis in axes}
        values = {name: _number(member) for name, member in members.items() if member}
        if not values:
            raise item.error(f"a case needs the value of an axis; {_FORMS}")
        if rows and values.keys() != rows[0].values.keys():
            raise item.error(
                f"this case gives {', '.join(values)}, and the first gives "
                f"{', '.join(rows[0].values)}; give the same axes in every case"
            )
        name = given[NAME].text if NAME in given else ""
        if name is None:
            raise given[NAME].error("give the name as text")
        rows.append(Row(str(item.error("")).removesuffix(": "), name, values))
    return rows


def _number(entry: Entry) -> float:
    value = number(entry.value) if isinstance(entry.value, str) else entry.value
    if type(value) not in (int, float):
        raise entry.error(f"{entry.value!r:.60} is not a number; a case has one value of each axis")
    return value  # type: ignore[return-value]


def _column(axis: Axis, rows: Sequence[Row]) -> Array:
    try:
        return axis.values([row.values[axis.name] for row in rows])
    except InputError:
        # Check the rows one by one, to name the line at fault.
        for row in rows:
            try:
                Axis.values(axis, row.values[axis.name])
            except InputError as error:
                raise InputError(f"{row.place}: {axis.name}: {error}") from None
        raise


def _labels(rows: Sequence[Row]) -> list[str] | list[int]:
    numbers = list(range(1, len(rows) + 1))
    if not any(row.name for row in rows):
        return numbers
    names: dict[str, None] = {}
    for own_number, row in zip(numbers, rows, strict=True):
        name = printable(row.name) or str(own_number)
        if name in names:
            raise InputError(f"{row.place}: two cases are called {name!r:.60}; rename one")
        names[name] = None
    return list(names)


def _warn_of_repeats(rows: Sequence[Row]) -> None:
    """Warn of the first case that repeats another. Named cases may have equal values."""
    seen = set()
    for row in rows:
        if row.name:
            continue
        values = tuple(row.values.values())
        if values in seen:
            text = f"{row.place}: this case repeats an earlier one, so it counts twice in any fit"
            warnings.warn(text, QuakecubeWarning, stacklevel=2)
            return
        seen.add(values)


def _draw_sample(entry: Entry, axes: Sequence[Axis]) -> Cases:
    # SciPy's statistics take long to import, and few studies need them.
    from scipy.stats import qmc

    given = entry.mapping([*axis_keys(axes), *_Sample.model_fields])
    if sum(method in given for method in _METHODS) != 1:
        raise entry.error(f"a sample needs either 'sobol: N' or 'latin_hypercube: N'; {_FORMS}")
    options = {key: given[key].value for key in _Sample.model_fields if key in given}
    sample = replace(entry, value=options).parse(_Sample)
    spans = {axis: _span(member, axis) for axis in axes if (member := axis_entry(given, axis))}
    count = sample.sobol or sample.latin_hypercube
    if not spans or not count:
        raise entry.error("give the number of cases, and a range such as Tb: {log: [0.2, 2]}")

    if sample.sobol:
        power_of_two = (count - 1).bit_length()
        shares = qmc.Sobol(len(spans), seed=sample.seed).random_base2(power_of_two)[:count]
    else:
        shares = qmc.LatinHypercube(len(spans), seed=sample.seed).random(count)
    values = {}
    for (axis, span), own in zip(spans.items(), shares.T, strict=True):
        try:
            values[axis.name] = axis.values(span.at(own))
        except InputError as error:
            raise entry.child(axis.name).error(str(error)) from None
    return Cases(list(range(1, count + 1)), values)


def _span(entry: Entry, axis: Axis) -> Span:
    if not isinstance(entry.value, dict) or "count" in (spelled(k, ["count"]) for k in entry.value):
        raise entry.error(
            "a sample takes {linear: [least, greatest]} or {log: [least, greatest]}; "
            "give fixed or crossed values beside 'cases'"
        )
    span = entry.parse(Span)
    try:
        Axis.values(axis, span.linear or span.log or ())
    except InputError as error:
        raise entry.error(str(error)) from None
    return span


def check_cases(kind: Kind, cases: Cases, grid: Grid, model: Any, dt: float) -> None:
    """Apply the kind's check to each case.

    Groups of cases are checked as one crossed grid. That grid also has cells that no case has,
    so a group that fails is halved until a single case fails.
    """
    crossed = set(cases.values) - set(_CHECKED_AT_ENDS.get(kind.name, ()))
    together = _CHECKED_TOGETHER_AT_ENDS if len(crossed) <= 1 else _CHECKED_TOGETHER

    def check(positions: Sequence[int]) -> None:
        try:
            kind.check(cases.crossed_grid(positions) | grid, model, dt)
        except InputError as error:
            if isinstance(error, GridError) and not error.axis:
                # The set of axes is wrong, whatever their values are.
                raise
            if len(positions) == 1:
                raise InputError(f"{cases.describe(positions[0])}: {error}") from None
            check(positions[: len(positions) // 2])
            check(positions[len(positions) // 2 :])

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for first in range(0, len(cases), together):
            check(range(first, min(first + together, len(cases))))
    for warning in {str(one.message): one for one in caught}.values():
        warnings.warn(warning.message, stacklevel=2)
