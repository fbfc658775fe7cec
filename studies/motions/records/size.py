"""Counts the lines and numbers of a file before anything is built from them."""

from pathlib import Path

import numpy as np

from quakecube.studies.errors import InputError
from quakecube.studies.limits import MOST_SAMPLES
from quakecube.studies.parsing.text import decode, split_lines

# Room for the longest motion with a blank line after each sample, or with five more columns.
MOST_LINES = 2 * MOST_SAMPLES + 100_000
MOST_NUMBERS = 6 * MOST_SAMPLES + 100_000
# '?' stands for a character beyond ASCII, which may be a full-width digit.
_IN_NUMBER = bytes(character in b"0123456789.?" for character in range(256))
_CHUNK = 1 << 22


def lines_of(path: Path, raw: bytes) -> list[str]:
    """The lines of a file of numbers, unless there are too many lines or numbers."""
    text = decode(path, raw)
    check_size(path, text.count("\n"), "lines", MOST_LINES)
    if len(text) > MOST_NUMBERS:
        chunks = (text[start : start + _CHUNK] for start in range(0, len(text), _CHUNK))
        check_size(path, sum(map(_count_numbers, chunks)), "numbers", MOST_NUMBERS)
    return split_lines(text)


def check_size(path: Path, count: int, what: str, limit: int) -> None:
    if count > limit:
        raise InputError(
            f"{path}: holds about {count:,} {what}, and a file may have {limit:,}; a motion may "
            f"have {MOST_SAMPLES:,} samples, so cut out the earthquake, or use a longer time step"
        )


def _count_numbers(text: str) -> int:
    raw = text.encode("ascii", "replace").lower()
    inside = np.frombuffer(raw.translate(_IN_NUMBER), np.uint8)
    starts = int(np.count_nonzero(inside[1:] > inside[:-1]))
    exponents = sum(raw.count(mark) for mark in (b"e-", b"e+", b"d-", b"d+"))
    return starts - min(exponents, starts // 2)
