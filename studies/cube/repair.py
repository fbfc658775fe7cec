"""Restores the metadata of a cube whose ``.zmetadata`` is lost or damaged."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from quakecube.studies.cube.encoding import DamagedFile, read_json
from quakecube.studies.cube.format import METADATA, METADATA_COPY, read_metadata
from quakecube.studies.cube.write import publish, write_study_frame
from quakecube.studies.errors import InputError
from quakecube.studies.study.definition import Study
from quakecube.studies.study.differences import compare


def restore_metadata(path: Path, study: Study, precision: str, drafts: Path) -> None:
    """Format 2 keeps a copy. Format 1 has its attributes twice, and the study gives the rest."""
    with suppress(DamagedFile):
        publish(path, read_metadata(path, METADATA_COPY), drafts)
        return
    for name in (".zattrs", METADATA):
        with suppress(DamagedFile, KeyError, ValueError, TypeError):
            content = read_json(path / name)
            attrs = content["metadata"][".zattrs"] if name == METADATA else content
            if _describes_cube(path, attrs, study, precision):
                write_study_frame(path, attrs, study, drafts)
                return
    raise InputError(
        f"{path / METADATA}: is lost or damaged, and cannot be restored for this study; copy the "
        "folder again with its hidden files, run the study as it was, or choose another --out"
    )


def _describes_cube(path: Path, attrs: dict[str, Any], study: Study, precision: str) -> bool:
    """Whether these attributes are those of the study, and of the chunks that are stored."""
    if attrs["format_version"] != 1 or compare(attrs, study, precision):
        return False
    block = json.loads(attrs["chunks"])
    declared = {variable.name: ("site", "motion", *variable.dims) for variable in study.variables}
    agreed: set[str] = set()
    for name in json.loads(attrs["results"]):
        chunks = read_json(path / name / ".zarray")["chunks"]
        stored = dict(zip(declared[name], chunks, strict=True))
        agreed |= {dim for dim in stored if stored[dim] == block.get(dim)}
    return list(block) == list(study.sizes) and agreed == set(block)
