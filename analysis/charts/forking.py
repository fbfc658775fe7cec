"""Spreads the drawing of charts over the cores.

matplotlib holds the GIL, and a chart's function does not pickle, so the processes are forked. That
is safe only in a process whose threads are all ours: the command does it, on Linux alone.
"""

import os
import select
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

_MOST_PROCESSES = 8
_SECONDS_OF_SILENCE = 120
_INDEX_BYTES = 4

Job = Callable[[], bytes]


def attempt_in_parallel(jobs: Sequence[Job], costs: Sequence[float]) -> dict[int, bytes]:
    """Do jobs in child processes, the costliest first. Returns the results by position.

    A job that fails has no result. The caller does it again, and so gets its exception.
    """
    if sys.platform != "linux":
        return {}
    count = min(len(os.sched_getaffinity(0)), len(jobs), _MOST_PROCESSES)
    results: dict[int, bytes] = {}
    if count < 2:
        return results
    order = sorted(range(len(jobs)), key=costs.__getitem__, reverse=True)
    parent = os.getpid()
    with suppress(OSError), ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        inbox, outbox = os.pipe()
        stack.callback(os.close, inbox)
        try:
            for _ in range(count):
                if not (child := os.fork()):
                    _work({index: jobs[index] for index in order}, folder, parent, outbox)
                stack.callback(_end, child)
        finally:
            os.close(outbox)
        while select.select([inbox], [], [], _SECONDS_OF_SILENCE)[0]:
            if not (message := os.read(inbox, _INDEX_BYTES)):
                break
            index = int.from_bytes(message)
            results[index] = (folder / str(index)).read_bytes()
    return results


def _work(jobs: dict[int, Job], folder: Path, parent: int, outbox: int) -> None:
    """Never returns: a child must not run on into its parent's code."""
    try:
        for index, job in jobs.items():
            if os.getppid() != parent:
                break
            with suppress(Exception):
                # The child that creates the file of a job does that job.
                with (folder / str(index)).open("xb") as file:
                    file.write(job())
                os.write(outbox, index.to_bytes(_INDEX_BYTES))
    finally:
        os._exit(0)


def _end(child: int) -> None:
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
