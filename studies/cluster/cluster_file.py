"""A cluster file: where a study runs."""

import os
import re
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from quakecube.studies.errors import InputError, suggest
from quakecube.studies.parsing.yaml_file import Entry, Section, load_yaml, spelled
from quakecube.studies.shipped import CONFIGS


def _matching(pattern: str, advice: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text!r:.60} is not allowed; {advice}")
        return text

    return AfterValidator(check)


def _existing_file(text: str, info: ValidationInfo) -> str:
    path = Path((info.context or {})["folder"], Path(text).expanduser()).absolute()
    if not os.path.isfile(path):
        raise ValueError(f"there is no file {path}; paths are relative to the cluster file")
    return str(path)


# These go into a job script as they are, so they must not be able to start a line or a command.
Word = Annotated[str, _matching(r"\w[\w.,:=@+/-]*", "use letters, digits and . , : = @ + / - _")]
Line = Annotated[str, _matching(r"[^\x00-\x08\n-\x1f]+", "give one line in each entry of the list")]
File = Annotated[Line, AfterValidator(_existing_file)]
_MOST_WORKERS = 10_000
Count = Annotated[int, Field(ge=1, le=_MOST_WORKERS)]
Seconds = Annotated[float, Field(gt=0)]
_ROLES = ("client", "scheduler", "worker")


def core_count() -> int:
    """The cores that this process may use."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


def seconds_of(clock: str) -> int:
    """The seconds in ``1-02:03:04``, ``2:03:04`` or ``3:04``."""
    days, _, rest = clock.rpartition("-")
    seconds = 0
    for part in rest.split(":"):
        seconds = 60 * seconds + int(part)
    return seconds + int(timedelta(days=int(days or 0)).total_seconds())


class Tls(Section):
    """``cert`` and ``key`` serve each role that has none of its own."""

    ca_file: File
    cert: File | None = None
    key: File | None = None
    client_cert: File | None = None
    client_key: File | None = None
    scheduler_cert: File | None = None
    scheduler_key: File | None = None
    worker_cert: File | None = None
    worker_key: File | None = None

    def arguments(self) -> dict[str, Any]:
        """For dask's ``Security``."""
        arguments: dict[str, Any] = {"require_encryption": True, "tls_ca_file": self.ca_file}
        for role in _ROLES:
            prefix = f"{role}_" if getattr(self, f"{role}_cert") else ""
            cert = getattr(self, f"{prefix}cert")
            key = getattr(self, f"{prefix}key")
            arguments |= {f"tls_{role}_cert": cert, f"tls_{role}_key": key}
        return arguments


class _Common(Section):
    tls: Tls | None = None
    # How long to go without any worker before giving up (s).
    wait: Seconds = 3600

    @model_validator(mode="after")
    def _check_certificates(self) -> Self:
        roles = ("client",) if isinstance(self, Existing) else _ROLES
        for role in roles:
            if self.tls and not self.tls.arguments()[f"tls_{role}_cert"]:
                raise ValueError(f"tls has no certificate for the {role}; add 'cert' and 'key'")
        return self

    @property
    def security(self) -> dict[str, Any]:
        return self.tls.arguments() if self.tls else {}


class Existing(_Common):
    kind: Literal["existing"] = "existing"
    address: str


class Local(_Common):
    kind: Literal["local"] = "local"
    interface: Word | None = None
    workers: Count | None = None
    threads: Count = 1

    @property
    def processes(self) -> int:
        return self.workers or max(1, core_count() // self.threads)


class Cuda(_Common):
    kind: Literal["cuda"]
    interface: Word | None = None
    workers: Count | None = None
    threads: Count = 1
    devices: Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)] | None = None


class Batch(_Common):
    kind: Literal["slurm", "pbs", "sge"]
    wait: Seconds = 86_400
    interface: Word | None = None
    scheduler_interface: Word | None = None
    jobs: Count
    cores: Count
    memory: Annotated[
        str, _matching(r"(?=.*[1-9])\d+(\.\d+)? ?[MGT]i?B", "write a size such as 16 GB")
    ]
    walltime: Annotated[
        str,
        _matching(
            r"(?=.*[1-9])(\d{1,4}-)?\d+:[0-5]\d:[0-5]\d",
            "write hours, minutes, seconds, with any days in front: 4:00:00 or 1-00:00:00",
        ),
    ]
    threads: Count = 1
    gpus: Count | None = None
    queue: Word | None = None
    account: Word | Annotated[int, Field(ge=0)] | None = None
    resources: Word | None = None
    directives: list[Line] = Field(default_factory=list)
    prologue: list[Line] = Field(default_factory=list)
    python: Line | None = None

    @property
    def wall_seconds(self) -> int:
        return seconds_of(self.walltime)

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if self.cores % self.threads and not self.gpus:
            raise ValueError("'cores' must be a multiple of 'threads'")
        if self.kind == "slurm" and self.resources:
            raise ValueError("SLURM has no 'resources'; use 'directives'")
        if self.kind == "sge" and not self.resources:
            raise ValueError(
                "SGE sites name their resources themselves; ask for the memory and any GPUs "
                "in 'resources', such as m_mem_free=4G,gpu=1"
            )
        if self.scheduler_interface and not self.interface:
            raise ValueError("'scheduler_interface' needs the workers' 'interface' beside it")
        return self


Spec = Existing | Local | Cuda | Batch
_KINDS: dict[str, type[Spec]] = {
    "local": Local,
    "cuda": Cuda,
    "slurm": Batch,
    "pbs": Batch,
    "sge": Batch,
    "existing": Existing,
}


@dataclass(frozen=True)
class Default:
    """This machine, used as suits the study. ``threads`` is None for all cores."""

    threads: int | None = None


@dataclass(frozen=True)
class Borrowed:
    """The caller's own dask client or cluster, which the run leaves as it was."""

    client_or_cluster: Any


Where = Spec | Default | Borrowed


def expected_threads(where: Where) -> int:
    """The threads that a run will have once all its workers are there; 0 if that is not known."""
    if isinstance(where, Default):
        return where.threads or core_count()
    if isinstance(where, Local):
        return where.processes * where.threads
    if isinstance(where, Batch):
        job_threads = where.gpus * where.threads if where.gpus else where.cores
        return where.jobs * job_threads
    return 0


def expected_gpus(where: Where) -> int:
    """The GPUs that the cluster file asks for; 0 if it asks for none."""
    if isinstance(where, Batch):
        return where.jobs * (where.gpus or 0)
    if isinstance(where, Cuda):
        return where.workers or len(where.devices or ()) or 1
    return 0


def choose_cluster(workers: int | None, file: Any, scheduler: Any) -> Where:
    """Choose where to run. ``file`` or ``scheduler`` may also be a dask client or cluster."""
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= _MOST_WORKERS):
        raise InputError(
            f"workers must be a whole number from 1 to {_MOST_WORKERS:,}, not {workers}"
        )
    if file is not None and scheduler is not None:
        raise InputError("--cluster starts a cluster and --scheduler joins one; give only one")
    given = scheduler if file is None else file
    if given is not None and not isinstance(given, str | os.PathLike):
        return _borrowed(given, workers)
    spec: Spec
    if scheduler is not None:
        spec = Existing(address=str(scheduler))
    elif file is not None:
        spec = load_cluster(file)
    else:
        return Default(workers)
    if workers is None:
        return spec
    if isinstance(spec, Existing):
        raise InputError("a running cluster has its own workers; leave out --workers")
    key = "jobs" if isinstance(spec, Batch) else "workers"
    return spec.model_copy(update={key: workers})


def _borrowed(client_or_cluster: Any, workers: int | None) -> Borrowed:
    if not hasattr(type(client_or_cluster), "asynchronous"):
        raise InputError(
            f"{client_or_cluster!r:.60} is no cluster; give a cluster file, a scheduler's address, "
            "or a dask client or cluster"
        )
    if workers is not None:
        raise InputError("a running cluster has its own workers; leave out 'workers'")
    return Borrowed(client_or_cluster)


def load_cluster(file: str | os.PathLike[str]) -> Spec:
    if not os.path.isfile(file):
        raise InputError(f"{file}: no such cluster file; there are examples in {CONFIGS}/clusters")
    entry: Entry = load_yaml(Path(file))
    kind = entry.child("kind")
    if not isinstance(kind.value, str) or spelled(kind.value, _KINDS) not in _KINDS:
        problem = "is missing" if kind.value is None else f"{kind.value!r:.60} is unknown"
        raise kind.error(f"{problem}; {suggest(kind.value or '', _KINDS)}")
    return entry.parse(_KINDS[spelled(kind.value, _KINDS)])
