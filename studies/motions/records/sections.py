"""Tells a text file's titles, headings and comments from its rows of numbers."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.rows import is_number, not_a_number, to_float

# What programs write for a missing value.
_MISSING = (
    r"[-+]?(?:nan|inf|infinity|n/?a|null|none"  # NaN, -inf, Infinity, NA, n/a, NULL, None
    r"|#n/a|#[a-z/0]+[!?]"  # a spreadsheet's #N/A, #DIV/0! and #NAME?
    r"|\*{3,20})"  # Fortran's ******* for a number too wide
)
_FIELD = re.compile(r"[^\s,;|\"]+")
# Digits, signs and separators, with an exponent's letter only after a digit: -1.5E-03-2.0E-03
_NUMERIC = re.compile(r"[-+.,;|\"%\s]*\d(?:[-+.,;|\"%\d\s]|(?<=[\d.])[eEdD])*", re.ASCII)
# '# note', '% note', '! note' or '// note', but not #N/A or #DIV/0!
_COMMENT = re.compile(r"\s*\"?(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//)")
# '1.5 # note', '1.5 ! note' or '1.5 // note', but not '1.5 #N/A' or '1.5 #NAME?'
_REMARK = re.compile(r"\s(?:#(?!N/A|[A-Z/0]+[!?])|!|//).*")
# 'END', '*** EOF', '以上', '終了', or marks alone, as in '-----'
_END = re.compile(r"\W*(?:end\b|eof\b|以上|終)|\W+$", re.IGNORECASE)
_ROW = re.compile(r"[\s\"]*[-+.]*\d")  # '1.5', '-.5' or '"0.02"'
_DATE = re.compile(r"\W*\d{1,4}([-.])\d\d?\1\d{1,4}\W*")  # 1995-01-17, 17.1.1995
_COUNT = (
    r"\s*[1-9]\d+(?![.\d])"  # 2688
    r"|\s*0?\.\d+[\s,;]+[1-9]\d\d+\s*$"  # 0.02 2688
)
_FORMAT_LINE = re.compile(r"\s*\(\d*[FEG]\d+\.\d+\)\s*", re.IGNORECASE)  # (E16.7), (10F7.2)
BLANK = ' \t\f,;|"'
_LINES_CHECKED = 501
# More rows of numbers than this above a line of text are data, and no part of a header.
_HEADER_ROWS = 3
_HEADER_LINES = 10_000
# This many first characters show whether a line is numbers.
_CHARACTERS_CHECKED = 400
# A punched card has 80 columns. Its numbers fill the first 70 or 72, and a label may follow.
_CARD_NUMBERS = 70
_CARD_LABELLED = range(73, 81)
_FEWEST_ON_A_CARD = 5
# More blank rows than this share are the file's spacing, and no lost samples.
_MOST_STRAY_BLANKS = 0.05
# A line above the rows is one of them if it starts one step earlier, to this share. If it has as
# many fields as they have, it may start up to the second number of steps earlier.
_STEP_TOLERANCE = 0.01
_MOST_STEPS_BEFORE = 10
# '1.5x' or ',-1.5 x', or Fortran's '*******' for a number too wide
_DAMAGED_ROW = re.compile(r"[\s,;|\"]*[-+.]*\d|\s*\*{3,20}\s*$")


@dataclass(frozen=True)
class TextParts:
    header: dict[int, str]  # the lines above the numbers, by line number
    texts: list[str]  # the rows
    lines: list[int]  # their line numbers
    remarks: list[int]  # the lines of comments amid the rows


def fields_of(text: str) -> list[str]:
    """What stands between the separators of a line."""
    return _FIELD.findall(text)


def is_numeric(text: str) -> bool:
    """Whether a line is meant as numbers, though they may touch or be NaN."""
    if len(text) in _CARD_LABELLED:
        numbers = text[:_CARD_NUMBERS]
        if numbers.count(".") >= _FEWEST_ON_A_CARD and _NUMERIC.fullmatch(numbers):
            return True
    if _NUMERIC.fullmatch(text[:_CHARACTERS_CHECKED]):
        return not _DATE.fullmatch(text)
    fields = fields_of(text[:_CHARACTERS_CHECKED])
    if fields and all(set(field) == {"*"} for field in fields):
        return False
    return bool(fields) and all(
        is_number(field) or re.fullmatch(_MISSING, field, re.IGNORECASE) for field in fields
    )


def mostly_numbers(lines: list[str]) -> bool:
    """Whether the lines are a table or a record, and not prose, judged by an even sample."""
    filled = [text for text in lines[:: 1 + len(lines) // _LINES_CHECKED] if text.strip(BLANK)]
    return sum(bool(_ROW.match(text) or is_numeric(text)) for text in filled) > len(filled) / 3


def split_text(path: Path, lines: list[str], skip: int | None = None) -> TextParts:
    """``skip`` is the number of lines above the data, where the user states it."""
    filled = {n: text for n, text in enumerate(lines, 1) if text.strip(BLANK)}
    if not filled:
        raise InputError(f"{path}: the file is empty; check the path, or fetch it again")
    lines = _without_text_columns(lines, filled)
    filled = {n: lines[n - 1] for n in filled}
    first = _first_row(filled) if skip is None else skip + 1
    header = {n: filled[n] for n in range(1, min(first, len(lines) + 1)) if n in filled}
    body = body_of(path, lines, first - 1)
    if not body.texts:
        rows = [(n, fields_of(text)) for n, text in header.items() if _ROW.match(text)]
        if len(rows) > len(header) / 2 and skip is None:
            n, fields = rows[0]
            raise not_a_number(path, n, next((f for f in fields if not is_number(f)), header[n]))
        raise InputError(f"{path}: holds no rows of numbers; check that it is the right file")
    if len(fields_of(body.texts[-1])) == 1 and '""' in lines[max(header, default=0) :]:
        # This is how a CSV file of one column writes a missing value.
        line = lines.index('""', max(header, default=0)) + 1
        raise InputError(f"{path}, line {line}: the cell is empty; fill the gap")
    if skip is None and header:
        _check_last_heading(path, header, body.texts)
    return replace(body, header=header)


def body_of(path: Path, lines: list[str], start: int, stop: int | None = None) -> TextParts:
    """The rows of ``lines[start:stop]``, without blank lines, comments or a closing remark."""
    numbered = enumerate(lines[start:stop], start + 1)
    filled = {n: text for n, text in numbered if text.strip(BLANK)}
    remarks = []
    if re.search(r"[#%!/]", "".join(filled.values())):
        remarks = [n for n, text in filled.items() if _COMMENT.match(text)]
        filled = {n: _REMARK.sub("", text) for n, text in filled.items()}
        for n in remarks:
            del filled[n]
    _drop_footer(path, filled)
    last = max(filled, default=0)
    return TextParts({}, list(filled.values()), list(filled), [n for n in remarks if n < last])


def check_unbroken(path: Path, parts: TextParts, counted: bool) -> None:
    """Without times or a count, nothing shows whether a blank row stands for a lost sample."""
    blanks = [above + 1 for above, line in pairwise(parts.lines) if line > above + 1]
    if parts.remarks:
        line = parts.remarks[0]
        what = "a comment"
    elif not counted and 0 < len(blanks) < _MOST_STRAY_BLANKS * len(parts.lines):
        line = blanks[0]
        what = "a blank row"
    else:
        return
    warn(
        f"{path}, line {line}: {what} stands amid the samples, "
        "which are read as one unbroken series"
    )


def _without_text_columns(lines: list[str], filled: dict[int, str]) -> list[str]:
    """The lines without any column that holds words or nothing in every row, as one of notes."""
    numbers = list(filled)[::-1]
    for mark in "\t;,":
        last = filled[numbers[0]].split(mark)
        text_columns = [i for i, cell in enumerate(last) if _is_words(cell)]
        if not text_columns or not all(
            is_numeric(c) for i, c in enumerate(last) if i not in text_columns
        ):
            continue
        table = []
        for row in (filled[n].split(mark) for n in numbers):
            if len(row) != len(last) or any(
                row[i].strip() and not _is_words(row[i]) for i in text_columns
            ):
                break
            table.append(row)
        if len(text_columns) < len(last) and len(table) > max(2, len(numbers) / 2):
            lines = list(lines)
            for n, row in zip(numbers, table, strict=False):
                lines[n - 1] = mark.join(
                    cell for i, cell in enumerate(row) if i not in text_columns
                )
            break
    return lines


def _is_words(cell: str) -> bool:
    return bool(re.match(r"[\s\"]*[^\W\d]", cell)) and not is_numeric(cell)


def _first_row(filled: dict[int, str]) -> int:
    """The first row of numbers. Numbers above text are header if unlike the rows that follow."""
    runs: list[list[int]] = [[]]
    for n, text in filled.items():
        if _COMMENT.match(text):
            continue
        if _FORMAT_LINE.fullmatch(text):
            runs = [[]]  # the numbers above it belong to the header
        elif is_numeric(_REMARK.sub("", text)):
            runs[-1].append(n)
        elif runs[-1]:
            runs.append([])
        if len(runs[-1]) > _HEADER_ROWS or n > _HEADER_LINES:
            break
    runs = [run for run in runs if run]
    if not runs:
        return max(filled) + 1
    body = max(runs, key=len)

    def shape(n: int) -> tuple[int, bool]:
        return len(fields_of(filled[n])), "." in filled[n]

    width, has_point = shape(body[-1])
    for run in runs[: runs.index(body)]:
        for n in run:
            # A lone whole number above decimals is a year or a count, unless it is a zero.
            counted = has_point and re.match(_COUNT, filled[n])
            if shape(n)[0] == width and not counted:
                return n
    return body[0]


def _drop_footer(path: Path, filled: dict[int, str]) -> None:
    while filled:
        n, text = next(reversed(filled.items()))
        if is_numeric(text) or _DAMAGED_ROW.match(text):
            return
        del filled[n]
        if filled and not _END.match(text):
            warn(f"{path}, line {n}: the text {text.strip()[:40]!r} below the numbers is left out")


def _check_last_heading(path: Path, header: dict[int, str], texts: list[str]) -> None:
    """A damaged first row must not pass for a heading."""
    n, text = next(reversed(header.items()))
    rows = iter(texts)
    above, first, second = (fields_of(t) for t in (text, next(rows), next(rows, "")))
    words = [field for field in above if not is_number(field)]
    if len(words) == 1 and len(above) - 1 == len(first) > 1 and not re.search("[=:]", text):
        above.remove(words[0])
    if _COMMENT.match(text) or not words:
        return
    if len(first) == 1:
        damaged = bool(re.fullmatch(r"[^\w\s]?\d*\.\d\S{0,12}", text.strip()))  # '1.2o5', '▲1.5'
    else:
        damaged = _starts_the_table(above, first, second, len(words))
    if damaged:
        raise not_a_number(path, n, words[0])


def _starts_the_table(above: list[str], first: list[str], second: list[str], words: int) -> bool:
    """Whether the line ``above`` the first two rows is a row too, judged by its first number."""
    if not all(row and is_number(row[0]) for row in (above, first, second)):
        return False
    before, now, after = (to_float(row[0]) for row in (above, first, second))
    step = after - now
    if len(above) != len(first):
        return abs(now - before - step) < _STEP_TOLERANCE * abs(step)
    is_in_order = 0 < (now - before) * np.sign(step) <= _MOST_STEPS_BEFORE * abs(step)
    is_mostly_numbers = words < len(above) / 3 and "." in above[0]
    return bool(is_in_order or is_mostly_numbers)
