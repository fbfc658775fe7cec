"""The records that a file holds: itself, the members of an archive, or the sheets of a workbook."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from quakecube.studies.errors import InputError, Problems
from quakecube.studies.motions.directions import split_file_name
from quakecube.studies.motions.motion import warn
from quakecube.studies.motions.records import archives, seismic, workbooks
from quakecube.studies.motions.records.agencies import peer_search
from quakecube.studies.motions.records.channel import (
    Channel,
    NotARecord,
    UnknownFile,
    UnusableRecord,
)
from quakecube.studies.motions.records.formats import Options, channels_of, is_of_agency
from quakecube.studies.motions.records.sections import mostly_numbers
from quakecube.studies.motions.records.size import lines_of
from quakecube.studies.parsing.text import NotText, read_bytes
from quakecube.studies.units import other_quantity

# Files that come with a download and are surely no records, so that leaving them out needs no word.
_DOCUMENTS = (".pdf", ".png", ".jpg", ".jpeg", ".gif", ".ps", ".eps", ".kml", ".md", ".docx")
_MOST_NAMED = 5


@dataclass(frozen=True)
class RecordFile:
    path: Path  # for messages; that of a member is the archive's path and then its name
    member: str  # '' for a file on its own
    channels: list[Channel]


def contents(path: Path, options: Options) -> list[RecordFile]:
    raw = read_bytes(path)
    # A damaged number may overflow on the way to being refused.
    with np.errstate(all="ignore"):
        members = archives.members(path, raw) if archives.kind_of(raw) else [("", raw)]
        files = _read_members(path, members, options)
    return [_with_facts(file, members) for file in files]


def _read_members(
    path: Path, members: list[tuple[str, bytes]], options: Options
) -> list[RecordFile]:
    """Of several members, those that hold no acceleration are passed over. Damage is an error."""
    files: list[RecordFile] = []
    reasons: list[str] = []
    unknown: list[str] = []
    problems = Problems()
    for name, read in _readers(path, members, options):
        if not name:
            return [RecordFile(path, "", read(alone=True))]
        with problems.gather():
            try:
                files.append(RecordFile(path / name, name, _accelerations(read(alone=False))))
            except UnusableRecord as error:
                warn(f"{error}. It is left out")
                reasons.append(str(error))
            except (NotARecord, NotText) as error:
                reasons.append(str(error))
                is_document = name.lower().endswith(_DOCUMENTS) or "readme" in name.lower()
                if isinstance(error, NotText | UnknownFile) and not is_document:
                    unknown.append(name)
    problems.check()
    if not files:
        details = "".join(f"\n  {reason}" for reason in reasons[:_MOST_NAMED])
        raise InputError(f"{path}: holds no acceleration record{details}")
    if unknown:
        names = ", ".join(unknown[:_MOST_NAMED])
        warn(f"{path}: {len(unknown)} part(s) are in no known form, and are left out: {names}")
    return files


def _readers(
    path: Path, members: list[tuple[str, bytes]], options: Options
) -> Iterator[tuple[str, Callable[..., list[Channel]]]]:
    """The name of each member or sheet, and the function that reads it."""
    inventories = {path / name: raw for name, raw in members if seismic.is_inventory(raw)}
    for name, raw in members:
        if archives.is_workbook(raw):
            sheets = workbooks.sheets(path / name, raw)
            tables = {title: lines for title, lines in sheets.items() if mostly_numbers(lines)}
            for title, lines in (tables or sheets).items():
                whole = f"{name}/{title}".lstrip("/") if len(tables or sheets) > 1 else name
                yield whole, partial(_read_lines, path / whole, lines, options)
        else:
            yield name, partial(_read_bytes, path / name, raw, options, inventories)


def _read_bytes(
    path: Path, raw: bytes, options: Options, inventories: dict[Path, bytes], alone: bool
) -> list[Channel]:
    if kind := seismic.format_of(raw):
        if options.stationxml:
            inventories = {options.stationxml: read_bytes(options.stationxml)}
        calibration = seismic.Calibration(options.units, options.stationxml, inventories)
        return seismic.read(path, raw, kind, calibration)
    return _read_lines(path, lines_of(path, raw), options, alone)


def _read_lines(path: Path, lines: list[str], options: Options, alone: bool) -> list[Channel]:
    if alone or mostly_numbers(lines) or is_of_agency(lines):
        return channels_of(path, lines, options)
    if peer_search.recognises(lines) or "".join(lines[:1]).lstrip().startswith(("<", "{")):
        raise NotARecord(f"{path}: is a document, not a record")
    raise UnknownFile(f"{path}: is text, not a record")


def _accelerations(channels: list[Channel]) -> list[Channel]:
    """The channels, unless all of them are known to hold something else."""
    for channel in channels:
        is_other = channel.refusal or other_quantity(channel.units or "")
        if channel.damaged or not is_other:
            return channels
    raise NotARecord(channels[0].refusal or f"a file holds {channels[0].units}, not acceleration")


def _with_facts(file: RecordFile, members: list[tuple[str, bytes]]) -> RecordFile:
    """Adds what the file's name, and a PEER search report beside it, say about a lone series."""
    if len(file.channels) > 1:
        return file
    (channel,) = file.channels
    meta = dict(channel.meta)
    if not channel.component:
        meta["component"] = split_file_name(file.path.name)[1]
    if file.path.suffix.lower() == ".at2":
        for report, raw in _search_reports(file, members):
            meta |= _search_facts(report, raw).get(file.path.name.lower(), {})
    return replace(file, channels=[replace(channel, meta=meta)])


def _search_reports(file: RecordFile, members: list[tuple[str, bytes]]) -> list[tuple[Path, bytes]]:
    if file.member:
        return [(Path(name), raw) for name, raw in members if peer_search.is_report(Path(name))]
    beside = sorted(file.path.parent.glob("*_SearchResults*.csv"))
    return [(report, read_bytes(report)) for report in beside if report.is_file()]


@lru_cache(maxsize=4)
def _search_facts(report: Path, raw: bytes) -> dict[str, dict[str, float]]:
    try:
        return peer_search.facts_by_file(lines_of(report, raw))
    except InputError as error:
        warn(f"{error}. Its facts about the records are left out")
        return {}
