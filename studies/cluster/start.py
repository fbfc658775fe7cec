"""Starts or joins a dask cluster, and takes down what it started."""

import ctypes
import logging
import ssl
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.system import MEMORY_LIMIT
from distributed.utils import get_ip_interface

from quakecube.studies.cluster.cluster_file import Batch, Cuda, Default, Existing, Local, Spec
from quakecube.studies.cluster.processes import Processes
from quakecube.studies.cluster.queue_jobs import Jobs
from quakecube.studies.cluster.worker import HTTP, SETTINGS, limit_blas, listening, start_worker
from quakecube.studies.errors import RESUME, InputError, RunError

T = TypeVar("T")

# The kernels release the GIL, but the code around them holds it for about this share of a block.
# That limits what the threads of one process can do, and costs even two of them a little.
_GIL_SHARE, _LEAST_GIL_LOSS = 0.3, 0.04
_PROCESS_START_SECONDS, _PROCESS_BYTES = 3.0, 1e9
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Cluster:
    client: Any
    patience: float  # seconds to go without workers
    # Replaces workers that have gone, given the names of those that answer.
    replace_lost: Callable[[Collection[str]], None] = lambda names: None

    def ask(self, question: Callable[[Any], T]) -> T:
        """Call ``question`` with the client, unless the scheduler is lost."""
        try:
            if self.client.status != "running":
                raise ConnectionError("the connection is closed")
            return question(self.client)
        except Exception as error:  # a client that is closing fails in many ways
            raise RunError(f"lost the scheduler ({error}). {RESUME}") from error


@contextmanager
def open_cluster(
    spec: Spec | Default, backend: str, seconds: float, scratch: Path
) -> Iterator[Cluster]:
    """``seconds`` is the nominal CPU time of the work that is to be done."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(SETTINGS))
        stack.enter_context(_quiet())
        if isinstance(spec, Existing):
            yield _join(spec, stack)
            return
        if isinstance(spec, Cuda):
            yield Cluster(_start_cuda(spec, stack), spec.wait)
            return
        if isinstance(spec, Default):
            total = spec.threads or CPU_COUNT
            gpu = backend in ("auto", "cupy") and _has_cuda_driver()
            count = 1 if gpu else _processes_for(seconds, total)
            threads = [(total + place) // count for place in range(count)]
            # A GPU is opened in a process of its own, never in the user's.
            in_process, spec = count == 1 and not gpu, Local()
        elif isinstance(spec, Local):
            threads = [spec.threads] * (spec.workers or max(1, CPU_COUNT // spec.threads))
            in_process = False

        client = _start_scheduler(spec, stack)
        address = client.scheduler.address
        fleet: Jobs | Processes
        if isinstance(spec, Batch):
            fleet = Jobs(spec, address, client)
        elif not in_process:
            fleet = Processes(spec, threads, address, scratch / "workers.log")
        else:
            stack.enter_context(limit_blas())
            worker = client.sync(start_worker, address, "local", threads[0], None, {})
            stack.callback(client.sync, worker.close, executor_wait=False)
            yield Cluster(client, spec.wait)
            return
        stack.callback(fleet.close)
        yield Cluster(client, spec.wait, fleet.replace_lost)


def _processes_for(seconds: float, threads: int) -> int:
    """One, unless sharing the GIL would lose more time than starting a process for each thread."""
    lost = seconds * max(_GIL_SHARE - 1 / threads, _LEAST_GIL_LOSS)
    if lost < _PROCESS_START_SECONDS:
        return 1
    return max(1, min(threads, int(MEMORY_LIMIT // _PROCESS_BYTES)))


@contextmanager
def _quiet() -> Iterator[None]:
    """dask logs each lost connection with a traceback. We say what matters in our own words."""
    names = [n for n in logging.root.manager.loggerDict if n.startswith("distributed")]
    loggers = [logging.getLogger(name) for name in (*names, "tornado.application", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _has_cuda_driver() -> bool:
    """Whether CuPy might find a device. Loading the driver's library creates no context."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return "cupy" in sys.modules or find_spec("cupy") is not None


def _security(spec: Spec) -> Any:
    """dask's own settings fill in whatever the cluster file leaves out."""
    security = Security(**spec.security)
    try:
        for role in (
            ("client",) if isinstance(spec, Existing) else ("scheduler", "worker", "client")
        ):
            security.get_connection_args(role)
    except (ssl.SSLError, OSError) as error:
        raise InputError(
            f"the TLS files cannot be used ({error}); give PEM files, and a key that fits each cert"
        ) from None
    return security


def _options(spec: Local | Cuda | Batch, interface: str | None) -> dict[str, Any]:
    """For ``LocalCluster`` and its kin."""
    if interface:
        try:
            get_ip_interface(interface)
        except ValueError as error:
            raise InputError(f"the cluster file's interface: {error}") from None
    security = _security(spec)
    return {
        **listening(interface),
        "protocol": "tls://" if security.require_encryption else "tcp://",
        "security": security,
        "scheduler_port": 0,
        "dashboard_address": HTTP,
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL + 1,
    }


def _connect(cluster: Any, stack: ExitStack) -> Any:
    stack.enter_context(cluster)
    client = Client(cluster, set_as_default=False)
    stack.callback(client.close)
    return client


def _start_scheduler(spec: Local | Batch, stack: ExitStack) -> Any:
    own = spec.scheduler_interface if isinstance(spec, Batch) else None
    options = _options(spec, own or spec.interface)
    return _connect(LocalCluster(n_workers=0, processes=False, **options), stack)


def _start_cuda(spec: Cuda, stack: ExitStack) -> Any:
    try:
        from dask_cuda import LocalCUDACluster
    except ImportError as error:
        raise InputError(
            f"a cuda cluster needs quakecube's 'multigpu' extra, on Linux ({error}); "
            "add it with: pip install dask-cuda"
        ) from None
    options = _options(spec, spec.interface)
    try:
        cluster = LocalCUDACluster(
            CUDA_VISIBLE_DEVICES=spec.devices,
            n_workers=spec.workers,
            threads_per_worker=spec.threads,
            **options,
        )
    except Exception as error:  # NVML and dask-cuda raise types of their own
        raise InputError(
            f"dask-cuda cannot start its workers ({error}); "
            "check 'devices' and 'workers' against nvidia-smi"
        ) from None
    return _connect(cluster, stack)


def _join(spec: Existing, stack: ExitStack) -> Cluster:
    security = _security(spec)
    try:
        client = Client(
            spec.address, security=security, set_as_default=False, timeout=_CONNECT_SECONDS
        )
    except Exception as error:  # each protocol has errors of its own
        raise InputError(
            f"cannot join a scheduler at '{spec.address}' ({error.__cause__ or error}); check "
            "that it runs, the address (such as tcp://127.0.0.1:8786) and any TLS settings"
        ) from None
    stack.callback(client.close)
    demand: list[Any] = []

    def replace_lost(names: Collection[str]) -> None:
        # An adaptive cluster starts workers only when it has a task that any of them could take.
        if names:
            demand.clear()
        elif not demand:
            demand.append(cluster.ask(lambda client: client.submit(int, pure=False)))

    cluster = Cluster(client, spec.wait, replace_lost)
    return cluster
