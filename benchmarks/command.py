"""Runs the ``quakecube`` command as a user would, and notes its time and memory."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

_WATCH_SECONDS = 0.2


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    memory: int  # the most bytes that any one of its processes held
    lines: list[tuple[float, str]]  # each line of output, after its time (s)

    def when(self, start: str) -> list[float]:
        """The times (s) of the lines that begin with this text."""
        return [at for at, line in self.lines if line.startswith(start)]


def write_study(file: Path, **study: Any) -> Path:
    file.write_text(json.dumps(study), encoding="utf-8")
    return file


def as_installed() -> dict[str, str]:
    """The environment variables, with bytecode caching on, as for an installed package."""
    return {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


def quakecube(*arguments: object, source: Path | None = None) -> Cost:
    """Run the command. ``source`` is a checkout to run in place of the installed package."""
    command = [sys.executable, "-m", "quakecube", *map(str, arguments)]
    environment = as_installed()
    if source:
        environment["PYTHONPATH"] = str(source)
    memory = [0]
    cpu_start = _cpu_seconds_of_children()
    start = time.perf_counter()
    with psutil.Popen(
        command,
        cwd=source,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:

        def watch() -> None:
            while process.returncode is None:
                with suppress(psutil.Error, OSError):
                    memory.append(max(map(_peak_memory, [process, *process.children()])))
                time.sleep(_WATCH_SECONDS)

        threading.Thread(target=watch, daemon=True).start()
        lines = [(time.perf_counter() - start, line) for line in process.stdout]
        process.wait()
    seconds = time.perf_counter() - start
    if process.returncode:
        raise RuntimeError("".join(line for _, line in lines))
    return Cost(seconds, _cpu_seconds_of_children() - cpu_start, max(memory), lines)


def _cpu_seconds_of_children() -> float:
    times = psutil.Process().cpu_times()
    return float(times.children_user + times.children_system)


def _peak_memory(process: psutil.Process) -> int:
    """Bytes. Linux keeps the true peak; other systems give the present size."""
    if sys.platform != "linux":
        return int(process.memory_info().rss)
    status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2]
    return 1024 * int(status.split()[0]) if status else 0
