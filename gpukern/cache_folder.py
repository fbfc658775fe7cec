"""Finds a folder for compiled kernels where the home folder is read-only."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def private_folder() -> str:
    """A folder in the temporary directory that only this user can write to; "" if there is none.

    It must be private, because a cache holds code that we run.
    """
    with suppress(OSError):
        if not hasattr(os, "getuid"):  # on Windows each user has a temporary folder
            return str(Path(tempfile.gettempdir(), "quakecube-kernels"))
        folder = Path(tempfile.gettempdir(), f"quakecube-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        is_shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not is_shared:
            return str(folder)
    return ""


def choose_cupy_cache() -> None:
    """Give CuPy another cache if it cannot write to its own.

    Importing CuPy makes that folder, and fails if it cannot. dask imports CuPy wherever it is
    installed, so even a run on the CPU would stop.
    """
    if "CUPY_CACHE_DIR" in os.environ or can_write(os.path.expanduser("~/.cupy/kernel_cache")):
        return
    if folder := private_folder():
        os.environ["CUPY_CACHE_DIR"] = folder
    else:
        # CuPy still needs a folder that exists, but keeps nothing in it.
        os.environ.update(CUPY_CACHE_DIR=str(Path(__file__).parent), CUPY_CACHE_IN_MEMORY="1")


def can_write(folder: str) -> bool:
    """Whether the folder can be written to, or else made."""
    path = Path(folder).absolute()
    nearest = next((place for place in (path, *path.parents) if os.path.exists(place)), path)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)
