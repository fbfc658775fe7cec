"""PEER AT2: a title, the event, the quantity, the length and time step, then the samples.

Header lines read, with invented values:

    Valley, 1/2/2020, Dam, 090
    NPTS= 4000, DT= .01000 SEC
"""

import re
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.channel import (
    Channel,
    NotARecord,
    check_count,
    not_acceleration,
)
from quakecube.studies.motions.records.headers import find, series
from quakecube.studies.motions.records.rows import LONGEST_HEADER_LINE, to_float
from quakecube.studies.motions.records.statements import time_unit
from quakecube.studies.parsing.text import NUMBER

# 'DT= 0,01', 'DT= ,0100' or 'DT= 1,0E-2'; not the separator in '4096,0.01' or '4096 ,0.01'
_DECIMAL_COMMA = re.compile(r"(?:(?<=\b0)|(?<=[\s=])),(?=\d+(?![.\d]))|(?<=\d),(?=\d+[eE]-)")
# 'ACCELERATION TIME SERIES IN UNITS OF G', 'VELOCITY TIME HISTORY IN UNITS OF CM/S', '… G/10'
_QUANTITY = r"^\W*(\w+) TIME (?:HISTORY|SERIES).*?UNITS OF\s+([^\s,;\"]+(?: *[X*/] *\d+)?)"


def recognises(lines: list[str]) -> bool:
    return bool(find(lines, _QUANTITY, stop=12) and find(lines, r"NPTS.*DT", stop=14))


def read(path: Path, lines: list[str]) -> list[Channel]:
    quantity = find(lines, _QUANTITY)
    size = find(lines, r"NPTS.*DT")
    assert quantity
    assert size
    units_line = quantity[0]
    what, units = quantity[1].groups()
    if not what.upper().startswith("ACC"):
        raise NotARecord(not_acceleration(path, units_line, what.lower()))
    # Either 'NPTS= 4000, DT= .01000 SEC' or '4096 0.0100 NPTS, DT'.
    line = size[0]
    stated = re.findall(NUMBER, _DECIMAL_COMMA.sub(".", lines[line - 1][:LONGEST_HEADER_LINE]))
    if len(stated) < 2:
        raise InputError(
            f"{path}, line {line}: expected the number of samples and the time step; "
            "fetch the file again"
        )
    values = check_count(path, line, to_float(stated[0]), series(path, lines, line))
    titles = [text for text in lines[: units_line - 1] if text.strip()]
    meta = _record(titles[-1]) if titles else {}
    dt = to_float(stated[1]) * (time_unit(lines[line - 1].lower()) or 1)
    return [Channel(values, units.rstrip(".").lower(), dt, meta, units_line, line)]


def _record(title: str) -> dict[str, str | float | None]:
    """From 'event, date, station, component (owner)'. Names may hold commas too."""
    title = re.sub(r"\([^()]*\)$", "", title[:LONGEST_HEADER_LINE].strip(' \t,"'))
    # Taiwan's titles have a comma before the owner too: 'TCU068, V, (CWB)'.
    title = title.rstrip(", ")
    parts = re.fullmatch(r"(.*?\d/\d+/\d[^,]*),(.*),(.*)", title)
    parts = parts or re.fullmatch(r"(.*),(.*),(.*)", title)
    if not parts:
        return {}
    return {"event": parts[1], "station": parts[2], "component": parts[3].strip()}
