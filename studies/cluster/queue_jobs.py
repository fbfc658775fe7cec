"""Keeps workers running in the jobs of a batch queue."""

import os
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from quakecube.studies.cluster.cluster_file import Batch
from quakecube.studies.cluster.fleet import Fleet
from quakecube.studies.cluster.job_script import job_script
from quakecube.studies.cluster.queues import JobState, Queue, Refused
from quakecube.studies.cluster.work import Notes
from quakecube.studies.errors import RESUME, InputError, RunError

# A job whose workers have been away for this long has ended. Before, it may be restarting them.
_GONE_SECONDS = 60.0
# The queue is asked often just after a change, and seldom otherwise.
_ASK_SOON_SECONDS = 3.0
_ASK_SELDOM_SECONDS = 20.0
_RECENT_SECONDS = 60.0
# A queue may list a new job a little late.
_LISTING_SECONDS = 10.0
# Workers take no task in this share of the wall time, but within these bounds (s).
_RETIRING_SHARE = 0.1
_LEAST_RETIRING_SECONDS = 15.0
_MOST_RETIRING_SECONDS = 300.0
_MOST_FAILED_STARTS = 3
_MOST_JOBS_WITH_FAILED_GPUS = 3
_PAUSE_SECONDS = 60.0
# How much of a job's log, and how many job ids, a message shows.
_LOG_LINES = 15
_LOG_BYTES = 8192
_MOST_IDS = 8


@dataclass
class _Job:
    id: str
    submitted: float
    # The latest moment at which it had surely not started. Its wall time is counted from there.
    waited_until: float
    state: JobState = JobState("waiting", "submitted")  # noqa: RUF009 (it is frozen)
    deadline: float | None = None
    connected: float | None = None  # when its first worker answered
    last_answered: float = 0.0
    has_successor: bool = False
    gpu_has_failed: bool = False


class Jobs(Fleet):
    """Keeps ``spec.jobs`` jobs in the queue or at work.

    The run itself retires the workers, so that the time of the prologue counts.
    """

    def __init__(self, spec: Batch, address: str, notes: Notes, logs: Path) -> None:
        self._spec = spec
        self._address = address
        self._notes = notes
        self._logs = logs
        self._queue = Queue(spec, logs)
        self._jobs: dict[str, _Job] = {}  # by the name of its workers
        self._retiring: set[str] = set()
        self._serial = count()
        self._accepted = False
        self._queue_answers = False
        self._failed_starts: list[_Job] = []  # since a job last connected
        self._ended_by_gpus: list[_Job] = []  # since a job last worked until its wall time
        self._asked_at = time.monotonic()
        self._changed_at = self._asked_at
        self._paused_until = -float("inf")

    def is_retiring(self, worker: str) -> bool:
        name = _job_name(worker)
        return name in self._retiring or (
            name in self._jobs and time.monotonic() >= self._retires_at(self._jobs[name])
        )

    def remove_worker(self, worker: str, end: Callable[[], object]) -> None:
        if job := self._jobs.get(_job_name(worker)):
            job.gpu_has_failed = True
        end()

    def describe(self) -> str:
        by_state = defaultdict(list)
        for job in self._jobs.values():
            by_state[job.state.words].append(job.id)
        parts = [f"{_list_ids(ids)}: {words}" for words, ids in by_state.items()]
        return f"Job {'; job '.join(parts)}." if parts else ""

    def replace_lost(self, workers: Mapping[str, int]) -> None:
        now = time.monotonic()
        tasks: Counter[str] = Counter()
        for worker, held in workers.items():
            tasks[_job_name(worker)] += held
        self._ask_queue(now, tasks)
        for name, job in list(self._jobs.items()):
            if name in tasks:
                self._record_answer(job, now)
            self._end_if_due(name, job, now, tasks)
        if len(self._failed_starts) >= _MOST_FAILED_STARTS:
            self._stop_if_no_job_works(tasks)
        if len(self._ended_by_gpus) >= _MOST_JOBS_WITH_FAILED_GPUS and not tasks:
            ids = _list_ids([job.id for job in self._ended_by_gpus])
            raise RunError(
                f"the GPUs of jobs {ids} have failed; run 'quakecube doctor' in a job, or leave "
                f"their nodes out with 'directives' in the cluster file. {RESUME}"
            )
        self._submit_missing(now)

    def close(self) -> None:
        ids = [job.id for job in self._jobs.values()]
        self._jobs.clear()
        self._queue.cancel(ids)
        if ids:
            self._notes.log(f"Cancelled job {', '.join(ids)}, since the run ends.")

    def _retires_at(self, job: _Job) -> float:
        if job.deadline is None:
            return float("inf")
        wall = self._spec.wall_seconds
        margin = max(_RETIRING_SHARE * wall, _LEAST_RETIRING_SECONDS)
        return job.deadline - min(margin, _MOST_RETIRING_SECONDS, wall / 2)

    def _ask_queue(self, now: float, tasks: Mapping[str, int]) -> None:
        # The workers of a job have just come or gone.
        is_out_of_date = any(
            (job.state.phase == "running") != (name in tasks) for name, job in self._jobs.items()
        )
        is_changing = is_out_of_date or now - self._changed_at < _RECENT_SECONDS
        interval = _ASK_SOON_SECONDS if is_changing else _ASK_SELDOM_SECONDS
        if not self._jobs or now - self._asked_at < interval:
            return
        states = self._queue.states()
        self._asked_at = time.monotonic()
        self._queue_answers = states is not None
        if states is None:
            return
        for job in self._jobs.values():
            if job.id in states:
                self._set_state(job, states[job.id], now)
            elif now - job.submitted >= _LISTING_SECONDS:
                self._set_state(job, JobState("ended", "no longer in the queue"), now)

    def _set_state(self, job: _Job, state: JobState, now: float) -> None:
        if state.words != job.state.words and state.phase != "ended":
            self._notes.log(f"Job {job.id}: {state.words}")
        job.state = state
        if state.phase == "waiting":
            job.waited_until = now
        elif state.seconds_left is not None:
            job.deadline = now + state.seconds_left
        elif job.deadline is None:
            job.deadline = job.waited_until + self._spec.wall_seconds

    def _record_answer(self, job: _Job, now: float) -> None:
        job.last_answered = now
        if job.connected is not None:
            return
        job.connected = now
        if job.deadline is None:
            started = job.waited_until if self._queue_answers else now
            job.deadline = started + self._spec.wall_seconds
        self._notes.log(
            f"Job {job.id} has connected, {now - job.submitted:.0f} s after submission."
        )
        if self._has_worked(job):
            self._failed_starts.clear()

    def _has_worked(self, job: _Job) -> bool:
        return job.connected is not None and job.connected < self._retires_at(job)

    def _end_if_due(self, name: str, job: _Job, now: float, tasks: Mapping[str, int]) -> None:
        """Cancel and forget a job that has ended, has retired, or has lost its workers."""
        is_retiring = now >= self._retires_at(job)
        if is_retiring:
            self._retiring.add(name)
        if job.state.phase == "ended":
            cause = f"has ended: {job.state.words}"
        elif is_retiring and not tasks.get(name):
            cause = "retires before its wall time"
        elif job.connected is not None and now - job.last_answered > _GONE_SECONDS:
            cause = "has lost its workers"
        else:
            return
        del self._jobs[name]
        self._queue.cancel([job.id])
        self._changed_at = now
        self._count_ended(job, cause, is_retiring, now)

    def _count_ended(self, job: _Job, cause: str, is_retiring: bool, now: float) -> None:
        """Report the end of a job. After several failures, pause before submitting more."""
        if not self._has_worked(job):
            if is_retiring and job.state.phase != "ended":
                job.state = JobState("ended", "its start took the whole wall time")
            self._failed_starts.append(job)
            self._notes.note(f"Job {job.id} ended before it could work: {job.state.words}.")
            if len(self._failed_starts) >= _MOST_FAILED_STARTS:
                self._paused_until = now + _PAUSE_SECONDS
        elif is_retiring:
            self._ended_by_gpus.clear()
            self._notes.log(f"Job {job.id} {cause}.")
        else:
            self._notes.note(f"Job {job.id} {cause}. Another takes its place.")
            if job.gpu_has_failed:
                # The queue may give the same node to each new job.
                self._ended_by_gpus.append(job)
                if len(self._ended_by_gpus) >= _MOST_JOBS_WITH_FAILED_GPUS:
                    self._paused_until = now + _PAUSE_SECONDS

    def _stop_if_no_job_works(self, tasks: Mapping[str, int]) -> None:
        """A few bad nodes are no reason to stop while another job works, or may soon."""
        first = self._failed_starts[0]
        last = self._failed_starts[-1]
        may_still_connect = any(
            job.state.phase == "running" and job.submitted <= first.submitted
            for job in self._jobs.values()
        )
        if tasks or may_still_connect:
            return
        ids = _list_ids([job.id for job in self._failed_starts])
        raise RunError(
            f"jobs {ids} ended before they could work; check 'prologue', 'python', 'interface' and "
            f"'walltime' in the cluster file. {self._end_of_log(last)}\n{RESUME}"
        )

    def _end_of_log(self, job: _Job) -> str:
        if file := self._queue.log_of(job.id):
            with suppress(OSError), file.open("rb") as stream:
                stream.seek(max(0, stream.seek(0, os.SEEK_END) - _LOG_BYTES))
                lines = stream.read().decode(errors="replace").splitlines()[-_LOG_LINES:]
                if not lines:
                    return f"{file} is empty."
                return f"{file} ends with:" + "".join(f"\n  {line}" for line in lines)
        return f"Job {job.id} left no log in {self._logs}; can the nodes write there?"

    def _submit_missing(self, now: float) -> None:
        for job in self._jobs.values():
            if job.connected is not None:
                # A successor will need about as long to start as this job did.
                retires_at = self._retires_at(job)
                start_seconds = job.connected - job.submitted
                working_seconds = retires_at - job.connected
                if now >= retires_at - min(start_seconds, working_seconds / 2):
                    job.has_successor = True
        staying = [job for job in self._jobs.values() if not job.has_successor]
        for _ in range(self._spec.jobs - len(staying)):
            if now < self._paused_until:
                return
            self._submit(now)

    def _submit(self, now: float) -> None:
        name = f"quakecube-{next(self._serial)}"
        script = job_script(self._spec, self._address, name)
        self._logs.mkdir(exist_ok=True)
        try:
            job_id = self._queue.submit(script)
        except Refused as refusal:
            if self._accepted:
                self._notes.note(f"{refusal}. Trying again in {_PAUSE_SECONDS:.0f} s.")
                self._paused_until = now + _PAUSE_SECONDS
                return
            if refusal.is_temporary:
                raise RunError(f"{refusal}\n{RESUME}") from None
            raise InputError(
                f"{refusal}\nCorrect 'queue', 'account', 'directives' or the size of a job in the "
                "cluster file; 'quakecube plan STUDY --cluster FILE' prints the job script."
            ) from None
        self._accepted = True
        self._notes.open()
        self._changed_at = now
        self._jobs[name] = _Job(job_id, now, now)
        self._notes.note(f"Submitted job {job_id}.")


def _job_name(worker: str) -> str:
    """``quakecube-3`` from itself, or from ``quakecube-3-1``."""
    return "-".join(worker.split("-")[:2])


def _list_ids(ids: list[str]) -> str:
    more = f" and {len(ids) - _MOST_IDS:,} more" if len(ids) > _MOST_IDS else ""
    return ", ".join(ids[:_MOST_IDS]) + more
