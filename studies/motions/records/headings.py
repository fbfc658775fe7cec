"""Finds the heading of each column in the lines above a table."""

import csv
import re

_DELIMITERS = ";\t,|"
_LONGEST_LINE = 20_000
# Nothing, -, %, (any), [any], s, ms, sec, 秒, Hz, g, gal, kine, cm, cm/s2
_UNIT = re.compile(r"|-|%|[(\[].*[)\]]|m?s|sec|秒|hz|g|gal|kine|[cm]?m|\w+/s\S*", re.IGNORECASE)
# '# ', '% ', '! ' or '// '
_COMMENT_MARK = re.compile(r"^\s*(?:[#%!]+|//)")
# A title that ends in '0.3 g', '341.7 gal' or '3.4 m/s2'. Its last word heads no column.
_ENDS_IN_AMOUNT = re.compile(r"(?<![a-z])\d+ (?:g|gal|[cm]?m/s\S*)\s*$", re.IGNORECASE)
SPACED_HEADING = re.compile(
    r'"[^"]*"'  # "Ground acceleration"
    r"|[^\s(\[]*(?:\s*(?:\([^)]*\)|\[[^\]]*\]))+"  # acc (g), acc [g]
    r"|\S+"  # acc
)


def headings(header: dict[int, str], width: int, row: str) -> list[str]:
    """A heading for each of ``width`` columns, or '' for each.

    ``row`` is a row of numbers, which shows the columns that are empty. A row of units joins the
    row of names. So does a row above the names that tells equal names apart.
    """
    texts = [text for text in header.values() if re.search(r"\w", text)]
    *above, last = [_cells(text, width, row) for text in texts[-2:]] or [[]]
    if not last:
        return [""] * width
    if not any(above):
        return last
    pairs = list(zip(above[0], last, strict=True))
    if all(map(_UNIT.fullmatch, last)):
        return [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]
    if width > 2 and len(set(last[1:])) == 1 and len(set(above[0][1:])) == width - 1:
        return [last[0], *(f"{upper} {name}".strip() for upper, name in pairs[1:])]
    return last


def _cells(text: str, width: int, row: str) -> list[str]:
    """The ``width`` cells of a line, or none if no way to split it gives that many."""
    text = _COMMENT_MARK.sub("", text[:_LONGEST_LINE])
    ways = []
    for delimiter in _DELIMITERS:
        cells = _split(text, delimiter)
        if len(cells) > 1:
            numbers = _split(row[:_LONGEST_LINE], delimiter)
            used = [cell for cell, number in zip(cells, numbers, strict=False) if number.strip()]
            if len(numbers) == len(cells) and len(used) == width > 1:
                ways.append(used)
            ways.append(cells)
    ways.append(re.split(r"\s{2,}", text.strip()))  # 'Ground acc  Time'
    # Too many cells between the rows' own delimiters cannot be matched to the columns.
    has_more_cells = any(mark in row and text.count(mark) >= width > 1 for mark in ";,|")
    if not has_more_cells and not _ENDS_IN_AMOUNT.search(text):
        ways.append(SPACED_HEADING.findall(text))
    for cells in ways:
        cells = [cell.strip().strip('"').strip() for cell in cells]
        for kept in (cells, [cell for cell in cells if cell]):
            if len(kept) == width:
                return kept
    return []


def _split(text: str, delimiter: str) -> list[str]:
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
