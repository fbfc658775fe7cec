"""Writes files so that each appears whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

_FLUSHES_AT_ONCE = 16


@contextmanager
def replacing(path: Path, drafts: Path | None = None) -> Iterator[Path]:
    """A draft to write, which takes the place of ``path`` if nothing goes wrong.

    The draft is in the folder ``drafts``, or else beside ``path``.
    """
    draft = (drafts or path.parent) / f".{secrets.token_hex(12)}.draft"
    try:
        yield draft
        os.replace(draft, path)
    except OSError as error:
        if error.filename not in (draft, str(draft)):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def replace_files(files: Mapping[Path, bytes], drafts: Path) -> None:
    """Write all drafts, flush them to the disk, and then rename them in the order given."""
    with ExitStack() as stack:
        # The stack renames the last draft first.
        written = {
            file: stack.enter_context(replacing(file, drafts)) for file in reversed([*files])
        }
        for file, draft in written.items():
            draft.write_bytes(files[file])
        flush_files(written.values())


def flush_files(files: Iterable[Path]) -> None:
    """Flush files to the disk side by side, so that they wait for the disk once."""

    def flush(file: Path) -> None:
        with file.open("r+b") as stream:
            os.fsync(stream.fileno())

    with ThreadPoolExecutor(_FLUSHES_AT_ONCE) as pool:
        list(pool.map(flush, files))
