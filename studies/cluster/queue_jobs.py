"""Workers in SLURM, PBS or SGE jobs, through dask-jobqueue."""

import importlib
import shlex
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from itertools import count
from typing import Any

from dask.utils import parse_bytes
from distributed import Security

from quakecube.studies.cluster.cluster_file import Batch
from quakecube.studies.cluster.worker import HTTP, LOOPBACK
from quakecube.studies.errors import RESUME, InputError, RunError

# A job whose workers have been away for this long has ended. Before, dask may be restarting them.
_GONE_SECONDS = 60.0


def make_job(spec: Batch, address: str, name: str) -> Any:
    """A job that is not yet submitted."""
    try:
        module = importlib.import_module(f"dask_jobqueue.{spec.kind}")
    except ModuleNotFoundError:
        raise InputError(
            f"a {spec.kind} cluster needs quakecube's 'cluster' extra; "
            "add it with: pip install dask-jobqueue"
        ) from None

    # dask-jobqueue joins these with spaces and quotes nothing.
    arguments = ["--interface", spec.interface] if spec.interface else ["--host", LOOPBACK]
    arguments += ["--no-dashboard", "--dashboard-address", HTTP]
    security = Security(**spec.security)
    if security.require_encryption:
        arguments += ["--protocol", "tls"]
        files = security.get_tls_config_for_role("worker")
        for key in filter(files.get, ("ca_file", "cert", "key")):
            arguments += [f"--tls-{key.replace('_', '-')}", files[key]]
    if not spec.gpus:
        # Leave before the queue kills the job. dask-cuda's worker has no such option.
        hours, minutes, seconds = map(int, spec.walltime.split(":"))
        seconds += 3600 * hours + 60 * minutes
        arguments += ["--lifetime", f"{seconds - min(seconds // 10, 300)}s"]

    own: dict[str, Any] = {}
    directives = list(spec.directives)
    if spec.account is not None:
        own["project" if spec.kind == "sge" else "account"] = str(spec.account)
    if spec.kind != "slurm":
        megabytes = -(-parse_bytes(spec.memory) // 2**20)
        gpus = f":ngpus={spec.gpus}" if spec.gpus else ""
        own["resource_spec"] = (
            spec.resources or f"select=1:ncpus={spec.cores}:mem={megabytes}mb{gpus}"
        )
    else:
        own["job_cpu"] = spec.cores
        if spec.gpus and not any(line.startswith(("--gres", "--gpus")) for line in directives):
            directives.insert(0, f"--gres=gpu:{spec.gpus}")

    # dask-cuda starts a process for each GPU itself; the count here only shares out the memory.
    processes = spec.gpus or spec.cores // spec.threads
    return getattr(module, f"{spec.kind.upper()}Job")(
        address,
        name=name,
        job_name="quakecube",
        queue=spec.queue,
        walltime=spec.walltime,
        cores=processes * spec.threads,
        processes=processes,
        memory=spec.memory,
        python=f"{shlex.quote(spec.python or sys.executable)} -P",
        worker_command="dask_cuda.cli" if spec.gpus else "distributed.cli.dask_worker",
        worker_extra_args=[shlex.quote(argument) for argument in arguments],
        # Not None, which would let dask's own settings choose an interface.
        interface="",
        job_extra_directives=directives,
        job_script_prologue=spec.prologue,
        **own,
    )


def job_script(spec: Batch) -> str:
    """What each job would run, with a word in place of the scheduler's address."""
    return str(make_job(spec, "SCHEDULER_ADDRESS", "quakecube-0").job_script())


class Jobs:
    """Keeps ``spec.jobs`` jobs in the queue or at work."""

    def __init__(self, spec: Batch, address: str, client: Any) -> None:
        self._spec, self._address, self._client = spec, address, client
        self._jobs: dict[str, Any] = {}
        self._seen: dict[str, float] = {}
        self._serial = count()

    def replace_lost(self, names: Collection[str]) -> None:
        """``names`` are the workers that answer: each is its job's name, or that and a number."""
        now = time.monotonic()
        for name in {"-".join(name.split("-")[:2]) for name in names} & self._jobs.keys():
            self._seen[name] = now
        for name in [name for name, seen in self._seen.items() if now - seen > _GONE_SECONDS]:
            del self._seen[name]
            self._cancel(self._jobs.pop(name))
        while len(self._jobs) < self._spec.jobs:
            name = f"quakecube-{next(self._serial)}"
            job = self._jobs[name] = make_job(self._spec, self._address, name)
            try:
                self._client.sync(job.start)
            except (OSError, RuntimeError, ValueError) as error:
                if isinstance(error, FileNotFoundError):
                    raise InputError(
                        f"there is no '{job.submit_command}' here; "
                        "run on a node that can submit jobs"
                    ) from None
                if names:
                    # The others work on; this one is tried again when it counts as gone.
                    self._seen[name] = now
                    continue
                said = " ".join(str(error).rpartition("stderr:")[2].split())
                raise RunError(f"{job.submit_command} refused a job: {said}\n{RESUME}") from None

    def _cancel(self, job: Any) -> None:
        with suppress(OSError):
            self._client.sync(job.close)

    def close(self) -> None:
        while self._jobs:
            self._cancel(self._jobs.popitem()[1])
