"""Reads a table of cases from a text file or a workbook. Rows are cases, and columns are axes."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from quakecube.studies.errors import InputError, suggest
from quakecube.studies.limits import MOST_AXIS_VALUES
from quakecube.studies.motions.records.workbooks import sheets
from quakecube.studies.parsing.axes import Axis
from quakecube.studies.parsing.text import decode, fold, narrow, number, read_bytes
from quakecube.studies.parsing.yaml_file import spelled

NAME = "name"
TOO_MANY_CASES = f"a study may have at most {MOST_AXIS_VALUES:,} cases; use fewer, or split it"
_REMARKS = "remarks"
_OTHER_HEADINGS = {
    **dict.fromkeys(("name", "case", "label", "id"), NAME),
    **dict.fromkeys(("remark", "remarks", "note", "notes", "comment", "comments"), _REMARKS),
}
_SUMMARIES = ("total", "sum", "mean", "average", "合計", "平均")
_MOST_BYTES = 20_000_000
_MOST_TITLE_LINES = 50
# No more are read, since a workbook is slow to read.
_MOST_WORKBOOK_ROWS = MOST_AXIS_VALUES + 1000
_ZIP_START = b"PK\x03\x04"
# Tb, Tb (s), Tb [s]
_HEADING = re.compile(r"(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]])?", re.DOTALL)
_SAME_UNITS = {"-": "1", "": "1", "sec": "s", "m/s²": "m/s2", "m/s^2": "m/s2"}


@dataclass(frozen=True)
class Row:
    """A case as its file gives it. ``place`` starts a message about it."""

    place: str
    name: str
    values: dict[str, float]


@dataclass(frozen=True)
class _Sheet:
    place: str
    lines: list[str]
    in_workbook: bool

    def separator(self, heading: int) -> str:
        if self.in_workbook:
            return ";"
        line = self.lines[heading].strip()
        marks = [mark for mark in ";,\t|，" if mark in line]
        if marks:
            return marks[0]
        # With one column, a comma in a row is not taken for a decimal mark.
        return " " if len(line.split()) > 1 and not line.endswith((")", "]")) else ","

    def rows(self, heading: int) -> Iterator[tuple[str, list[str]]]:
        """The place and the cells of the heading, and of each row below it."""
        separator = self.separator(heading)
        below = islice(self.lines, heading + 1, None)
        lines: Iterator[str] = chain([self.lines[heading].lstrip("# ")], below)
        if separator == " ":
            lines = (" ".join(line.split()) for line in lines)
        reader = csv.reader(
            (f"{line}\n" for line in lines),
            delimiter=separator,
            quoting=csv.QUOTE_NONE if self.in_workbook else csv.QUOTE_MINIMAL,
            skipinitialspace=True,
        )
        try:
            for cells in reader:
                place = f"{self.place}, line {heading + reader.line_num}"
                yield place, [cell.strip() for cell in cells]
        except csv.Error as error:
            raise InputError(f"{self.place}, line {heading + reader.line_num}: {error}") from None


def read_case_table(path: Path, axes: Sequence[Axis]) -> list[Row]:
    """The rows below the heading. Of a workbook, the one sheet that has such a heading is read."""
    raw = read_bytes(path, _MOST_BYTES)
    if raw.startswith(_ZIP_START):
        book = sheets(path, raw, _MOST_WORKBOOK_ROWS)
        candidates = [_Sheet(f"{path}, sheet {title}", rows, True) for title, rows in book.items()]
    else:
        candidates = [_Sheet(str(path), decode(path, raw).split("\n"), False)]
    headings = [(sheet, _find_heading(sheet, axes)) for sheet in candidates]
    tables = [(sheet, heading) for sheet, heading in headings if heading is not None]
    if not tables:
        names = ", ".join(axis.name for axis in axes)
        raise InputError(f"{path}: has no heading; name the columns in a first row, among {names}")
    if len(tables) > 1:
        raise InputError(f"{path}: {len(tables)} sheets have cases; keep one, or hide the others")
    sheet, heading = tables[0]
    if sheet.in_workbook and sum(map(bool, sheet.lines)) >= _MOST_WORKBOOK_ROWS:
        raise InputError(f"{sheet.place}: has too many rows; {TOO_MANY_CASES}")
    return _read_rows(sheet, heading, axes)


def _split_heading(text: str) -> tuple[str, str | None]:
    """The name, and the units if the heading gives them."""
    parts = _HEADING.fullmatch(narrow(text).strip())
    assert parts
    return parts[1], parts[2]


def _axis_named(text: str, axes: Sequence[Axis]) -> Axis | None:
    known = {name: axis for axis in axes for name in (axis.name, *axis.spellings)}
    return known.get(spelled(_split_heading(text)[0], known))


def _find_heading(sheet: _Sheet, axes: Sequence[Axis]) -> int | None:
    """The first line that has only known headings; or else the last that names an axis."""
    heading = None
    for index, line in enumerate(sheet.lines[:_MOST_TITLE_LINES]):
        if not line.strip():
            continue
        _, cells = next(sheet.rows(index))
        if not any(_axis_named(cell, axes) for cell in cells):
            continue
        if all(_axis_named(c, axes) or fold(c) in (*_OTHER_HEADINGS, "") for c in cells):
            return index
        heading = index
    return heading


def _read_heading(
    place: str, cells: Sequence[str], axes: Sequence[Axis], in_workbook: bool
) -> tuple[dict[str, int], set[str]]:
    """The column of each axis and of the names, and the axes that are given in per cent."""
    columns: dict[str, int] = {}
    in_per_cent = set()
    for column, text in enumerate(cells):
        axis = _axis_named(text, axes)
        key = axis.name if axis else _OTHER_HEADINGS.get(fold(text))
        if not text:
            continue
        if key is None:
            cure = suggest(_split_heading(text)[0], [*(a.name for a in axes), NAME, _REMARKS])
            raise InputError(f"{place}: the column {text!r:.40} is unknown; {cure}")
        if key in columns and key != _REMARKS:
            raise InputError(f"{place}: the column {text!r:.40} repeats '{key}'; keep one")
        columns[key] = column
        units = _split_heading(text)[1]
        if axis is None or units is None:
            continue
        # A workbook shows 0.05 as 5%, so its heading does not tell which of the two a cell holds.
        if units == "%" and axis.units == "1" and not in_workbook:
            in_per_cent.add(key)
        elif _SAME_UNITS.get(fold(units), fold(units)) != fold(axis.units):
            wanted = "as a fraction" if axis.units == "1" else f"in {axis.units}"
            raise InputError(f"{place}: the column {text!r:.40} has other units; give it {wanted}")
    columns.pop(_REMARKS, None)
    if not cells[0] and NAME not in columns:
        # pandas and R write their row names under an empty heading.
        columns[NAME] = 0
    return columns, in_per_cent


def _read_rows(sheet: _Sheet, heading: int, axes: Sequence[Axis]) -> list[Row]:
    lines = sheet.rows(heading)
    place, titles = next(lines)
    columns, in_per_cent = _read_heading(place, titles, axes, sheet.in_workbook)
    name_column = columns.pop(NAME, None)
    has_decimal_comma = sheet.separator(heading) != ","
    used = {column for column, title in enumerate(titles) if title} | {name_column}

    rows: list[Row] = []
    for place, cells in lines:
        if not any(cells) or _is_comment(cells[0], may_be_name=name_column == 0):
            continue
        if len(rows) == MOST_AXIS_VALUES:
            raise InputError(f"{place}: {TOO_MANY_CASES}")
        if any(cell for column, cell in enumerate(cells) if column not in used):
            raise InputError(
                f"{place}: a value has no heading; name its column, write decimals with a point, "
                "and put quotes around a name that has a comma"
            )
        cells += [""] * (len(titles) - len(cells))
        values = {
            axis: _number(place, axis, cells[column], has_decimal_comma, axis in in_per_cent)
            for axis, column in columns.items()
        }
        rows.append(Row(place, "" if name_column is None else cells[name_column], values))
    if not rows:
        raise InputError(f"{sheet.place}: has no cases; give a row for each, below the heading")
    if fold(rows[-1].name) in _SUMMARIES:
        raise InputError(
            f"{rows[-1].place}: '{rows[-1].name}' seems to sum up the table; "
            "remove the row, or give that case another name"
        )
    return rows


def _is_comment(first_cell: str, may_be_name: bool) -> bool:
    """'#1' can be the name of a case, and '#DIV/0!' is a spreadsheet's error."""
    if first_cell.split(" ")[0] == "#":
        return True
    return first_cell.startswith("#") and not may_be_name and number(first_cell[1:]) is not None


def _number(place: str, axis: str, text: str, has_decimal_comma: bool, in_per_cent: bool) -> float:
    if not text:
        raise InputError(f"{place}: {axis} is empty; give it a value in every case")
    digits = narrow(text).replace(",", ".") if has_decimal_comma else narrow(text)
    value = number(f"{digits.removesuffix('%')}%" if in_per_cent else digits)
    if value is None:
        raise InputError(f"{place}: {axis}: {text!r:.40} is not a number; write one such as 0.05")
    return float(value)
