"""The one reader of tables of numbers, as people and spreadsheets write them."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records import archives, seismic, workbooks
from quakecube.studies.motions.records.headings import headings
from quakecube.studies.motions.records.other_files import naming_other_files
from quakecube.studies.motions.records.rows import Integers, parse_rows
from quakecube.studies.motions.records.sections import mostly_numbers, split_text
from quakecube.studies.motions.records.size import lines_of
from quakecube.studies.parsing.text import read_bytes


@dataclass(frozen=True)
class Columns:
    path: Path
    columns: Array  # (column, row); all finite
    headings: list[str]  # one for each column, in ASCII forms; '' where the file has none
    lines: Integers  # each row's line in the file, from 1
    header: dict[int, str]  # titles, comments and headings above the numbers, by line

    def error(self, row: int, message: str) -> InputError:
        """An error at the line of this row (from 0)."""
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")


def read_columns(path: str | os.PathLike[str]) -> Columns:
    """Read a table with at least one row. A gap, a NaN or text amid the numbers is an error.

    Commas, semicolons, tabs or spaces separate the columns. Titles, comments, blank rows, decimal
    commas, full-width characters and D exponents are understood, and a cell '5%' is 0.05.
    The file may be an .xlsx workbook.
    """
    path = Path(path)
    lines = table_lines(path)
    with naming_other_files(path, lines, "a table of numbers"):
        return columns_of(path, lines)


def table_lines(path: Path) -> list[str]:
    """The lines of a text file, or of the first sheet of a workbook that has numbers."""
    raw = read_bytes(path)
    if seismic.format_of(raw):
        raise InputError(f"{path}: is a record in miniSEED or SAC, not a table; name another file")
    if not archives.is_workbook(raw):
        return lines_of(path, raw)
    sheets = workbooks.sheets(path, raw)
    first, *others = [title for title, lines in sheets.items() if mostly_numbers(lines)] or sheets
    if others:
        warn(f"{path}: has several sheets with numbers, and only the first, '{first}', is read")
    return sheets[first]


def columns_of(path: Path, lines: list[str]) -> Columns:
    parts = split_text(path, lines)
    texts = [re.sub(r"(?<=\d) ?%", "e-2", text) for text in parts.texts]  # '5%' or '5 %'
    rows = parse_rows(path, texts, parts.lines)
    width = rows.check_width(path)
    columns = rows.values.reshape(-1, width).T.copy()
    names = headings(parts.header, width, parts.texts[0])
    return Columns(path, columns, names, rows.lines, parts.header)
