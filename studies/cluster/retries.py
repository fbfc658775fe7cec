"""Decides whether a task is run again after its worker is lost."""

from dataclasses import dataclass

from quakecube.studies.cluster.work import Failures, Task
from quakecube.studies.errors import RESUME, RunError

_MOST_WORKER_DEATHS = 3
# A task is given up after this many wall times in a row in which no task at all has finished.
_MOST_EMPTY_WALL_TIMES = 3


@dataclass(eq=False)
class TrackedTask:
    """A task, and what has happened to its workers."""

    task: Task
    worker_deaths: int = 0
    empty_wall_times: int = 0
    finished_before: int = 0  # the run's finished tasks when a wall time last ended this one

    @property
    def must_run_alone(self) -> bool:
        """It may be what kills its workers, so no other task shares a worker with its last try."""
        return self.worker_deaths == _MOST_WORKER_DEATHS - 1


class Retries:
    """Counts how often each task has lost its worker."""

    def __init__(self, failures: Failures) -> None:
        self._failures = failures
        self._finished = 0

    def count_finished(self) -> None:
        self._finished += 1

    def count_loss(self, lost: TrackedTask, at_wall_time: bool) -> bool:
        """Count the loss of a task's worker. Returns whether to run the task again."""
        if at_wall_time:
            self._count_wall_time(lost)
            return True
        lost.worker_deaths += 1
        if lost.worker_deaths < _MOST_WORKER_DEATHS:
            return True
        cause = f"its worker died {_MOST_WORKER_DEATHS} times; it may need more memory"
        self._failures.add(lost.task.label, cause)
        return False

    def _count_wall_time(self, lost: TrackedTask) -> None:
        if lost.finished_before < self._finished:
            lost.empty_wall_times = 0
        lost.empty_wall_times += 1
        lost.finished_before = self._finished
        if lost.empty_wall_times > _MOST_EMPTY_WALL_TIMES:
            raise RunError(
                f"no task finishes within a job's wall time, such as {lost.task.label()}; "
                f"raise 'walltime' in the cluster file. {RESUME}"
            )
