"""The script of a SLURM, PBS or SGE job, which dask-jobqueue writes."""

import importlib
import shlex
import sys
from typing import Any

from dask.utils import parse_bytes
from distributed import Security

from quakecube.studies.cluster.cluster_file import Batch
from quakecube.studies.cluster.worker import HTTP, LOOPBACK
from quakecube.studies.errors import InputError


def job_script(spec: Batch, address: str = "SCHEDULER_ADDRESS", name: str = "quakecube-0") -> str:
    """What a job runs. Its workers are called ``name`` with a hyphen and a number."""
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
    if spec.gpus:
        arguments.append("--gpus")
    security = Security(**spec.security)
    if security.require_encryption:
        arguments += ["--protocol", "tls"]
        files = security.get_tls_config_for_role("worker")
        for key in filter(files.get, ("ca_file", "cert", "key")):
            arguments += [f"--tls-{key.replace('_', '-')}", files[key]]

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

    processes = spec.gpus or spec.cores // spec.threads
    # PBS and SGE know no days.
    minutes, seconds = divmod(spec.wall_seconds, 60)
    hours, minutes = divmod(minutes, 60)
    job = getattr(module, f"{spec.kind.upper()}Job")(
        address,
        name=name,
        job_name="quakecube",
        queue=spec.queue,
        walltime=f"{hours}:{minutes:02}:{seconds:02}",
        cores=processes * spec.threads,
        processes=processes,
        memory=spec.memory,
        python=f"{shlex.quote(spec.python or sys.executable)} -P",
        worker_command="quakecube.studies.cluster.job",
        worker_extra_args=[shlex.quote(argument) for argument in arguments],
        # Not None, which would let dask's own settings choose an interface.
        interface="",
        job_extra_directives=directives,
        job_script_prologue=spec.prologue,
        **own,
    )
    return str(job.job_script())
