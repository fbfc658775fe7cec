"""What a run knows of each dask worker, and which worker gets the next task."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from quakecube.studies.cluster.retries import TrackedTask


@dataclass
class WorkerState:
    threads: int
    about: dict[str, Any] = field(default_factory=dict)  # its answer to the check, once given
    tasks: dict[Any, TrackedTask] = field(default_factory=dict)  # by future
    busy_since: float = 0.0  # when it last finished a task, or got one while idle

    @property
    def is_usable(self) -> bool:
        return bool(self.about) and "problem" not in self.about

    @property
    def on_gpu(self) -> bool:
        return self.about.get("backend") == "cupy"

    def has_room(self, new: TrackedTask, spare_tasks: int) -> bool:
        """Whether it can take a task, if ``spare_tasks`` may wait there for a free thread."""
        if new.must_run_alone:
            return not self.tasks
        if any(running.must_run_alone for running in self.tasks.values()):
            return False
        return len(self.tasks) < self.threads + spare_tasks


def choose_worker(
    workers: Mapping[str, WorkerState], new: TrackedTask, spare_tasks: int, suits_a_cpu: bool
) -> str | None:
    """The address of the least busy worker that has room. A GPU comes before any CPU."""
    gpus = [address for address, worker in workers.items() if worker.on_gpu]
    free = [address for address in gpus if workers[address].has_room(new, spare_tasks)]
    if not free and suits_a_cpu:
        # Where there are GPUs, no task waits for a CPU.
        spare_on_a_cpu = 0 if gpus else spare_tasks
        free = [
            address
            for address, worker in workers.items()
            if not worker.on_gpu and worker.has_room(new, spare_on_a_cpu)
        ]

    def load(address: str) -> float:
        return len(workers[address].tasks) / workers[address].threads

    return min(free, key=load, default=None)
