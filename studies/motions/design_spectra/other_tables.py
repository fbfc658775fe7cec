"""Names a file that was given as a spectrum's table, but is something else."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.table_layouts import ascends, cells_of, is_value
from quakecube.studies.motions.design_spectra.table_words import LABEL, PERIOD, heads_the_axis
from quakecube.studies.motions.records.formats import Options, channels_of, is_of_agency
from quakecube.studies.motions.records.other_files import naming_other_files
from quakecube.studies.motions.records.rows import to_float

_LINES_CHECKED = 1000
# A record has more numbers than this, and more than this share of them is negative.
_FEWEST_SAMPLES = 100
_LEAST_NEGATIVE = 0.05
_FEWEST_PERIODS = 3
_CURE = "write the periods down the first column, and Sa down the second"


@contextmanager
def naming_other_tables(path: Path, lines: list[str]) -> Iterator[None]:
    """Replaces an error of reading, if the file is a record, or a table in another layout."""
    with naming_other_files(path, lines, "a spectrum's table"):
        try:
            yield
        except InputError:
            if cause := _record(path, lines) or _other_layout(lines):
                raise InputError(f"{path}: {cause}") from None
            raise


def _record(path: Path, lines: list[str]) -> str | None:
    cure = "name a table of period (s) and Sa"
    if is_of_agency(lines):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                channels_of(path, lines, Options())
        except InputError:
            return f"is an agency's file, and no table of one spectrum; {cure}"
        return f"is a record, not a spectrum; {cure}"
    cells = [cell for text in lines[:_LINES_CHECKED] for cell in cells_of(text)]
    values = [to_float(cell) for cell in cells if is_value(cell)]
    negative = sum(value < 0 for value in values)
    if len(values) > _FEWEST_SAMPLES and negative > _LEAST_NEGATIVE * len(values):
        return f"many of its values are negative, so it looks like a record, not a spectrum; {cure}"
    return None


def _other_layout(lines: list[str]) -> str | None:
    table = [cells for cells in map(cells_of, lines[:_LINES_CHECKED]) if cells]
    # 'SA(0.2)', or OpenQuake's '0.1~SA(0.2)'
    labels = [sum(bool(LABEL.fullmatch(c.rpartition("~")[2])) for c in cells) for cells in table]
    if max(labels, default=0) >= _FEWEST_PERIODS:
        return f"its periods seem to run along a row, as headings such as SA(0.2); {_CURE}"
    rows = [cells for cells in table if is_value(cells[0]) or LABEL.fullmatch(cells[0])]
    named = [cells for cells in table if sum(map(is_value, cells[1:])) >= _FEWEST_PERIODS]
    if not rows and len(named) >= 2 and not PERIOD.search(named[0][0]):
        return (
            "its values seem to run along rows; put a row 'Period (s)' above the rows of Sa, "
            f"or {_CURE}"
        )
    if len(rows) < 2 or len(set(map(len, rows))) > 1:
        return None
    first, *others = (list(column) for column in zip(*rows, strict=True))
    if len(rows) < len(rows[0]) and ascends(rows[0]) and not all(map(ascends, rows[1:])):
        return (
            "its periods seem to run along a row; start that row with 'Period (s)' and each "
            f"other with a name such as 'Sa (g)', or {_CURE}"
        )
    # A headed second column was read as the periods, so the error has another cause.
    is_headed = any(heads_the_axis(cell) for cells in table for cell in cells[1:])
    if not is_headed and len(others) == 1 and len(rows) >= _FEWEST_PERIODS and ascends(others[0]):
        has_label = any(map(LABEL.fullmatch, others[0]))
        if has_label or not (ascends(first) or ascends(first[::-1])):
            return f"its periods seem to be in the second column; {_CURE}"
    return None
