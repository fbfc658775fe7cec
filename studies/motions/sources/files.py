"""``files``: records named by a path, a glob or a list of them."""

import glob
import os
import re
import warnings
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal

from pydantic import NonNegativeInt, PositiveFloat

from quakecube.studies.errors import InputError, Problems, QuakecubeWarning
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.records.channel import is_vertical
from quakecube.studies.motions.records.fortran import parse_format
from quakecube.studies.motions.records.read import read_motions
from quakecube.studies.motions.records.seismic import is_stationxml
from quakecube.studies.motions.sources.recorded import Recorded, recorded, tell_apart
from quakecube.studies.parsing.text import printable
from quakecube.studies.parsing.yaml_file import Entry, Section
from quakecube.studies.units import to_si


class _Files(Section):
    files: Any
    units: str | None = None
    dt: PositiveFloat | None = None
    component: Any = None
    format: str | None = None
    layout: Literal["columns", "wrapped"] | None = None
    skip: NonNegativeInt | None = None
    stationxml: str | None = None
    scale: Any = None


def read_files(entry: Entry) -> list[Recorded]:
    options = entry.parse(_Files)
    if options.files in (None, "", []):
        raise entry.child("files").error("name at least one file")
    for key, check in (("units", to_si), ("format", parse_format)):
        try:
            if (value := getattr(options, key)) is not None:
                check(value)
        except InputError as error:
            raise entry.child(key).error(str(error).removeprefix(f"{key}: ")) from None
    asked = _components(entry.child("component"))
    sources: list[Recorded] = []
    problems, seen = Problems(), set()
    for pattern in entry.child("files").items():
        with problems.gather():
            for path, folder in _matches(pattern):
                if os.path.abspath(path) not in seen:
                    seen.add(os.path.abspath(path))
                    with problems.gather():
                        motions = _read(pattern, path, folder, options, asked)
                        sources += [recorded(motion, entry) for motion in motions]
    # A bad scale is the same complaint for every file.
    problems.messages = list(dict.fromkeys(problems.messages))
    problems.check()
    if not sources:
        raise entry.child("component").error("no file has such a component; name another")
    return tell_apart(sources)


def _components(entry: Entry) -> list[str]:
    names = [] if entry.value is None else [item.text for item in entry.items()]
    if not all(names):
        raise entry.error("give a name, a number from 1, a list of them, 'horizontal' or 'all'")
    return [str(name) for name in names]


def _read(
    pattern: Entry, path: Path, folder: Path | None, options: _Files, asked: list[str]
) -> list[Motion]:
    """``folder`` is where the glob starts that found the file, if one did."""
    how = options.model_dump(include={"units", "dt", "format", "layout", "skip"})
    how["stationxml"] = options.stationxml and _located(pattern, options.stationxml)
    try:
        found = [
            m for one in asked or ["horizontal"] for m in read_motions(path, component=one, **how)
        ]
        if not found and not asked:
            found = read_motions(path, **how)
    except InputError as error:
        raise pattern.error(str(error)) from None
    motions = list({motion.name: motion for motion in found}.values())
    if not asked and (doubt := _doubt(motions, globbed=folder is not None)):
        warnings.warn(f"{path}: {doubt}", QuakecubeWarning, stacklevel=2)
    below = printable(path.parent.relative_to(folder).as_posix()) if folder else "."
    prefix = "" if below == "." else f"{below}/"
    study = pattern.file.parent
    source = printable((path.relative_to(study) if path.is_relative_to(study) else path).as_posix())
    return [Motion(m.acc, m.dt, prefix + m.name, {**m.meta, "source": source}) for m in motions]


def _doubt(motions: list[Motion], globbed: bool) -> str | None:
    components = [str(motion.meta.get("component", "")) for motion in motions]
    if len(motions) > 2 and components == [str(n + 1) for n in range(len(motions))]:
        return (
            f"does not name its {len(motions)} series, so all are used, though one may be "
            "vertical; set component, such as [1, 2] or all"
        )
    if globbed and all(map(is_vertical, components)):
        return "is a vertical component, and is used; set component to 'horizontal' to leave it out"
    if globbed and motions[0].meta.get("position") == "borehole":
        return "is a borehole record, and is used; narrow the pattern, or set component to 'all'"
    return None


def _located(entry: Entry, text: str) -> Path:
    """A path of the study file, which may have been written on Windows."""
    path = entry.file.parent / os.path.expanduser(text)
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))


def _matches(pattern: Entry) -> list[tuple[Path, Path | None]]:
    if not pattern.text or "\0" in pattern.text:
        raise pattern.error(f"{pattern.value!r:.60} is not a path; put it in quotes")
    if os.path.isfile(named := _located(pattern, pattern.text)):
        return [(named, None)]
    study, text = pattern.file.parent, os.path.expanduser(pattern.text).replace("\\", "/")
    if os.path.isdir(named):
        raise pattern.error(f"'{pattern.text}' is a folder; write '{text.rstrip('/')}/*'")
    parts = Path(text).parts
    fixed = list(takewhile(lambda part: not glob.has_magic(part), parts[:-1]))
    folder, rest = study.joinpath(*fixed), "/".join(parts[len(fixed) :])
    # Letter case is let go only where nothing matches, so no file is ever taken for another.
    either = re.sub(
        r"\[[^\]]*\]|([a-zA-Z])", lambda m: f"[{m[1]}{m[1].swapcase()}]" if m[1] else m[0], rest
    )
    for spelling in (rest, either):
        found = sorted(
            folder / name for name in glob.glob(spelling, root_dir=folder, recursive=True)
        )
        if files := [path for path in found if path.is_file() and not is_stationxml(path)]:
            if glob.has_magic(rest):
                return [(path, folder) for path in files]
            if len(files) == 1:
                return [(files[0], None)]
    raise pattern.error(
        f"no file matches '{pattern.text}'; paths are relative to {study.resolve()}"
    )


ENTRY = ("files", read_files)
