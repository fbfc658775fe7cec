"""The USGS form from before SMC: blocks of acceleration, velocity and displacement, each under
seven lines of text.

Header lines read, with invented values:

    VALLEY EARTHQUAKE OF JANUARY 2, 1980
    NO OF POINTS= 6000, UNITS=CM/SEC**2
"""

from pathlib import Path

from quakecube.studies.motions.records.channel import (
    Channel,
    NotARecord,
    check_count,
    not_acceleration,
)
from quakecube.studies.motions.records.headers import (
    find,
    required,
    sections,
    series,
    step_of,
    text_of,
)
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.motions.records.sections import is_numeric
from quakecube.studies.parsing.text import NUMBER

# 'SAMPLES/SEC=200 FILTER TYPE=BUTTERWORTH … DATA TYPE=AC'
_KIND = rf"SAMPLES/SEC\s*=\s*({NUMBER}).*DATA TYPE\s*=\s*(\w+)"
# 'NO OF POINTS= 5983, UNITS=CM/SEC**2'
_SIZE = r"NO\.? OF POINTS\s*=\s*(\d+),?\s*UNITS\s*=\s*([^\s,]+)"
_OTHER = {"VL": "velocity", "DP": "displacement"}
# The station, direction, earthquake, filter and time stand above the line of the data type.
_LINES_ABOVE = 5


def recognises(lines: list[str]) -> bool:
    return bool(find(lines, _KIND, stop=20) and find(lines, _SIZE, stop=20))


def read(path: Path, lines: list[str]) -> list[Channel]:
    channels = []
    others = []
    for top, stop in sections(lines, _KIND):
        dt_line, kind = required(path, lines, _KIND, "data type", top, stop)
        if kind[2].upper() != "AC":
            others.append(not_acceleration(path, dt_line, _OTHER.get(kind[2].upper(), kind[2])))
            continue
        line, size = required(path, lines, _SIZE, "number of points", top, stop)
        # The titles of the next block stand between these samples and its data type.
        titles = (i for i in range(line, stop) if lines[i].strip() and not is_numeric(lines[i]))
        values = series(path, lines, line, next(titles, stop), "10F8.2")
        text = [title for title in lines[:top] if title.strip()][-_LINES_ABOVE:]
        meta: dict[str, str | float | None] = {
            "event": text_of(text, r"(.*EARTHQUAKE.*)"),
            "station": text[0] if text else None,
            "component": text_of(text[1:2], r"^\s*(\S+)"),
        }
        values = check_count(path, line, float(size[1]), values)
        dt = step_of(to_float(kind[1]))
        channels.append(Channel(values, size[2].lower(), dt, meta, line, dt_line))
    if not channels:
        raise NotARecord(others[0])
    return channels
