"""Sends a call to one dask worker, and fetches its result or its error."""

import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from distributed import KilledWorker

from quakecube.studies.cluster.work import attempt

# How long a worker may take to answer.
ANSWER_SECONDS = 120.0
_FIRST_FETCH_SECONDS = 2.0
# Stands for a result that was lost with its worker.
LOST: Any = object()


@dataclass(frozen=True)
class _Pickled:
    """Unpickling it makes the call. The scheduler sees only bytes, and needs no quakecube."""

    call: Callable[[], object]

    def __reduce__(self) -> tuple[Any, ...]:
        return attempt, (self.call,)


def submit_call(
    client: Any, *, call: Callable[[], object], address: str, key: str, priority: int
) -> Any:
    """Submit a call that only the worker at ``address`` may make. Returns its future."""
    pickled = pickle.dumps(_Pickled(call))
    return client.submit(pickle.loads, pickled, key=key, workers=[address], priority=priority)


def error_of(future: Any) -> BaseException | None:
    """What the task itself raised; None if it finished, or was lost with its worker."""
    error: BaseException | None = future.exception() if future.status == "error" else None
    return None if isinstance(error, KilledWorker) else error


def fetch_result(future: Any) -> Any:
    """Fetch a task's result, or return ``LOST``.

    A result stays on its worker, which can die before it is fetched. dask would then wait for
    ever to compute it again, on the same worker.
    """
    deadline = time.monotonic() + ANSWER_SECONDS
    seconds = _FIRST_FETCH_SECONDS
    while future.status == "finished" and time.monotonic() < deadline:
        try:
            return future.result(timeout=seconds)
        except TimeoutError:
            seconds *= 2
        except Exception:  # each way to lose a worker has an error of its own
            break
    return LOST
