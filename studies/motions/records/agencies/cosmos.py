"""COSMOS strong-motion format 1.20: for each series, text, integer and real headers, comments and
data, each announced by a line that gives its count and Fortran format.

Header values are numbered from 1, as the format numbers them.

Header lines read, with invented values:

    Response spectra   (Format v01.20 with 13 text lines)
    Statn No: 05-123  Code:CE-123  Dam crest
    Sta Chan 1: 90deg
    Values used when parameter or data value is unknown/unspecified: -999
    100 Integer-header values follow on 10 lines, Format= (10I8)
    100 Real-header values follow on 17 lines, Format= (6F13.6)
    2 Comment line(s) follow
    7000 acceleration pts, approx 70 secs, units=cm/sec2(04), Format=(8F10.5)
"""

import re
from pathlib import Path

from gpukern.arguments import Array
from quakecube.studies.motions.directions import HORIZONTAL, SEED, UNKNOWN, VERTICAL, direction_of
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.channel import (
    Channel,
    NotARecord,
    UnusableRecord,
    check_count,
    not_acceleration,
)
from quakecube.studies.motions.records.headers import (
    find,
    first_known,
    number_of,
    required,
    sections,
    series,
    text_of,
)
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.parsing.text import NUMBER

# 'Corrected acceleration (Format v01.20 with 13 text lines)'
_TITLE = r"\(Format v\d+\.\d+ with\s*\d+ text lines\)"
# '7000 acceleration pts, approx 70 secs, units=cm/sec2(04), Format=(8F10.5)'
_DATA = r"^\s*(\d+)\s+([^|]*?)\s*pts\b.*?units\s*=\s*([^(,]*)"
# Numbers of header values. _STEP (ms) is that of this series, and _RECORDER_STEP (s) that before
# any resampling. The magnitudes are Mw, ML, Ms and any other.
_AZIMUTH = 54
_STEP = 62
_RECORDER_STEP = 34
_MAGNITUDES = (13, 15, 14, 16)
_DISTANCE = 17
# The stated length may be off by a second and by this share.
_LENGTH_TOLERANCE = 0.05
# The azimuth is in degrees, or is one of these codes.
_UP_DOWN = (400, 401, 402)
_RADIAL_TRANSVERSE = (500, 501, 600, 601)
# A SEED channel code in a comment: '|<SCNL>NOW.BNZ.ZZ.--', or 'RcrdId: ZZ.event.ZZ.NOW.BNZ.--'
_SEED_CODE = rf"(?:<SCNL>\s*\w+|RcrdId:\s*\S*)\.({SEED}[ZNE123])\."


def recognises(lines: list[str]) -> bool:
    return bool(find(lines, _TITLE, stop=10))


def read(path: Path, lines: list[str]) -> list[Channel]:
    channels = [_channel(path, lines, *span) for span in sections(lines, _TITLE)]
    # A volume 2 file follows each acceleration with its velocity and displacement.
    return [channel for channel in channels if not channel.refusal] or channels[:1]


def _direction(azimuth: float | None) -> str | None:
    if azimuth in _UP_DOWN:
        return VERTICAL
    is_level = azimuth is not None and (0 < azimuth <= 360 or azimuth in _RADIAL_TRANSVERSE)
    return HORIZONTAL if is_level else None


def _time_step(
    path: Path, lines: list[str], line: int, reals: dict[int, float], samples: int
) -> float | None:
    """The header's time step (s), checked against the length that the data's title states."""
    dt = reals[_STEP] / 1000 if _STEP in reals else None
    length = text_of([lines[line - 1]], rf"approx\.?\s*({NUMBER})\s*sec")
    if not length:
        return dt
    seconds = to_float(length)

    def fits(step: float) -> bool:
        return abs(step * samples - seconds) < 1 + _LENGTH_TOLERANCE * seconds

    if dt is None and _RECORDER_STEP in reals and fits(reals[_RECORDER_STEP]):
        return reals[_RECORDER_STEP]
    if dt and not fits(dt):
        warn(f"{path}, line {line}: states {length} s, but the samples span {dt * samples:g}")
    return dt


def _component(text: list[str], lines: list[str], top: int, stop: int) -> str | None:
    """The component in the text header, or a comment's SEED code if that names no direction."""
    # 'Sta Chan 1: 90deg', 'Sta Chan 2: Up (Rcrdr Chan 2)' or 'Sta Chan 2: Up'
    component = text_of(text, r"^\s*Sta Cha\w*:?\s*[\d?]+:\s*([^\s(]+?)(?:deg|[\s(]|$)")
    if direction_of(component or "") != UNKNOWN:
        return component
    code = find(lines, _SEED_CODE, top, stop)
    return code[1][1] if code else component


def _channel(path: Path, lines: list[str], top: int, stop: int) -> Channel:
    if re.match(r"\s*response spectra", lines[top], re.IGNORECASE):
        raise NotARecord(not_acceleration(path, top + 1, "response spectra"))
    integer_title, real_title, comment_title, data_title = (
        required(path, lines, pattern, what, top, stop)
        for pattern, what in (
            (r"^\s*(\d+)\s+Integer.header", "integer header"),
            (r"^\s*(\d+)\s+Real.header", "real header"),
            (r"^\s*(\d+)\s+Comment", "count of comment lines"),
            (_DATA, "line that announces the data"),
        )
    )
    text = [line for line in lines[top : integer_title[0] - 1] if line.strip()]
    unknown = text_of(text, rf"unknown/unspecified:\s*({NUMBER})") or "-999"

    def block(opening: tuple[int, re.Match[str]], end: int) -> Array:
        line = opening[0]
        stated = text_of([lines[opening[0] - 1]], r"Format\s*=\s*(\(.*\))")
        values = series(path, lines, line, end, stated)
        return check_count(path, line, float(opening[1][1]), values)

    integers, reals = (
        {n: x for n, x in enumerate(values.tolist(), 1) if x != to_float(unknown)}
        for values in (
            block(integer_title, real_title[0] - 1),
            block(real_title, comment_title[0] - 1),
        )
    )
    line = data_title[0]
    _, quantity, units = data_title[1].groups()
    end = find(lines, r"^\s*/&|End.of.data", line, stop)  # '/&' or 'End-of-data'
    values = block(data_title, end[0] - 1 if end else stop)
    if "&" in units:
        raise UnusableRecord(
            f"{path}, line {line}: holds pairs of time and value, unevenly spaced; "
            "use the V2 file of this record"
        )
    dt = _time_step(path, lines, line, reals, values.size)
    meta = {
        "event": re.sub(r"\s{3,}", ", ", text[1].strip()) if len(text) > 1 else None,
        "station": text_of(text, r"^\s*Statn No:.*?Code:\s*(.*)"),
        "component": _component(text, lines, top, line),
        "channel": number_of(text, r"^\s*Sta Cha\w*:?"),
        "magnitude": first_known(reals.get(n) for n in _MAGNITUDES),
        "distance": reals.get(_DISTANCE),
    }
    is_acceleration = "acc" in quantity.lower() and "ang" not in quantity.lower()
    return Channel(
        values,
        units.strip(),
        dt,
        meta,
        line,
        real_title[0],
        direction=_direction(integers.get(_AZIMUTH)),
        refusal=None if is_acceleration else not_acceleration(path, line, quantity.lower()),
    )
