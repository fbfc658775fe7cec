"""The Japan Meteorological Agency's CSV: 'KEY= value' lines, then NS, EW and UD side by side.

Header lines read, with invented values:

    SITE CODE= 123,35.1,135.2,12,6.1,43832.13
    LAT.= 35.0
    LON.= 135.0
    SAMPLING RATE= 100Hz
    UNIT = gal(cm/s/s)
    INITIAL TIME = 2020 01 02 03 04 05
"""

import re
from datetime import datetime, timedelta
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.records.channel import Channel, epicentral_distance
from quakecube.studies.motions.records.headers import find, number_of, required, step_of, text_of
from quakecube.studies.motions.records.rows import is_number, parse_rows, to_float
from quakecube.studies.motions.records.sections import body_of, check_unbroken
from quakecube.studies.parsing.text import NUMBER

# A spreadsheet counts days from here. Other numbers than those in the range are no dates.
_FIRST_DAY = datetime(1899, 12, 30)
_DAY_RANGE = (1e4, 1e5)
# NS,EW,UD or N-S,E-W,U-D
_NAMES = r"^\W*([NS]-?[NS])\W+([EW]-?[EW])\W+([UD]-?[UD])\W*$"
_UNITS = r"^\W*UNIT\s*=\s*([^\s(,;\"]+)"


def recognises(lines: list[str]) -> bool:
    return bool(find(lines, r"^\W*SITE CODE\s*=") and find(lines, _NAMES) and find(lines, _UNITS))


def read(path: Path, lines: list[str]) -> list[Channel]:
    dt_line, rate = required(path, lines, rf"SAMPLING RATE\s*=\s*({NUMBER})", "'SAMPLING RATE'")
    units_line, units = required(path, lines, _UNITS, "'UNIT'")
    line, names = required(path, lines, _NAMES, "component names")
    body = body_of(path, lines, line)
    if not body.texts:
        raise InputError(f"{path}, line {line}: no samples follow the header; fetch the file again")
    rows = parse_rows(path, body.texts, body.lines)
    if rows.check_width(path) != 3:
        raise InputError(
            f"{path}, line {body.lines[0]}: expected the three numbers NS, EW and UD; "
            "fetch the file again, or set skip to read it as plain text"
        )
    check_unbroken(path, body, counted=False)
    meta = _record(lines)
    dt = step_of(to_float(rate[1]))
    return [
        Channel(values, units[1], dt, {**meta, "component": name.upper()}, units_line, dt_line)
        for name, values in zip(names.groups(), rows.values.reshape(-1, 3).T, strict=True)
    ]


def _record(lines: list[str]) -> dict[str, str | float | None]:
    """The site line may go on: epicentre, depth, magnitude and origin time as a day number."""
    site = text_of(lines, r"SITE CODE\s*=(.*)") or ""
    station, *cells = (
        cell.strip(' "') for cell in re.split("[;\t]" if ";" in site else "[,\t]", site)
    )
    cells = [cell.replace(",", ".") for cell in cells] + [""] * 5
    lat, lon, _, magnitude, day = (to_float(c) if is_number(c) else None for c in cells[:5])
    if day and _DAY_RANGE[0] < day < _DAY_RANGE[1]:
        event = f"{_FIRST_DAY + timedelta(days=day):%Y/%m/%d %H:%M}"
    else:
        start = re.findall(r"\d+", text_of(lines, r"INITIAL TIME\s*=(.*)") or "")
        event = "{}/{}/{} {}:{}".format(*start) if len(start) >= 5 else ""
    here = number_of(lines, r"LAT\.\s*="), number_of(lines, r"LON\.\s*=")
    distance = epicentral_distance(lat, lon, *here)
    return {"event": event, "station": station, "magnitude": magnitude, "distance": distance}
