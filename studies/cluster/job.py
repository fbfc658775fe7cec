"""What a queue's job runs: a dask worker for each of its GPUs, or for its cores.

It replaces dask's own command, whose nanny slows a worker's memory allocation and knows no
GPUs. Arguments that it does not know go on to each worker.
"""

import argparse
import os
import signal
import subprocess
import sys
import time
from itertools import count

from gpukern.backends import BackendError
from quakecube.studies.cluster.node import Slot, visible_gpus

# A worker that crashes is started again, this many times in a job.
_MOST_RESTARTS = 3
_WATCH_SECONDS = 0.5


def job_slots(workers: int, threads: int, on_gpus: bool) -> list[Slot]:
    """Never more GPUs than the job asked for, and only those that the queue has made visible."""
    if not on_gpus:
        return [Slot(threads, "")] * workers
    gpus = visible_gpus()
    if len(gpus) < workers:
        raise BackendError(f"the job asked for {workers} GPUs, but can see {len(gpus)}")
    if len(gpus) > workers and "CUDA_VISIBLE_DEVICES" not in os.environ:
        print(
            f"warning: the queue does not say which of {len(gpus)} GPUs are this job's, so it "
            f"takes the first {workers}; set CUDA_VISIBLE_DEVICES in the prologue",
            file=sys.stderr,
            flush=True,
        )
    return [Slot(threads, gpu) for gpu in gpus[:workers]]


def _parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    """The job's own options, and the arguments that go on to each worker."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--name", required=True)
    parser.add_argument("--nthreads", type=int, default=1)
    parser.add_argument("--nworkers", type=int, default=1)
    parser.add_argument("--gpus", action="store_true")
    # dask-jobqueue may write these. Our workers keep no results, so their memory is not watched.
    parser.add_argument("--memory-limit")
    parser.add_argument("--nanny", action="store_true")
    return parser.parse_known_args()


def _run_workers(slots: list[Slot], job_name: str, arguments: list[str]) -> None:
    """Start a worker for each slot, and return when all have ended."""
    serial = count()

    def start(slot: Slot) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", *arguments]
        command += ["--name", f"{job_name}-{next(serial)}", "--nthreads", str(slot.threads)]
        command += ["--no-nanny", "--memory-limit", "0"]
        return subprocess.Popen(command, env=slot.environment())

    running = {start(slot): slot for slot in slots}
    restarts = 0
    try:
        while running:
            time.sleep(_WATCH_SECONDS)
            ended = [worker for worker in running if worker.poll() is not None]
            for worker in ended:
                slot = running.pop(worker)
                # A worker that was told to end, or that cannot start, ends without a signal.
                has_crashed = worker.returncode < 0
                if has_crashed and restarts < _MOST_RESTARTS:
                    restarts += 1
                    running[start(slot)] = slot
    finally:
        for worker in running:
            worker.kill()
            worker.wait()


def main() -> None:
    options, worker_arguments = _parse_arguments()
    try:
        slots = job_slots(options.nworkers, options.nthreads, options.gpus)
    except BackendError as error:
        sys.exit(f"error: {error}")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    _run_workers(slots, options.name, worker_arguments)


if __name__ == "__main__":
    main()
