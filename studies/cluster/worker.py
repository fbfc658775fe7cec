"""A worker process on this machine.

As a program, it takes its options as JSON, and reads the scheduler's address from standard input.
The run keeps that pipe open for as long as it lives.
"""

import asyncio
import json
import os
import sys
from typing import Any

import dask
from distributed import Security, Worker

from quakecube.studies.garbage import collect_garbage_rarely

# Our workers keep no results, so dask need not watch their memory or profile them.
SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.large-graph-warning-threshold": "1GB",
    "distributed.diagnostics.nvml": False,
    "distributed.diagnostics.computations.nframes": 0,
}
LOOPBACK = "127.0.0.1"
# dask always serves HTTP, and by default on every interface.
HTTP = f"{LOOPBACK}:0"
_SCHEDULER_WAIT_SECONDS = 60


def listening(interface: str | None) -> dict[str, Any]:
    """Where a scheduler or a worker listens, as dask's keyword arguments."""
    return {"interface": interface} if interface else {"host": LOOPBACK}


async def _start_worker(
    address: str, name: str, threads: int, interface: str | None, security: dict[str, Any]
) -> Any:
    return await Worker(
        address,
        name=name,
        nthreads=threads,
        protocol=address.partition(":")[0],
        security=Security(**security),
        dashboard_address=HTTP,
        memory_limit=0,
        death_timeout=_SCHEDULER_WAIT_SECONDS,
        **listening(interface),
    )


def _exit_with_the_run() -> None:
    """A worker that has not yet connected would otherwise wait for a killed run's scheduler."""
    pipe = os.dup(sys.stdin.fileno())
    # A plugin that reads standard input must not wait on the pipe.
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    if sys.platform != "win32":  # Windows cannot watch a pipe
        asyncio.get_running_loop().add_reader(pipe, os._exit, 0)


async def _serve(options: dict[str, Any]) -> None:
    """A worker also closes when it loses its scheduler."""
    _exit_with_the_run()
    dask.config.set(SETTINGS)
    worker = await _start_worker(**options)
    await worker.finished()
    os._exit(0)


if __name__ == "__main__":
    collect_garbage_rarely()
    # There is no address if the run has ended before its scheduler started.
    if address := sys.stdin.readline().strip():
        asyncio.run(_serve({"address": address, **json.loads(sys.argv[1])}))
