"""The rows of a spectrum's table, whose periods may have labels such as 'PGA'."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from quakecube.studies.motions.design_spectra import table_layouts
from quakecube.studies.motions.design_spectra.table_words import (
    OTHER_ROW,
    PERIOD,
    PGA_ROW,
    SA_ROW,
    heads_the_axis,
)
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.agencies import peer_search
from quakecube.studies.motions.records.columns import Columns, columns_of
from quakecube.studies.motions.records.rows import is_number, not_a_number
from quakecube.studies.motions.records.sections import is_numeric
from quakecube.studies.parsing.text import NUMBER

# Two numbers, which a column of notes may follow: '0.1, 0.6, plateau'
_ROW_WITH_NOTE = re.compile(rf'[\s;,"]*{NUMBER}"?\s*[;,\t][\s"]*{NUMBER}"?\s*[;,\t]')
_STARTS_AT_ZERO = re.compile(
    r'[\s;,"]*0(?:\.0*)?"?[\s;]'  # '0 0.3' or '0.0;0,3'
    r'|[\s;,"]*0(?:\.0*)?"?,.*\.'  # '0,0.3', but not the decimal comma of '0,1 0,6'
)
_DAMPING_LABEL = re.compile("damp|減衰|^h$", re.IGNORECASE)  # Damping, 減衰定数, h


def read_table(path: Path, lines: list[str]) -> Columns:
    """The table with the periods first, and with period 0 for a row 'PGA'."""
    if peer_search.recognises(lines):
        lines = peer_search.spectra_lines(path, lines)
    lines, period_line = table_layouts.with_periods_down(path, lines)
    lines = table_layouts.with_periods_first(path, lines)
    lines = [_without_label(text) for text in lines]
    lines, pga_line = _with_pga_as_period(lines)
    table = columns_of(path, lines)
    _check_line_above(table)
    if [heads_the_axis(heading) for heading in table.headings] == [False, True]:
        table = replace(table, columns=table.columns[::-1], headings=table.headings[::-1])
    if table.lines[-1] == pga_line:
        table = replace(table, columns=np.roll(table.columns, 1, 1), lines=np.roll(table.lines, 1))
    if period_line:
        table = replace(table, lines=np.full_like(table.lines, period_line))
    return table


def _is_row(text: str) -> bool:
    return is_numeric(text) or bool(_ROW_WITH_NOTE.match(text))


def _without_label(text: str) -> str:
    """A row 'SA(0.2)' with its period alone, and a blank line for a row of PGV or PGD."""
    if OTHER_ROW.match(text) and _is_row(OTHER_ROW.sub(r"\g<1>0", text)):
        return ""
    if SA_ROW.match(text) and _is_row(row := SA_ROW.sub(r"\1\2", text)):
        return row
    return text


def _with_pga_as_period(lines: list[str]) -> tuple[list[str], int | None]:
    """The lines, and the number of the one that was changed. A title 'PGA 0.3' stays as it is."""
    filled = [i for i, text in enumerate(lines) if text.strip(" \t,;")]
    for at, i in enumerate(filled):
        row, replaced = PGA_ROW.subn(r"\g<1>0", lines[i])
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
    has_period_heading = any(map(PERIOD.search, table.header.values()))
    is_row = len(others) == 1 and is_number(others[0]) and not PERIOD.search(label)
    if is_row and has_period_heading and not _DAMPING_LABEL.search(label):
        raise not_a_number(table.path, line, label)
    if PGA_ROW.match(text) and table.columns[0].min() > 0:
        warn(
            f"{table.path}, line {line}: is not read as the row of period 0; if it is that row, "
            "write only PGA and its value"
        )
