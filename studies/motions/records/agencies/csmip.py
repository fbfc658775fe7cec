"""CSMIP volume 2, and volume 1 where it is evenly sampled: channel after channel, each with its
header, its acceleration and (in volume 2) its velocity and displacement. USC's corrected files
have the same layout, with one channel.

Header lines read, with invented values:

    CHAN  1:  90 DEG
    PEAK ACCELERATION =  120.5  CM/SEC/SEC   AT  4.20 SEC
    ML = 5.9
    COMP N10E
    MAGNITUDE = 5.9   EPICENTRAL DISTANCE = 25.0 KM
"""

import re
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.channel import (
    Channel,
    NotARecord,
    UnusableRecord,
    check_count,
    not_acceleration,
)
from quakecube.studies.motions.records.fortran import stated_format
from quakecube.studies.motions.records.headers import (
    find,
    first_known,
    number_of,
    series,
    step_of,
    text_of,
)
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.parsing.text import NUMBER

# 'CORRECTED ACCELEROGRAM', 'UNCORRECTED ACCELEROGRAM', 'RESPONSE AND FOURIER AMPLITUDE SPECTRA'
_TITLE = r"^\s*(?:(?:UN)?CORRECTED ACCELEROGRAM|RESPONSE AND FOURIER)"
# '3251 POINTS OF ACCEL DATA EQUALLY SPACED AT .020 SEC'; USC writes ACC
_V2 = rf"^\s*(\d+)\s+POINTS OF ACC\w* DATA EQUALLY.SPACED AT\s*({NUMBER})\s*SEC"
# '7000 Accelerogram points at 200 pts/sec'
_V1 = rf"^\s*(\d+)\s+ACCELEROGRAM POINTS AT\s*({NUMBER})\s*PTS/SEC"
_END = r"^\s*/&|END OF DATA"  # '/&', or '--- END OF DATA FOR CHANNEL 1 ---'
# '(UNITS: CM/SEC/SEC)', 'in units of g', 'in cm/sec2'
_UNITS = r"(?:UNITS:|UNITS OF|\bIN(?! UNITS))\s*([^\s()]+)"
_CHANNEL = r"CHAN\s*\d+:"


def recognises(lines: list[str]) -> bool:
    if find(lines, f"{_V2}|{_V1}", stop=120):
        return True
    return bool(find(lines, _TITLE, stop=5) and find(lines, r"^\s*CHAN\s*\d+:"))


def read(path: Path, lines: list[str]) -> list[Channel]:
    # Rows of numbers are most of the file, and need no closer look.
    text_lines = [i for i, text in enumerate(lines) if re.search("[&oO]", text)]
    channels: list[Channel] = []
    top = 0
    ended = True
    for i in text_lines:
        if data := re.match(f"{_V2}|{_V1}", lines[i], re.IGNORECASE):
            following = (j for j in text_lines if j > i and _ends_block(lines[j]))
            channels.append(_channel(path, lines, top, i, next(following, len(lines)), data))
            top = i + 1
            ended = False
        elif re.search(_END, lines[i], re.IGNORECASE):
            if ended:
                raise _no_acceleration(path, lines, top)
            top = i + 1
            ended = True
    if not channels or (ended and find(lines, _TITLE, top)):
        raise _no_acceleration(path, lines, top)
    if not ended and find(lines, _TITLE) and find(lines, _CHANNEL):
        warn(
            f"{path}: ends without its 'end of data' line; if it was cut short, "
            f"the channels after number {len(channels)} are missing"
        )
    return channels


def _ends_block(text: str) -> bool:
    return bool(re.search(rf"POINTS OF|{_END}|{_TITLE}", text, re.IGNORECASE))


def _no_acceleration(path: Path, lines: list[str], top: int) -> InputError:
    title = find(lines, _TITLE, top)
    line, words = (title[0], title[1][0].upper()) if title else (top + 1, "")
    if "RESPONSE" in words:
        return NotARecord(not_acceleration(path, line, "response spectra"))
    if "UNCORRECTED" in words:
        return UnusableRecord(
            f"{path}, line {line}: an uncorrected record of unevenly spaced samples; "
            "use its V2 file"
        )
    return InputError(
        f"{path}, line {line}: no 'points of accel data' line follows this header; "
        "fetch the file again"
    )


def _channel(
    path: Path, lines: list[str], top: int, at: int, stop: int, data: re.Match[str]
) -> Channel:
    title = find(lines, _TITLE, top, at)
    header = [text for text in lines[title[0] - 1 if title else top : at] if text.strip()]
    count = float(data[1] or data[3])
    dt = to_float(data[2]) if data[2] else step_of(to_float(data[4]))
    values = series(path, lines, at + 1, stop, stated_format(lines[at]))
    units = text_of([lines[at][data.end() :]], _UNITS)
    units = units or text_of(header, rf"PEAK ACCELERATION\s*=\s*{NUMBER}\s+(\S+)")
    # 'STATION NO. 36456', 'STATION ID 14196' or 'STATION USC# 42'
    station = find(header, r"^\s*STATION (?:NO|ID|USC#)\.?\s*(\S+)")
    name = re.split(r"\s{3}", "".join(header[station[0] :][:1]).strip())[0] if station else ""
    meta = {
        # 'WHITTIER EARTHQUAKE', 'Rcrd of Thu Oct 1, 1987' or 'Record of …'
        "event": text_of(header, r"^\s*((?:.*EARTHQUAKE|(?:RCRD|RECORD) OF).*?)(?:\s{3}|$)"),
        "station": f"{station[1][1]} {name}" if station else None,
        "component": text_of(header, r"CHAN\s*\d+:\s*([^\s(]+)"),
        "channel": number_of(header, r"\bCHAN(?=\s*\d+:)"),
        "magnitude": first_known(number_of(header, rf"\bM{scale}\s*[=:]") for scale in "WLS"),
    }
    if not find(header, _CHANNEL):
        meta["component"] = text_of(header, r"\bCOMP\s+(\S+)")
        meta["magnitude"] = meta["magnitude"] or number_of(header, r"MAGNITUDE\s*=")
        meta["distance"] = number_of(header, r"EPICENTRAL DISTANCE\s*=")
    return Channel(
        check_count(path, at + 1, count, values),
        units.rstrip(".,").lower() if units else None,
        dt,
        meta,
        at + 1,
        at + 1,
        number_of(header, r"PEAK ACCELERATION\s*="),
    )
