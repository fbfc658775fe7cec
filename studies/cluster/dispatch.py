"""Hands tasks to dask workers, a few at a time, and gives a lost worker's tasks to others.

Each task is tied to one worker that has passed its checks. So a worker that joins late with the
wrong version computes nothing, and the scheduler never holds more than the workers can start on.
"""

import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any

from distributed import KilledWorker, get_worker

from quakecube.studies.cluster.balance import Balance
from quakecube.studies.cluster.start import Cluster
from quakecube.studies.cluster.work import (
    DEVICE_FAILED,
    NextTask,
    Oversight,
    Task,
    attempt,
    refusal,
    refuse_unfit,
)
from quakecube.studies.errors import NO_ROOM, RESUME, RunError

_POLL_SECONDS, _SECONDS_BETWEEN_WAITING_NOTES, _ANSWER_SECONDS = 0.5, 10.0, 120.0
# Threads that share one GPU: enough to prepare and store blocks while it works.
_GPU_THREADS = 4
_MOST_LOSSES = 3
# A task is given up after this many wall times in a row in which no task at all has finished.
_MOST_EMPTY_WALL_TIMES = 3


@dataclass(eq=False)
class _Try:
    """A task, and what has happened to its workers."""

    task: Task
    losses: int = 0
    empty_wall_times: int = 0
    finished_before: int = 0  # the run's finished tasks when a wall time last ended this one

    @property
    def suspect(self) -> bool:
        """It may be what kills its workers, so its last chance is taken with no other beside it."""
        return self.losses == _MOST_LOSSES - 1


@dataclass
class _Worker:
    threads: int
    about: dict[str, Any] | None = None  # its answer to the check
    tasks: dict[Any, _Try] = field(default_factory=dict)  # by future
    busy_since: float = 0.0  # when it last finished a task, or got one while idle

    @property
    def fit(self) -> bool:
        return self.about is not None and "problem" not in self.about

    @property
    def on_gpu(self) -> bool:
        return self.about is not None and self.about.get("backend") == "cupy"


@dataclass(frozen=True)
class _Pickled:
    """Unpickling it makes the call. The scheduler sees only bytes, and needs no quakecube."""

    call: Callable[[], object]

    def __reduce__(self) -> tuple[Any, ...]:
        return attempt, (self.call,)


def _named(check_worker: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    return check_worker() | {"name": str(get_worker().name)}


class Dispatcher:
    def __init__(self, cluster: Cluster, oversight: Oversight, balance: Balance) -> None:
        self._balance = balance
        self._cluster = cluster
        self._oversight = oversight
        self._notes = oversight.notes
        self._check = _Try(Task(partial(_named, oversight.check_worker), str, lambda _: None))
        self._workers: dict[str, _Worker] = {}
        self._answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._next_task: NextTask = lambda: None
        self._ready: deque[_Try] = deque()
        self._key_prefix = uuid.uuid4().hex
        self._serial = count()
        self._finished = 0
        self._started = False
        self._polled_at = -float("inf")
        self._had_workers_at = self._waiting_noted_at = time.monotonic()
        self._waiting_note = ""

    def wait_for_workers(self) -> list[dict[str, Any]]:
        while not self._answered():
            self._step()
        # One that is busy with other people's tasks, or hangs, must not hold up the rest.
        deadline = time.monotonic() + _ANSWER_SECONDS
        while not self._answered() or (
            len(self._answered()) < max(len(self._workers), self._cluster.fleet.expected_workers())
            and time.monotonic() < deadline
        ):
            self._step()
        refuse_unfit(self._answered())
        self._started = True
        return self._answered()

    def _answered(self) -> list[dict[str, Any]]:
        return [worker.about for worker in self._workers.values() if worker.about]

    def run(self, next_task: NextTask) -> None:
        self._next_task = next_task
        while True:
            self._hand_out()
            if not self._ready and not any(w.fit and w.tasks for w in self._workers.values()):
                return
            self._step()

    def release_tasks(self) -> None:
        """Leave no task on a cluster that outlives the run."""
        for worker in self._workers.values():
            for future in worker.tasks:
                with suppress(Exception):  # the client may be closed
                    future.release()

    def _is_retiring(self, worker: _Worker) -> bool:
        return worker.about is not None and self._cluster.fleet.is_retiring(worker.about["name"])

    def _hand_out(self) -> None:
        usable = {a: w for a, w in self._workers.items() if w.fit and not self._is_retiring(w)}
        # Looking ahead by one task for each thread shows when the end is near.
        threads = sum(worker.threads for worker in usable.values())
        gpus = sum(worker.on_gpu for worker in usable.values())
        while True:
            while len(self._ready) <= threads and (task := self._next_task()):
                self._ready.append(_Try(task))
            # One spare task keeps a worker busy; at the end it would wait while others idle.
            spare = 1 if len(self._ready) > threads else 0
            if not self._ready:
                return
            suits_a_cpu = self._balance.suits_a_cpu(self._ready[0].task.seconds, gpus)
            # A GPU is served first. Beside GPUs, no task waits for a CPU.
            free = [
                (not worker.on_gpu, len(worker.tasks) / worker.threads, address)
                for address, worker in usable.items()
                if (worker.on_gpu or suits_a_cpu)
                and len(worker.tasks) < worker.threads + (spare if worker.on_gpu or not gpus else 0)
                and not any(running.suspect for running in worker.tasks.values())
                and not (self._ready[0].suspect and worker.tasks)
            ]
            if not free:
                return
            address = min(free)[-1]
            self._submit(address, self._ready.popleft())

    def _submit(self, address: str, chosen: _Try) -> None:
        serial = next(self._serial)
        future = self._cluster.ask(
            lambda client: client.submit(
                pickle.loads,
                pickle.dumps(_Pickled(chosen.task.call)),
                key=f"quakecube-{self._key_prefix}{serial:08x}",
                workers=[address],
                priority=-serial,
            )
        )
        worker = self._workers[address]
        if not worker.tasks:
            worker.busy_since = time.monotonic()
        worker.tasks[future] = chosen
        future.add_done_callback(lambda done: self._answers.put((address, done)))

    def _step(self) -> None:
        pause = _POLL_SECONDS if self._workers else _POLL_SECONDS / 10
        if time.monotonic() - self._polled_at >= pause:
            self._poll()
            if self._ready:
                self._hand_out()
        try:
            address, future = self._answers.get(timeout=pause)
        except queue.Empty:
            return
        worker = self._workers.get(address)
        if worker is None or (answered := worker.tasks.pop(future, None)) is None:
            return
        try:
            error = _error_of(future)
            if isinstance(error, OSError) and error.errno in NO_ROOM:
                raise error
            if answered is self._check:
                self._admit(address, future)
            elif isinstance(error, OSError) and error.errno == DEVICE_FAILED:
                self._dismiss(address, answered, str(error.strerror))
            elif error is not None:
                self._oversight.failures.add(answered.task.label, str(error))
            elif (result := self._fetch(future)) is _LOST:
                self._retry(answered, worker)
            else:
                self._count_finished(worker, answered.task)
                answered.task.on_done(result)
        finally:
            future.release()

    def _count_finished(self, worker: _Worker, task: Task) -> None:
        self._finished += 1
        now = time.monotonic()
        # The threads of a GPU share it. On CPUs, all busy threads have worked meanwhile.
        busy_threads = 1 if worker.on_gpu else min(worker.threads, len(worker.tasks) + 1)
        self._balance.note(worker.on_gpu, task.seconds, (now - worker.busy_since) * busy_threads)
        worker.busy_since = now

    def _dismiss(self, address: str, failed: _Try, cause: str) -> None:
        """Its GPU fails every task at once, so it would always be free, and take them all."""
        worker = self._workers[address]
        assert worker.about
        worker.about["problem"] = f"its GPU has failed ({worker.about['device']}: {cause})"
        self._notes.note(f"No longer used: {refusal(worker.about)}. Its tasks go to others.")
        self._ready.extendleft(reversed([failed, *worker.tasks.values()]))
        while worker.tasks:
            worker.tasks.popitem()[0].release()
        self._end(address)

    def _end(self, address: str) -> None:
        about = self._workers[address].about
        assert about
        retire = partial(
            self._cluster.ask, lambda client: client.retire_workers([address], close_workers=True)
        )
        self._cluster.fleet.dismiss(about["name"], retire)

    def _fetch(self, future: Any) -> Any:
        """A result stays on its worker, which can die before it is fetched.

        dask would then wait for ever to compute it again, on the same worker.
        """
        deadline = time.monotonic() + _ANSWER_SECONDS
        seconds = 4 * _POLL_SECONDS
        while future.status == "finished" and time.monotonic() < deadline:
            try:
                return future.result(timeout=seconds)
            except TimeoutError:
                seconds *= 2
            except Exception:  # each way to lose a worker has an error of its own
                break
        return _LOST

    def _admit(self, address: str, future: Any) -> None:
        worker = self._workers[address]
        if error := _error_of(future):
            about = {
                "name": address,
                "problem": f"it cannot run this version of quakecube ({error}); "
                "install the same there and restart it",
            }
        elif (about := self._fetch(future)) is _LOST:
            # If it is still there, the next poll checks it again.
            del self._workers[address]
            return
        worker.about = about | {"threads": worker.threads}
        if worker.on_gpu:
            worker.threads = min(worker.threads, _GPU_THREADS)
        if worker.fit:
            self._notes.log(f"Worker {about['name']} on {about['host']} joins: {about['device']}.")
        elif self._started:
            self._notes.note(f"Not used: {refusal(about)}")
            if "blame" in about:
                self._end(address)

    def _poll(self) -> None:
        present: dict[str, int] = self._cluster.ask(lambda client: client.nthreads())
        for address in self._workers.keys() - present.keys():
            self._drop(address)
        for address in present.keys() - self._workers.keys():
            self._workers[address] = _Worker(present[address])
            self._submit(address, self._check)
        self._cluster.fleet.replace_lost(
            {w.about["name"]: len(w.tasks) for w in self._workers.values() if w.about}
        )
        self._oversight.watch()
        self._polled_at = time.monotonic()
        self._watch_waiting(self._polled_at)

    def _drop(self, address: str) -> None:
        lost = self._workers.pop(address)
        for future in lost.tasks:
            future.release()
        tries = [running for running in lost.tasks.values() if running is not self._check]
        if tries:
            name = lost.about["name"] if lost.about else address
            self._notes.note(f"Worker {name} is gone; its tasks will be done again.")
        for running in reversed(tries):
            self._retry(running, lost)

    def _watch_waiting(self, now: float) -> None:
        if any(worker.fit for worker in self._workers.values()):
            self._had_workers_at = self._waiting_noted_at = now
            self._waiting_note = ""
        elif now - self._had_workers_at > self._cluster.patience:
            raise RunError(
                f"no usable worker for {self._cluster.patience:,g} s; look at the workers' logs, "
                f"or raise 'wait' in the cluster file. {RESUME}"
            )
        elif now - self._waiting_noted_at > _SECONDS_BETWEEN_WAITING_NOTES:
            text = f"Waiting for workers. {self._cluster.fleet.describe()}".strip()
            if text != self._waiting_note:
                self._notes.note(text)
                self._waiting_note = text
                self._waiting_noted_at = now

    def _retry(self, lost: _Try, worker: _Worker) -> None:
        if self._is_retiring(worker):
            if lost.finished_before < self._finished:
                lost.empty_wall_times = 0
            lost.empty_wall_times += 1
            lost.finished_before = self._finished
        else:
            lost.losses += 1
        if lost.losses == _MOST_LOSSES:
            cause = f"its worker died {_MOST_LOSSES} times; it may need more memory"
            self._oversight.failures.add(lost.task.label, cause)
        elif lost.empty_wall_times > _MOST_EMPTY_WALL_TIMES:
            raise RunError(
                f"no task finishes within a job's wall time, such as {lost.task.label()}; "
                f"raise 'walltime' in the cluster file. {RESUME}"
            )
        else:
            self._ready.appendleft(lost)


# In place of a result that went down with its worker.
_LOST: Any = object()


def _error_of(future: Any) -> BaseException | None:
    """What the task itself raised; None if it finished, or went down with its worker."""
    error: BaseException | None = future.exception() if future.status == "error" else None
    return None if isinstance(error, KilledWorker) else error
