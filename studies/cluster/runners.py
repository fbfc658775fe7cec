"""Chooses what runs a study's tasks: threads of this process, or dask workers."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from quakecube.studies.cluster.cluster_file import Default, Where, core_count
from quakecube.studies.cluster.threads import Threads
from quakecube.studies.cluster.work import Oversight, Runner

# The kernels release the GIL, but the code around them holds it for about this share of a block.
# That limits what the threads of one process can do, and costs even two of them a little.
_GIL_SHARE, _LEAST_GIL_LOSS = 0.3, 0.04
_PROCESS_START_SECONDS, _PROCESS_BYTES = 3.0, 1e9


@contextmanager
def open_runner(
    where: Where, backend: str, seconds: float, oversight: Oversight, scratch: Path, logs: Path
) -> Iterator[Runner]:
    """``seconds`` is the nominal CPU time of the work that is to be done."""
    threads: list[int] = []
    if isinstance(where, Default):
        total = where.threads or core_count()
        gpu = backend in ("auto", "cupy") and _has_cuda_driver()
        count = 1 if gpu else _processes_for(seconds, total)
        # A GPU is opened in a process of its own, never in the user's.
        if count == 1 and not gpu:
            yield Threads(total, oversight)
            return
        threads = [(total + place) // count for place in range(count)]

    from quakecube.studies.cluster.dispatch import Dispatcher
    from quakecube.studies.cluster.start import open_cluster

    with open_cluster(where, threads, oversight.notes, scratch, logs) as cluster:
        dispatcher = Dispatcher(cluster, oversight)
        try:
            yield dispatcher
        finally:
            dispatcher.release_tasks()


def _processes_for(seconds: float, threads: int) -> int:
    """One, unless sharing the GIL would lose more time than starting a process for each thread."""
    lost = seconds * max(_GIL_SHARE - 1 / threads, _LEAST_GIL_LOSS)
    if lost < _PROCESS_START_SECONDS or threads == 1:
        return 1
    from distributed.system import MEMORY_LIMIT

    return max(1, min(threads, int(MEMORY_LIMIT // _PROCESS_BYTES)))


def _has_cuda_driver() -> bool:
    """Whether CuPy might find a device. Loading the driver's library creates no context."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return "cupy" in sys.modules or find_spec("cupy") is not None
