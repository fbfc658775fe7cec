"""Worker processes on this machine.

They start from a module of ours, not through ``multiprocessing``, which would run the user's
script again in each of them.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from quakecube.studies.cluster.cluster_file import Cuda, Local
from quakecube.studies.cluster.fleet import Fleet
from quakecube.studies.cluster.node import Slot
from quakecube.studies.errors import RESUME, RunError

# For each process that is wanted.
_MOST_FAILED_STARTS = 3


class Processes(Fleet):
    """Keeps one process alive for each slot.

    The first ones start before the scheduler does, so that their imports overlap with its start.
    """

    def __init__(
        self, spec: Local | Cuda, slots: list[Slot], log: Path, may_use_cpus: bool
    ) -> None:
        self.spec = spec
        self._slots = dict(enumerate(slots))
        self._address = ""
        self._log = log
        self._may_use_cpus = may_use_cpus
        self._running: dict[int, tuple[str, subprocess.Popen[bytes]]] = {}
        self._serial = count()
        self._seen: set[str] = set()
        self._failed_starts = 0

    def start(self) -> None:
        """Start the processes. They wait for ``connect``."""
        for place, slot in self._slots.items():
            self._running[place] = self._start(slot)

    def connect(self, address: str) -> None:
        self._address = address
        for _, process in self._running.values():
            self._send_address(process)

    def _send_address(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        # A process that has ended is noticed by replace_lost.
        with suppress(OSError):
            process.stdin.write(f"{self._address}\n".encode())

    def expected_workers(self) -> int:
        return len(self._slots)

    def remove_worker(self, worker: str, end: Callable[[], object]) -> None:
        for place, (name, process) in list(self._running.items()):
            if name == worker:
                _end(process)
                del self._running[place]
                slot = self._slots.pop(place)
                if self._may_use_cpus:
                    self._slots[place] = slot._replace(gpu="")
        if not self._slots:
            raise RunError(f"every GPU has failed; 'quakecube doctor' checks them. {RESUME}")

    def replace_lost(self, workers: Mapping[str, int]) -> None:
        self._seen.update(workers)
        for place, slot in self._slots.items():
            if place in self._running:
                name, process = self._running[place]
                if process.poll() is None:
                    continue
                _end(process)
                self._count_exit(name, process.returncode)
            self._running[place] = _, process = self._start(slot)
            self._send_address(process)

    def _count_exit(self, name: str, exit_code: int) -> None:
        """Raise if too many processes in a row have ended before they could connect."""
        if name in self._seen:
            self._failed_starts = 0
            return
        self._failed_starts += 1
        if self._failed_starts >= _MOST_FAILED_STARTS * len(self._slots):
            last_line = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise RunError(
                f"worker processes end as they start (exit code {exit_code}): {last_line}\n{RESUME}"
            )

    def _start(self, slot: Slot) -> tuple[str, subprocess.Popen[bytes]]:
        options: dict[str, Any] = {
            "name": f"local-{next(self._serial)}",
            "threads": slot.threads,
            "interface": self.spec.interface,
            "security": self.spec.security,
        }
        # -P keeps a user's file in the current folder from hiding a library.
        command = [
            sys.executable,
            "-P",
            "-m",
            "quakecube.studies.cluster.worker",
            json.dumps(options),
        ]
        environment = slot.environment()
        # A worker must find this copy of quakecube, even if it is not installed.
        package_parent = str(Path(__file__).parents[3])
        if not package_parent.endswith("-packages"):
            paths = [os.environ.get("PYTHONPATH"), package_parent]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        with self._log.open("ab") as log:
            # In a session of its own, so that Ctrl-C goes to the run alone.
            process = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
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
            _end(process)


def _end(process: subprocess.Popen[bytes]) -> None:
    """Kill the process if it runs, close its pipe, and wait for it."""
    with process:
        process.kill()
