"""The files in a results folder that show whether a run is alive."""

import json
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

# Holds the lock and the drafts while a run is going.
PRIVATE = ".quakecube"
# Names the run that has the lock, which rewrites it every second.
HEARTBEAT = "heartbeat"
LOGS = "logs"
RUN_LOG = "quakecube.log"
# This allows for the clocks of two hosts, and for a file system that answers late.
_SILENT_SECONDS = 60.0


def read_heartbeat(private: Path) -> dict[str, Any]:
    """Read the keys ``host``, ``pid``, ``time`` and ``doing``; empty if the file is unreadable."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((private / HEARTBEAT).read_bytes()))
    return {}


def live_run(folder: Path) -> dict[str, Any] | None:
    """The host, the process and the latest message of the run that is writing here, if one is."""
    import psutil  # type: ignore[import-untyped]

    beat = read_heartbeat(folder / PRIVATE)
    if not {"host", "pid", "time", "doing"} <= beat.keys():
        return None
    if time.time() - beat["time"] > _SILENT_SECONDS:
        return None
    if beat["host"] == socket.gethostname() and not psutil.pid_exists(beat["pid"]):
        return None
    return {key: beat[key] for key in ("host", "pid", "doing")}
