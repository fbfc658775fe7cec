"""Makes users' text safe as a file name, and as a cell of a CSV file."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

# Japanese spreadsheets treat the full-width signs like the plain ones.
_FORMULA = re.compile(r"\s*[-=+@－＝＋＠]| *[\t\r]")
# Windows keeps these names for devices.
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_MOST_NAME_BYTES = 150


def csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str) and _FORMULA.match(value):
        return "'" + value
    return value


def file_stems(names: Iterable[str]) -> list[str]:
    """Distinct file names that stay inside their folder on any system."""
    stems: list[str] = []
    taken = set()
    for name in names:
        base = re.sub(r"[^\w.+-]+", "_", unicodedata.normalize("NFC", name)).strip("._-")
        base = base.encode()[:_MOST_NAME_BYTES].decode(errors="ignore") or "unnamed"
        base = f"_{base}" if _DEVICES.fullmatch(base) else base
        stem = base
        count = 1
        while stem.casefold() in taken:
            count += 1
            stem = f"{base}-{count}"
        taken.add(stem.casefold())
        stems.append(stem)
    return stems
