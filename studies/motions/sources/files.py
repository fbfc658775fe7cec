"""``files``: records named by a path, a glob or a list of them."""

import os
from pathlib import Path
from typing import Any, Literal

from pydantic import NonNegativeInt, PositiveFloat

from quakecube.studies.errors import InputError, Problems
from quakecube.studies.motions.directions import HORIZONTAL, VERTICAL
from quakecube.studies.motions.motion import Motion, warn
from quakecube.studies.motions.records.contents import RecordFile, contents
from quakecube.studies.motions.records.formats import Options
from quakecube.studies.motions.records.fortran import parse_format
from quakecube.studies.motions.records.globs import matching_files
from quakecube.studies.motions.records.read import (
    Series,
    motion_of,
    select,
    warn_of_unknown_directions,
)
from quakecube.studies.motions.sources.recorded import Processing, Recorded, processed, tell_apart
from quakecube.studies.parsing.yaml_file import Entry
from quakecube.studies.units import to_si


class _Files(Processing):
    files: Any
    units: str | None = None
    dt: PositiveFloat | None = None
    component: Any = None
    format: str | None = None
    layout: Literal["columns", "wrapped"] | None = None
    skip: NonNegativeInt | None = None
    stationxml: str | None = None


def read_files(entry: Entry) -> list[Recorded]:
    keys = entry.parse(_Files)
    if keys.files in (None, "", []):
        raise entry.child("files").error("name at least one file")
    options = _options(entry, keys)
    asked = _components(entry.child("component"))
    if keys.rotate and not asked:
        asked = [HORIZONTAL]
    motions: list[Motion] = []
    problems = Problems()
    seen: set[str] = set()
    for pattern in entry.child("files").items():
        with problems.gather():
            paths, folder = _matches(pattern)
            for path in paths:
                if os.path.abspath(path) not in seen:
                    seen.add(os.path.abspath(path))
                    with problems.gather():
                        motions += _read(pattern, path, folder, options, asked)
    problems.check()
    if not motions:
        raise entry.child("component").error("no file has such a component; name another")
    return tell_apart(processed(motions, entry, keys))


def _options(entry: Entry, keys: _Files) -> Options:
    for key, check in (("units", to_si), ("format", parse_format)):
        try:
            if (value := getattr(keys, key)) is not None:
                check(value)
        except InputError as error:
            raise entry.child(key).error(str(error).removeprefix(f"{key}: ")) from None
    stationxml = _located(entry, keys.stationxml) if keys.stationxml else None
    return Options(keys.units, keys.dt, keys.format, keys.layout, keys.skip, stationxml)


def _components(entry: Entry) -> list[str]:
    names = [] if entry.value is None else [item.text for item in entry.items()]
    if not all(names):
        raise entry.error("give a name, a number from 1, a list of them, 'horizontal' or 'all'")
    return [str(name) for name in names]


def _read(
    pattern: Entry, path: Path, folder: Path | None, options: Options, asked: list[str]
) -> list[Motion]:
    """``folder`` is where the wildcards start, if the pattern has any."""
    study = pattern.file.parent
    name = path.relative_to(folder).as_posix() if folder else path.name
    source = (path.relative_to(study) if path.is_relative_to(study) else path).as_posix()
    try:
        files = contents(path, options)
        chosen = _asked(files, asked) if asked else _by_default(files, globbed=folder is not None)
        return [motion_of(series, options, name, source) for series in chosen]
    except InputError as error:
        raise pattern.error(str(error)) from None


def _asked(files: list[RecordFile], asked: list[str]) -> list[Series]:
    chosen: dict[tuple[int, int], Series] = {}
    for component in asked:
        named = select(files, component)
        warn_of_unknown_directions(named, component)
        chosen |= {(id(series.file), series.index): series for series in named}
    return list(chosen.values())


def _by_default(files: list[RecordFile], globbed: bool) -> list[Series]:
    """The horizontals, or all series if there are none."""
    chosen = select(files, HORIZONTAL) or select(files, None)
    # A file of one series is used whatever its direction, so nothing is claimed about it.
    among_several = [s for s in chosen if len(s.file.channels) > 1 or len(files) > 1]
    warn_of_unknown_directions(among_several, HORIZONTAL)
    for series in chosen:
        path = series.file.path
        position = series.file.channels[series.index].meta.get("position")
        if globbed and series.direction == VERTICAL:
            warn(
                f"{path}: is a vertical component, and is used; "
                "set component to 'horizontal' to leave it out"
            )
        elif position == "borehole" and series.file.member:
            warn(
                f"{path}: is a borehole record, and is used; "
                "set component to 'surface' to leave it out"
            )
        elif position == "borehole" and globbed:
            warn(
                f"{path}: is a borehole record, and is used; "
                "narrow the pattern, or set component to 'surface' or 'all'"
            )
    return chosen


def _located(entry: Entry, text: str) -> Path:
    """A path of the study file, which may have been written on Windows."""
    path = entry.file.parent / os.path.expanduser(text)
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))


def _matches(pattern: Entry) -> tuple[list[Path], Path | None]:
    if not pattern.text or "\0" in pattern.text:
        raise pattern.error(f"{pattern.value!r:.60} is not a path; put it in quotes")
    if os.path.isfile(named := _located(pattern, pattern.text)):
        return [named], None
    study = pattern.file.parent
    text = os.path.expanduser(pattern.text).replace("\\", "/")
    if os.path.isdir(named):
        raise pattern.error(f"'{pattern.text}' is a folder; write '{text.rstrip('/')}/*'")
    paths, folder = matching_files(study, text)
    if not paths:
        raise pattern.error(
            f"no file matches '{pattern.text}'; paths are relative to {study.resolve()}"
        )
    return paths, folder


ENTRY = ("files", read_files)
