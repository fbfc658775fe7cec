"""USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, then samples in cm/s²."""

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
_INCLINATION, _COUNT, _FAULT = 12, 16, 17
# By the inclination, in degrees from up.
_DIRECTIONS = {0: VERTICAL, 90: HORIZONTAL, 180: VERTICAL}
# '3 VELOCITY', '4 DISPLACEMENT', '5 RESPONSE SPECTRA', '6 FOURIER AMPLITUDE'
_OTHER = r"^\s*\d?\s*(VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER AMPLITUDE)"


def _numeric_header(lines: list[str]) -> list[int]:
    """The indices of its six lines of integers and ten of reals, or none."""
    filled = [i for i, text in enumerate(lines[:HEAD_LINES]) if text.strip()]
    for start in range(1, len(filled) - 15):
        block = filled[start : start + 16]
        if _REALS.fullmatch(lines[block[6]]) and all(
            _INTEGERS.fullmatch(lines[i][:200]) for i in block[:6]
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
    integers = series(path, lines, block[0], block[5] + 1)
    numbers = series(path, lines, block[6], block[15] + 1)
    if numbers.size != 50:
        raise InputError(f"{path}, line {block[6] + 1}: expected 50 reals; fetch the file again")
    reals = [float(value) if abs(value) < 1e30 else None for value in numbers]
    if reals[1] is None:
        raise UnusableRecord(
            f"{path}, line {block[6] + 1}: has no sampling rate, so the samples are unevenly "
            "spaced; use the corrected accelerogram of this record"
        )
    start = block[15] + 1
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
        "magnitude": first_known(reals[5:8]),
        "distance": reals[16],
    }
    # A file of type '0 UNKNOWN' does not say what it holds.
    units = "cm/s2" if text_of(text, r"^\s*\d?\s*(\w*CORRECTED ACCELEROGRAM)") else None
    direction = _DIRECTIONS.get(int(integers[_INCLINATION]))
    return [Channel(values, units, step_of(reals[1]), meta, top, block[6] + 1, direction=direction)]
