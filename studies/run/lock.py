"""The lock of a results folder, which the operating system releases when its holder dies."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from quakecube.studies.cube.activity import HEARTBEAT, read_heartbeat

# Some cluster file systems lock within one node only, or not at all. So the holder also rewrites
# a heartbeat file. If that file stays the same for several beats, its run is dead.
_BEAT_SECONDS = 1.0
_BEATS_TO_WATCH = 10
# The file keeps its size, so that a full disk does not stop the beat.
_HEARTBEAT_BYTES = 4096
# A message is cut to this length. JSON takes up to 12 bytes for a character.
_MOST_CHARACTERS = 300


class LockHeld(Exception):
    """Another run has the lock. The message says which."""

    def __init__(self, holder: dict[str, Any]) -> None:
        super().__init__(f"process {holder.get('pid', '?')} on {holder.get('host', '?')}")


@contextmanager
def lock_folder(folder: Path, doing: Callable[[], str] = lambda: "") -> Iterator[None]:
    """Lock a folder, or raise ``LockHeld``. ``doing`` gives the message that ``info`` shows."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        is_locked = _lock(folder, stack)
        holder = read_heartbeat(folder)
        # On one host the lock can be trusted, so a heartbeat there is from a dead run.
        is_surely_dead = is_locked and holder.get("host") == socket.gethostname()
        if holder and not is_surely_dead and _still_beats(folder, holder):
            raise LockHeld(holder)
        stack.callback(_remove, folder / "lock")
        stack.enter_context(_beating(folder / HEARTBEAT, doing))
        yield


def _lock(folder: Path, stack: ExitStack) -> bool:
    """Take the lock. Returns False if the file system has no locks."""
    # filelock's fallback is a marker file, which a killed run would leave for ever.
    lock = FileLock(folder / "lock", timeout=0, fallback_to_soft=False)
    try:
        stack.enter_context(lock)
    except Timeout:
        raise LockHeld(read_heartbeat(folder)) from None
    except PermissionError:
        raise
    except (OSError, NotImplementedError):
        return False
    return True


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


@contextmanager
def _beating(file: Path, doing: Callable[[], str]) -> Iterator[None]:
    stop = threading.Event()

    def beat() -> None:
        holder = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "time": time.time(),
            "doing": doing()[:_MOST_CHARACTERS],
        }
        # A full disk is reported where it stops the work.
        with suppress(OSError), file.open("r+b", buffering=0) as stream:
            stream.write(json.dumps(holder).encode().ljust(_HEARTBEAT_BYTES))

    def keep_beating() -> None:
        while not stop.wait(_BEAT_SECONDS):
            beat()

    file.touch()
    beat()
    thread = threading.Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        _remove(file)


def _still_beats(folder: Path, holder: dict[str, Any]) -> bool:
    for _ in range(_BEATS_TO_WATCH):
        time.sleep(_BEAT_SECONDS)
        if read_heartbeat(folder) not in (holder, {}):
            return True
    return False
