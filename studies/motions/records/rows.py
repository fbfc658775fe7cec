"""Lines of text as rows of numbers, whatever separates them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.parsing.text import NUMBER

Integers = NDArray[np.int64]

# Only this many characters of a line of text are searched, so that no search is slow.
LONGEST_HEADER_LINE = 500
_PLAIN = str.maketrans("dD,;|", "ee   ")
_NOT_IN_NUMBERS = re.compile(r"[^-+.0-9eE \t\n]")
_CHUNK = 50_000
# This many rows show how a file writes its numbers.
_ROWS_CHECKED = 100


class BadRow(InputError):
    """A line is no row of the table. It may be damaged, or the file may be of another sort."""

    line: int


def bad_row(path: Path, line: int, message: str) -> BadRow:
    error = BadRow(f"{path}, line {line}: {message}")
    error.line = line
    return error


@dataclass(frozen=True)
class Rows:
    values: Array  # row after row
    counts: Integers  # how many each row holds
    lines: Integers  # each row's line in the file, from 1

    def check_width(self, path: Path, last_may_be_short: bool = False) -> int:
        """The number of columns, which every row must have."""
        width = int(np.bincount(self.counts).argmax())
        if last_may_be_short and self.counts.size == 2:
            width = int(self.counts[0])
        odd = self.counts != width
        if last_may_be_short:
            odd[-1] = self.counts[-1] > width
        if odd.any():
            row = odd.argmax()
            problem = f"has {self.counts[row]} number(s) where other rows have {width}"
            raise bad_row(path, int(self.lines[row]), f"{problem}; fill the gap or repair the line")
        return width


def is_number(text: str) -> bool:
    return re.fullmatch(NUMBER, text) is not None


def to_float(text: str) -> float:
    """The value of text that matches ``NUMBER``, or would but for its decimal comma."""
    return float(text.lower().replace("d", "e").replace(",", "."))


def not_a_number(path: Path, line: int, field: str) -> BadRow:
    return bad_row(path, line, f"expected a number, found {field.strip()[:40]!r}; repair the line")


def parse_rows(path: Path, texts: Sequence[str], lines: Sequence[int]) -> Rows:
    """The numbers of lines that are not blank. Anything else on them is an error."""
    body = "\n".join(texts)
    if '"' in body:
        body = "\n".join(
            _unquoted(path, text, line) for text, line in zip(texts, lines, strict=True)
        )
    if "," in body:
        body = _with_points(path, body, lines)
    _check_gaps(path, body, lines)
    _check_thousands(path, body, lines)
    plain = body.translate(_PLAIN).split("\n")
    _check_last_exponent(path, plain, lines)
    values: list[Array] = [np.empty(0)]
    counts: list[int] = []
    for start in range(0, len(texts), _CHUNK):
        chunk = plain[start : start + _CHUNK]
        fields = [text.split() for text in chunk]
        counts += map(len, fields)
        try:
            values.append(np.array(list(chain.from_iterable(fields)), dtype=np.float64))
            if np.isfinite(values[-1]).all() and not _NOT_IN_NUMBERS.search("\n".join(chunk)):
                continue
        except ValueError:
            pass
        for line, text in zip(lines[start:], body.split("\n")[start:], strict=True):
            for field in re.findall(r"[^ \t,;|]+", text):
                if not is_number(field) or not np.isfinite(to_float(field)):
                    raise not_a_number(path, line, field)
    return Rows(np.concatenate(values), np.array(counts, np.int64), np.array(lines, np.int64))


def _unquoted(path: Path, text: str, line: int) -> str:
    """The cells with semicolons between them, so that a comma that is left is a decimal one."""
    outside = re.sub(r'"[^"]*"', "", text)  # The line without quoted cells such as "1,5"
    if "," not in outside or ";" in outside or "\t" in outside:
        return text.replace('"', " ")
    try:
        cells = next(csv.reader([text], skipinitialspace=True))
    except csv.Error:
        raise not_a_number(path, line, text) from None
    grouped = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d+")  # 1,234.5
    return ";".join(cell.replace(",", "") if grouped.fullmatch(cell) else cell for cell in cells)


def _with_points(path: Path, body: str, lines: Sequence[int]) -> str:
    """The text with decimal points, in which any comma that is left separates numbers."""
    # Tabs separate the numbers, as in '0,1⇥0,6' (⇥ is a tab).
    tabbed = re.match(r"[^\n]*\d *\t[\t ]*[-+.\d]", body) and not re.search(r",(?!\d)", body)
    # So do semicolons or bars, as in '0,1;0,6'.
    if not (tabbed or re.search(r"[;|] *[-+.,\d]", body)):
        return body.replace(",", ".") if _has_decimal_commas(body) else body
    if "." not in body:
        return body.replace(",", ".")
    # With both marks, one may group thousands: 1.234 and 1,234 can be read only if others tell.
    decimal = [mark for mark in ".," if _is_surely_decimal(mark, body)]
    both = re.search(r"[.,]\d*[.,]", body)  # '1,234.5'
    if len(decimal) == 2 and not both:
        return body.replace(",", ".")
    if len(decimal) == 1 and both and decimal[0] == both[0][-1]:
        return (
            body.replace(",", "") if decimal == ["."] else body.replace(".", "").replace(",", ".")
        )
    rarer = both.start() if both else body.index(min(",.", key=body.count))
    line = lines[body.count("\n", 0, rarer)]
    raise InputError(
        f"{path}, line {line}: the file mixes decimal points and commas; "
        "use one of them, and no thousands separators"
    )


def _is_surely_decimal(mark: str, body: str) -> bool:
    """Whether a number shows that this mark, '.' or ',', does not group thousands."""
    escaped = re.escape(mark)
    not_three_after = rf"{escaped}(?!\d{{3}}(?![\deEdD]))"  # 1.5, 1.2345
    no_group_before = rf"(?<![\d.,])(?:0|\d{{4,}})?{escaped}"  # 0.123, .123, 1234.567
    return bool(re.search(not_three_after, body) or re.search(no_group_before, body))


def _has_decimal_commas(body: str) -> bool:
    # The commas of '1, 2' and of '1,2,3' separate numbers.
    if "." in body or re.search(r",(?!\d)|,\d+(?:[eEdD][-+]?\d+)?,", body):
        return False
    # Only '12,5' is left in doubt. Other separators, '0,05', '-0,5' or '1,5E-3' settle it.
    # Another separator is a space, as in '1,5 2,5'.
    return bool(re.search(r"\d[ \t]+[-+\d]|,0\d|-0,|,\d+[eEdD]", body))


def _check_thousands(path: Path, body: str, lines: Sequence[int]) -> None:
    """Amid whole numbers such as 987, a few such as 1.012 or 1,012 are thousands."""
    if len(lines) < _ROWS_CHECKED or "." not in body or _is_surely_decimal(".", body):
        return
    if len(re.findall(r"(?<![\d.])\d{1,3}(?![\d.])", body)) > body.count("."):
        line = lines[body.count("\n", 0, body.index("."))]
        raise InputError(
            f"{path}, line {line}: the mark in this number may group thousands, since most others "
            "are whole; write the numbers without thousands separators"
        )


def _check_last_exponent(path: Path, texts: Sequence[str], lines: Sequence[int]) -> None:
    """A file cut within its last number leaves 3.68 or 3.68E-0 of 3.68E-03."""
    ends = [text.split()[-1] for text in texts[-_ROWS_CHECKED:] if text.split()]
    whole = (re.search(r"\.\d{4,}[eE][-+]\d{2,}$", end) for end in ends[:-1])  # '3.6800E-03'
    if len(ends) < _ROWS_CHECKED or not all(whole):
        return
    if re.fullmatch(r"(?=.*[1-9])[-+]?\d?\.\d*([eE][-+]0)?", ends[-1]):
        raise InputError(
            f"{path}, line {lines[-1]}: {ends[-1]!r:.40} lacks the exponent of the numbers above; "
            "the file is cut short, so fetch it again"
        )


def _check_gaps(path: Path, body: str, lines: Sequence[int]) -> None:
    """An empty cell before a number is a gap, unless its whole column is empty."""
    if not any(mark in body for mark in ",;|"):
        return
    # '1,,3'
    if not re.search(r"[\n,;|][ \t]*[,;|][ \t]*[-+.\d]", "\n" + body):
        return
    rows = [[bool(cell.strip()) for cell in re.split("[,;|]", text)] for text in body.split("\n")]
    used = {i for row in rows for i, filled in enumerate(row) if filled}
    for line, row in zip(lines, rows, strict=True):
        for i, filled in enumerate(row):
            if not filled and i in used and any(row[i:]):
                raise InputError(f"{path}, line {line}: column {i + 1} is empty; fill the gap")
