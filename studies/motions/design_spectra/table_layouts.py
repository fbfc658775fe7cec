"""Rewrites a spectrum's table so that its periods run down the first column.

A table is changed only if a heading says where its periods are.
"""

import csv
import re
from itertools import pairwise
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.table_words import LABEL, PERIOD
from quakecube.studies.motions.records.headings import SPACED_HEADING
from quakecube.studies.motions.records.rows import bad_row, is_number, not_a_number, to_float

# A heading of periods is looked for in this many first lines.
_HEAD_LINES = 100
_LONGEST_LINE = 100_000
# Columns beside the periods that hold no spectrum: No., #, index, Frequency, f (Hz), 振動数, 周波数
_NO_SPECTRUM = re.compile(r"(?:no\.?|#|index)?$|freq|f\b|振動数|周波数", re.IGNORECASE)


def cells_of(text: str) -> list[str]:
    """The cells of a line, without the empty ones at its ends."""
    text = text[:_LONGEST_LINE]
    # Between spaces, a comma is a decimal one: '0,1 0,6'
    marks = "\t;|" if re.search(r"\d +\d+,\d", text) else "\t;|,"
    if mark := next((mark for mark in marks if mark in text), None):
        cells = next(csv.reader([text.strip(f" {mark}")], delimiter=mark, skipinitialspace=True))
    else:
        cells = SPACED_HEADING.findall(text)
    return [cell.strip(' "') for cell in cells]


def is_value(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or comma."""
    return is_number(cell.replace(",", "."))


def is_period(cell: str) -> bool:
    return is_value(cell) or bool(LABEL.fullmatch(cell))


def ascends(cells: list[str]) -> bool:
    """Whether the cells can be periods in order. Labels such as PGA may stand anywhere."""
    values = [to_float(cell) for cell in cells if is_value(cell)]
    return all(map(is_period, cells)) and all(0 <= a < b for a, b in pairwise(values))


def _are_mostly_periods(cells: list[str]) -> bool:
    """Whether the cells are meant as periods, though a few may be damaged."""
    periods = list(filter(is_period, cells))
    return len(periods) > max(1, len(cells) / 2) and ascends(periods)


def _name_and_rest(text: str) -> tuple[str, list[str]]:
    """The words that start a row, and its other cells."""
    cells = cells_of(text)
    first = next((i for i, cell in enumerate(cells) if is_period(cell)), len(cells))
    return " ".join(cells[:first]), cells[first:]


def with_periods_down(path: Path, lines: list[str]) -> tuple[list[str], int | None]:
    """The lines with rows and columns exchanged, if the periods run along a row; and its line.

    Each row must start with a name. Under 'T, 0.02, 0.05', rows that start with a number are
    periods, and the numbers above them are dampings.
    """
    for top, text in enumerate(lines[:_HEAD_LINES]):
        name, periods = _name_and_rest(text)
        if not (PERIOD.search(name) and _are_mostly_periods(periods)):
            continue
        below = {n: row for n, row in enumerate(lines[top + 1 :], top + 2) if row.strip(" \t,;")}
        rows = {n: _name_and_rest(row) for n, row in below.items()}
        spectra = {n: row for n, row in rows.items() if row[1]}
        if not spectra or not all(own_name for own_name, _ in spectra.values()):
            continue
        if damaged := [cell for cell in periods if not is_period(cell)]:
            raise not_a_number(path, top + 1, damaged[0])
        for line, (_, values) in spectra.items():
            _check_row(path, line, values, len(periods))
        columns = [[first, *rest] for first, rest in [(name, periods), *spectra.values()]]
        return [*lines[:top], *map(";".join, zip(*columns, strict=True))], top + 1
    return lines, None


def _check_row(path: Path, line: int, values: list[str], periods: int) -> None:
    for value in values:
        if not is_value(value):
            raise not_a_number(path, line, value)
    if len(values) != periods:
        raise InputError(
            f"{path}, line {line}: has {len(values)} value(s) for the {periods} periods in the "
            "row above; give one for each period"
        )


def with_periods_first(path: Path, lines: list[str]) -> list[str]:
    """The lines with the periods moved to the first column, if a later one is headed so."""
    for top, text in enumerate(lines[:_HEAD_LINES]):
        headings = cells_of(text)
        headed = [i for i, heading in enumerate(headings) if PERIOD.search(heading)]
        if len(headed) != 1 or headed == [0]:
            continue
        at = headed[0]
        rows = {n: cells_of(lines[n]) for n in range(top + 1, len(lines))}
        rows = {n: cells for n, cells in rows.items() if any(map(is_period, cells))}
        periods = {n: cells[at] if len(cells) == len(headings) else "" for n, cells in rows.items()}
        # A column 'T' that does not ascend is a transverse component.
        if not _are_mostly_periods(list(periods.values())):
            continue
        last = max(n for n, period in periods.items() if is_period(period))
        if damaged := [n for n, period in periods.items() if n < last and not is_period(period)]:
            problem = f"has no period under '{headings[at]}'; repair the line"
            raise bad_row(path, damaged[0] + 1, problem)
        others = [i for i, name in enumerate(headings) if i != at and not _NO_SPECTRUM.match(name)]
        moved = list(lines)
        for n in range(top, len(lines)):
            cells = rows.get(n) or cells_of(lines[n])
            if len(cells) == len(headings):
                moved[n] = ";".join(cells[i] for i in [at, *others])
        return moved
    return lines
