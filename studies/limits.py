"""How large a study may be. Each limit is checked before anything of that size is allocated."""

import shutil
from pathlib import Path

MOST_AXIS_VALUES = 100_000
MOST_SAMPLES = 2_000_000
MOST_RANDOM_PHASES = 100_000  # in one entry
MOST_WAVES = 1_000_000  # motions × sites
MOST_CELLS = 10**12


def free_bytes(folder: Path) -> int:
    """The room on the disk where this folder is, or would be."""
    folder = folder.absolute()
    return shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
