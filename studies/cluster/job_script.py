"""The script of a SLURM, PBS or SGE job, which dask-jobqueue writes."""

import importlib
import math
import shlex
import sys
from typing import Any

from dask.utils import parse_bytes
from distributed import Security

from quakecube.studies.cluster.cluster_file import Batch
from quakecube.studies.cluster.worker import HTTP, LOOPBACK
from quakecube.studies.errors import InputError

_MEGABYTE = 2**20


def job_script(spec: Batch, address: str = "SCHEDULER_ADDRESS", name: str = "quakecube-0") -> str:
    """What a job runs. Its workers are called ``name`` with a hyphen and a number."""
    try:
        module = importlib.import_module(f"dask_jobqueue.{spec.kind}")
    except ModuleNotFoundError:
        raise InputError(
            f"a {spec.kind} cluster needs quakecube's 'cluster' extra; "
            "add it with: pip install dask-jobqueue"
        ) from None

    processes = spec.gpus or spec.cores // spec.threads
    job_class = getattr(module, f"{spec.kind.upper()}Job")
    job = job_class(
        address,
        name=name,
        job_name="quakecube",
        queue=spec.queue,
        walltime=_clock_text(spec.wall_seconds),
        cores=processes * spec.threads,
        processes=processes,
        memory=spec.memory,
        python=f"{shlex.quote(spec.python or sys.executable)} -P",
        worker_command="quakecube.studies.cluster.job",
        # dask-jobqueue joins these with spaces and quotes nothing.
        worker_extra_args=[shlex.quote(text) for text in _worker_arguments(spec, processes)],
        # Not None, which would let dask's own settings choose an interface.
        interface="",
        job_extra_directives=_directives(spec),
        job_script_prologue=spec.prologue,
        **_queue_options(spec),
    )
    return str(job.job_script())


def _clock_text(total_seconds: int) -> str:
    """Hours, minutes and seconds. PBS and SGE do not accept days."""
    minutes, seconds = divmod(total_seconds, 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}"


def _worker_arguments(spec: Batch, processes: int) -> list[str]:
    arguments = ["--interface", spec.interface] if spec.interface else ["--host", LOOPBACK]
    arguments += ["--no-dashboard", "--dashboard-address", HTTP]
    if spec.gpus:
        arguments.append("--gpus")
    security = Security(**spec.security)
    if security.require_encryption:
        arguments += ["--protocol", "tls"]
        files = security.get_tls_config_for_role("worker")
        for key in ("ca_file", "cert", "key"):
            if files.get(key):
                arguments += [f"--tls-{key.replace('_', '-')}", files[key]]
    return [*arguments, "--nworkers", str(processes)]


def _directives(spec: Batch) -> list[str]:
    """The user's header lines. SLURM is also asked for the GPUs, unless one of them does that."""
    asks_for_gpus = any(line.startswith(("--gres", "--gpus")) for line in spec.directives)
    if spec.kind == "slurm" and spec.gpus and not asks_for_gpus:
        return [f"--gres=gpu:{spec.gpus}", *spec.directives]
    return list(spec.directives)


def _queue_options(spec: Batch) -> dict[str, Any]:
    """The arguments of dask-jobqueue that differ between the kinds of queue."""
    options: dict[str, Any] = {}
    if spec.account is not None:
        key = "project" if spec.kind == "sge" else "account"
        options[key] = str(spec.account)
    if spec.kind == "slurm":
        options["job_cpu"] = spec.cores
    elif spec.resources:
        options["resource_spec"] = spec.resources
    else:
        megabytes = math.ceil(parse_bytes(spec.memory) / _MEGABYTE)
        gpus = f":ngpus={spec.gpus}" if spec.gpus else ""
        options["resource_spec"] = f"select=1:ncpus={spec.cores}:mem={megabytes}mb{gpus}"
    return options
