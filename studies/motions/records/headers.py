"""What the agencies' formats share: labelled header lines, and one series over many lines."""

import math
import re
from collections.abc import Iterable
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.channel import check_count
from quakecube.studies.motions.records.fortran import parse_format, read_rows
from quakecube.studies.motions.records.rows import LONGEST_HEADER_LINE, Integers, to_float
from quakecube.studies.motions.records.sections import body_of, is_numeric
from quakecube.studies.parsing.text import NUMBER

# How far down a format's first header line is looked for.
HEAD_LINES = 80


def find(
    lines: list[str], pattern: str, start: int = 0, stop: int | None = None
) -> tuple[int, re.Match[str]] | None:
    """The first match in ``lines[start:stop]``, in any letter case, after its line's number."""
    wanted = re.compile(pattern, re.IGNORECASE)
    for index in range(start, min(len(lines), start + HEAD_LINES if stop is None else stop)):
        if match := wanted.search(lines[index][:LONGEST_HEADER_LINE]):
            return index + 1, match
    return None


def text_of(lines: list[str], pattern: str) -> str | None:
    match = find(lines, pattern)
    return match[1][1].strip() if match else None


def number_of(lines: list[str], label: str) -> float | None:
    """The number that follows a label, if there is one."""
    text = text_of(lines, rf"{label}\s*({NUMBER})")  # 'Mag. 7.3'
    return to_float(text) if text else None


def required(
    path: Path, lines: list[str], pattern: str, what: str, start: int = 0, stop: int | None = None
) -> tuple[int, re.Match[str]]:
    if match := find(lines, pattern, start, stop):
        return match
    raise InputError(
        f"{path}, line {start + 1}: the header that starts here has no readable {what}; "
        "fetch the file again"
    )


def first_known(values: Iterable[float | None]) -> float | None:
    return next((value for value in values if value is not None), None)


def step_of(rate: float) -> float:
    """The time step of a sampling rate; 0, which is refused later, for a rate of 0."""
    return 1 / rate if rate else 0.0


def series(
    path: Path, lines: list[str], start: int, stop: int | None = None, stated: str | None = None
) -> Array:
    """The numbers of ``lines[start:stop]``, in reading order."""
    body = body_of(path, lines, start, stop)
    if not body.texts:
        return np.empty(0)
    rows = read_rows(path, body.texts, body.lines, stated)
    rows.check_width(path, last_may_be_short=True)
    return rows.values


def sections(lines: list[str], title: str) -> list[tuple[int, int]]:
    """The start and stop of each stretch of lines that begins with this title."""
    pattern = re.compile(title, re.IGNORECASE)
    starts = [i for i, text in enumerate(lines) if pattern.search(text[:LONGEST_HEADER_LINE])]
    return list(pairwise([*starts, len(lines)]))


def numeric_header(
    path: Path, lines: list[str], start: int, stop: int, rows: int, stated: str | None = None
) -> tuple[Array, int]:
    """The values of the first ``rows`` rows of numbers, and the index of the line after them."""
    indices = list(islice((i for i in range(start, stop) if is_numeric(lines[i])), rows))
    if len(indices) < rows:
        raise InputError(
            f"{path}, line {start}: no samples follow this header; "
            "the file is cut short, so fetch it again"
        )
    values = [read_rows(path, [lines[i]], [i + 1], stated).values for i in indices]
    return np.concatenate(values), indices[-1] + 1


def counted_series(
    path: Path, lines: list[str], start: int, stop: int, count_line: int, count: int, stated: str
) -> Array:
    """``count`` numbers in the format ``stated``. Other blocks may follow them with no title."""
    rows = math.ceil(count / len(parse_format(stated)))
    filled = list(islice((i for i in range(start, stop) if lines[i].strip()), rows))
    values = series(path, lines, start, max(filled, default=start) + 1, stated)
    return check_count(path, count_line, count, values)


def side_by_side(
    path: Path, lines: list[str], start: int, width: int, stated: str | None = None
) -> tuple[Array, Integers]:
    """The columns of the table in ``lines[start:]``, and the line of each row."""
    body = body_of(path, lines, start)
    if not body.texts:
        raise InputError(
            f"{path}, line {start}: no samples follow the header; fetch the file again"
        )
    rows = read_rows(path, body.texts, body.lines, stated)
    if rows.check_width(path) != width:
        raise InputError(
            f"{path}, line {body.lines[0]}: expected {width} numbers in each row; "
            "fetch the file again, or set skip to read it as plain text"
        )
    return rows.values.reshape(-1, width).T, rows.lines


def check_last_field(path: Path, lines: list[str]) -> None:
    """If numbers end in fixed columns, one that ends early has lost its last digits."""
    filled = [n for n, text in enumerate(lines, 1) if text.strip()][-3:]
    *above, last = ([word.end() for word in re.finditer(r"\S+", lines[n - 1])] for n in filled)
    in_columns = above[0] == above[-1] and len(set(np.diff(above[0]))) == 1
    expected = above[0][: len(last)]
    if in_columns and last[:-1] == expected[:-1] and last[-1] < expected[-1]:
        raise InputError(
            f"{path}, line {filled[-1]}: the last number does not fill its field; "
            "the file is cut short, so fetch it again"
        )
