"""The files that a path with wildcards names."""

import glob
import re
from itertools import takewhile
from pathlib import Path

from quakecube.studies.motions.records.agencies.peer_search import is_report
from quakecube.studies.motions.records.seismic import is_stationxml


def matching_files(base: Path, pattern: str) -> tuple[list[Path], Path | None]:
    """The files, and the folder where the wildcards start; None if the pattern has none.

    Files that only describe records are left out.
    """
    parts = Path(pattern.replace("\\", "/")).parts
    fixed = list(takewhile(lambda part: not glob.has_magic(part), parts[:-1]))
    folder = base.joinpath(*fixed)
    rest = "/".join(parts[len(fixed) :])
    # Letter case is ignored only where nothing matches, so no file is ever taken for another.
    for spelling in (rest, _in_either_case(rest)):
        paths = sorted(
            folder / name for name in glob.glob(spelling, root_dir=folder, recursive=True)
        )
        files = [p for p in paths if p.is_file() and not is_stationxml(p) and not is_report(p)]
        if files and glob.has_magic(rest):
            return files, folder
        if len(files) == 1:
            return files, None
    return [], None


def _in_either_case(pattern: str) -> str:
    def both(match: re.Match[str]) -> str:
        return f"[{match[1]}{match[1].swapcase()}]" if match[1] else match[0]

    # A set such as [0-9] stays as it is; a letter a becomes [aA].
    return re.sub(r"\[[^\]]*\]|([a-zA-Z])", both, pattern)
