"""Spreads the drawing of charts over the cores.

matplotlib holds the GIL, and a chart's function does not pickle, so the helpers are forked. That
is safe only in a process whose threads are all ours: the command does it, on Linux alone.
"""

import os
import select
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress

_MOST_HELPERS = 8
_SECONDS_OF_SILENCE = 120
_INDEX_BYTES = 4


def attempt_in_parallel(jobs: Sequence[Callable[[], object]]) -> set[int]:
    """The positions of the jobs that helper processes did without an error.

    The caller does the others itself, and so meets their errors at first hand.
    """
    if sys.platform != "linux":
        return set()
    count = min(len(os.sched_getaffinity(0)), len(jobs), _MOST_HELPERS)
    if count < 2:
        return set()
    parent, (inbox, outbox) = os.getpid(), os.pipe()
    helpers, done = [], set()
    try:
        with suppress(OSError), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            for first in range(count):
                if not (helper := os.fork()):
                    _work(jobs, range(first, len(jobs), count), parent, outbox)
                helpers.append(helper)
        os.close(outbox)
        while select.select([inbox], [], [], _SECONDS_OF_SILENCE)[0]:
            if not (message := os.read(inbox, _INDEX_BYTES)):
                break
            done.add(int.from_bytes(message))
    finally:
        os.close(inbox)
        for helper in helpers:
            os.kill(helper, signal.SIGKILL)
            os.waitpid(helper, 0)
    return done


def _work(jobs: Sequence[Callable[[], object]], share: range, parent: int, outbox: int) -> None:
    """Never returns: a helper must not run on into its parent's code."""
    try:
        for index in share:
            if os.getppid() != parent:
                break
            with suppress(Exception):
                jobs[index]()
                os.write(outbox, index.to_bytes(_INDEX_BYTES))
    finally:
        os._exit(0)
