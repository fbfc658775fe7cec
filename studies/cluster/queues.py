"""The commands of SLURM, PBS and SGE: submit a job, list jobs, cancel jobs."""

import getpass
import re
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from quakecube.studies.cluster.cluster_file import Batch, seconds_of
from quakecube.studies.errors import InputError

_ANSWER_SECONDS = 60
# A refusal that can end by itself. Any other is a mistake in the cluster file.
_TEMPORARY_REFUSAL = re.compile(
    r"unable to contact|cannot connect|connection refused|timed out|temporar|try again"
    r"|submit ?job|submit limit|number of jobs|jobs are allowed|limit of jobs",
    re.IGNORECASE,
)
# A header line that says where the log goes: "--output=logs/%j.log" or "-o logs".
_OWN_LOG = re.compile(r"(?:--output[= ]|-o ?)\s*(\S+)")
_SLURM_RUNNING = {"RUNNING", "SUSPENDED", "STOPPED", "SIGNALING", "RESIZING"}
_SLURM_ENDED = {
    *("COMPLETING", "COMPLETED", "CANCELLED", "FAILED", "TIMEOUT", "PREEMPTED"),
    *("NODE_FAIL", "BOOT_FAIL", "DEADLINE", "OUT_OF_MEMORY", "REVOKED", "SPECIAL_EXIT"),
}

Phase = Literal["waiting", "running", "ended"]


@dataclass(frozen=True)
class JobState:
    phase: Phase
    words: str  # as the queue says it
    seconds_left: int | None = None


class Refused(Exception):
    """The queue did not take a job."""

    @property
    def is_temporary(self) -> bool:
        return bool(_TEMPORARY_REFUSAL.search(str(self)))


def _call(command: Sequence[str]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=_ANSWER_SECONDS,
        check=False,
    )


class Queue:
    """``logs`` is the folder for the jobs' logs, unless a directive names another place."""

    def __init__(self, spec: Batch, logs: Path) -> None:
        self._kind = spec.kind
        self._logs = logs.absolute()
        own = [match[1] for line in spec.directives if (match := _OWN_LOG.match(line))]
        self._own_log = own[-1] if own else None

    def submit(self, script: str) -> str:
        """Submit a job script, and return the job's id."""
        if self._kind == "slurm":
            folder = str(self._logs).replace("%", "%%")
            program = "sbatch"
            log_options = [f"--output={folder}/job-%j.log"]
        else:
            join = "oe" if self._kind == "pbs" else "y"
            program = "qsub"
            log_options = ["-o", f"{self._logs}/", "-j", join]
        if self._own_log:
            log_options = []
        with tempfile.TemporaryDirectory() as temporary:
            file = Path(temporary, "quakecube.sh")
            file.write_text(script, encoding="utf-8")
            try:
                answer = _call([program, *log_options, str(file)])
            except FileNotFoundError:
                raise InputError(
                    f"there is no '{program}' here; run on a node that can submit jobs"
                ) from None
            except subprocess.TimeoutExpired:
                raise Refused(f"{program} timed out") from None
        last_line = answer.stdout.strip().rpartition("\n")[2]
        number = re.search(r"\d+", last_line)
        if answer.returncode or not number:
            words = " ".join((answer.stderr or answer.stdout).split())
            raise Refused(f"{program} refused a job: {words}")
        return number[0]

    def states(self) -> dict[str, JobState] | None:
        """Each of the user's jobs that the queue still lists; None if it does not answer."""
        try:
            if self._kind == "slurm":
                options = ["--noheader", "--all", "--states=all", "--format=%i|%T|%L|%r"]
                answer = _call(["squeue", *options, f"--user={getpass.getuser()}"])
            else:
                answer = _call(["qstat", "-u", getpass.getuser()])
        except (OSError, KeyError, subprocess.TimeoutExpired):
            return None
        if answer.returncode:
            return None
        read = {"slurm": _slurm_state, "pbs": _pbs_state, "sge": _sge_state}[self._kind]
        states = {}
        for line in answer.stdout.splitlines():
            # A job's line starts with its id: "12 " in SGE, "12." in PBS and "12|" in SLURM.
            if number := re.match(r"\s*(\d+)[\s.|]", line):
                with suppress(IndexError, ValueError):
                    states[number[1]] = read(line)
        return states

    def cancel(self, ids: Sequence[str]) -> None:
        if ids:
            with suppress(OSError, subprocess.TimeoutExpired):
                _call(["scancel" if self._kind == "slurm" else "qdel", *ids])

    def log_of(self, job_id: str) -> Path | None:
        if self._own_log:
            file = Path(re.sub("%[jJ]", job_id, self._own_log).replace("%x", "quakecube"))
            if file.is_file():
                return file
        folder = Path(self._own_log or self._logs)
        # SLURM's is job-12.log, PBS's 12.server.OU, and SGE's quakecube.o12.
        name = re.compile(rf"job-{job_id}\.log|{job_id}\..*OU|.*\.o{job_id}")
        return next((file for file in folder.glob("*") if name.fullmatch(file.name)), None)


def _slurm_state(line: str) -> JobState:
    """From ``12|PENDING|4:00:00|Priority``."""
    _, state, left, reason = line.strip().split("|", 3)
    words = state if reason in ("None", "") else f"{state} ({reason})"
    if state in _SLURM_RUNNING:
        is_time = re.fullmatch(r"(\d+-)?[\d:]+", left)
        return JobState("running", words, seconds_of(left) if is_time else None)
    return JobState("ended" if state in _SLURM_ENDED else "waiting", words)


def _pbs_state(line: str) -> JobState:
    """From ``12.server  user  workq  quakecube  --  1  8  4gb  02:00  Q  --``."""
    state = line.split()[-2]
    # PBS copies a job's log while the job is in the state E.
    if state in ("R", "S", "E"):
        return JobState("running", state)
    return JobState("ended" if state in ("C", "F") else "waiting", state)


def _sge_state(line: str) -> JobState:
    """From ``12  0.5  quakecube  user  qw  01/02/2026 10:00:00  8``."""
    state = line.split()[4]
    if "E" in state or "d" in state:
        return JobState("ended", state)
    return JobState("waiting" if "q" in state else "running", state)
