"""The rows of a spectrum's table, whose periods may have labels such as 'PGA'."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.agencies import peer_search
from quakecube.studies.motions.records.columns import Columns, columns_of, table_lines
from quakecube.studies.motions.records.rows import is_number, not_a_number
from quakecube.studies.motions.records.sections import is_numeric
from quakecube.studies.parsing.text import NUMBER

# 'Period (s)', 'natural period', '周期', '固有周期', 'T'
_PERIOD = re.compile(r"^(natural )?period|^(固有)?周期|^t\b", re.IGNORECASE)
_ZERO = r"0(?:\.0*)?(?: ?s)?"  # 0, 0.00, 0 s


def _first_cell(pattern: str) -> re.Pattern[str]:
    """Group 1 is the margin before the cell."""
    return re.compile(rf'^([\s;,"]*)(?:{pattern})(?="?[\s;,])', re.IGNORECASE)


# The label of period 0. ZPA is the zero-period acceleration.
_PGA_ROW = _first_cell(
    rf"(?:PGA|ZPA)(?: ?\((?:T ?= ?)?{_ZERO}\))?"  # PGA, ZPA, PGA (0), PGA (T=0 s)
    rf"|{_ZERO} ?\((?:PGA|ZPA)\)"  # 0 (PGA)
)
# Tables of a ground-motion model have rows for PGV and PGD, and name the others SA(0.2) or PSA(1s).
_OTHER_ROW = _first_cell("PG[VD]")
_SA_ROW = _first_cell(rf"P?SA ?\(({NUMBER}) ?s?\)")
# Two numbers, which a column of notes may follow: '0.1, 0.6, plateau'
_ROW_WITH_NOTE = re.compile(rf'[\s;,"]*{NUMBER}"?\s*[;,\t][\s"]*{NUMBER}"?\s*[;,\t]')
_STARTS_AT_ZERO = re.compile(
    r'[\s;,"]*0(?:\.0*)?"?[\s;]'  # '0 0.3' or '0.0;0,3'
    r'|[\s;,"]*0(?:\.0*)?"?,.*\.'  # '0,0.3', but not the decimal comma of '0,1 0,6'
)


def read_table(path: Path) -> Columns:
    """The table with the periods first, and with period 0 for a row 'PGA'."""
    lines = table_lines(path)
    if peer_search.recognises(lines):
        lines = peer_search.spectra_lines(path, lines)
    lines = [_without_label(text) for text in lines]
    lines, pga_line = _with_pga_as_period(lines)
    table = columns_of(path, lines)
    _check_line_above(table)
    if [bool(_PERIOD.search(heading)) for heading in table.headings] == [False, True]:
        table = replace(table, columns=table.columns[::-1], headings=table.headings[::-1])
    if table.lines[-1] == pga_line:
        table = replace(table, columns=np.roll(table.columns, 1, 1), lines=np.roll(table.lines, 1))
    return table


def _is_row(text: str) -> bool:
    return is_numeric(text) or bool(_ROW_WITH_NOTE.match(text))


def _without_label(text: str) -> str:
    """A row 'SA(0.2)' with its period alone, and a blank line for a row of PGV or PGD."""
    if _OTHER_ROW.match(text) and _is_row(_OTHER_ROW.sub(r"\g<1>0", text)):
        return ""
    if _SA_ROW.match(text) and _is_row(row := _SA_ROW.sub(r"\1\2", text)):
        return row
    return text


def _with_pga_as_period(lines: list[str]) -> tuple[list[str], int | None]:
    """The lines, and the number of the one that was changed. A title 'PGA 0.3' stays as it is."""
    filled = [i for i, text in enumerate(lines) if text.strip(" \t,;")]
    for at, i in enumerate(filled):
        row, replaced = _PGA_ROW.subn(r"\g<1>0", lines[i])
        if not replaced or not _is_row(row):
            continue
        above = lines[filled[at - 1]] if at else ""
        below = lines[filled[at + 1]] if at + 1 < len(filled) else ""
        if _is_row(above) or (_is_row(below) and not _STARTS_AT_ZERO.match(below)):
            return [*lines[:i], row, *lines[i + 1 :]], i + 1
    return lines, None


def _check_line_above(table: Columns) -> None:
    """A first row with an unknown label, or a damaged row of PGA, must not pass for headings."""
    if not table.header:
        return
    line, text = max(table.header.items())
    label, *others = table.headings
    has_period_heading = any(map(_PERIOD.search, table.header.values()))
    is_row = len(others) == 1 and is_number(others[0]) and not _PERIOD.search(label)
    if is_row and has_period_heading and not re.search("(?i)damp|減衰|^h$", label):
        raise not_a_number(table.path, line, label)
    if _PGA_ROW.match(text) and table.columns[0].min() > 0:
        warn(
            f"{table.path}, line {line}: is not read as the row of period 0; if it is that row, "
            "write only PGA and its value"
        )
