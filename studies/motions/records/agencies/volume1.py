"""Uncorrected records in the layout of Caltech's volume 1: lines of text, 100 integers, 50 reals
and the samples. Iran's BHRC writes values alone. Chile's RENADIC, USC and old CSMIP files have
pairs of time and value, which are read if the times are evenly spaced.

Header lines read, with invented values:

    Dam   Station  35.10 N 51.20 E
    Epicenter 35.30 N 51.40 E  Mw6.1
    Origin Time : 2020/01/02 03:04:05
    COMP L1
    STATION NO. 123   ML = 5.9
    /&
"""

from pathlib import Path

import numpy as np

from gpukern.arguments import Array
from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.channel import (
    Channel,
    UnusableRecord,
    check_count,
    epicentral_distance,
)
from quakecube.studies.motions.records.headers import (
    find,
    first_known,
    number_of,
    numeric_header,
    required,
    sections,
    series,
    step_of,
    text_of,
)
from quakecube.studies.motions.records.plain_text.time_step import rises, time_step
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.parsing.text import NUMBER

_TITLE = (
    r"^\W*VOL1DS"  # * VOL1DS FILE:  5522/01
    r"|^\s*UNCORRECTED ACCELEROGRAM"  # UNCORRECTED ACCELEROGRAM DATA
    r"|^\s*FILE\s+\d+\s+OF UNCORRECTED"  # FILE  0 OF UNCORRECTED ACCELEROGRAM DATA
)
# 'NO. OF POINTS = 9984  DURATION = 49.920', or '… RECORD LENGTH = 70.000 SEC'
_SIZE = rf"NO\. OF POINTS\s*=\s*(\d+)\s+(?:DURATION|RECORD LENGTH)\s*=\s*({NUMBER})"
# 'UNITS ARE SECONDS AND G/10', or 'UNITS OF UNCOR ACCEL ARE SEC AND G/10.'
_UNITS = r"UNITS.* ARE SEC\w* AND\s+(\S+?)\.?(?:\s|$)"
_HEADER_ROWS = 14
# BHRC's sampling rate is the seventh of the 50 reals.
_RATE_AT = -44
_PAIRS_IN_A_ROW = 5


def recognises(lines: list[str]) -> bool:
    # 'CORRECTED ACCELEROGRAM' and 'RESPONSE SPECTRA' are the titles of volumes 2 and 3.
    corrected = find(lines, r"^\s*(?:CORRECTED|RESPONSE)", stop=3)
    labelled = find(lines, _TITLE, stop=3) and find(lines, _SIZE) and find(lines, _UNITS)
    # CSMIP's newer files announce their samples with a line of their own.
    return bool(labelled and not corrected and not find(lines, "ACCELEROGRAM POINTS AT", stop=120))


def read(path: Path, lines: list[str]) -> list[Channel]:
    return [_channel(path, lines, top, stop) for top, stop in sections(lines, _TITLE)]


def _channel(path: Path, lines: list[str], top: int, stop: int) -> Channel:
    size_line, size = required(path, lines, _SIZE, "number of points", top, stop)
    units_line, units = required(path, lines, _UNITS, "units", top, stop)
    count = int(size[1])
    duration = to_float(size[2])
    header, start = numeric_header(path, lines, units_line, stop, _HEADER_ROWS)
    end = find(lines, r"^\s*/&|END OF DATA", start, stop)  # either may close a channel
    stop = end[0] - 1 if end else stop
    text = [line for line in lines[top:units_line] if line.strip()]
    if "VOL1DS" in lines[top].upper():
        values = check_count(path, size_line, count, series(path, lines, start, stop))
        dt = step_of(float(header[_RATE_AT])) if header.size >= -_RATE_AT else 0
        if abs(dt * count - duration) > 2 * duration / count:
            dt = duration / count
        return Channel(values, units[1].lower(), dt, _bhrc_facts(text), units_line, size_line)
    pairs = series(path, lines, start, stop, "10F7.3")
    values = check_count(path, size_line, count, pairs[1::2])
    dt = _even_step(path, pairs[0::2][:count], start)
    return Channel(values, units[1].lower(), dt, _facts(text), units_line, start + 1)


def _even_step(path: Path, time: Array, start: int) -> float:
    if not rises(time):
        raise InputError(
            f"{path}, line {start + 1}: expected pairs of time and value; fetch the file again"
        )
    try:
        return time_step(path, time, start + 1 + np.arange(time.size) // _PAIRS_IN_A_ROW)
    except InputError:
        raise UnusableRecord(
            f"{path}, line {start + 1}: an uncorrected record of unevenly spaced samples; "
            "use its V2 file"
        ) from None


def _bhrc_facts(text: list[str]) -> dict[str, str | float | None]:
    places = [
        number_of(text, rf"{label}{skipped}")
        for label in (r"^\s*Epicenter", r"\bStation")
        for skipped in ("", rf"\s*{NUMBER}\s*N")
    ]
    return {
        "event": text_of(text, r"Origin Time\s*:(.*)"),
        "station": text_of(text, r"^(.*?)\s*Station\s"),
        "component": text_of(text, r"^\s*COMP\s+(\S+)"),
        "magnitude": first_known(number_of(text, rf"\b{m}") for m in ("Mw", "ML", "Ms", "mb", "M")),
        "distance": epicentral_distance(*places),
    }


def _facts(text: list[str]) -> dict[str, str | float | None]:
    station = find(text, r"^\s*STATION\b")
    name = "".join(text[station[0] :][:1]).strip().partition("   ")[0] if station else None
    return {
        "event": ", ".join(line.strip().partition("   ")[0] for line in text[1:3]),
        "station": name,
        # 'CHAN  1: EW' or 'COMP N10E'
        "component": text_of(text, r"^\s*(?:CHAN\s*\d+:|COMP)\s*([^\s(]+)"),
        "channel": number_of(text, r"^\s*CHAN"),
        "magnitude": number_of(text, r"\bM[WLS]\s*=") or None,
    }
