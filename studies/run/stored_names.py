"""Keeps the names that the first release gave to the series of a file."""

import json
from dataclasses import replace
from pathlib import Path

from quakecube.studies.cube.format import CUBE, read_attrs
from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import changed
from quakecube.studies.motions.sources import Source
from quakecube.studies.motions.sources.recorded import Recorded
from quakecube.studies.study.definition import Study


def with_stored_names(study: Study, folder: Path, extend: bool) -> Study:
    """The study with 'file:2' in place of 'file:N', if the cube in the folder has that name.

    The first release numbered the series of a CWB file. An extension is a new cube, so it takes
    the new names.
    """
    try:
        attrs = read_attrs(folder / CUBE)
    except (InputError, OSError):
        return study  # There is no cube yet, or the run will report its damage.
    if attrs["format_version"] != 1 or (extend and attrs["complete"]):
        return study
    numbered = {}
    for motion in json.loads(attrs["study"])["motions"]:
        file, _, label = motion["name"].rpartition(":")
        if file and label.isdigit():
            numbered[file, motion["hash"]] = motion["name"]
    if not numbered:
        return study
    return replace(study, sources=[_renamed(source, numbered) for source in study.sources])


def _renamed(source: Source, names: dict[tuple[str, str], str]) -> Source:
    name = names.get((source.name.rpartition(":")[0], source.digest))
    if name is None or not isinstance(source, Recorded):
        return source
    component = name.rpartition(":")[2]
    return replace(source, motion=changed(source.motion, name=name, component=component))
