"""Campaigns on a real SLURM queue. ``.ci/queue`` runs them."""

import json
import os
import re
import time

import pytest
from support.campaigns import BLOCKS, Run, arguments, assert_same_cube
from support.faults import RECORD, wait_for
from support.slurm import PARTITION, ask, running_queue

JOB = {"kind": "slurm", "jobs": 1, "cores": 1, "memory": "2 GB", "walltime": "1-00:00:00"}
pytestmark = pytest.mark.skipif(
    not os.environ.get("QUAKECUBE_PRIVATE_NETWORK"), reason="run it through .ci/queue"
)


@pytest.fixture(scope="module", autouse=True)
def queue():
    with pytest.MonkeyPatch.context() as patch, running_queue(patch.setenv):
        yield


@pytest.fixture
def out(tmp_path):
    return tmp_path / "100% of my results"


@pytest.fixture
def command(study, out, tmp_path):
    def with_cluster(**changes):
        (tmp_path / "cluster.yaml").write_text(json.dumps(JOB | changes))
        return arguments(study, out, "--cluster", tmp_path / "cluster.yaml")

    yield with_cluster
    wait_for(lambda: not ask("squeue", "--noheader"), 30)


def run_log(out):
    return (out / "logs/quakecube.log").read_text()


def test_jobs_that_die_as_they_start_end_the_run_with_their_log(cli, command, out, undisturbed):
    began = time.monotonic()
    code, _, log = cli(*command(prologue=["modul load python || exit 1"]))
    assert (code, time.monotonic() - began < 90) == (1, True)
    assert len(re.findall(r"Job \d+ ended before it could work: FAILED", log)) == 3
    assert "modul: command not found" in log
    assert "modul: command not found" in run_log(out)
    assert len(list(out.glob("logs/job-*.log"))) == 3

    assert cli(*command(queue=PARTITION))[0] == 0
    assert_same_cube(out, undisturbed)


def test_a_partition_that_does_not_exist_is_a_mistake_in_the_file(cli, command, out):
    code, _, log = cli(*command(queue="nonesuch"))
    assert (code, "nonesuch" in log, "cluster file" in log) == (2, True, True)
    assert not out.exists()


def test_a_waiting_job_is_shown_and_a_cancelled_one_is_replaced(
    cli, command, out, undisturbed, tmp_path, in_new_processes
):
    in_new_processes(("pause_at", RECORD, 3, str(tmp_path)))
    ask("scontrol", "update", f"PartitionName={PARTITION}", "State=DOWN")
    run = Run(command())
    try:
        first = wait_for(lambda: ask("squeue", "--noheader", "--format=%i"))
        wait_for(lambda: f"Waiting for workers. Job {first}: PENDING" in cli("info", out)[1], 60)
        ask("scontrol", "update", f"PartitionName={PARTITION}", "State=UP")
        wait_for((tmp_path / "paused").exists)
        assert f"in 2 of {BLOCKS} blocks, from 3 of 3 waves" in cli("info", out)[1]
        ask("scancel", first)
        wait_for(lambda: f"Job {first} has ended" in run_log(out), 60)
    finally:
        ask("scontrol", "update", f"PartitionName={PARTITION}", "State=UP")
        (tmp_path / "go").touch()
        code, log = run.result()
    assert code == 0, log
    assert_same_cube(out, undisturbed)


def test_a_campaign_outlasts_the_wall_time(cli, command, out, undisturbed, in_new_processes):
    """The prologue takes a third of each job's minute, and the blocks take longer than the rest."""
    in_new_processes(("slow_down_at", RECORD, 3))
    code, _, log = cli(*command(walltime="0:01:00", prologue=["sleep 20"]))
    assert code == 0, log
    assert "is gone" not in log
    events = re.findall(r"Submitted job|retires before", run_log(out))
    assert events[:3] == ["Submitted job", "Submitted job", "retires before"]
    assert "TIMEOUT" not in ask("squeue", "--noheader", "--states=all", "--format=%T")
    assert_same_cube(out, undisturbed)


def test_a_block_that_the_wall_time_kills_is_not_blamed(
    cli, command, out, undisturbed, tmp_path, in_new_processes, monkeypatch
):
    monkeypatch.setattr("quakecube.studies.cluster.retries._MOST_WORKER_DEATHS", 1)
    in_new_processes(("hang_one_worker_at", RECORD, 2, str(tmp_path / "hung")))
    code, _, log = cli(*command(walltime="0:01:00"))
    assert code == 0, log
    assert "is gone; its tasks will be done again" in log
    assert "DUE TO TIME LIMIT" in "".join(file.read_text() for file in out.glob("logs/job-*"))
    assert_same_cube(out, undisturbed)
