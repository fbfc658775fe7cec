"""NIED's K-NET and KiK-net ASCII: 17 header lines, then counts with a scale and an offset.

Header lines read, with invented values:

    Origin Time       2020/01/02 03:04:00
    Station Code      ABC001
    Sampling Freq(Hz) 100Hz
    Duration Time(s)  60
    Dir.              N-S
    Max. Acc. (gal)   120.5
    Memo.
"""

from pathlib import Path

import numpy as np

from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.channel import Channel, check_count, epicentral_distance
from quakecube.studies.motions.records.headers import (
    check_last_field,
    find,
    number_of,
    required,
    series,
    step_of,
    text_of,
)
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.parsing.text import NUMBER

# 'Scale Factor  7845(gal)/8223790'
_SCALE = rf"^\s*Scale Factor\s+({NUMBER})\s*\(([^)]+)\)\s*/\s*({NUMBER})\s*$"
_KIK_NET = {
    str(number): (component, "borehole" if number < 4 else "surface")
    for number, component in enumerate(("NS", "EW", "UD") * 2, 1)
}


def recognises(lines: list[str]) -> bool:
    labels = ("Origin Time", "Station Code", r"Sampling Freq\(Hz\)", "Scale Factor", r"Memo\.")
    return sum(bool(find(lines, rf"^\s*{label}")) for label in labels) >= 4


def read(path: Path, lines: list[str]) -> list[Channel]:
    # A spreadsheet pads the lines that it saves with commas.
    lines = [line.rstrip(", ") for line in lines]
    units_line, scale = required(path, lines, _SCALE, "'Scale Factor'")
    dt_line, rate = required(path, lines, rf"^\s*Sampling Freq\S*\s+({NUMBER})", "'Sampling Freq'")
    line, duration = required(path, lines, rf"^\s*Duration Time\S*\s+({NUMBER})", "'Duration Time'")
    direction = required(path, lines, r"^\s*Dir\.\s+(\S+)", "'Dir.'")[1][1].upper()
    counts = series(path, lines, required(path, lines, r"^\s*Memo\.", "'Memo.' line")[0])
    check_last_field(path, lines)
    full_scale = to_float(scale[3])
    gain = to_float(scale[1]) * (1 / full_scale) if full_scale else 0
    if not 0 < gain < np.inf:
        raise InputError(f"{path}, line {units_line}: the scale factor is not positive; repair it")
    hertz = to_float(rate[1])
    stated = float(np.round(to_float(duration[1]) * hertz))
    if counts.size < max(stated, 2):
        check_count(path, line, stated, counts)
    if counts.size >= stated + hertz > 0:
        warn(f"{path}, line {line}: states {stated:.0f} samples, but {counts.size} follow")
    if (counts % 1).any():
        raise InputError(
            f"{path}, line {units_line}: the scale factor is for whole counts, but the samples "
            "have decimals; fetch the file again, or remove the header if they are scaled already"
        )
    component, position = _KIK_NET.get(direction, (direction.replace("-", ""), "surface"))
    places = (r"^Lat\.", r"^Long\.", r"^Station Lat\.", r"^Station Long\.")
    meta = {
        "event": text_of(lines, r"^Origin Time(.*)"),
        "station": text_of(lines, r"^Station Code(.*)"),
        "component": component,
        "position": position,
        "magnitude": number_of(lines, r"^Mag\."),
        "distance": epicentral_distance(*(number_of(lines, label) for label in places)),
    }
    values = (counts - counts.mean()) * gain
    peak = number_of(lines, r"^Max\. Acc\.\s*\(gal\)")
    return [Channel(values, scale[2], step_of(hertz), meta, units_line, dt_line, peak)]
