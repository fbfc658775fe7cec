"""Finds what stops a run from writing: a folder in the place of a file, or the reverse."""

import os
import re
from contextlib import suppress
from pathlib import Path

from quakecube.studies.cube.encoding import DamagedFile
from quakecube.studies.cube.format import (
    METADATA,
    METADATA_COPY,
    RECORDS,
    WAVES,
    array_names,
    read_metadata,
)

_METADATA_FILES = {METADATA, Path(METADATA_COPY).name, ".zattrs", ".zarray", ".zgroup"}
# A chunk, a record or a pack, such as 0.3.1 or 12.
_NUMBERED_FILE = re.compile(r"\d+(\.\d+)*")
# The folder of a wave in format 1, such as waves/0123456789abcdef0123456789abcdef.
_WAVE_FOLDER = re.compile(WAVES + r"/[0-9a-f]{32}")


def find_obstacles(cube: Path) -> list[Path]:
    """The folders that have the name of a file of the cube, and the files that have a folder's."""
    own_folders = {WAVES, RECORDS, Path(RECORDS).parent.name}
    for name in (METADATA, METADATA_COPY):
        with suppress(DamagedFile):
            own_folders.update(array_names(read_metadata(cube, name)))

    def must_be_folder(path: Path) -> bool:
        name = path.relative_to(cube).as_posix()
        return name in own_folders or bool(_WAVE_FOLDER.fullmatch(name))

    def must_be_file(path: Path) -> bool:
        is_numbered = path.parent != cube and _NUMBERED_FILE.fullmatch(path.name)
        return path.name in _METADATA_FILES or bool(is_numbered and not must_be_folder(path))

    obstacles: list[Path] = []
    for parent, folders, files in os.walk(cube):
        obstacles += filter(must_be_folder, (Path(parent, name) for name in files))
        for name in list(folders):
            if must_be_file(Path(parent, name)):
                obstacles.append(Path(parent, name))
                folders.remove(name)
    return obstacles
