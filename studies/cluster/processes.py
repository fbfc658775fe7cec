"""Worker processes on this machine.

They start from a module of ours, not through ``multiprocessing``, which would run the user's
script again in each of them.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from quakecube.studies.cluster.cluster_file import Local
from quakecube.studies.cluster.fleet import Fleet
from quakecube.studies.errors import RESUME, RunError

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
# For each process that is wanted.
_MOST_FALSE_STARTS = 3


class Processes(Fleet):
    """Keeps one process alive for each entry of ``threads``."""

    def __init__(self, spec: Local, threads: list[int], address: str, log: Path) -> None:
        self._spec = spec
        self._threads = threads
        self._address = address
        self._log = log
        self._running: dict[int, tuple[str, subprocess.Popen[bytes]]] = {}
        self._serial = count()
        self._seen: set[str] = set()
        self._false_starts = 0

    def replace_lost(self, workers: Mapping[str, int]) -> None:
        self._seen.update(workers)
        for place, threads in enumerate(self._threads):
            if place in self._running:
                name, process = self._running[place]
                if process.poll() is None:
                    continue
                self._false_starts = 0 if name in self._seen else self._false_starts + 1
                if self._false_starts >= _MOST_FALSE_STARTS * len(self._threads):
                    last_line = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
                    raise RunError(
                        f"worker processes end as they start (exit code {process.returncode}): "
                        f"{last_line}\n{RESUME}"
                    )
            self._running[place] = self._start(threads)

    def _start(self, threads: int) -> tuple[str, subprocess.Popen[bytes]]:
        options: dict[str, Any] = {
            "address": self._address,
            "name": f"local-{next(self._serial)}",
            "threads": threads,
            "interface": self._spec.interface,
            "security": self._spec.security,
        }
        # -P keeps a user's file in the current folder from hiding a library.
        command = [
            sys.executable,
            "-P",
            "-m",
            "quakecube.studies.cluster.worker",
            json.dumps(options),
        ]
        home, paths = str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH")
        environment = os.environ | _ONE_THREAD
        if not home.endswith("-packages"):
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, [paths, home]))
        with self._log.open("ab") as log:
            # In a session of its own, so that Ctrl-C goes to the run alone.
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,
            )
        return options["name"], process

    def close(self) -> None:
        for _, process in self._running.values():
            process.kill()
        for _, process in self._running.values():
            process.wait()
