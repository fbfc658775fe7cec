"""Taiwan's Central Weather Bureau (now CWA): '#Key: value' lines, then time, U, N and E.

Header lines read, with invented values:

    #Origin Time(GMT+08): 2020/01/02-03:04:05
    #EpicenterLatitude(N): 24.10
    #Magnitude(Ml): 6.0
    #StationCode: TAP
    #SampleRate(Hz): 200
    #AmplitudeMAX. U: 12.5~ -11.0
    #DataSequence: Time U(+); N(+); E(+)
"""

import math
import re
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.channel import DT_TOLERANCE, Channel, epicentral_distance
from quakecube.studies.motions.records.headers import (
    find,
    number_of,
    required,
    side_by_side,
    step_of,
    text_of,
)
from quakecube.studies.motions.records.plain_text.time_step import time_step
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.parsing.text import NUMBER

_SEQUENCE = r"^\W*DataSequence:\s*Time(.*)"  # #DataSequence: Time U(+); N(+); E(+)
_RATE = rf"^\W*SampleRate\(Hz\):\s*({NUMBER})"
_PLACES = ("EpicenterLatitude", "EpicenterLongitude", "StationLatitude", "StationLongitude")


def recognises(lines: list[str]) -> bool:
    return bool(find(lines, _SEQUENCE) and find(lines, _RATE))


def read(path: Path, lines: list[str]) -> list[Channel]:
    dt_line, rate = required(path, lines, _RATE, "'SampleRate'")
    # 'AmplitudeUnit: gal. DCoffset(corr)', 'AmplitudeUnit: gal, …' or 'AmplitudeUnit: gal'
    units_line, units = required(path, lines, r"AmplitudeUnit:\s*([^\s,]+?)\.?(?:\s|,|$)", "units")
    line, sequence = required(path, lines, _SEQUENCE, "'DataSequence'")
    names = re.findall(r"(\w+)\([-+]\)", sequence[1])
    (time, *columns), rows = side_by_side(path, lines, line, 1 + len(names), "4F10.3")
    dt = step_of(to_float(rate[1]))
    if time.size > 1 and not math.isclose(time_step(path, time, rows), dt, rel_tol=DT_TOLERANCE):
        raise InputError(
            f"{path}, line {dt_line}: the time column contradicts this rate; correct one of them"
        )
    length = number_of(lines, r"RecordLength\(sec\):")
    # The stated length may be rounded to a second.
    if length and time.size * dt <= length - 1:
        raise InputError(
            f"{path}: states {length:g} s, but the samples span {time.size * dt:g}; "
            "the file is cut short, so fetch it again"
        )
    meta = {
        "event": text_of(lines, r"^\W*Origin Time(?:\(.*?\))?:(.*)"),
        "station": text_of(lines, r"^\W*StationCode:(.*)"),
        "magnitude": number_of(lines, r"^\W*Magnitude(?:\(.*?\))?:"),
        "distance": epicentral_distance(*(number_of(lines, rf"{key}\(.\):") for key in _PLACES)),
    }
    return [
        Channel(
            values,
            units[1],
            dt,
            {**meta, "component": name},
            units_line,
            dt_line,
            _peak(lines, name),
        )
        for name, values in zip(names, columns, strict=True)
    ]


def _peak(lines: list[str], name: str) -> float | None:
    extremes = find(lines, rf"AmplitudeMAX\.\s*{name}:\s*({NUMBER})\s*~\s*({NUMBER})")
    return max(abs(to_float(value)) for value in extremes[1].groups()) if extremes else None
