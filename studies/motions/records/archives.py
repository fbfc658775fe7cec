"""The files in a zip, tar or gzip archive. Nothing is written to disk."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from quakecube.studies.errors import InputError
from quakecube.studies.motions.motion import warn
from quakecube.studies.parsing.text import MAX_FILE_BYTES, printable

MOST_UNPACKED_BYTES = 500_000_000
MOST_MEMBERS = 10_000
# KiK-net's download is a tar of compressed tars; compression counts as a level.
_MOST_LEVELS = 5
_MOST_NAMED = 5
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError)
_ZIP_UTF8 = 0x800
_ZIP_ENCRYPTED = 0x1
_TAR_MARK = slice(257, 262)
# A file, the end of an empty archive, or the mark of an archive that might have been split.
_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")
# Files that macOS, Windows and Office leave in a folder, besides those that start with a dot.
_SYSTEM_FILES = ("__MACOSX", "Thumbs.db", "desktop.ini")
_HIDDEN_STARTS = (".", "~$")
_ZIP_ENTRY = b"PK\x01\x02"


@dataclass
class _Budget:
    """What may still be unpacked from one download, with all the archives inside it."""

    path: Path
    size: int = MOST_UNPACKED_BYTES
    members: int = MOST_MEMBERS

    def spend(self, size: int = 0, members: int = 0) -> None:
        self.size -= size
        self.members -= members
        if self.size < 0 or self.members < 0:
            raise InputError(
                f"{self.path}: unpacks to more than {MOST_UNPACKED_BYTES / 1e6:g} MB or "
                f"{MOST_MEMBERS:,} files; unpack it, and name the files that you need"
            )


def is_workbook(raw: bytes) -> bool:
    """An .xlsx file is a zip archive too."""
    if not raw.startswith(b"PK\x03\x04") or raw.count(_ZIP_ENTRY) > MOST_MEMBERS:
        return False
    try:
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(raw)).namelist()
    except (*_DAMAGE, ValueError, NotImplementedError):
        return False


def kind_of(raw: bytes) -> str | None:
    """'zip', 'tar', 'gzip', 'bzip2' or 'xz'; None for any other file."""
    if raw.startswith(_ZIP_STARTS):
        return None if is_workbook(raw) else "zip"
    if raw[_TAR_MARK] == b"ustar" or _is_old_tar(raw):
        return "tar"
    # 'BZh91AY&SY'
    if re.match(rb"BZh\d1AY&SY", raw):
        return "bzip2"
    if raw.startswith(b"\xfd7zXZ\0"):
        return "xz"
    return "gzip" if raw.startswith(b"\x1f\x8b") else None


def _is_old_tar(raw: bytes) -> bool:
    """The oldest form has no mark, but its first header has a checksum."""
    try:
        tarfile.TarInfo.frombuf(raw[: tarfile.BLOCKSIZE], "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        return False
    return True


def members(path: Path, raw: bytes) -> list[tuple[str, bytes]]:
    """The name and content of each file, sorted. A lone compressed file has the name ''."""
    files: dict[str, bytes] = {}
    for name, content in _unpacked(path, "", raw, _Budget(path), 0):
        if files.setdefault(name, content) != content:
            raise InputError(
                f"{path}: holds two different files named {name}; unpack it, and keep one of them"
            )
    return sorted(files.items())


def _unpacked(
    path: Path, name: str, raw: bytes, budget: _Budget, level: int
) -> Iterator[tuple[str, bytes]]:
    kind = kind_of(raw)
    if kind is None:
        if len(raw) > MAX_FILE_BYTES:
            raise _too_large(path / name)
        yield name, raw
        return
    if level == _MOST_LEVELS:
        raise InputError(f"{path / name}: is packed in too many archives; unpack it")
    try:
        inner = list(_contents(path / name, kind, raw, budget))
    except InputError:
        raise
    except (*_DAMAGE, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{path / name}: cannot be read as a {kind} archive ({error}); "
            "fetch it again; if it is a workbook, save the sheet as CSV"
        ) from None
    hidden_folders = []
    for own, content in inner:
        parts = [part for part in PurePosixPath(own).parts if part not in ("/", "..")]
        hidden = next((i for i, part in enumerate(parts) if _is_hidden(part)), None)
        if hidden is None:
            whole = "/".join(filter(None, [name, *parts]))
            yield from _unpacked(path, whole, content, budget, level + 1)
        elif parts[hidden] not in _SYSTEM_FILES and not _is_hidden(parts[-1]):
            hidden_folders.append("/".join(parts[: hidden + 1]))
    _warn_left_out(path / name, "hidden folder(s)", hidden_folders)


def _is_hidden(name: str) -> bool:
    return name in _SYSTEM_FILES or name.startswith(_HIDDEN_STARTS)


def _warn_left_out(path: Path, what: str, names: list[str]) -> None:
    if names := sorted(set(names)):
        warn(
            f"{path}: {len(names)} {what} are left out: {', '.join(names[:_MOST_NAMED])}. "
            "If they hold records, unpack the archive and name the files"
        )


def _contents(path: Path, kind: str, raw: bytes, budget: _Budget) -> Iterator[tuple[str, bytes]]:
    stream = io.BytesIO(raw)
    if kind == "zip":
        # The list of names is built whole on opening, so its entries are counted first.
        _Budget(budget.path).spend(members=raw.count(_ZIP_ENTRY))
        with zipfile.ZipFile(stream) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            budget.spend(sum(entry.file_size for entry in entries), len(entries))
            for entry in entries:
                name = _zip_name(entry)
                if entry.flag_bits & _ZIP_ENCRYPTED:
                    raise InputError(f"{path}: needs a password; unpack it")
                if entry.file_size > MAX_FILE_BYTES:
                    raise _too_large(path / name)
                with archive.open(entry) as member:
                    yield name, member.read(entry.file_size + 1)
    elif kind == "tar":
        with tarfile.open(fileobj=stream, mode="r:") as tar:
            links = []
            for item in tar:
                budget.spend(item.size, members=1)
                if item.isfile() and (content := tar.extractfile(item)):
                    yield printable(item.name), content.read()
                elif item.issym() or item.islnk():
                    links.append(printable(item.name))
            _warn_left_out(path, "link(s)", links)
            # tarfile takes a cut or damaged header for the end of the archive.
            end = raw[tar.offset : tar.offset + tarfile.BLOCKSIZE]
            if not end or end.strip(b"\0"):
                raise EOFError("it is cut short")
            if kind_of(raw[tar.offset :].lstrip(b"\0")) == "tar":
                raise InputError(
                    f"{path}: is several tar archives joined; unpack it with tar --ignore-zeros"
                )
    else:
        opened: IO[bytes] = {"gzip": gzip, "bzip2": bz2, "xz": lzma}[kind].open(stream)
        with opened:
            # A tar holds many files, so it may be larger than one file may be.
            data = opened.read(MAX_FILE_BYTES + 1)
            if kind_of(data[: tarfile.BLOCKSIZE]) == "tar":
                data += opened.read(max(0, budget.size - len(data)) + 1)
                _Budget(budget.path, budget.size).spend(len(data))
            else:
                budget.spend(len(data))
        yield "", data


def _zip_name(entry: zipfile.ZipInfo) -> str:
    """Without its flag, a name is in the code page of the computer that packed it."""
    name = entry.filename
    if not entry.flag_bits & _ZIP_UTF8:
        name = name.encode("cp437", "replace").decode("utf-8", "surrogateescape")
    return printable(name).replace("\\", "/")


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB for one file; "
        "cut the file down"
    )
