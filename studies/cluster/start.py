"""Starts or joins a dask cluster, and takes down what it started."""

import logging
import ssl
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import dask
from distributed import Client, LocalCluster, Security
from distributed.utils import get_ip_interface

from quakecube.studies.cluster.cluster_file import (
    Batch,
    Borrowed,
    Cuda,
    Existing,
    Local,
    Spec,
    Where,
)
from quakecube.studies.cluster.fleet import Fleet
from quakecube.studies.cluster.processes import Processes
from quakecube.studies.cluster.queue_jobs import Jobs
from quakecube.studies.cluster.work import Notes
from quakecube.studies.cluster.worker import HTTP, SETTINGS, listening
from quakecube.studies.errors import RESUME, InputError, RunError

T = TypeVar("T")

_CONNECT_SECONDS = 10
# A logging level above that of every message.
_SILENT = logging.CRITICAL + 1


@dataclass(frozen=True)
class Cluster:
    client: Any
    wait_seconds: float  # how long the run may have no worker
    fleet: Fleet = field(default_factory=Fleet)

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
    where: Where, processes: Processes | None, notes: Notes, logs: Path
) -> Iterator[Cluster]:
    """``processes`` are the workers on this machine, if the cluster has any."""
    with ExitStack() as stack:
        if isinstance(where, Borrowed):
            cluster = _borrow(where, stack)
        else:
            stack.enter_context(dask.config.set(SETTINGS))
            stack.enter_context(_silence_dask())
            if isinstance(where, Existing):
                cluster = _join(where, stack)
            elif isinstance(where, Batch):
                client = _start_scheduler(where, stack)
                jobs = Jobs(where, client.scheduler.address, notes, logs)
                cluster = Cluster(client, where.wait, jobs)
            else:
                assert processes
                client = _start_scheduler(processes.spec, stack)
                processes.connect(client.scheduler.address)
                cluster = Cluster(client, processes.spec.wait, processes)
        stack.callback(cluster.fleet.close)
        yield cluster


@contextmanager
def _silence_dask() -> Iterator[None]:
    """dask logs each lost connection with a traceback. We say what matters in our own words."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith("distributed")]
    loggers = [logging.getLogger(name) for name in (*names, "tornado.application", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(_SILENT)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _security(spec: Spec) -> Any:
    """dask's own settings fill in whatever the cluster file leaves out."""
    security = Security(**spec.security)
    roles = ("client",) if isinstance(spec, Existing) else ("scheduler", "worker", "client")
    try:
        for role in roles:
            security.get_connection_args(role)
    except (ssl.SSLError, OSError) as error:
        raise InputError(
            f"the TLS files cannot be used ({error}); give PEM files, and a key that fits each cert"
        ) from None
    return security


def _cluster_options(spec: Local | Cuda | Batch, interface: str | None) -> dict[str, Any]:
    """The arguments of ``LocalCluster``."""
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
        "silence_logs": _SILENT,
    }


def _connect(cluster: Any, stack: ExitStack) -> Any:
    stack.enter_context(cluster)
    client = Client(cluster, set_as_default=False)
    stack.callback(client.close)
    return client


def _start_scheduler(spec: Local | Cuda | Batch, stack: ExitStack) -> Any:
    interface = spec.interface
    if isinstance(spec, Batch) and spec.scheduler_interface:
        interface = spec.scheduler_interface
    options = _cluster_options(spec, interface)
    return _connect(LocalCluster(n_workers=0, processes=False, **options), stack)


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
    return Cluster(client, spec.wait, _Adaptive(client))


def _borrow(borrowed: Borrowed, stack: ExitStack) -> Cluster:
    """Use the caller's client, or else connect one of our own to the caller's cluster."""
    client = borrowed.client_or_cluster
    if client.asynchronous:
        raise InputError("the dask client or cluster is asynchronous; give one that is not")
    if getattr(client.status, "name", client.status) in ("closing", "closed"):
        raise InputError("the dask client or cluster is closed; give one that is running")
    if not isinstance(client, Client):
        client = Client(client, set_as_default=False)
        stack.callback(client.close)
    return Cluster(client, Local().wait, _Adaptive(client))


class _Adaptive(Fleet):
    """An adaptive cluster starts workers only when it has a task that any of them could take."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._dummy_task: Any = None

    def replace_lost(self, workers: Mapping[str, int]) -> None:
        if workers:
            self.close()
        elif self._dummy_task is None and self._client.status == "running":
            self._dummy_task = self._client.submit(int, pure=False)

    def close(self) -> None:
        self._dummy_task = None
