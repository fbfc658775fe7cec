"""A results folder: whose it is, who may write to it, and which cube a run fills."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from quakecube.studies.cube.format import CUBE, EXTENSION, read_attrs, read_layout
from quakecube.studies.errors import InputError
from quakecube.studies.run.lock import Held, exclusive
from quakecube.studies.study.definition import Study
from quakecube.studies.study.differences import compare

# Holds the lock and the scratch folder while a run is going.
_PRIVATE = ".quakecube"
_NOBODYS = {_PRIVATE, ".DS_Store", "lost+found"}


@dataclass(frozen=True)
class Results:
    """A results folder that this run has locked."""

    folder: Path
    scratch: Path

    def target(self, study: Study, precision: str, extend: bool) -> tuple[Path, Path | None]:
        """The cube to create or resume, and the one that it extends, if any."""
        cube, extension = self.folder / CUBE, self.folder / EXTENSION
        if not cube.exists():
            if not extension.exists():
                return cube, None
            extension.rename(cube)
        attrs = read_attrs(cube)
        found = compare(attrs, study, precision)
        if not found:
            return cube, None
        refusal = f"{self.folder}: holds a study that differs from this one:{found}\n"
        if found.conflicts:
            more = "; --extend only adds motions and sites" if extend else ""
            raise InputError(f"{refusal}Restore the study, or choose another --out{more}.")
        layout = read_layout(cube)
        if not attrs["complete"] or len(layout.finished()) < layout.blocks.count:
            raise InputError(
                f"{refusal}It is unfinished: finish it as it was and then use --extend, "
                "or choose another --out."
            )
        if not extend:
            raise InputError(
                f"{refusal}Add --extend to compute only the new cells, or choose another --out."
            )
        if extension.exists() and (other := compare(read_attrs(extension), study, precision)):
            raise InputError(
                f"{extension}: an unfinished extension differs from this study:{other}\n"
                "Finish it as it was, or delete that folder to give it up."
            )
        return extension, cube

    def adopt_extension(self) -> None:
        """Put the finished extension, which has all the old cube's cells, in its place."""
        (self.folder / CUBE).rename(self.scratch / "replaced")
        (self.folder / EXTENSION).rename(self.folder / CUBE)


@contextmanager
def claim(folder: Path) -> Iterator[Results]:
    """Lock a folder that is new, empty or holds a cube. Any other is refused untouched."""
    _refuse_foreign(folder)
    private = folder / _PRIVATE
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    with ExitStack() as stack:
        stack.callback(_remove_if_empty, [private, *made])
        try:
            stack.enter_context(exclusive(private / "lock"))
        except Held as holder:
            raise InputError(
                f"{folder}: another run is writing here ({holder}); "
                "wait for it, stop it, or choose another --out"
            ) from None
        except (PermissionError, NotADirectoryError, FileExistsError) as error:
            raise InputError(
                f"{folder}: cannot write here ({error.strerror}); choose another --out"
            ) from None
        _clear(private)
        stack.callback(_clear, private)
        scratch = private.resolve() / f"run-{uuid.uuid4().hex}"
        scratch.mkdir()
        yield Results(folder, scratch)


def _refuse_foreign(folder: Path) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder as --out")
    names = sorted({path.name for path in folder.iterdir()} - _NOBODYS)
    cubes = [folder / name for name in (CUBE, EXTENSION) if name in names]
    for cube in cubes:
        read_attrs(cube)
    if names and not cubes:
        raise InputError(
            f"{folder}: holds other files ({', '.join(names[:3])}{', …' * (len(names) > 3)}) "
            "and no cube; choose a new or empty folder as --out"
        )


def _clear(private: Path) -> None:
    for scratch in list(private.glob("run-*")):
        # Renamed first, so that a worker which is still at work cannot write to it.
        with suppress(OSError):
            scratch = scratch.rename(private / f"run-{uuid.uuid4().hex}")
        shutil.rmtree(scratch, ignore_errors=True)


def _remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
