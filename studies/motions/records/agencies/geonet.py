"""GeoNet's V1A and V2A (New Zealand). Each component has lines of text, 40 integers, 60 reals,
its acceleration and, in V2A, its velocity and displacement.

Header lines read, with invented values:

    Corrected accelerogram 20200102_030405_ABCD
    Site ABCD
    2020 January 2 03:04:05 UT
    Epicentre 41 00 00S 174 00 00E  Dist 25km  Depth 12km  Mw 6.1
    Number of points 3000
    Component N10E
    Acceleration:  peak 120.5 mm/s/s
"""

import math
from pathlib import Path

from gpukern.arguments import Array
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.channel import Channel, NotARecord, not_acceleration
from quakecube.studies.motions.records.headers import (
    counted_series,
    find,
    number_of,
    numeric_header,
    required,
    sections,
    text_of,
)
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.parsing.text import NUMBER

_TITLE = r"^\s*(?:un)?corrected accelerogram"
_PEAK = rf"^\s*Acceleration:\s*peak\s*({NUMBER})\s*([^\s,]+)"
# 'Instrument corrected data at 0.020 sec intervals', or 'at intervals of 0.020 s'
_STEP = rf"at\s*({NUMBER})\s*s(?:ec)? intervals|at intervals of\s*({NUMBER})"
_HEADER_ROWS = 10
_HEADER_VALUES = 100
# Positions among the header's values, from 0.
_COUNT_AT = 33
# The counts of acceleration, velocity and displacement.
_BLOCK_COUNTS = slice(_COUNT_AT, _COUNT_AT + 3)
_VALUES_IN_A_ROW = 10
_STEP_AT = 65
# The text gives the step to 0.001 s, and the header's value to 0.0001 s.
_STEP_ROUNDING = 0.00051


def recognises(lines: list[str]) -> bool:
    labels = (r"^\s*Site\s", r"^\s*Number of points", r"^\s*Component\s", _PEAK)
    return all(find(lines, label, stop=40) for label in labels)


def read(path: Path, lines: list[str]) -> list[Channel]:
    spans = sections(lines, _TITLE)
    if not spans and (title := find(lines, "spectr", stop=3)):
        raise NotARecord(not_acceleration(path, title[0], "spectra"))
    return [_channel(path, lines, top, stop) for top, stop in spans or [(0, len(lines))]]


def _channel(path: Path, lines: list[str], top: int, stop: int) -> Channel:
    peak_line, peak = required(path, lines, _PEAK, "peak acceleration", top, stop)
    dt_line, step = required(path, lines, _STEP, "time step", top, peak_line)
    count_line, count = required(path, lines, r"Number of points\s*(\d+)", "count", top, peak_line)
    header, start = numeric_header(path, lines, peak_line, stop, _HEADER_ROWS, "10F8.0")
    dt = to_float(step[1] or step[2])
    samples = int(count[1])
    if header.size == _HEADER_VALUES:
        samples = max(samples, int(header[_COUNT_AT]))
        if abs(header[_STEP_AT] - dt) < _STEP_ROUNDING:
            dt = float(header[_STEP_AT])
    text = lines[top:peak_line]
    meta = {
        "event": text_of(text, r"^\s*(\d{4} +[a-z]+ +\d+\s+[\d:]+)"),
        "station": text_of(text, r"^\s*Site\s+(\S+)"),
        "component": text_of(text, r"^\s*Component\s+(\S+)"),
        "magnitude": number_of(text, r"^\s*Epicentre.*km\s+M[wls]?") or None,
        "distance": number_of(text, r"\bDist"),
    }
    values = counted_series(path, lines, start, stop, count_line, samples, "10F8.1")
    if header.size == _HEADER_VALUES and stop == len(lines):
        _check_end(path, lines[start:], header[_BLOCK_COUNTS])
    return Channel(values, peak[2], dt, meta, peak_line, dt_line, to_float(peak[1]))


def _check_end(path: Path, lines: list[str], counts: Array) -> None:
    """A file that is cut in a velocity or displacement has lost its later components."""
    block_rows = [math.ceil(count / _VALUES_IN_A_ROW) for count in counts]
    if block_rows[0] < sum(bool(text.strip()) for text in lines) < sum(block_rows):
        warn(
            f"{path}: ends within a velocity or displacement; "
            "the file is cut short, so later components may be missing"
        )
