"""Saves text and tables. A file appears whole or not at all."""

from pathlib import Path
from typing import IO

import pandas as pd

from quakecube.studies.atomic import replacing
from quakecube.studies.errors import InputError
from quakecube.studies.filenames import csv_cell


def check_target(file: Path, cube: Path, force: bool) -> None:
    """Refuse a user's choice of file that would lose something."""
    if file.resolve().is_relative_to(cube.resolve()):
        raise InputError(f"{file}: is the cube, or inside it; choose another place")
    if not file.parent.is_dir():
        raise InputError(f"{file}: there is no folder {file.parent}; create it first")
    if file.is_symlink() or (file.exists() and not file.is_file()):
        raise InputError(f"{file}: is a folder, a link or a device; name a plain file")
    if file.exists() and not force:
        raise InputError(f"{file}: exists already; choose another name, or add --force")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def write_csv(table: pd.DataFrame, target: Path | IO[str], header: bool = True) -> None:
    safe = table.rename(columns=csv_cell)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(csv_cell)
    # Python writes a float with the same digits as NumPy, in half the time.
    safe = safe.astype(dict.fromkeys(safe.select_dtypes("float64"), object))
    safe.to_csv(target, index=False, header=header, lineterminator="\n", encoding="utf-8")
