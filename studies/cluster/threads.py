"""Runs tasks in threads of this process. That needs no scheduler, and starts at once."""

import queue
import threading
from contextlib import suppress
from typing import Any

from quakecube.studies.cluster.work import NextTask, Oversight, Task, attempt, require_usable

_WATCH_SECONDS = 0.5


class Threads:
    def __init__(self, count: int, oversight: Oversight) -> None:
        self._count = count
        self._oversight = oversight
        self._waiting: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[tuple[Task, Any, BaseException | None]] = (
            queue.SimpleQueue()
        )

    def wait_for_workers(self) -> list[dict[str, Any]]:
        workers = [self._oversight.check_worker() | {"name": "local", "threads": self._count}]
        require_usable(workers)
        return workers

    def run(self, next_task: NextTask) -> None:
        # As daemons they do not hold up Ctrl-C, which a thread pool's threads would.
        threads: list[threading.Thread] = []
        running = 0
        try:
            while True:
                # One spare task keeps the threads busy while this one handles a result.
                while running <= self._count and (task := next_task()):
                    self._waiting.put(task)
                    running += 1
                    if len(threads) < min(running, self._count):
                        threads.append(threading.Thread(target=self._work, daemon=True))
                        threads[-1].start()
                if not running:
                    break
                self._take_answer()
                running -= 1
        finally:
            with suppress(queue.Empty):
                while True:
                    self._waiting.get_nowait()
            for _ in threads:
                self._waiting.put(None)
        for thread in threads:
            thread.join()

    def _take_answer(self) -> None:
        while True:
            self._oversight.watch()
            with suppress(queue.Empty):
                task, result, error = self._answers.get(timeout=_WATCH_SECONDS)
                break
        if error is None:
            task.on_done(result)
        elif isinstance(error, RuntimeError):
            self._oversight.failures.add(task.label, str(error))
        else:
            raise error

    def _work(self) -> None:
        while task := self._waiting.get():
            try:
                self._answers.put((task, attempt(task.call), None))
            except BaseException as error:
                self._answers.put((task, None, error))
