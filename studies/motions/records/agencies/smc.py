"""USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, then samples in cm/s².

Header lines read, with invented values:

    2 CORRECTED ACCELEROGRAM
    2020 01 02 0304 Valley
    station = Dam crest  component= 360
    -32768  2020  2  3  4  5  0  -32768
    0.1700000E+39  0.2000000E+03  0.3500000E+02 -0.1200000E+03  0.1200000E+02
"""

import re
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.directions import HORIZONTAL, VERTICAL
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.channel import (
    Channel,
    NotARecord,
    UnusableRecord,
    check_count,
    not_acceleration,
)
from quakecube.studies.motions.records.headers import (
    HEAD_LINES,
    first_known,
    series,
    step_of,
    text_of,
)

_INTEGERS = re.compile(r"\s*-?\d+(\s+-?\d+){7}\s*")
_REALS = re.compile(r"(\s*-?\d?\.\d+[eEdD][-+]\d\d){5}\s*")
# Positions among the integers, from 0.
_INCLINATION = 12
_COUNT = 16
_FAULT = 17
# Positions among the reals, from 0. The magnitudes are Mw, Ms and ML.
_RATE = 1
_MAGNITUDES = slice(5, 8)
_DISTANCE = 16
_REAL_COUNT = 50
# A real that is not known is written as 1.7E+38.
_UNKNOWN_ABOVE = 1e30
_INTEGER_LINES = 6
_HEADER_LINES = 16
# By the inclination, in degrees from up.
_DIRECTIONS = {0: VERTICAL, 90: HORIZONTAL, 180: VERTICAL}
# '3 VELOCITY', '4 DISPLACEMENT', '5 RESPONSE SPECTRA', '6 FOURIER AMPLITUDE'
_OTHER = r"^\s*\d?\s*(VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER AMPLITUDE)"


def _numeric_header(lines: list[str]) -> list[int]:
    """The indices of its six lines of integers and ten of reals, or none."""
    filled = [i for i, text in enumerate(lines[:HEAD_LINES]) if text.strip()]
    for start in range(1, len(filled) - _HEADER_LINES + 1):
        block = filled[start : start + _HEADER_LINES]
        if _REALS.fullmatch(lines[block[_INTEGER_LINES]]) and all(
            _INTEGERS.fullmatch(lines[i][:200]) for i in block[:_INTEGER_LINES]
        ):
            return block
    return []


def recognises(lines: list[str]) -> bool:
    return bool(_numeric_header(lines))


def read(path: Path, lines: list[str]) -> list[Channel]:
    block = _numeric_header(lines)
    text = lines[: block[0]]
    top = next(n for n, line in enumerate(lines, 1) if line.strip())
    if quantity := text_of(text[: top + 1], _OTHER):
        raise NotARecord(not_acceleration(path, top, quantity.lower()))
    reals_line = block[_INTEGER_LINES] + 1
    integers = series(path, lines, block[0], block[_INTEGER_LINES - 1] + 1)
    numbers = series(path, lines, block[_INTEGER_LINES], block[-1] + 1)
    if numbers.size != _REAL_COUNT:
        raise InputError(f"{path}, line {reals_line}: expected 50 reals; fetch the file again")
    reals = [float(value) if abs(value) < _UNKNOWN_ABOVE else None for value in numbers]
    rate = reals[_RATE]
    if rate is None:
        raise UnusableRecord(
            f"{path}, line {reals_line}: has no sampling rate, so the samples are unevenly "
            "spaced; use the corrected accelerogram of this record"
        )
    start = block[-1] + 1
    while start < len(lines) and lines[start].lstrip()[:1] in ("|", ""):
        start += 1
    values = check_count(path, block[2] + 1, integers[_COUNT], series(path, lines, start))
    if integers[_FAULT] == 1:
        warn(f"{path}, line {block[2] + 1}: the record is flagged as faulty; read its comments")
    date = text_of(text, r"^\s*(\d{4}\s+\d\d?\s+\d\d?\s.*)") or ""
    meta = {
        "event": re.sub(r"^(\d+)\s+(\d+)\s+(\d+)\s+\d*(.*)", r"\4 \1/\2/\3", date),
        "station": text_of(text, r"station\s*=(.*?)(?:component|$)"),
        "component": text_of(text, r"component\s*=(.*)"),
        "magnitude": first_known(reals[_MAGNITUDES]),
        "distance": reals[_DISTANCE],
    }
    # A file of type '0 UNKNOWN' does not say what it holds.
    units = "cm/s2" if text_of(text, r"^\s*\d?\s*(\w*CORRECTED ACCELEROGRAM)") else None
    direction = _DIRECTIONS.get(int(integers[_INCLINATION]))
    return [Channel(values, units, step_of(rate), meta, top, reals_line, direction=direction)]
