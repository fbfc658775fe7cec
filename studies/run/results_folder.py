"""Checks and locks a results folder, and chooses the cube that a run fills."""

import os
import re
import shutil
import socket
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quakecube.studies.cube.activity import LOGS, PRIVATE, RUN_LOG
from quakecube.studies.cube.encoding import DamagedFile
from quakecube.studies.cube.format import CUBE, EXTENSION, read_attrs
from quakecube.studies.cube.obstacles import find_obstacles
from quakecube.studies.cube.repair import restore_metadata
from quakecube.studies.errors import InputError
from quakecube.studies.run.lock import LockHeld, lock_folder
from quakecube.studies.run.run_log import Progress, RunLog
from quakecube.studies.study.definition import Study
from quakecube.studies.study.differences import compare

# A folder that holds only these counts as empty.
_IGNORED_NAMES = {PRIVATE, ".DS_Store", "lost+found"}
_MOST_NAMES = 3
# As in s3://bucket, which pathlib shortens to s3:/bucket. C:/results is a drive of Windows.
_URL = re.compile(r"[a-z][a-z0-9+.-]+::?(/|[a-z0-9]+:/)", re.IGNORECASE)


def local_folder(out: str | os.PathLike[str]) -> Path:
    """The folder that a user has named for output. A URL is refused."""
    if _URL.match(str(out).replace("\\", "/")):
        url = re.sub(":/+", "://", str(out), count=1)
        raise InputError(
            f"{url}: is a URL, and results are written only to a folder; give a folder that every "
            "worker sees as --out, and copy it there afterwards, with its hidden files"
        )
    return Path(out)


@dataclass(frozen=True)
class Results:
    """A results folder that this run has locked."""

    folder: Path
    scratch: Path  # holds the drafts of this run, and is removed at its end
    log: RunLog

    def target(self, study: Study, precision: str, extend: bool) -> tuple[Path, Path | None]:
        """The cube to create or resume, and the one that it extends, if any."""
        cube = self.folder / CUBE
        extension = self.folder / EXTENSION
        if not cube.exists():
            if not extension.exists():
                return cube, None
            # A run was killed between the two steps of adopt_extension.
            extension.rename(cube)
        attrs = self._repaired_attrs(cube, study, precision)
        differences = compare(attrs, study, precision)
        if not differences:
            return cube, None
        if advice := _advice(bool(differences.conflicts), attrs["complete"], extend):
            raise InputError(
                f"{self.folder}: holds a study that differs from this one:{differences}\n{advice}"
            )
        if extension.exists():
            extension_attrs = self._repaired_attrs(extension, study, precision)
            if differences := compare(extension_attrs, study, precision):
                raise InputError(
                    f"{extension}: an unfinished extension differs from this study:{differences}\n"
                    "Finish it as it was, or delete that folder to give it up."
                )
        return extension, cube

    def _repaired_attrs(self, cube: Path, study: Study, precision: str) -> dict[str, Any]:
        """Read a cube's attributes. Damage that would prevent this is repaired first."""
        self._move_obstacles(cube)
        try:
            return read_attrs(cube)
        except DamagedFile as damage:
            restore_metadata(cube, study, precision, self.scratch)
            self.log.note(f"{damage.file}: {damage.problem}. It is now restored.")
            return read_attrs(cube)

    def _move_obstacles(self, cube: Path) -> None:
        """Move away each file that is in the place of a folder, and the reverse.

        They may hold the user's own data, so they are never deleted.
        """
        moved = self.folder / f"moved-{uuid.uuid4().hex[:8]}"
        for obstacle in find_obstacles(cube):
            actual, needed = ("folder", "file") if obstacle.is_dir() else ("file", "folder")
            new_path = moved / obstacle.relative_to(self.folder)
            new_path.parent.mkdir(parents=True, exist_ok=True)
            obstacle.rename(new_path)
            self.log.note(
                f"{obstacle}: a {actual} is in the place of a {needed}. It is moved to {new_path}."
            )

    def adopt_extension(self) -> None:
        """Put the finished extension, which has all the old cube's cells, in its place."""
        (self.folder / CUBE).rename(self.scratch / "replaced")
        (self.folder / EXTENSION).rename(self.folder / CUBE)


def _advice(has_conflicts: bool, is_complete: bool, extend: bool) -> str:
    """What to do about a cube of another study; empty if the run can extend it."""
    if has_conflicts:
        more = "; --extend only adds motions, sites, cases and axis values" if extend else ""
        return f"Restore the study, or choose another --out{more}."
    if not is_complete:
        return (
            "It is unfinished: finish it as it was and then use --extend, or choose another --out."
        )
    if not extend:
        return "Add --extend to compute only the new cells, or choose another --out."
    return ""


@contextmanager
def claim(folder: Path, progress: Progress) -> Iterator[Results]:
    """Lock a folder that is new, empty or holds a cube. Refuse any other, and leave it as it is."""
    _refuse_other_content(folder)
    private = folder / PRIVATE
    log = RunLog(folder / LOGS, progress)
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    with ExitStack() as stack:
        stack.callback(_remove_if_empty, new_folders)
        stack.callback(_remove_if_empty, [private])
        _take_lock(folder, log, stack)
        _remove_drafts(private)
        stack.callback(_remove_drafts, private)
        stack.callback(_remove_if_empty, [log.folder])
        scratch = private.resolve() / f"run-{uuid.uuid4().hex}"
        scratch.mkdir()
        log.log(f"The run starts, as process {os.getpid()} on {socket.gethostname()}.")
        try:
            yield Results(folder, scratch, log)
        except BaseException as error:
            log.log(f"The run stops: {str(error) or type(error).__name__}")
            raise
        log.log("The run has finished.")


def _take_lock(folder: Path, log: RunLog, stack: ExitStack) -> None:
    try:
        stack.enter_context(lock_folder(folder / PRIVATE, lambda: log.last_note))
    except LockHeld as holder:
        raise InputError(
            f"{folder}: another run is writing here ({holder}); "
            "wait for it, stop it, or choose another --out"
        ) from None
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(
            f"{folder}: cannot write here ({error.strerror}); choose another --out"
        ) from None


def _refuse_other_content(folder: Path) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder as --out")
    names = {path.name for path in folder.iterdir()} - _IGNORED_NAMES
    if (folder / LOGS / RUN_LOG).is_file() or (folder / PRIVATE).is_dir():
        names.discard(LOGS)
    cubes = [folder / name for name in (CUBE, EXTENSION) if name in names]
    for cube in cubes:
        # This refuses another program's zarr folder, and a newer format. Damage is repaired later.
        with suppress(DamagedFile):
            read_attrs(cube)
    if names and not cubes:
        shown = sorted(names)[:_MOST_NAMES]
        if len(names) > _MOST_NAMES:
            shown.append("…")
        raise InputError(
            f"{folder}: holds other files ({', '.join(shown)}) "
            "and no cube; choose a new or empty folder as --out"
        )


def _remove_drafts(private: Path) -> None:
    for scratch in list(private.glob("run-*")):
        # Renamed first, so that a worker which is still at work cannot write to it.
        with suppress(OSError):
            scratch = scratch.rename(private / f"run-{uuid.uuid4().hex}")
        shutil.rmtree(scratch, ignore_errors=True)


def _remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
