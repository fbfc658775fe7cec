"""miniSEED and SAC, through ObsPy. Counts become m/s² by the sensitivity in a StationXML file."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from quakecube.studies.errors import InputError
from quakecube.studies.motions.directions import HORIZONTAL, VERTICAL
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records.channel import Channel, epicentral_distance, not_acceleration
from quakecube.studies.motions.records.size import MOST_NUMBERS, check_size
from quakecube.studies.parsing.text import decode, read_bytes
from quakecube.studies.units import find_factor, other_quantity, to_si

# SAC's IDEP: what the dependent variable is.
_SAC_OTHER = {6: "displacement", 7: "velocity"}
_SAC_ACCELERATION = 8
_SAC_VOLTS = 50
_HEAD = 2000
# A sequence number and a quality code, such as '000001D '
_MSEED_START = re.compile(rb"[\d \0]{6}[DRQM][ \0]")
_MSEED_HEADER_BYTES = 64
# Where binary SAC has its version, and versions 6 and 7 in either byte order
_SAC_VERSION = slice(304, 308)
_SAC_VERSIONS = (b"\6\0\0\0", b"\0\0\0\6", b"\7\0\0\0", b"\0\0\0\7")
# SAC as text writes -12345 for each header value that is not set, and has more than this many.
_SAC_FEWEST_UNSET = 20
_SAC_TEXT_NUMBERS = 1000  # It starts with this many characters of numbers, and more.
_ONLY_NUMBERS = re.compile(rb"[-+.\deE\s]+")
# SAC as text has its names on these lines, in 24 columns, and then samples in 15 columns each.
_SAC_NAME_LINES = slice(22, 30)
_SAC_NAME_WIDTH = 24
_SAC_SAMPLE_WIDTH = 15
# Version 7 repeats 22 header values in double precision after the samples.
_SAC_FOOTER_BYTES = 176
# A record in nm/s² has a peak above this.
_LEAST_SAC_PEAK = 1e4
# Units below this (m/s²) are as fine as a count.
_COUNT_SIZE = 1e-4
# A sensor that dips by more degrees than this is vertical.
_STEEP_DIP = 45


class _OtherQuantity(InputError):
    """An undamaged trace of something else, which a file may hold beside its accelerations."""


@dataclass(frozen=True)
class Calibration:
    """``inventories`` holds ``stationxml``, or else the StationXML files of the same archive."""

    units: str | None
    stationxml: Path | None
    inventories: dict[Path, bytes]


def format_of(raw: bytes) -> str | None:
    """ObsPy's name for the format, if it is one of these."""
    if _MSEED_START.match(raw) and b"\0" in raw[:_MSEED_HEADER_BYTES]:
        return "MSEED"
    if raw[_SAC_VERSION] in _SAC_VERSIONS:
        return "SAC"
    head = _ascii_head(raw)
    starts_with_numbers = len(head) > _SAC_TEXT_NUMBERS and _ONLY_NUMBERS.fullmatch(
        head[:_SAC_TEXT_NUMBERS]
    )
    if starts_with_numbers and head.count(b"-12345") > _SAC_FEWEST_UNSET:
        return "SACXY"
    return None


def _ascii_head(raw: bytes) -> bytes:
    """The start of a text file in UTF-8 or UTF-16, without a byte-order mark."""
    return raw[: 2 * _HEAD].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")[:_HEAD]


def is_stationxml(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return is_inventory(stream.read(2 * _HEAD))
    return False


def is_inventory(raw: bytes) -> bool:
    return b"FDSNStationXML" in _ascii_head(raw)


@contextmanager
def _obspy(path: Path, what: str) -> Iterator[Any]:
    """ObsPy's failures, and its warnings that data was skipped, become input errors."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            import obspy
        except ImportError:
            raise InputError(
                f"{path}: {what} needs quakecube's 'obspy' extra; add it with: pip install obspy"
            ) from None
        try:
            yield obspy
            lost = "skip|corrupt|not be read|end of file|integrity|not enough"
            faults = [str(w.message) for w in caught if re.search(lost, str(w.message), re.I)]
        except Exception as error:  # ObsPy raises plain Exception, among many others.
            faults = [str(error)]
    if faults:
        cause = " ".join(faults[0].split())[:200]
        raise InputError(f"{path}: is damaged as {what} ({cause}); fetch the file again")


def _standard_sac_text(path: Path, raw: bytes) -> bytes:
    """SAC as text, as it was before an editor saved it in another encoding or trimmed it."""
    lines = decode(path, raw).strip("\n").split("\n")
    lines[_SAC_NAME_LINES] = [line.ljust(_SAC_NAME_WIDTH) for line in lines[_SAC_NAME_LINES]]
    start = _SAC_NAME_LINES.stop
    samples = [line.rstrip() for line in lines[start:] if line.strip()]
    in_columns = [len(line) % _SAC_SAMPLE_WIDTH == 0 for line in samples]
    if len(samples) > 1 and all(in_columns[:-1]) and not in_columns[-1]:
        raise InputError(
            f"{path}: the last sample does not fill its field; "
            "the file is cut short, so fetch it again"
        )
    return "\n".join([*lines[:start], *samples, ""]).encode("ascii", "replace")


def _as_sac_version_6(raw: bytes) -> bytes:
    """ObsPy takes the footer of version 7 for damage."""
    version = raw[_SAC_VERSION]
    if b"\7" not in version:
        return raw
    older = version.replace(b"\7", b"\6")
    return raw[: _SAC_VERSION.start] + older + raw[_SAC_VERSION.stop : -_SAC_FOOTER_BYTES]


def read(path: Path, raw: bytes, kind: str, calibration: Calibration) -> list[Channel]:
    if kind == "SACXY":
        raw = _standard_sac_text(path, raw)
    elif kind == "SAC":
        raw = _as_sac_version_6(raw)
    what = "miniSEED" if kind == "MSEED" else "SAC"
    with _obspy(path, what) as obspy:
        headers = obspy.read(io.BytesIO(raw), format=kind, headonly=True)
    check_size(path, sum(trace.stats.npts for trace in headers), "samples", MOST_NUMBERS)
    with _obspy(path, what) as obspy:
        stream = obspy.read(io.BytesIO(raw), format=kind)
        if kind == "MSEED" and len(raw) % min(t.stats.mseed.record_length for t in stream):
            raise ValueError("its last record is cut short")
        stream.traces = [trace for trace in stream if trace.data.dtype.kind in "iuf"]
        stream.merge(method=-1)
    if not stream:
        raise InputError(f"{path}: holds no samples; check that it is the right file")
    channels: dict[str, Channel] = {}
    for trace in stream:
        if trace.id in channels:
            refusal = (
                f"{path}: {trace.id} has a gap or an overlap before {trace.stats.starttime}; "
                "cut the record to one unbroken stretch"
            )
            channels[trace.id] = replace(channels[trace.id], refusal=refusal, damaged=True)
            continue
        channel = _channel(trace)
        try:
            channels[trace.id] = _calibrated(path, trace, channel, calibration)
        except InputError as error:
            damaged = not isinstance(error, _OtherQuantity)
            channels[trace.id] = replace(channel, refusal=str(error), damaged=damaged)
    return list(channels.values())


def _channel(trace: Any) -> Channel:
    stats = trace.stats
    sac = stats.get("sac", {})
    ends = (float(sac[key]) if key in sac else None for key in ("evla", "evlo", "stla", "stlo"))
    meta = {
        "event": sac.get("kevnm"),
        "station": ".".join(filter(None, [stats.network, stats.station, stats.location])),
        "component": stats.channel,
        "magnitude": round(float(sac["mag"]), 3) if "mag" in sac else None,
        "distance": round(float(sac["dist"]), 3) if "dist" in sac else epicentral_distance(*ends),
    }
    # Both formats hold the step in single precision. ObsPy rounds SAC's to microseconds, and
    # stored cubes hold a digest of that step.
    dt = float(f"{stats.delta:.7g}")
    direction = {"Z": VERTICAL, "N": HORIZONTAL, "E": HORIZONTAL}.get(stats.channel[-1:])
    if sac.get("cmpinc") in (0, 90, 180) and not direction:
        direction = HORIZONTAL if sac["cmpinc"] == 90 else VERTICAL
    return Channel(trace.data.astype(np.float64), None, dt, meta, direction=direction)


def _calibrated(path: Path, trace: Any, channel: Channel, calibration: Calibration) -> Channel:
    units = calibration.units
    stationxml = calibration.stationxml
    values = channel.values
    sac = trace.stats.get("sac", {})
    if not np.isfinite(values).all():
        index = np.isfinite(values).argmin()
        raise InputError(f"{path}: sample {index + 1} is {values[index]}; repair the record")
    if sac.get("idep") in _SAC_OTHER:
        raise _OtherQuantity(not_acceleration(path, None, _SAC_OTHER[sac["idep"]]))
    if sac.get("leven", 1) == 0 or sac.get("iftype", 1) != 1:
        raise InputError(f"{path}: is no evenly sampled time series; resample it")
    if sac.get("idep") == _SAC_ACCELERATION and not stationxml:
        if units:
            if not math.isclose(to_si(units), to_si("nm/s2")):
                warn(f"{path}: SAC defines its acceleration in nm/s2; read in {units}, as asked")
            return channel
        if np.abs(values).max(initial=0) < _LEAST_SAC_PEAK:
            raise InputError(
                f"{path}: SAC defines its acceleration in nm/s2, but the samples are too small "
                "for that; set units"
            )
        return replace(channel, units="nm/s2")
    are_whole = values.any() and not (values % 1).any()
    if not (stationxml or are_whole or sac.get("idep") == _SAC_VOLTS):
        # 'BHZ', 'HHE'
        if re.fullmatch("[BHESL]H.", trace.stats.channel):
            warn(f"{path}: {trace.id} is a seismometer's channel; check that it is acceleration")
        return channel
    # Whole numbers can be an acceleration only in units as fine as a count.
    if units and not stationxml and are_whole and to_si(units) < _COUNT_SIZE:
        return channel
    if units and not math.isclose(to_si(units), 1):
        raise InputError(
            f"{path}: holds raw counts, not {units}; leave units out, and set stationxml"
        )
    gain, is_vertical = _sensitivity(path, trace, calibration)
    scaled = (values - values.mean()) / gain
    direction = VERTICAL if is_vertical else channel.direction
    return replace(channel, values=scaled, units="m/s2", direction=direction)


def _sensitivity(path: Path, trace: Any, calibration: Calibration) -> tuple[float, bool]:
    """Counts per m/s², and whether the sensor is vertical, if all that describe it agree."""
    stats = trace.stats
    stationxml = calibration.stationxml
    files = calibration.inventories or _beside(path, stats.station)
    sensitivities: dict[tuple[float, str], tuple[Path, bool]] = {}
    for file, raw in files.items():
        for network in _inventory(file, raw):
            for station in network:
                for sensor in station:
                    codes = network.code, station.code, sensor.location_code, sensor.code
                    overall = sensor.response and sensor.response.instrument_sensitivity
                    active = ".".join(codes) == trace.id and sensor.is_active(stats.starttime)
                    if active and overall and overall.value:
                        key = float(overall.value), str(overall.input_units).lower()
                        sensitivities[key] = file, abs(sensor.dip or 0) > _STEEP_DIP
    wanted = f"the sensitivity of {trace.id} on {stats.starttime.date}"
    if not sensitivities:
        where = f"{stationxml} does not give" if stationxml else "no StationXML beside it gives"
        raise InputError(
            f"{path}: holds raw counts, and {where} {wanted}; set stationxml to a file that does"
        )
    if len(sensitivities) > 1:
        names = " and ".join(sorted({file.name for file, _ in sensitivities.values()}))
        raise InputError(f"{path}: {wanted} has several values in {names}; set stationxml")
    (gain, units), (file, is_vertical) = sensitivities.popitem()
    if not (factor := find_factor(units)):
        quantity = f"{other_quantity(units) or units} (says {file.name})"
        raise _OtherQuantity(not_acceleration(path, None, quantity))
    return gain / factor, is_vertical


def _beside(path: Path, station: str) -> dict[Path, bytes]:
    files = sorted(file for file in path.parent.glob("*.[xX][mM][lL]") if is_stationxml(file))
    contents = {file: read_bytes(file) for file in files}
    # Without its zero bytes, UTF-16 can be searched like UTF-8.
    return {f: raw for f, raw in contents.items() if station.encode() in raw.replace(b"\0", b"")}


@lru_cache(maxsize=4)
def _inventory(file: Path, raw: bytes) -> Any:
    with _obspy(file, "StationXML") as obspy:
        return obspy.read_inventory(io.BytesIO(raw.lstrip()), format="STATIONXML")
