"""The ASCII format of the Engineering Strong Motion database and ITACA: 'KEY: value' lines.

Header lines read, with invented values:

    SAMPLING_INTERVAL_S: 0.005
    NDATA: 9000
    UNITS: cm/s^2
    DATA_TYPE: ACCELERATION
"""

import re
from pathlib import Path

from quakecube.studies.motions.records.channel import (
    Channel,
    NotARecord,
    check_count,
    not_acceleration,
)
from quakecube.studies.motions.records.headers import (
    find,
    first_known,
    number_of,
    required,
    series,
    text_of,
)
from quakecube.studies.motions.records.rows import to_float
from quakecube.studies.motions.records.sections import is_numeric
from quakecube.studies.parsing.text import NUMBER


def recognises(lines: list[str]) -> bool:
    keys = ("EVENT_NAME", "STATION_CODE", "SAMPLING_INTERVAL_S", "NDATA", "DATA_TYPE")
    return sum(bool(find(lines, rf"^\s*{key}:", stop=150)) for key in keys) >= 3


def read(path: Path, lines: list[str]) -> list[Channel]:
    data = next((i for i, text in enumerate(lines) if is_numeric(text)), len(lines))
    keyed = [i for i, text in enumerate(lines[:data]) if re.match(r"\s*[A-Za-z][\w/^]*:", text)]
    header = [text.strip() for text in lines[: max(keyed, default=0) + 1]]
    kind = find(header, r"^DATA_TYPE:\s*(\S.*)", stop=data)
    if kind and not re.fullmatch(r"(\w+ )?acc\w*", kind[1][1], re.IGNORECASE):
        raise NotARecord(not_acceleration(path, kind[0], kind[1][1].lower()))
    dt_line, dt = required(
        path, header, rf"^SAMPLING_INTERVAL_S:\s*({NUMBER})$", "SAMPLING_INTERVAL_S", stop=data
    )
    line, count = required(path, header, r"^NDATA:\s*(\d+)$", "NDATA", stop=data)
    values = check_count(path, line, float(count[1]), series(path, lines, len(header)))
    header = [text for text in header if text]
    network, station, name, identifier, stream = (
        text_of(header, rf"^{key}:(.*)")
        for key in ("NETWORK", "STATION_CODE", "EVENT_NAME", "EVENT_ID", "STREAM")
    )
    meta = {
        "event": " ".join(filter(None, [name, identifier])),
        "station": ".".join(filter(None, [network, station])),
        "component": stream,
        "magnitude": first_known(number_of(header, f"^MAGNITUDE_{scale}:") for scale in "WL"),
        "distance": number_of(header, "^EPICENTRAL_DISTANCE_KM:"),
        "vs30": number_of(header, "^VS30_M/S:"),
    }
    units = find(lines, r"^\s*UNITS:\s*(\S+)", stop=data)
    units_line, unit = (units[0], units[1][1]) if units else (None, None)
    peak = number_of(header, r"^PGA_CM/S\^2:")
    return [Channel(values, unit, to_float(dt[1]), meta, units_line, dt_line, peak)]
