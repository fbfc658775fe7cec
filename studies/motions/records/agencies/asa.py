"""Mexico's Archivo Estándar de Aceleración 2.0: 'KEY : value' lines, in which '/' separates the
values of the channels, then the channels side by side.

Header lines read, with invented values:

    ARCHIVO ESTANDAR DE ACELERACION:
    MAGNITUD(ES)                  : /Mb=5.1/Mw=5.6
    UNIDADES DE LOS DATOS         : Gal (cm/s/s)
    ACEL. MAX.(Gal), C1-C6        : /0.5/-1.5/1.2
    DATOS DE ACELERACION:
"""

import re
from pathlib import Path

from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.channel import Channel, check_count, epicentral_distance
from quakecube.studies.motions.records.headers import (
    find,
    first_known,
    required,
    side_by_side,
)
from quakecube.studies.motions.records.rows import LONGEST_HEADER_LINE, is_number, to_float
from quakecube.studies.motions.records.sections import is_numeric
from quakecube.studies.parsing.text import NUMBER

_HEADER_LINES = 300


def recognises(lines: list[str]) -> bool:
    return bool(find(lines, r"ARCHIVO EST.NDAR DE ACELERACI.N"))


def read(path: Path, lines: list[str]) -> list[Channel]:
    data_line, _ = required(path, lines, r"^\s*DATOS DE ACELERACI.N", "data", 0, _HEADER_LINES)
    header = lines[:data_line]
    units_line, units = required(path, header, r"UNIDADES DE.*?:\s*(\S+)", "units", 0, data_line)
    _, names = _by_channel(header, "ORIENTACI.N")
    dt_line, steps = _by_channel(header, "INTERVALO DE MUESTREO")
    count_line, counts = _by_channel(header, r"NUM\. TOTAL DE MUESTRAS")
    if not (len(names) == len(steps) == len(counts) > 0 and all(map(is_number, steps + counts))):
        raise InputError(
            f"{path}: the header does not give each channel's orientation, time step and count; "
            "fetch the file again"
        )
    start = next((i for i in range(data_line, len(lines)) if is_numeric(lines[i])), len(lines))
    columns, _ = side_by_side(path, lines, start, len(names), _value(header, "FORMATO DATOS"))
    longest = max(map(to_float, counts))
    if columns.shape[1] > longest:
        warn(
            f"{path}, line {count_line}: states {longest:.0f} samples, "
            f"but {columns.shape[1]} follow"
        )
    else:
        check_count(path, count_line, longest, columns[0])
    _, peaks = _by_channel(header, r"ACEL\. MAX\.\s*\(Gal\)")
    if len(peaks) != len(names) or not all(map(is_number, peaks)):
        peaks = ["0"] * len(names)
    meta = _facts(header)
    return [
        Channel(
            values,
            units[1],
            to_float(step),
            {**meta, "component": name},
            units_line,
            dt_line,
            to_float(peak),
        )
        for values, name, step, peak in zip(columns, names, steps, peaks, strict=True)
    ]


def _by_channel(header: list[str], label: str) -> tuple[int, list[str]]:
    """The first line with this label, and the values on it and on that of channels 7 to 12."""
    labelled = [n for n, text in enumerate(header, 1) if re.match(rf"\s*{label}.*:", text, re.I)]
    cells = [cell for n in labelled for cell in header[n - 1].partition(":")[2].split("/")]
    return min(labelled, default=1), [cell.strip() for cell in cells if cell.strip()]


def _value(header: list[str], label: str) -> str:
    entry = find(header, rf"^\s*{label}[^:]*:(.*)", stop=len(header))
    return entry[1][1].strip() if entry else ""


def _place(header: list[str], label: str) -> list[float | None]:
    """The latitude and longitude, which stand on two lines."""
    entry = find(header, label, stop=len(header))
    text = " ".join(header[entry[0] - 1 : entry[0] + 1]) if entry else ""
    # '19.33 LAT. N' and '99.18 LONG. W'
    angles = re.findall(rf"({NUMBER})\s*(?:LAT|LONG)\.?\s*([NSEW])", text[:LONGEST_HEADER_LINE])
    return [to_float(angle) * (-1 if side in "SW" else 1) for angle, side in angles[:2]]


def _facts(header: list[str]) -> dict[str, str | float | None]:
    magnitudes = dict(re.findall(rf"(M\w?)\s*=\s*({NUMBER})", _value(header, "MAGNITUD").upper()))
    by_scale = {scale: to_float(value) for scale, value in magnitudes.items()}
    epicentre, station = (_place(header, f"COORDENADAS {of}") for of in ("DEL EPI", "DE LA EST"))
    return {
        "event": f"{_value(header, 'FECHA DEL SISMO')} {_value(header, 'HORA EPICENTRO')}",
        "station": _value(header, "CLAVE DE LA ESTACI"),
        "magnitude": first_known([by_scale.get("MW"), by_scale.get("MS"), *by_scale.values()]),
        "distance": epicentral_distance(*epicentre, *station),
    }
