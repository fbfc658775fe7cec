"""First lines that look like samples, but state the count or the time step."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.sections import TextParts
from quakecube.studies.motions.records.statements import USUAL_STEPS

_COUNT = re.compile(r"[1-9]\d{0,8}")  # 2688
_STEP = re.compile(r"0?\.\d+|\d(\.\d*)?[eEdD]-\d+")  # .02 or 0.02; 2E-2 or 2.0D-02
# How many rows below show how samples are written.
_ROWS_CHECKED = 50
# A count that is told by its size alone is above this.
_LEAST_COUNT = 100
# The most fields on a line that starts with the count and the step.
_MOST_FIELDS = 5
# The first step of a column of times is within these factors of the second.
_LEAST_STEP_RATIO = 0.5
_MOST_STEP_RATIO = 2.5
_TIMES_CHECKED = 20


def without_size_line(path: Path, parts: TextParts) -> TextParts:
    """Moves a first line 'npts dt', 'npts' or 'dt', or two such lines, to the header."""
    if len(parts.texts) < 3:
        return parts
    if _numbers_its_columns(parts.texts):
        return replace(parts, texts=parts.texts[1:], lines=parts.lines[1:])
    stated = _count_and_step(parts.texts) or _step_alone(path, parts)
    if not stated:
        return parts
    statement, used = stated
    header = {**parts.header, parts.lines[0]: statement}
    return replace(parts, header=header, texts=parts.texts[used:], lines=parts.lines[used:])


def _numbers_its_columns(texts: list[str]) -> bool:
    """pandas heads unnamed columns with their numbers."""
    first = _fields(texts[0])
    numbered = first == [str(i) for i in range(len(first))] and "." in texts[1]
    has_index = texts[0].startswith(",") and not texts[1].startswith(",")
    return numbered and (len(first) > 2 or has_index)


def _count_and_step(texts: list[str]) -> tuple[str, int] | None:
    """The statement, and the number of lines that it takes."""
    first, second, third = (_fields(text) for text in texts[:3])
    if 2 < len(first) <= _MOST_FIELDS and len(first) != len(second) and "." not in first[0]:
        first = first[:2]  # the peak and the like may follow
        third = []
    used = 2 if len(first) == len(second) == 1 else 1
    words = first + second if used == 2 else first
    counts = [int(word) for word in words if _COUNT.fullmatch(word)]
    steps = [word for word in words if _STEP.fullmatch(word)]
    counts_from_second_line = used == 2 and counts and _counts_the_rows(counts[0], texts[1:])
    if counts_from_second_line and steps and _value(steps[0]) not in USUAL_STEPS:
        steps = []  # the first sample
    if len(words) == 2 and len(counts) == len(steps) == 1:
        rest = texts[used:]
        if len(first) != len(third):
            is_header = True
        elif len(first) == 2:
            is_header = _is_no_row([first, second, third], counts[0], rest)
        else:
            is_header = _counts_the_rows(counts[0], rest) or _is_no_sample(counts[0], rest)
        return (f"{counts[0]} {steps[0]}", used) if is_header else None
    if len(first) == 1 and _COUNT.fullmatch(first[0]) and len(first[0]) > 1:
        is_header = len(second) > 1 or _counts_the_rows(int(first[0]), texts[1:])
        return (f"npts {first[0]}", 1) if is_header else None
    return None


def _is_no_row(rows: list[list[str]], count: int, rest: list[str]) -> bool:
    """As a row of a table, the first line would be followed by the next time, one step on."""
    gaps = np.diff([_value(row[0]) for row in rows if row])
    out_of_step = (
        gaps.size == 2
        and gaps[1] > 0
        and not _LEAST_STEP_RATIO < gaps[0] / gaps[1] < _MOST_STEP_RATIO
    )
    two_in_a_row = count > _LEAST_COUNT and len(rest) == (count + 1) // 2
    return two_in_a_row or (out_of_step and (count == len(rest) or _times_rise(rest)))


def _counts_the_rows(count: int, rest: list[str]) -> bool:
    has_decimals = "." in "".join(rest[:_ROWS_CHECKED]).replace(",", ".")
    # Another block may follow, under a count of its own.
    ends_a_block = _LEAST_COUNT < count < len(rest) and _is_next_count(rest[count])
    return has_decimals and (count == len(rest) or ends_a_block)


def _is_next_count(text: str) -> bool:
    first = "".join(_fields(text)[:1])
    return bool(_COUNT.fullmatch(first)) and int(first) > _LEAST_COUNT


def _is_no_sample(count: int, rest: list[str]) -> bool:
    """As a sample, the count would be a whole number far above all the others."""
    peak = max(abs(_value(text.strip())) for text in rest)
    return count > max(peak, _LEAST_COUNT, len(rest) / 2)


def _step_alone(path: Path, parts: TextParts) -> tuple[str, int] | None:
    """A usual step on a line of its own, if the samples below it are written in another way."""
    first = _fields(parts.texts[0])
    if len(first) != 1 or _value(first[0]) not in USUAL_STEPS:
        return None
    rows = [_fields(text) for text in parts.texts[1 : _ROWS_CHECKED + 1]]
    below = [_decimals(row[0]) for row in rows if row and _value(row[0])]
    written_alike = not below or min(below) <= _decimals(first[0])
    is_long = len(rows) == _ROWS_CHECKED
    if len(rows[0]) > 1 or (is_long and not written_alike and not parts.header):
        return f"dt = {first[0]}", 1
    # A record rarely starts at a usual step by chance, and then drops to zero.
    drops_to_zero = not any(map(_value, rows[0]))
    if is_long and (not written_alike or not parts.header or drops_to_zero):
        warn(
            f"{path}, line {parts.lines[0]}: {first[0]} is read as the first sample; if it is the "
            f"time step, set skip to {parts.lines[0]} and dt to {first[0]}"
        )
    return None


def _decimals(word: str) -> int:
    """The number of characters after the point, with any exponent."""
    return len(word.partition(".")[2])


def _fields(text: str) -> list[str]:
    """The fields of a row. A comma is a decimal one in '1,5 2,5', '1,5;2,5' or a lone '0,02'."""
    if re.search(r"\d[\s;]+[-\d]|^\s*-?0,0\d*\s*$", text) and "." not in text:
        text = text.replace(",", ".")
    return re.findall(r"[^\s,;|\"]+", text)


def _value(word: str) -> float:
    try:
        return float(word.lower().replace("d", "e").replace(",", "."))
    except ValueError:
        return 0.0


def _times_rise(texts: list[str]) -> bool:
    times = [_value("".join(_fields(text)[:1])) for text in texts[:_TIMES_CHECKED]]
    return bool((np.diff(times) > 0).all())
