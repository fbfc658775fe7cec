"""Hands tasks to dask workers, a few at a time, and gives a lost worker's tasks to others.

Each task is tied to one worker that has passed its checks. So a worker that joins late with the
wrong version computes nothing, and the scheduler never holds more than the workers can start on.
"""

import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Protocol

from distributed import KilledWorker

from gpukern.backends import BackendError
from quakecube.studies.cluster.start import Cluster
from quakecube.studies.errors import NO_ROOM, RESUME, InputError, RunError

_POLL_SECONDS, _SECONDS_BEFORE_WAITING_NOTE, _ANSWER_SECONDS = 0.5, 10.0, 120.0
# Threads that share one GPU: enough to prepare and store blocks while it works.
_GPU_THREADS = 4
_MOST_LOSSES = 3
_MOST_NAMED = 10


class Progress(Protocol):
    def note(self, text: str) -> None:
        """Say one line."""

    def start(self, stage: str, total: int, done: int) -> None:
        """Begin a stage, of which ``done`` units were finished by an earlier run."""

    def advance(self, amount: int) -> None: ...


@dataclass(eq=False)
class Task:
    call: Callable[[], object]
    amount: int  # units of progress
    label: Callable[[], str]  # says what it computes, should it fail
    losses: int = 0

    @property
    def suspect(self) -> bool:
        """It may be what kills its workers, so its last chance is taken with no other beside it."""
        return self.losses == _MOST_LOSSES - 1


@dataclass
class _Worker:
    threads: int
    about: dict[str, Any] | None = None  # its answer to the greeting
    tasks: dict[Any, Task] = field(default_factory=dict)  # by future

    @property
    def fit(self) -> bool:
        return self.about is not None and "problem" not in self.about


@dataclass(frozen=True)
class _Sealed:
    """Unpickling it makes the call. The scheduler sees only bytes, and needs no quakecube."""

    call: Callable[[], object]

    def __reduce__(self) -> tuple[Any, ...]:
        return _attempt, (self.call,)


def _attempt(call: Callable[[], object]) -> object:
    """Raises only built-in errors, which any scheduler and client can read."""
    try:
        return call()
    except Exception as error:
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            raise
        cause = str(error) if getattr(error, "explained", False) else repr(error)
        failure = RuntimeError(cause)
    raise failure


class Dispatcher:
    """``greeting`` checks a worker. ``watch`` is called about twice a second."""

    def __init__(
        self,
        cluster: Cluster,
        greeting: Callable[[], dict[str, Any]],
        progress: Progress,
        watch: Callable[[], None] = lambda: None,
    ) -> None:
        self._cluster, self._progress, self._watch = cluster, progress, watch
        self._greeting = Task(greeting, 0, str)
        self._workers: dict[str, _Worker] = {}
        self._answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._waiting: Iterator[Task] = iter(())
        self._ready: deque[Task] = deque()
        self._prefix, self._serial = uuid.uuid4().hex, count()
        self._polled, self._staffed = -float("inf"), time.monotonic()
        self._started = self._said_waiting = False
        self._failures: list[str] = []
        self._failed = 0

    def wait_for_workers(self) -> list[dict[str, Any]]:
        """Wait for workers, and check all that are there. Gives what each says of itself."""
        while not any(worker.about for worker in self._workers.values()):
            self._step()
        # One that is busy with other people's tasks, or hangs, must not hold up the rest.
        deadline = time.monotonic() + _ANSWER_SECONDS
        while not (found := [w.about for w in self._workers.values() if w.about]) or (
            len(found) < len(self._workers) and time.monotonic() < deadline
        ):
            self._step()
        if unfit := [about for about in found if "problem" in about]:
            kind = BackendError if all("blame" in about for about in unfit) else InputError
            raise kind("\n".join(map(_refusal, unfit[:_MOST_NAMED])))
        self._started = True
        return found

    def run(self, tasks: Iterable[Task]) -> None:
        """Returns when each task has finished or failed."""
        self._waiting = iter(tasks)
        while True:
            self._hand_out()
            if not self._ready and not any(w.fit and w.tasks for w in self._workers.values()):
                return
            self._step()

    def check(self) -> None:
        """Raise if any task has failed."""
        if self._failed:
            more = self._failed - len(self._failures)
            lines = [*self._failures, *([f"and {more:,} more"] if more else [])]
            raise RunError(
                f"{self._failed:,} {'task' if self._failed == 1 else 'tasks'} failed:\n  "
                + "\n  ".join(lines)
                + f"\n{RESUME}"
            )

    def _hand_out(self) -> None:
        fit = {address: worker for address, worker in self._workers.items() if worker.fit}
        # Looking ahead by one task for each thread shows when the end is near.
        threads = sum(worker.threads for worker in fit.values())
        while True:
            while len(self._ready) <= threads and (task := next(self._waiting, None)):
                self._ready.append(task)
            # One spare task keeps a worker busy; at the end it would wait while others idle.
            spare = len(self._ready) > threads
            free = [
                (len(worker.tasks) / worker.threads, address)
                for address, worker in fit.items()
                if len(worker.tasks) < worker.threads + spare
                and not any(task.suspect for task in worker.tasks.values())
            ]
            if not self._ready or not free or (self._ready[0].suspect and min(free)[0]):
                return
            self._submit(min(free)[1], self._ready.popleft())

    def _submit(self, address: str, task: Task) -> None:
        serial = next(self._serial)
        future = self._cluster.ask(
            lambda client: client.submit(
                pickle.loads,
                pickle.dumps(_Sealed(task.call)),
                key=f"quakecube-{self._prefix}{serial:08x}",
                workers=[address],
                priority=-serial,
            )
        )
        self._workers[address].tasks[future] = task
        future.add_done_callback(lambda done: self._answers.put((address, done)))

    def _step(self) -> None:
        pause = _POLL_SECONDS if self._workers else _POLL_SECONDS / 10
        if time.monotonic() - self._polled >= pause:
            self._poll()
            if self._ready:
                self._hand_out()
        try:
            address, future = self._answers.get(timeout=pause)
        except queue.Empty:
            return
        worker = self._workers.get(address)
        if worker is None or (task := worker.tasks.pop(future, None)) is None:
            return
        error = _error_of(future)
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            raise error
        if task is self._greeting:
            self._welcome(address, future)
        elif future.status == "finished":
            self._progress.advance(task.amount)
        elif error is None:
            self._retry(task)
        else:
            self._fail(task, str(error))
        future.release()

    def _welcome(self, address: str, future: Any) -> None:
        worker = self._workers[address]
        about: dict[str, Any]
        if error := _error_of(future):
            about = {
                "name": address,
                "problem": f"it cannot run this version of quakecube ({error}); "
                "install the same there and restart it",
            }
        else:
            try:
                about = future.result(timeout=_ANSWER_SECONDS)
            except Exception:  # it has died meanwhile; if not, the next poll greets it again
                del self._workers[address]
                return
        worker.about = about = about | {"threads": worker.threads}
        if about.get("backend") == "cupy":
            worker.threads = min(worker.threads, _GPU_THREADS)
        if self._started and not worker.fit:
            self._progress.note(f"Not used: {_refusal(about)}")

    def _poll(self) -> None:
        present: dict[str, int] = self._cluster.ask(lambda client: client.nthreads())
        for address in self._workers.keys() - present.keys():
            lost = self._workers.pop(address)
            tasks = [task for task in lost.tasks.values() if task is not self._greeting]
            for future in lost.tasks:
                future.release()
            if tasks:
                self._progress.note(f"Worker {address} is gone; its tasks will be done again.")
            for task in reversed(tasks):
                self._retry(task)
        for address in present.keys() - self._workers.keys():
            self._workers[address] = _Worker(present[address])
            self._submit(address, self._greeting)
        self._cluster.replace_lost({w.about["name"] for w in self._workers.values() if w.about})
        self._watch()

        now = self._polled = time.monotonic()
        if any(worker.fit for worker in self._workers.values()):
            self._staffed, self._said_waiting = now, False
        elif now - self._staffed > self._cluster.patience:
            raise RunError(
                f"no usable worker for {self._cluster.patience:,g} s; look at the workers' logs, "
                f"or raise 'wait' in the cluster file. {RESUME}"
            )
        elif now - self._staffed > _SECONDS_BEFORE_WAITING_NOTE and not self._said_waiting:
            self._progress.note("Waiting for workers.")
            self._said_waiting = True

    def _retry(self, task: Task) -> None:
        task.losses += 1
        if task.losses < _MOST_LOSSES:
            self._ready.appendleft(task)
        else:
            self._fail(task, f"its worker died {_MOST_LOSSES} times; it may need more memory")

    def _fail(self, task: Task, cause: str) -> None:
        self._failed += 1
        if self._failed <= _MOST_NAMED:
            self._failures.append(f"{task.label()}: {cause}")
        if self._failed == 1:
            self._progress.note(f"A task failed, and the others go on: {cause}")


def _error_of(future: Any) -> BaseException | None:
    """What the task itself raised; None if it finished, or went down with its worker."""
    error: BaseException | None = future.exception() if future.status == "error" else None
    return None if isinstance(error, KilledWorker) else error


def _refusal(about: dict[str, Any]) -> str:
    place = f" on {about['host']}" if "host" in about else ""
    return f"worker {about['name']}{place}: {about['problem']}"
