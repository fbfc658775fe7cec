"""Draws charts in other processes, while this one computes.

matplotlib holds the GIL, so threads would not help. One process is forked early, and loads
matplotlib while the study runs. When the first chart arrives, it forks itself for the other cores.
Forking is safe only if we know all threads of the process. So only the command does it, on Linux.
"""

import gc
import os
import pickle
import select
import signal
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NoReturn

import pandas as pd

from gpukern.cache_folder import can_write, private_folder
from quakecube.analysis.charts.chart import DEFAULT_FORMATS, Chart, render_chart
from quakecube.analysis.charts.style import panels

_MOST_PROCESSES = 8
_TIMEOUT_SECONDS = 120
# A request is the path of a file, padded to this size. A pipe never splits so short a message.
_REQUEST_BYTES = 512


class ChartProcesses:
    """The processes that draw. They write nothing to the results folder.

    A chart that fails there has no result. The caller draws it again, and so gets its exception.
    """

    def __init__(self, requests: BinaryIO, replies: BinaryIO, cleanup: ExitStack) -> None:
        self._requests = requests
        self._replies = replies
        self._cleanup = cleanup
        self._folder: Path | None = None
        self._submitted: dict[int, Path] = {}

    def submit(self, chart: Chart, formats: Sequence[str]) -> None:
        """Start to draw a chart. Keep the chart until ``collect`` has returned."""
        # Unlike pickle, it can send a function that is defined inside another.
        import cloudpickle  # type: ignore[import-untyped]

        if self._requests.closed or id(chart) in self._submitted:
            return
        with suppress(Exception):
            if self._folder is None:
                temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                self._folder = Path(self._cleanup.enter_context(temporary))
            file = self._folder / str(id(chart))
            file.write_bytes(cloudpickle.dumps((chart, formats)))
            request = bytes(file).ljust(_REQUEST_BYTES)
            has_room = select.select([], [self._requests], [], _TIMEOUT_SECONDS)[1]
            if has_room and len(request) == _REQUEST_BYTES:
                self._requests.write(request)
                self._submitted[id(chart)] = file
            else:
                self._requests.close()

    def collect(self) -> dict[int, dict[str, bytes]]:
        """Wait for the charts. Returns what ``render_chart`` gave, by the ``id`` of the chart."""
        self._requests.close()
        while self._submitted:
            has_reply = select.select([self._replies], [], [], _TIMEOUT_SECONDS)[0]
            # An empty reply means that all the processes have ended.
            if not has_reply or not self._replies.read(1):
                break
        drawn = {}
        for key, file in self._submitted.items():
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                drawn[key] = pickle.loads(_result_file(file).read_bytes())
        return drawn


@contextmanager
def chart_processes(may_fork: bool) -> Iterator[ChartProcesses | None]:
    """Start the processes, and end them afterwards. It gives None if they cannot help."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    if may_fork and sys.platform == "linux":
        _choose_font_cache()
    with ExitStack() as cleanup:
        processes = None
        if may_fork and cores > 1:
            with suppress(OSError):
                processes = _start(min(cores, _MOST_PROCESSES), cleanup)
        yield processes


def _choose_font_cache() -> None:
    """Give matplotlib a lasting folder if it cannot write to its own.

    It would otherwise list the fonts again in each run, in a folder that a forked process leaves.
    """
    settings = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    if os.environ.get("MPLCONFIGDIR") or can_write(os.path.join(settings, "matplotlib")):
        return
    if folder := private_folder():
        os.environ["MPLCONFIGDIR"] = os.path.join(folder, "matplotlib")


def _start(count: int, cleanup: ExitStack) -> ChartProcesses:
    their_requests, our_requests = _pipe(cleanup)
    our_replies, their_replies = _pipe(cleanup)
    # A search for garbage writes to every object, and so would copy all the shared memory.
    gc.freeze()
    with warnings.catch_warnings():
        # Python warns of any thread, also of an idle one that a library has started.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        _serve(their_requests, their_replies, count, unused=(our_requests, our_replies))
    cleanup.callback(_end_group, child)
    os.setpgid(child, child)
    their_requests.close()
    their_replies.close()
    return ChartProcesses(our_requests, our_replies, cleanup)


def _pipe(cleanup: ExitStack) -> tuple[BinaryIO, BinaryIO]:
    """The end for reading, and the end for writing."""
    reading, writing = os.pipe()
    return (
        cleanup.enter_context(os.fdopen(reading, "rb", buffering=0)),
        cleanup.enter_context(os.fdopen(writing, "wb", buffering=0)),
    )


def _serve(
    requests: BinaryIO, replies: BinaryIO, count: int, unused: Sequence[BinaryIO]
) -> NoReturn:
    """Draw until the requests end. A child must never return into its parent's code."""
    try:
        for end in unused:
            end.close()
        _load_matplotlib()
        select.select([requests], [], [])
        with suppress(OSError):
            for _ in range(count - 1):
                if os.fork() == 0:
                    break
        while request := requests.read(_REQUEST_BYTES):
            with suppress(Exception):
                file = Path(os.fsdecode(request.rstrip()))
                files = render_chart(*pickle.loads(file.read_bytes()))
                _result_file(file).write_bytes(pickle.dumps(files))
            # If the parent was killed, this fails and ends the process.
            replies.write(b".")
        # Leave no zombie processes, which a container may never remove.
        with suppress(ChildProcessError):
            while True:
                os.wait()
    finally:
        os._exit(0)


def _load_matplotlib() -> None:
    """Draw an empty chart, which loads the modules and the fonts."""
    gc.disable()
    render_chart(Chart("", "", pd.DataFrame(), lambda table: panels()[0]), DEFAULT_FORMATS)
    gc.freeze()
    gc.enable()


def _result_file(request_file: Path) -> Path:
    return request_file.with_suffix(".result")


def _end_group(child: int) -> None:
    """End the child, and the processes that it has forked."""
    with suppress(ProcessLookupError):
        os.killpg(child, signal.SIGKILL)
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
