"""Tasks, and what runs them. This module does not import dask, which takes long."""

import errno
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

from gpukern.backends import BackendError, device_fault
from quakecube.studies.errors import NO_ROOM, RESUME, InputError, RunError

MOST_NAMED = 10
# The errno of the OSError that a task raises when the GPU of its worker has failed.
DEVICE_FAILED = errno.ENODEV


class Notes(Protocol):
    def note(self, text: str) -> None:
        """Tell the user one line, and keep it in the log."""

    def log(self, text: str) -> None:
        """Only keep it in the log."""

    def open(self) -> None:
        """The work has begun, so the log goes to the disk from now on."""


@dataclass(eq=False)
class Task:
    call: Callable[[], Any]  # runs on a worker
    label: Callable[[], str]  # says what it computes, should it fail
    on_done: Callable[[Any], None]  # takes the call's result, in the run's own thread
    seconds: float = 0.0  # nominal, on one core


# Gives a task that can start now, or None. A task that finishes can make more tasks ready.
NextTask = Callable[[], Task | None]


class Failures:
    """The tasks that have failed. The others go on, and the run fails at its end."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._named: list[str] = []
        self._count = 0

    def add(self, label: Callable[[], str], cause: str) -> None:
        self._count += 1
        if self._count == 1:
            self._notes.note(f"A task failed, and the others go on: {cause}")
        if self._count <= MOST_NAMED:
            self._named.append(f"{label()}: {cause}")

    def check(self) -> None:
        """Raise if any task has failed."""
        if not self._count:
            return
        lines = list(self._named)
        if others := self._count - len(lines):
            lines.append(f"and {others:,} more")
        tasks = "task" if self._count == 1 else "tasks"
        raise RunError(f"{self._count:,} {tasks} failed:\n  " + "\n  ".join(lines) + f"\n{RESUME}")


@dataclass(frozen=True)
class Oversight:
    """What a run gives to whatever runs its tasks."""

    check_worker: Callable[[], dict[str, Any]]  # runs on each worker before it gets a task
    notes: Notes
    failures: Failures
    watch: Callable[[], None]  # called about twice a second


class Runner(Protocol):
    def wait_for_workers(self) -> list[dict[str, Any]]:
        """Wait for workers, and check all that are there. Returns what each says of itself."""

    def run(self, next_task: NextTask) -> None:
        """Returns when no task is running and none is ready."""


def cause_of(error: Exception) -> str:
    """Describe a task's error. A full disk or a failed GPU is raised again: no task caused it."""
    if isinstance(error, OSError) and error.errno in (*NO_ROOM, DEVICE_FAILED):
        raise error
    if fault := device_fault():
        raise OSError(DEVICE_FAILED, fault)
    is_explained = isinstance(error, InputError) or getattr(error, "explained", False)
    return str(error) if is_explained else repr(error)


def attempt(call: Callable[[], object]) -> object:
    """Make a task's call. Raises only built-in errors, which any scheduler and client can read."""
    try:
        with _blas.one_thread():
            return call()
    except Exception as error:
        failure = RuntimeError(cause_of(error))
    raise failure


def describe_problem(about: dict[str, Any]) -> str:
    """Name a worker that has failed its check, and say why."""
    place = f" on {about['host']}" if "host" in about else ""
    return f"worker {about['name']}{place}: {about['problem']}"


def require_usable(workers: list[dict[str, Any]]) -> None:
    """Raise if any worker has failed its check. The key ``blame`` marks a back end's fault."""
    failed = [about for about in workers if "problem" in about]
    if not failed:
        return
    error_type = BackendError if all("blame" in about for about in failed) else InputError
    raise error_type("\n".join(map(describe_problem, failed[:MOST_NAMED])))


@cache
def _blas_libraries() -> Any:
    from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

    # SciPy brings an OpenBLAS of its own. It must be loaded now, unless it starts with one thread.
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        import scipy.linalg  # noqa: F401

    return ThreadpoolController()


class _Blas:
    """Limits BLAS to one thread while any task runs, since the tasks fill the cores.

    The process may be the user's own, or a worker of theirs, so the limit is lifted afterwards.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tasks = 0
        self._limit: Any = None

    @contextmanager
    def one_thread(self) -> Iterator[None]:
        with self._lock:
            if not self._tasks:
                self._limit = _blas_libraries().limit(limits=1)
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1
                if not self._tasks:
                    self._limit.restore_original_limits()


_blas = _Blas()
