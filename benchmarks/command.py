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


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    memory: int  # the most bytes that any one of its processes held
    lines: list[tuple[float, str]]  # what it said, and when

    def when(self, start: str) -> list[float]:
        return [at for at, line in self.lines if line.startswith(start)]


def write_study(file: Path, **study: Any) -> Path:
    file.write_text(json.dumps(study), encoding="utf-8")
    return file


def as_installed() -> dict[str, str]:
    """The environment, in which Python keeps its bytecode. An installed package has that too."""
    return {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


def quakecube(*arguments: object, source: Path | None = None) -> Cost:
    """``source`` is a checkout to run in place of the installed package."""
    command = [sys.executable, "-m", "quakecube", *map(str, arguments)]
    environment = as_installed()
    if source:
        environment["PYTHONPATH"] = str(source)
    start, before, memory = time.perf_counter(), psutil.Process().cpu_times(), [0]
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
                    memory.append(max(map(_peak, [process, *process.children()])))
                time.sleep(0.2)

        threading.Thread(target=watch, daemon=True).start()
        lines = [(time.perf_counter() - start, line) for line in process.stdout]
        process.wait()
    seconds, after = time.perf_counter() - start, psutil.Process().cpu_times()
    if process.returncode:
        raise RuntimeError("".join(line for _, line in lines))
    return Cost(seconds, sum(after[2:4]) - sum(before[2:4]), max(memory), lines)


def _peak(process: psutil.Process) -> int:
    """Linux keeps the true peak; elsewhere it is sampled."""
    if sys.platform != "linux":
        return int(process.memory_info().rss)
    status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2]
    return 1024 * int(status.split()[0]) if status else 0
