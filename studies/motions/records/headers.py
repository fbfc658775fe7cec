"""What the agencies' formats share: labelled header lines, and one series over many lines."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.fortran import read_rows
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.motions.records.sections import body_of
from quakecube.studies.parsing.text import NUMBER

# How far down a format's first header line is looked for.
HEAD_LINES = 80


def find(
    lines: list[str], pattern: str, start: int = 0, stop: int | None = None
) -> tuple[int, re.Match[str]] | None:
    """The first match in ``lines[start:stop]``, in any letter case, after its line's number."""
    wanted = re.compile(pattern, re.IGNORECASE)
    for index in range(start, min(len(lines), start + HEAD_LINES if stop is None else stop)):
        if found := wanted.search(lines[index][:500]):
            return index + 1, found
    return None


def text_of(lines: list[str], pattern: str) -> str | None:
    found = find(lines, pattern)
    return found[1][1].strip() if found else None


def number_of(lines: list[str], label: str) -> float | None:
    """The number that follows a label, if there is one."""
    text = text_of(lines, rf"{label}\s*({NUMBER})")
    return to_float(text) if text else None


def required(
    path: Path, lines: list[str], pattern: str, what: str, start: int = 0, stop: int | None = None
) -> tuple[int, re.Match[str]]:
    if found := find(lines, pattern, start, stop):
        return found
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
