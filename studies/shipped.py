"""The studies that come with the package."""

import os
from pathlib import Path

from quakecube.studies.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the folder inside this package; a checkout has it at the top.
CONFIGS = _PACKAGE / "_configs" if (_PACKAGE / "_configs").is_dir() else _PACKAGE.parent / "configs"


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CONFIGS.glob("*.yaml"))}


def find_study(study: str | os.PathLike[str]) -> Path:
    """A study file, or else the shipped study of that name."""
    path = Path(study)
    shipped = shipped_studies()
    if os.path.isfile(path):
        return path
    if str(study) in shipped:
        return shipped[str(study)]
    raise InputError(
        f"{study}: no such study file. Check the path; for a shipped study, "
        f"{suggest(path.stem, shipped)}"
    )
