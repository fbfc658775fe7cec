"""Hands tasks to dask workers, a few at a time, and gives a lost worker's tasks to others.

Each task is tied to one worker that has passed its checks. So a worker that joins late with the
wrong version computes nothing, and the scheduler never holds more than the workers can start on.
"""

import queue
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any

from distributed import get_worker

from quakecube.studies.cluster.balance import Balance
from quakecube.studies.cluster.futures import (
    ANSWER_SECONDS,
    LOST,
    error_of,
    fetch_result,
    submit_call,
)
from quakecube.studies.cluster.retries import Retries, TrackedTask
from quakecube.studies.cluster.start import Cluster
from quakecube.studies.cluster.waiting import WaitingTimer
from quakecube.studies.cluster.work import (
    DEVICE_FAILED,
    NextTask,
    Oversight,
    Task,
    describe_problem,
    require_usable,
)
from quakecube.studies.cluster.worker_state import WorkerState, choose_worker
from quakecube.studies.errors import NO_ROOM

_POLL_SECONDS = 0.5
_POLL_SECONDS_WITHOUT_WORKERS = 0.05
# Threads that share one GPU: enough to prepare and store blocks while it works.
_MOST_GPU_THREADS = 4


def _check_with_name(check_worker: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    return check_worker() | {"name": str(get_worker().name)}


class Dispatcher:
    def __init__(self, cluster: Cluster, oversight: Oversight, balance: Balance) -> None:
        self._balance = balance
        self._cluster = cluster
        self._oversight = oversight
        self._notes = oversight.notes
        self._retries = Retries(oversight.failures)
        self._waiting = WaitingTimer(cluster.wait_seconds, cluster.fleet, oversight.notes)
        check = partial(_check_with_name, oversight.check_worker)
        self._check = TrackedTask(Task(check, label=str, on_done=lambda _: None))
        self._workers: dict[str, WorkerState] = {}  # by address
        self._answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._next_task: NextTask = lambda: None
        self._ready: deque[TrackedTask] = deque()
        self._key_prefix = uuid.uuid4().hex
        self._serial = count()
        self._started = False
        self._polled_at = -float("inf")

    def wait_for_workers(self) -> list[dict[str, Any]]:
        while not self._checked_workers():
            self._step()
        # A worker that is busy with other people's tasks, or hangs, must not delay the others.
        deadline = time.monotonic() + ANSWER_SECONDS
        while not self._all_are_checked():
            if self._checked_workers() and time.monotonic() >= deadline:
                break
            self._step()
        require_usable(self._checked_workers())
        self._started = True
        return self._checked_workers()

    def run(self, next_task: NextTask) -> None:
        self._next_task = next_task
        while True:
            self._hand_out()
            is_busy = any(worker.is_usable and worker.tasks for worker in self._workers.values())
            if not self._ready and not is_busy:
                return
            self._step()

    def release_tasks(self) -> None:
        """Leave no task on a cluster that outlives the run."""
        for worker in self._workers.values():
            for future in worker.tasks:
                with suppress(Exception):  # the client may be closed
                    future.release()

    def _checked_workers(self) -> list[dict[str, Any]]:
        return [worker.about for worker in self._workers.values() if worker.about]

    def _all_are_checked(self) -> bool:
        expected = max(1, len(self._workers), self._cluster.fleet.expected_workers())
        return len(self._checked_workers()) >= expected

    def _is_retiring(self, worker: WorkerState) -> bool:
        return bool(worker.about) and self._cluster.fleet.is_retiring(worker.about["name"])

    def _hand_out(self) -> None:
        usable = {
            address: worker
            for address, worker in self._workers.items()
            if worker.is_usable and not self._is_retiring(worker)
        }
        threads = sum(worker.threads for worker in usable.values())
        gpus = sum(worker.on_gpu for worker in usable.values())
        while True:
            # Looking ahead by one task for each thread shows when the end is near.
            while len(self._ready) <= threads and (task := self._next_task()):
                self._ready.append(TrackedTask(task))
            if not self._ready:
                return
            # One spare task keeps a worker busy; at the end it would wait while others idle.
            spare_tasks = 1 if len(self._ready) > threads else 0
            first = self._ready[0]
            suits_a_cpu = self._balance.suits_a_cpu(first.task.seconds, gpus)
            address = choose_worker(usable, first, spare_tasks, suits_a_cpu)
            if address is None:
                return
            self._submit(address, self._ready.popleft())

    def _submit(self, address: str, tracked: TrackedTask) -> None:
        serial = next(self._serial)
        key = f"quakecube-{self._key_prefix}{serial:08x}"
        future = self._cluster.ask(
            partial(submit_call, call=tracked.task.call, address=address, key=key, priority=-serial)
        )
        worker = self._workers[address]
        if not worker.tasks:
            worker.busy_since = time.monotonic()
        worker.tasks[future] = tracked
        future.add_done_callback(lambda done: self._answers.put((address, done)))

    def _step(self) -> None:
        """Poll the cluster if that is due, and wait a short time for one answer."""
        pause = _POLL_SECONDS if self._workers else _POLL_SECONDS_WITHOUT_WORKERS
        if time.monotonic() - self._polled_at >= pause:
            self._poll()
            if self._ready:
                self._hand_out()
        try:
            address, future = self._answers.get(timeout=pause)
        except queue.Empty:
            return
        worker = self._workers.get(address)
        if worker is None or future not in worker.tasks:
            return
        try:
            self._take_answer(address, worker.tasks.pop(future), future)
        finally:
            future.release()

    def _take_answer(self, address: str, tracked: TrackedTask, future: Any) -> None:
        worker = self._workers[address]
        error = error_of(future)
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            raise error
        if tracked is self._check:
            self._take_check(address, future)
        elif isinstance(error, OSError) and error.errno == DEVICE_FAILED:
            self._remove_failed_gpu(address, tracked, str(error.strerror))
        elif error is not None:
            self._oversight.failures.add(tracked.task.label, str(error))
        elif (result := fetch_result(future)) is LOST:
            self._retry(tracked, worker)
        else:
            self._count_finished(worker, tracked.task)
            tracked.task.on_done(result)

    def _take_check(self, address: str, future: Any) -> None:
        worker = self._workers[address]
        if error := error_of(future):
            about = {
                "name": address,
                "problem": f"it cannot run this version of quakecube ({error}); "
                "install the same there and restart it",
            }
        elif (about := fetch_result(future)) is LOST:
            # If it is still there, the next poll checks it again.
            del self._workers[address]
            return
        worker.about = about | {"threads": worker.threads}
        if worker.on_gpu:
            worker.threads = min(worker.threads, _MOST_GPU_THREADS)
        if worker.is_usable:
            self._notes.log(f"Worker {about['name']} on {about['host']} joins: {about['device']}.")
        elif self._started:
            self._notes.note(f"Not used: {describe_problem(about)}")
            if "blame" in about:
                self._end_worker(address)

    def _count_finished(self, worker: WorkerState, task: Task) -> None:
        self._retries.count_finished()
        now = time.monotonic()
        # The threads of a GPU share it. On CPUs, all busy threads have worked meanwhile.
        busy_threads = 1 if worker.on_gpu else min(worker.threads, len(worker.tasks) + 1)
        seconds = (now - worker.busy_since) * busy_threads
        self._balance.count_finished(worker.on_gpu, task.seconds, seconds)
        worker.busy_since = now

    def _remove_failed_gpu(self, address: str, failed: TrackedTask, cause: str) -> None:
        """End the worker. It fails each task at once, so it would otherwise take all tasks."""
        worker = self._workers[address]
        worker.about["problem"] = f"its GPU has failed ({worker.about['device']}: {cause})"
        problem = describe_problem(worker.about)
        self._notes.note(f"No longer used: {problem}. Its tasks go to others.")
        self._ready.extendleft(reversed([failed, *worker.tasks.values()]))
        for future in worker.tasks:
            future.release()
        worker.tasks.clear()
        self._end_worker(address)

    def _end_worker(self, address: str) -> None:
        def retire() -> None:
            self._cluster.ask(lambda client: client.retire_workers([address], close_workers=True))

        self._cluster.fleet.remove_worker(self._workers[address].about["name"], retire)

    def _poll(self) -> None:
        threads: dict[str, int] = self._cluster.ask(lambda client: client.nthreads())
        for address in self._workers.keys() - threads.keys():
            self._forget_worker(address)
        for address in threads.keys() - self._workers.keys():
            self._workers[address] = WorkerState(threads[address])
            self._submit(address, self._check)
        workers = self._workers.values()
        self._cluster.fleet.replace_lost(
            {worker.about["name"]: len(worker.tasks) for worker in workers if worker.about}
        )
        self._oversight.watch()
        self._polled_at = time.monotonic()
        if any(worker.is_usable for worker in workers):
            self._waiting.reset()
        else:
            self._waiting.check()

    def _forget_worker(self, address: str) -> None:
        worker = self._workers.pop(address)
        for future in worker.tasks:
            future.release()
        lost = [tracked for tracked in worker.tasks.values() if tracked is not self._check]
        if lost:
            name = worker.about.get("name", address)
            self._notes.note(f"Worker {name} is gone; its tasks will be done again.")
        for tracked in reversed(lost):
            self._retry(tracked, worker)

    def _retry(self, lost: TrackedTask, worker: WorkerState) -> None:
        if self._retries.count_loss(lost, at_wall_time=self._is_retiring(worker)):
            self._ready.appendleft(lost)
