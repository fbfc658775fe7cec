"""COSMOS strong-motion format 1.20: for each series, text, integer and real headers, comments and
data, each announced by a line that gives its count and Fortran format.

Header values are numbered from 1 in the comments, as the format numbers them.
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

_TITLE = r"\(Format v\d+\.\d+ with\s*\d+ text lines\)"
_DATA = r"^\s*(\d+)\s+([^|]*?)\s*pts\b.*?units\s*=\s*([^(,]*)"
# Integer 54 is an azimuth, or one of these codes.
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


def _channel(path: Path, lines: list[str], top: int, stop: int) -> Channel:
    if re.match(r"\s*response spectra", lines[top], re.IGNORECASE):
        raise NotARecord(not_acceleration(path, top + 1, "response spectra"))
    first, second, third, at = (
        required(path, lines, pattern, what, top, stop)
        for pattern, what in (
            (r"^\s*(\d+)\s+Integer.header", "integer header"),
            (r"^\s*(\d+)\s+Real.header", "real header"),
            (r"^\s*(\d+)\s+Comment", "count of comment lines"),
            (_DATA, "line that announces the data"),
        )
    )
    text = [line for line in lines[top : first[0] - 1] if line.strip()]
    unknown = text_of(text, rf"unknown/unspecified:\s*({NUMBER})") or "-999"

    def block(opening: tuple[int, re.Match[str]], end: int) -> Array:
        line, stated = opening[0], text_of([lines[opening[0] - 1]], r"Format\s*=\s*(\(.*\))")
        values = series(path, lines, line, end, stated)
        return check_count(path, line, float(opening[1][1]), values)

    integers, reals = (
        {n: x for n, x in enumerate(values.tolist(), 1) if x != to_float(unknown)}
        for values in (block(first, second[0] - 1), block(second, third[0] - 1))
    )
    line, (_, quantity, units) = at[0], at[1].groups()
    end = find(lines, r"^\s*/&|End.of.data", line, stop)
    values = block(at, end[0] - 1 if end else stop)
    if "&" in units:
        raise UnusableRecord(
            f"{path}, line {line}: holds pairs of time and value, unevenly spaced; "
            "use the V2 file of this record"
        )
    # Real 62 is the step of this series, in ms. Real 34 is the recorder's, before any resampling.
    dt = reals[62] / 1000 if 62 in reals else None
    length = text_of([lines[line - 1]], rf"approx\.?\s*({NUMBER})\s*sec")
    if length:

        def fits(step: float) -> bool:
            return abs(step * values.size - to_float(length)) < 1 + 0.05 * to_float(length)

        if dt is None and 34 in reals and fits(reals[34]):
            dt = reals[34]
        elif dt and not fits(dt):
            warn(
                f"{path}, line {line}: states {length} s, but the samples span {dt * values.size:g}"
            )
    station = text_of(text, r"^\s*Statn No:.*?Code:\s*(.*)")
    component = text_of(text, r"^\s*Sta Cha\w*:?\s*[\d?]+:\s*([^\s(]+?)(?:deg|[\s(]|$)")
    if direction_of(component or "") == UNKNOWN:
        code = find(lines, _SEED_CODE, top, line)
        component = code[1][1] if code else component
    meta = {
        "event": re.sub(r"\s{3,}", ", ", text[1].strip()) if len(text) > 1 else None,
        "station": station,
        "component": component,
        "channel": number_of(text, r"^\s*Sta Cha\w*:?"),
        "magnitude": first_known(reals.get(n) for n in (13, 15, 14, 16)),  # Mw, ML, Ms, other
        "distance": reals.get(17),
    }
    accelerates = "acc" in quantity.lower() and "ang" not in quantity.lower()
    return Channel(
        values,
        units.strip(),
        dt,
        meta,
        line,
        second[0],
        direction=_direction(integers.get(54)),
        refusal=None if accelerates else not_acceleration(path, line, quantity.lower()),
    )
