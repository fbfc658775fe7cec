"""Reads a table of modes, with a row for each mode and a column for each floor."""

import csv
import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from quakecube.studies.errors import InputError
from quakecube.studies.parsing.text import fold, number, read_text, split_lines
from quakecube.studies.parsing.yaml_file import Section

MOST_FLOORS = MOST_MODES = 200
_MOST_BYTES = 5_000_000
_HEADINGS = {
    "period": r"(period|t)(\s*[(\[]\s*s(ec)?\s*[)\]]|_s)?",  # period, T, T (s), period_s
    "damping": r"damping([ _]ratio)?|h",  # damping, damping ratio, h
    "mode": r"mode",
    "remarks": r"remarks?|notes?|comments?",
}
# 3, floor 3, floor_3, storey3, level 3, F3, 3F
_FLOOR = re.compile(r"(?:floor|storey|story|level|f)?[ _]?([0-9]{1,4})f?")
_EXAMPLE = "period, damping, floor 1, floor 2, …"


class ModeTable(Section):
    """Each mode's period (s), damping ratio or None, and Γφ at each floor from the lowest."""

    period: list[Annotated[float, Field(gt=0)]] = Field(min_length=1, max_length=MOST_MODES)
    damping: list[Annotated[float, Field(ge=0)] | None] | None = None
    participation: list[Annotated[list[float], Field(min_length=1, max_length=MOST_FLOORS)]]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if {len(self.participation), len(self.dampings)} != {len(self.period)}:
            raise ValueError("give one period, damping and participation for each mode")
        if len({len(row) for row in self.participation}) > 1:
            raise ValueError("give every mode's participation at the same floors")
        first = self.dampings[self.period.index(max(self.period))]
        if first is not None and first >= 1:
            raise ValueError(
                f"the first mode has a damping of {first:g}; damping is a fraction, "
                f"so for {first:g} % write {first / 100:g}"
            )
        return self

    @property
    def dampings(self) -> list[float | None]:
        return [None] * len(self.period) if self.damping is None else self.damping


def read_mode_table(path: Path) -> dict[str, Any]:
    """The fields of a ``ModeTable``. Lines that start with # are comments."""
    lines = enumerate(split_lines(read_text(path, _MOST_BYTES)), start=1)
    filled = [(line_number, line) for line_number, line in lines if _has_values(line)]
    if len(filled) < 2:
        raise InputError(f"{path}: has no modes; give the heading '{_EXAMPLE}', then the rows")
    heading_line, heading = filled[0]
    separator = next((mark for mark in "\t;," if mark in heading), " ")
    names = _cells(heading, separator, f"{path}, line {heading_line}")
    while not names[-1]:
        names.pop()
    columns, floors = _columns(names, f"{path}, line {heading_line}")

    table: dict[str, list[Any]] = {"period": [], "damping": [], "participation": []}
    for line_number, line in filled[1:]:
        place = f"{path}, line {line_number}"
        cells = _cells(line, separator, place)
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise InputError(f"{place}: has {len(cells)} values, and the heading has {len(names)}")
        period = _number(cells[columns["period"]], separator, place)
        damping = cells[columns["damping"]] if "damping" in columns else ""
        if period <= 0:
            raise InputError(f"{place}: the period must be above 0, not {period:g}")
        table["period"].append(period)
        table["damping"].append(_number(damping, separator, place) if damping else None)
        table["participation"].append([_number(cells[i], separator, place) for i in floors])
    return table


def _has_values(line: str) -> bool:
    return bool(line.strip(" \t,;")) and not line.strip().startswith("#")


def _cells(line: str, separator: str, place: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
    except csv.Error as error:
        raise InputError(f"{place}: {error}") from None


def _columns(names: list[str], place: str) -> tuple[dict[str, int], list[int]]:
    """The column of each named quantity, and the floors' columns from the lowest."""
    columns: dict[str | int, int] = {}
    for column, name in enumerate(names):
        key: str | int | None
        key = next((k for k, text in _HEADINGS.items() if re.fullmatch(text, fold(name))), None)
        if floor := _FLOOR.fullmatch(fold(name)):
            key = int(floor[1])
        if key is None:
            raise InputError(f"{place}: the column {name!r:.40} is unknown; use {_EXAMPLE}")
        if key in columns:
            raise InputError(f"{place}: the column {name!r:.40} occurs twice; keep one")
        columns[key] = column
    floors = sorted(key for key in columns if isinstance(key, int))
    if "period" not in columns or not floors:
        raise InputError(f"{place}: a period and a floor are needed; use the heading {_EXAMPLE}")
    if floors != list(range(1, len(floors) + 1)):
        raise InputError(f"{place}: number the floors 1, 2, 3, … from the lowest above the ground")
    named = {key: column for key, column in columns.items() if isinstance(key, str)}
    return named, [columns[floor] for floor in floors]


def _number(text: str, separator: str, place: str) -> float:
    # Where commas do not separate the values, a comma is a decimal mark.
    value = number(text if separator == "," else text.replace(",", "."))
    if value is None:
        raise InputError(f"{place}: {text!r:.40} is not a number")
    return float(value)
