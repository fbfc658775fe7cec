"""The life of jobs, with a clock and a queue that the test controls."""

import subprocess
import types

import pytest

from quakecube.studies.cluster import queue_jobs, queues
from quakecube.studies.cluster.cluster_file import Batch
from quakecube.studies.cluster.queues import JobState
from quakecube.studies.cluster.retries import Retries, TrackedTask
from quakecube.studies.cluster.work import Failures, Task
from quakecube.studies.errors import RunError

JOB = {"kind": "slurm", "jobs": 1, "cores": 1, "memory": "4 GB", "walltime": "1:00:00"}
WAITING, RUNNING = JobState("waiting", "PENDING (Priority)"), JobState("running", "RUNNING")
NOTES = types.SimpleNamespace(note=str, log=str, open=str)


class Simulation:
    def __init__(self, monkeypatch, logs, **changes):
        self.now = 0.0
        self.listed, self.submitted, self.cancelled = {}, [], []
        monkeypatch.setattr(queue_jobs, "time", types.SimpleNamespace(monotonic=lambda: self.now))
        monkeypatch.setattr(queues.Queue, "submit", lambda _, script: self._submit())
        monkeypatch.setattr(queues.Queue, "states", lambda _: self.listed)
        monkeypatch.setattr(queues.Queue, "cancel", lambda _, ids: self.cancelled.extend(ids))
        monkeypatch.setattr(queue_jobs, "job_script", lambda *given: "")
        self.jobs = queue_jobs.Jobs(Batch(**JOB | changes), "address", NOTES, logs)

    def _submit(self):
        job_id = str(len(self.submitted))
        self.submitted.append(self.now)
        self.listed[job_id] = WAITING
        return job_id

    def run_until(self, moment, **tasks_by_job):
        while self.now < moment:
            self.jobs.replace_lost({f"quakecube-{k[3:]}-0": n for k, n in tasks_by_job.items()})
            self.now += 1


@pytest.mark.parametrize("gpus", [None, 2])
def test_workers_retire_in_time_after_a_long_wait_and_a_long_prologue(gpus, monkeypatch, tmp_path):
    queue = Simulation(monkeypatch, tmp_path, gpus=gpus)
    queue.run_until(400)
    assert queue.jobs.describe() == "Job 0: PENDING (Priority)."
    queue.listed["0"] = RUNNING
    queue.run_until(1000)
    # The wall time ends at 4,000 s, and the last 300 s are for the tasks that have begun.
    queue.run_until(3670, job0=1)
    assert not queue.jobs.is_retiring("quakecube-0-0")
    queue.run_until(3701, job0=1)
    assert queue.jobs.is_retiring("quakecube-0-0")
    assert queue.submitted == [0, pytest.approx(3700 - 1000, abs=25)]
    assert not queue.cancelled
    queue.run_until(3702, job0=0)
    assert (queue.cancelled, len(queue.submitted)) == (["0"], 2)


def test_a_prologue_that_takes_the_whole_wall_time_is_a_failed_start(monkeypatch, tmp_path):
    queue = Simulation(monkeypatch, tmp_path, walltime="0:05:00")

    def start_three_jobs():
        for job in "012":
            queue.run_until(queue.now + 1)
            queue.listed[job] = RUNNING
            queue.run_until(queue.now + 290)

    with pytest.raises(RunError, match="jobs 0, 1, 2 ended before they could work"):
        start_three_jobs()


def test_jobs_whose_gpus_fail_are_not_replaced_for_ever(monkeypatch, tmp_path):
    queue = Simulation(monkeypatch, tmp_path, gpus=1)

    def lose_the_gpu(job):
        queue.run_until(queue.now + 1)
        queue.listed[job] = RUNNING
        queue.run_until(queue.now + 30, **{f"job{job}": 1})
        queue.jobs.remove_worker(f"quakecube-{job}-0", end=str)
        queue.listed[job] = JobState("ended", "COMPLETED")
        queue.run_until(queue.now + 30)

    lose_the_gpu("0")
    lose_the_gpu("1")
    with pytest.raises(RunError, match="the GPUs of jobs 0, 1, 2 have failed"):
        lose_the_gpu("2")
    assert len(queue.submitted) == 3


def test_bad_nodes_do_not_stop_a_run_that_has_a_worker(monkeypatch, tmp_path):
    queue = Simulation(monkeypatch, tmp_path, jobs=5)
    queue.run_until(1)
    queue.listed |= {"0": RUNNING} | dict.fromkeys("1234", JobState("ended", "NODE_FAIL"))
    queue.run_until(30)
    queue.run_until(100, job0=1)
    assert (queue.cancelled, len(queue.submitted)) == (list("1234"), 9)


@pytest.mark.parametrize(
    ("kind", "listing", "expected"),
    [
        (
            "slurm",
            "7|RUNNING|1-00:00:05|None\n8|PENDING|4:00|Priority\n9|TIMEOUT|0:00|TimeLimit\n",
            {"7": ("running", 86405), "8": ("waiting", None), "9": ("ended", None)},
        ),
        (
            "pbs",
            "head:\nJob ID  Username Queue Jobname SessID NDS TSK Memory Time S Time\n---- ----\n"
            "7.head  me workq quakecube 311 1 8 4gb 02:00 R 00:10\n"
            "8.head  me workq quakecube --  1 8 4gb 02:00 Q --\n",
            {"7": ("running", None), "8": ("waiting", None)},
        ),
        (
            "sge",
            "job-ID prior name user state submit/start at queue slots\n-----\n"
            "   7 0.5 quakecube me r   01/02/2026 10:00:00 all.q@n1 8\n"
            "   8 0.0 quakecube me qw  01/02/2026 10:00:00 8\n"
            "   9 0.0 quakecube me Eqw 01/02/2026 10:00:00 8\n",
            {"7": ("running", None), "8": ("waiting", None), "9": ("ended", None)},
        ),
    ],
)
def test_the_listing_of_each_queue(kind, listing, expected, monkeypatch, tmp_path):
    monkeypatch.setattr(
        queues, "_call", lambda words: subprocess.CompletedProcess(words, 0, listing)
    )
    spec = Batch(**JOB | {"kind": kind, "resources": None if kind == "slurm" else "mem=1G"})
    states = queues.Queue(spec, tmp_path).states()
    assert {job: (state.phase, state.seconds_left) for job, state in states.items()} == expected


def test_a_wall_time_does_not_count_against_a_task_while_others_finish():
    failures = Failures(NOTES)
    retries = Retries(failures)
    lost = TrackedTask(Task(str, lambda: "block 5", str))
    for _ in range(10):
        retries.count_finished()
        assert retries.count_loss(lost, at_wall_time=True)
    failures.check()
    assert not lost.must_run_alone
    assert retries.count_loss(lost, at_wall_time=True)
    assert retries.count_loss(lost, at_wall_time=True)
    with pytest.raises(RunError, match="such as block 5; raise 'walltime'"):
        retries.count_loss(lost, at_wall_time=True)
