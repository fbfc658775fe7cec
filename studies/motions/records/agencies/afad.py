"""The text form of Türkiye's AFAD: 'KEY : value' lines, then N-S, E-W and U-D side by side.
AFAD's newer files have the form of ESM.

Header lines read, with invented values:

    EARTHQUAKE DATE         : 2020/01/02 03:04:05 (GMT)
    EPICENTER COORDINATES   : 38.10N-27.20E
    EARTHQUAKE MAGNITUDE    : 6.1 Mw
    STATION ID              : 3501
    SAMPLING INTERVAL (sec) : 0.01
    NUMBER OF DATA          : 9000
    RAW PGA VALUES (gal)    : (N-S) 12.5 (E-W) 14.1 (U-D) 6.2
"""

from pathlib import Path

from quakecube.studies.motions.records.channel import Channel, check_count, epicentral_distance
from quakecube.studies.motions.records.headers import (
    check_last_field,
    find,
    number_of,
    required,
    side_by_side,
    text_of,
)
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.parsing.text import NUMBER

_NAMES = r"^\W*([NE]-[SW]|U-D)\W+([NE]-[SW]|U-D)\W+([NE]-[SW]|U-D)\W*$"  # N-S  E-W  U-D
_STEP = rf"^\s*SAMPLING INTERVAL \(sec\)\s*:\s*({NUMBER})\W*$"
_COUNT = r"^\s*NUMBER OF DATA\s*:\s*(\d+)"
_UNITS = r"PGA VALUES \(([^)]+)\)"


def recognises(lines: list[str]) -> bool:
    return all(find(lines, label) for label in (_STEP, _COUNT, _UNITS, _NAMES))


def read(path: Path, lines: list[str]) -> list[Channel]:
    dt_line, step = required(path, lines, _STEP, "'SAMPLING INTERVAL'")
    count_line, count = required(path, lines, _COUNT, "'NUMBER OF DATA'")
    units_line, units = required(path, lines, _UNITS, "units")
    line, names = required(path, lines, _NAMES, "component names")
    columns, _ = side_by_side(path, lines, line, 3)
    check_last_field(path, lines)
    places = [
        number_of(lines, rf"^\s*{label} COORDINATES\s*:{skipped}")
        for label in ("EPICENTER", "STATION")
        for skipped in ("", r"\s*[\d.]+N-")
    ]
    meta = {
        "event": text_of(lines, r"^\s*EARTHQUAKE DATE\s*:(.*)"),
        "station": text_of(lines, r"^\s*STATION ID\s*:(.*)"),
        "magnitude": number_of(lines, r"^\s*EARTHQUAKE MAGNITUDE\s*:"),
        "distance": epicentral_distance(*places),
    }
    return [
        Channel(
            check_count(path, count_line, float(count[1]), values),
            units[1],
            to_float(step[1]),
            {**meta, "component": name},
            units_line,
            dt_line,
            number_of(lines, rf"PGA VALUES.*\({name}\)"),
        )
        for name, values in zip(names.groups(), columns, strict=True)
    ]
