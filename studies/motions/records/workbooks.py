"""The sheets of an .xlsx workbook, as the lines that a CSV file of each would have."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.parsing.text import MAX_FILE_BYTES, narrow

# Excel's own limit of rows.
_MOST_ROWS = 1_048_576
_MOST_CELLS = 5_000_000
# A row is filled with empty cells up to this many.
_MOST_PADDED = 20


def sheets(path: Path, raw: bytes, most_rows: int = _MOST_ROWS + 1) -> dict[str, list[str]]:
    """Each visible sheet that is not empty. Line n is row n, with ';' between its cells.

    A formula gives the value that was saved with it. A sheet is read up to ``most_rows`` rows
    that are not empty.
    """
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
            raise _too_large(path)
    try:
        with warnings.catch_warnings():
            # Styles and extensions that openpyxl does not know have no effect on the values.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            lines = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    # Some programs state a wrong size, which would cut the sheet short.
                    sheet.reset_dimensions()
                    values = sheet.iter_rows(values_only=True)
                    lines[str(sheet.title)] = _lines(path, values, most_rows)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on the errors of zip, XML and its own checks.
        raise InputError(
            f"{path}: cannot be read as a workbook ({error!s:.100}); save it again, or as CSV"
        ) from None
    filled = {title: rows for title, rows in lines.items() if any(rows)}
    if not filled:
        raise InputError(f"{path}: the workbook is empty; check the path")
    return filled


def _lines(path: Path, rows: Iterable[tuple[object, ...]], most_rows: int) -> list[str]:
    lines: list[str] = []
    cells = 0
    width = 0
    filled = 0
    for row in rows:
        cells += len(row)
        if cells > _MOST_CELLS or len(lines) == _MOST_ROWS:
            raise _too_large(path)
        line = ";".join(map(_text, row)).rstrip(";")
        if line:
            # As in a CSV file, a row keeps its empty cells below the headings.
            width = min(max(width, line.count(";")), _MOST_PADDED)
            line += ";" * (width - line.count(";"))
            filled += 1
        lines.append(line)
        if filled == most_rows:
            break
    return lines


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    if isinstance(value, str):
        return re.sub(r"[;\r\n]", " ", narrow(value))
    return str(value)


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: the workbook unpacks to more than {MAX_FILE_BYTES / 1e6:g} MB, or a sheet has "
        f"more than {_MOST_CELLS:,} cells; save the sheet as CSV"
    )
