"""Locks that the operating system releases when their holder dies."""

import errno
import json
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# Some cluster file systems lock within one node only, or not at all. So the holder also counts
# in the file, and a count that stands still for several beats is that of a dead run.
_BEAT_SECONDS, _BEATS_TO_WATCH = 1.0, 10

_held: set[int] = set()


def _let_go() -> None:
    """A forked process would otherwise keep the lock of a run that was killed."""
    while _held:
        os.close(_held.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_go)


class Held(Exception):
    """Another run has the lock. The message says which."""


def try_lock(descriptor: int) -> bool | None:
    """Lock an open file until it is closed. False if another has it; None if there are no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Far beyond the text, because Windows lets no other process read a locked byte.
            os.lseek(descriptor, 1 << 20, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


@contextmanager
def exclusive(file: Path) -> Iterator[None]:
    """Hold a lock file, or raise ``Held``. The file's folder is made if need be."""
    descriptor, stop = _acquire(file), threading.Event()

    def sign(beat: int) -> None:
        holder = {"host": socket.gethostname(), "pid": os.getpid(), "beat": beat}
        # A full disk is reported where it stops the work.
        with suppress(OSError):
            os.lseek(descriptor, 0, os.SEEK_SET)
            os.write(descriptor, json.dumps(holder).encode().ljust(512))
            os.fsync(descriptor)

    def count() -> None:
        beat = 0
        while not stop.wait(_BEAT_SECONDS):
            sign(beat := beat + 1)

    _held.add(descriptor)
    sign(0)
    counter = threading.Thread(target=count, daemon=True)
    counter.start()
    try:
        yield
    finally:
        stop.set()
        counter.join()
        _held.discard(descriptor)
        # Windows removes no open file; elsewhere it must go while it is still locked.
        if sys.platform == "win32":
            os.close(descriptor)
        with suppress(OSError):
            file.unlink()
        if sys.platform != "win32":
            os.close(descriptor)


def _acquire(file: Path) -> int:
    while True:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        except FileNotFoundError:
            if file.parent.is_dir():
                raise
            continue
        try:
            locked, holder = try_lock(descriptor), _holder(file)
            certain = locked and holder.get("host") == socket.gethostname()
            if locked is False or (holder and not certain and _still_counts(file, holder)):
                raise Held(f"process {holder.get('pid', '?')} on {holder.get('host', '?')}")
            # The last holder may have removed the file between our opening and locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), file.stat()):
                    return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


def _holder(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _still_counts(file: Path, holder: dict[str, Any]) -> bool:
    for _ in range(_BEATS_TO_WATCH):
        time.sleep(_BEAT_SECONDS)
        if _holder(file) not in (holder, {}):
            return True
    return False
