"""Tells a file's format by its content, never by its name, and reads its series.

An agency's format is a module with ``recognises(lines)`` and ``read(path, lines)``, which gives
its channels. What no format recognises is read as plain text.
"""

import math
import numbers
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from quakecube.studies.errors import InputError, suggest
from quakecube.studies.motions.drift import check_corner
from quakecube.studies.motions.records.agencies import (
    afad,
    asa,
    cosmos,
    csmip,
    cwb,
    esm,
    geonet,
    jma,
    knet,
    peer,
    peer_search,
    smc,
    usgs,
    volume1,
)
from quakecube.studies.motions.records.channel import Channel, NotARecord, not_acceleration
from quakecube.studies.motions.records.fortran import parse_format
from quakecube.studies.motions.records.headers import HEAD_LINES, find
from quakecube.studies.motions.records.other_files import RECORD, document_kind, naming_other_files
from quakecube.studies.motions.records.plain_text import table
from quakecube.studies.motions.records.plain_text.arrangement import LAYOUTS
from quakecube.studies.motions.records.rows import BadRow
from quakecube.studies.parsing.text import fold
from quakecube.studies.units import to_si

_AGENCIES = (cosmos, knet, esm, peer, jma, smc, geonet, cwb, afad, asa, usgs, volume1, csmip)
# What to do with a document, where more can be said than to name another file.
_CURES = {
    "StationXML": "name the miniSEED or SAC file it describes",
    "a web page": "the download may have failed, so repeat it",
    "a JSON document": "save its samples as CSV",
}
# 'Response spectra', 'RESPONSE AND FOURIER AMPLITUDE SPECTRA', 'Fourier spectrum'
_SPECTRA_TITLE = r"^\W*(?:response|fourier)[a-z ]* spectr"


@dataclass(frozen=True)
class Options:
    """How to read a file. ``read_motion`` describes each option."""

    units: str | None = None
    dt: float | None = None
    format: str | None = None
    layout: str | None = None
    skip: int | None = None
    stationxml: Path | None = None
    highpass: float | None = None

    def __post_init__(self) -> None:
        dt = self.dt
        skip = self.skip
        if self.units is not None:
            to_si(self.units)
        if dt is not None and not (isinstance(dt, numbers.Real) and 0 < dt < math.inf):
            raise InputError(f"dt must be a positive time step in seconds, not {dt!r}")
        if self.format is not None:
            parse_format(self.format)
        if self.layout is not None and fold(str(self.layout)) not in LAYOUTS:
            raise InputError(f"layout '{self.layout}' is unknown; {suggest(self.layout, LAYOUTS)}")
        if skip is not None and not (isinstance(skip, numbers.Integral) and skip >= 0):
            raise InputError(f"skip must be a number of lines, not {skip!r}")
        if self.highpass is not None:
            check_corner(self.highpass)


def is_of_agency(lines: list[str]) -> bool:
    return _agency_of(lines) is not None


def _agency_of(lines: list[str]) -> ModuleType | None:
    # Every agency's header has words. Looking for them is quicker than trying each format.
    if not re.search("[A-Za-z]{2}", "".join(lines[:HEAD_LINES])):
        return None
    return next((agency for agency in _AGENCIES if agency.recognises(lines)), None)


def channels_of(path: Path, lines: list[str], options: Options) -> list[Channel]:
    if options.skip is None:
        _refuse_other_files(path, lines)
        if agency := _agency_of(lines):
            return _read_agency(agency, path, lines)
    layout = fold(options.layout) if options.layout else None
    try:
        with naming_other_files(path, lines, RECORD, ", or set skip if this is the header"):
            return table.read(
                path, lines, dt=options.dt, format=options.format, layout=layout, skip=options.skip
            )
    except InputError:
        if options.skip is None and (title := find(lines, _SPECTRA_TITLE, stop=3)):
            raise NotARecord(not_acceleration(path, title[0], "spectra")) from None
        raise


def _read_agency(agency: ModuleType, path: Path, lines: list[str]) -> list[Channel]:
    try:
        channels: list[Channel] = agency.read(path, lines)
    except BadRow as error:
        if any(text.strip() for text in lines[error.line :]):
            raise
        problem = str(error).rpartition(";")[0]
        raise InputError(
            f"{problem}; it is the last line, so the file may be cut short. Fetch it again"
        ) from None
    return channels


def _refuse_other_files(path: Path, lines: list[str]) -> None:
    if kind := document_kind(lines):
        cure = _CURES.get(kind, "name an acceleration record")
        raise NotARecord(f"{path}: is {kind}, not a record; {cure}")
    if peer_search.recognises(lines):
        raise NotARecord(
            f"{path}: is a PEER search report, not a record; name the AT2 files, which take "
            "their magnitude, distances and Vs30 from it, or use it as a target spectrum"
        )
