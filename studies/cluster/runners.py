"""Chooses what runs a study's tasks: threads of this process, or dask workers."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from quakecube.studies.cluster.balance import Balance
from quakecube.studies.cluster.cluster_file import Cuda, Default, Local, Where, core_count
from quakecube.studies.cluster.node import Slot, cuda_slots, default_slots
from quakecube.studies.cluster.processes import Processes
from quakecube.studies.cluster.threads import Threads
from quakecube.studies.cluster.work import Oversight, Runner


@contextmanager
def open_runner(
    where: Where, backend: str, seconds: float, oversight: Oversight, scratch: Path, logs: Path
) -> Iterator[Runner]:
    """``seconds`` is the nominal CPU time of the work that is to be done."""
    slots: list[Slot] = []
    if isinstance(where, Default):
        slots = default_slots(backend, seconds, where.threads or core_count())
        # A GPU is opened in a process of its own, never in the user's.
        if len(slots) == 1 and slots[0].gpu == "":
            yield Threads(slots[0].threads, oversight)
            return
    elif isinstance(where, Cuda):
        slots = cuda_slots(where)
    elif isinstance(where, Local):
        slots = [Slot(where.threads)] * where.processes

    with ExitStack() as stack:
        processes = None
        if isinstance(where, Default | Local | Cuda):
            spec = Local() if isinstance(where, Default) else where
            processes = Processes(spec, slots, scratch / "workers.log", backend == "auto")
            stack.callback(processes.close)
            processes.start()

        from quakecube.studies.cluster.dispatch import Dispatcher
        from quakecube.studies.cluster.start import open_cluster

        cluster = stack.enter_context(open_cluster(where, processes, oversight.notes, logs))
        dispatcher = Dispatcher(cluster, oversight, Balance(seconds))
        stack.callback(dispatcher.release_tasks)
        yield dispatcher
