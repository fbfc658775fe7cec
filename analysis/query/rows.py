"""Writes the pieces of a result as rows of text: a table, CSV or JSON."""

import json
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from math import isnan
from typing import IO

import numpy as np

from quakecube.analysis.query.selection import Values, is_numeric
from quakecube.analysis.query.tiles import Tile, shape_of, tiles
from quakecube.studies.filenames import csv_cell

Pieces = Iterable[tuple[Tile, list[Values]]]
# From the number of a column, and its values, to their text.
Show = Callable[[int, Values], list[str]]
_ROWS = 2**16  # turned into text at once
_LABEL_DIGITS = 12
_RESULT_DIGITS = 6
_RESULT_WIDTH = len("1.23456e-05")


def write_csv(
    stream: IO[str], labels: Mapping[str, Values], names: Sequence[str], pieces: Pieces
) -> None:
    """Numbers have all their digits. A missing one is written NaN."""

    def show(column: int, values: Values) -> list[str]:
        return _exact(values, "NaN", "inf") if is_numeric(values) else list(map(_quoted, values))

    stream.write(",".join(map(_quoted, (*labels, *names))) + "\n")
    for rows in _rows(labels, pieces, show, ","):
        stream.write("\n".join(rows) + "\n")


def write_json(
    stream: IO[str], labels: Mapping[str, Values], names: Sequence[str], pieces: Pieces
) -> None:
    """A list with one object for each row. A missing number is null."""
    keys = [json.dumps(name) + ": " for name in (*labels, *names)]

    def show(column: int, values: Values) -> list[str]:
        texts = _exact(values, "null", None) if is_numeric(values) else map(json.dumps, values)
        return [keys[column] + text for text in texts]

    before = "[\n{"
    for rows in _rows(labels, pieces, show, ", "):
        stream.write(before + "},\n{".join(rows))
        before = "},\n{"
    stream.write("}\n]\n")


def write_table(
    stream: IO[str],
    labels: Mapping[str, Values],
    names: Sequence[str],
    pieces: Pieces,
    units: Mapping[str, str],
) -> None:
    """Aligned columns, with results to six digits."""

    def texts(values: Values, digits: int) -> list[str]:
        if is_numeric(values):
            return ["missing" if isnan(x) else f"{x:.{digits}g}" for x in values.tolist()]
        return [printable(text) for text in values]

    heads = [
        n if units.get(n, "1") in ("1", "") else f"{n} ({units[n]})" for n in (*labels, *names)
    ]
    cells = [texts(values, _LABEL_DIGITS) for values in labels.values()]
    cells += [[" " * _RESULT_WIDTH] for _ in names]
    widths = [max(map(_width, (head, *own))) for head, own in zip(heads, cells, strict=True)]
    left = [not is_numeric(values) for values in labels.values()] + [False] * len(names)

    def padded(column: int, text: str) -> str:
        blank = " " * (widths[column] - _width(text))
        return text + blank if left[column] else blank + text

    def show(column: int, values: Values) -> list[str]:
        digits = _LABEL_DIGITS if column < len(labels) else _RESULT_DIGITS
        return [padded(column, text) for text in texts(values, digits)]

    stream.write("  ".join(padded(column, head) for column, head in enumerate(heads)) + "\n")
    for rows in _rows(labels, pieces, show, "  "):
        stream.write("\n".join(rows) + "\n")


def printable(text: object) -> str:
    """A user's text, with nothing that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def _rows(
    labels: Mapping[str, Values], pieces: Pieces, show: Show, between: str
) -> Iterator[Iterable[str]]:
    shown = {dim: show(column, values) for column, (dim, values) in enumerate(labels.items())}
    for tile, columns in pieces:
        for part in tiles(dict(zip(tile, shape_of(tile), strict=True)), _ROWS):
            texts: list[Iterable[str]] = [
                show(len(labels) + number, np.ravel(column[tuple(part.values())]))
                for number, column in enumerate(columns)
            ]
            if labels:
                places = product(*(shown[dim][tile[dim]][part[dim]] for dim in labels))
                texts.insert(0, map(between.join, places))
            yield map(between.join, zip(*texts, strict=True))


def _exact(values: Values, missing: str, infinite: str | None) -> list[str]:
    """The shortest text that reads back as the same number."""
    if values.dtype == np.float32:
        texts: list[str] = values.astype(str).tolist()
    else:
        texts = list(map(repr, (values + 0).tolist()))  # adding 0 turns booleans into numbers
    for index in np.flatnonzero(np.isnan(values) if infinite else ~np.isfinite(values)):
        texts[index] = missing
    return texts


def _quoted(text: str) -> str:
    text = str(csv_cell(text))
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\n\r') else text


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
