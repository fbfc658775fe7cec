"""Numbers in fixed-width fields, which may touch: ``-123.45-234.56`` in 10F7.2."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.rows import (
    Rows,
    is_number,
    not_a_number,
    parse_rows,
    to_float,
)
from quakecube.studies.parsing.text import narrow

# 10F7.2, 5E15.7E2, 8ES10.3, 4D20.12, 6G13.5, 10I8; or 3X, which skips columns
_ITEM = re.compile(r"(\d{0,3})(?:F|E[SN]?|D|G|I)([1-9]\d?)(?:\.(\d\d?)(?:E\d)?)?|(\d{1,3})X")
# 8F10.5 or 1P5E15.7 amid a header's words
_STATED = re.compile(r"(?<![\w.])(?:1P,?)?\d{1,2}[FEG]\d\d?\.\d\d?(?![\w.])", re.IGNORECASE)
_ALLOWED = np.isin(np.arange(256), list(b" +-.0123456789eE"))
# On a punched card, what stands from here on is a label or a sequence number.
_LABEL_COLUMN = 70
_LONGEST_LINE = 5000
# Lines that fill less than this share of the format on average cannot be in that format.
_LEAST_FILLED = 0.05


@dataclass(frozen=True)
class Field:
    start: int
    width: int
    decimals: int  # implied, where the number has no point


def parse_format(text: str) -> list[Field]:
    """The fields of a line, from a format such as ``10F7.2`` or ``(F8.2,3(1X,E12.5))``."""
    items = re.sub(r"\s|\dP,?", "", narrow(str(text)).upper())  # without spaces or the scale 1P
    while len(items) < _LONGEST_LINE and (group := re.search(r"(\d{0,3})\(([^()]*)\)", items)):
        repeated = ",".join([group[2]] * int(group[1] or 1))
        items = items[: group.start()] + repeated + items[group.end() :]
    parts = [_ITEM.fullmatch(item) for item in items.split(",")]
    fields = []
    start = 0
    for part in filter(None, parts):
        start += int(part[4] or 0)
        if not part[2] or start >= _LONGEST_LINE:
            continue
        for _ in range(int(part[1] or 1)):
            fields.append(Field(start, int(part[2]), int(part[3] or 0)))
            start += int(part[2])
    if not all(parts) or not fields or start >= _LONGEST_LINE:
        raise InputError(f"format: '{text}' is no Fortran format; write one such as 10F7.2")
    return fields


def stated_format(text: str) -> str | None:
    match = _STATED.search(text)
    return match[0] if match else None


def read_rows(
    path: Path, texts: Sequence[str], lines: Sequence[int], stated: str | None = None
) -> Rows:
    """Rows in the format that the header states, in one that they show, or else separated."""
    if stated and not any("," in text for text in texts[:3]):
        with suppress(InputError):
            return read_fixed(path, texts, lines, parse_format(stated))
    if fields := _shown_fields(texts):
        return read_fixed(path, texts, lines, fields)
    try:
        return parse_rows(path, texts, lines)
    except InputError:
        # Uneven fields can be told apart only where a sign starts the next one.
        parted = [re.sub(r"(?<=\d)(?=[-+]\d*\.)", " ", text) for text in texts]
        return parse_rows(path, parted, lines)


def _shown_fields(texts: Sequence[str]) -> list[Field]:
    """Equal fields, where the decimal points of the lines stand in evenly spaced columns."""
    if not texts or re.search(r"[,;|\t]", texts[0]):
        return []
    points = [match.start() for match in re.finditer(r"\.", texts[0][:_LONGEST_LINE])]
    if len(points) < 2 or len(set(np.diff(points))) > 1:
        return []
    width = points[1] - points[0]
    last = re.match(r"\.\d*(?:[eEdD][-+]?\d+)?", texts[0][points[-1] :])
    end = points[-1] + (last.end() if last else 0)
    start = end - width * len(points)
    if start < 0 or texts[0][:start].strip() or (texts[0][end:].strip() and end < _LABEL_COLUMN):
        return []
    # A few lines may be short or damaged, which reading then names.
    marks = [text[points[0] : end : width] for text in texts]
    if any(mark.strip(". *") for mark in marks) or any("\t" in text for text in texts):
        return []
    if any("." in text[end:] for text in texts):
        return []
    length = len(texts[0].rstrip())
    if end == length and any(len(text.rstrip()) > end for text in texts):
        return []
    if any((min(len(text.rstrip()), end) - start) % width for text in texts[:-1]):
        return []
    return [Field(start + i * width, width, 0) for i in range(len(points))]


def read_fixed(
    path: Path, texts: Sequence[str], lines: Sequence[int], fields: Sequence[Field]
) -> Rows:
    end = fields[-1].start + fields[-1].width
    for text, line in zip(texts, lines, strict=True):
        if (rest := text[end:].strip()) and ("." in rest or end < _LABEL_COLUMN):
            raise InputError(
                f"{path}, line {line}: {rest[:20]!r} stands beyond the {end} columns of the "
                "format; check the format"
            )
    if sum(map(len, texts)) < _LEAST_FILLED * end * (len(texts) - 1):
        raise InputError(f"{path}, line {lines[0]}: the lines are too short; check the format")
    padded = "".join(text[:end].ljust(end) for text in texts).replace("D", "E").replace("d", "e")
    grid = np.frombuffer(padded.encode("ascii", "replace"), np.uint8).reshape(-1, end)
    values = np.full((len(texts), len(fields)), np.nan)
    filled = np.zeros(values.shape, bool)
    for i, field in enumerate(fields):
        cells = grid[:, field.start : field.start + field.width]
        filled[:, i] = (cells != ord(" ")).any(axis=1)
        # Fortran writes to the right edge, so a blank there means a wrong width or a cut line.
        valid = (cells[:, -1] != ord(" ")) & _ALLOWED[cells].all(axis=1)
        words = cells[valid].copy().view(f"S{field.width}").ravel()
        try:
            values[valid, i] = words.astype(np.float64)
        except ValueError:
            bare = [word.decode().strip() for word in words]
            values[valid, i] = [to_float(word) if is_number(word) else np.nan for word in bare]
        values[~(cells == ord(".")).any(axis=1), i] /= 10.0**field.decimals
    counts = np.where(filled, np.arange(1, len(fields) + 1), 0).max(axis=1, initial=0)
    wanted = np.arange(len(fields)) < counts[:, None]
    for row, i in np.argwhere(wanted & ~np.isfinite(values))[:1]:
        cell = texts[row][fields[i].start :][: fields[i].width]
        if not cell.strip():
            raise InputError(f"{path}, line {lines[row]}: field {i + 1} is blank; fill the gap")
        if is_number(cell.strip()):
            raise InputError(
                f"{path}, line {lines[row]}: {cell!r} does not fill its field of "
                f"{fields[i].width} columns; the line is cut short, or the format is wrong"
            )
        raise not_a_number(path, lines[row], cell)
    return Rows(values[wanted], counts, np.array(lines, np.int64))
