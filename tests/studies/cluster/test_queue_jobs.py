"""Job scripts, and a queue whose commands are stand-ins that run each job on this machine."""

import json
import os
import shlex
import signal
import sys
from contextlib import suppress

import pytest
from support.campaigns import arguments, assert_same_cube
from support.faults import CHUNK, read_traffic

from quakecube.studies.cluster import queue_jobs
from quakecube.studies.shipped import CONFIGS

JOB = {"kind": "slurm", "jobs": 1, "cores": 1, "memory": "4 GB", "walltime": "1:00:00"}


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """Writes a cluster file. No command of a real queue can be found."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))

    def write(**changes):
        (tmp_path / "cluster.yaml").write_text(json.dumps(JOB | changes))
        return tmp_path / "cluster.yaml"

    return write


def stand_in(file, script):
    file.write_text(f"#!/bin/sh\n{script}\n")
    file.chmod(0o755)


def test_a_job_that_is_killed_is_replaced_and_all_are_cancelled(
    cli, study, out, undisturbed, cluster, tmp_path, in_new_processes, monkeypatch
):
    monkeypatch.setattr(queue_jobs, "_GONE_SECONDS", 0)
    in_new_processes(
        ("log_traffic", str(tmp_path)), ("kill_one_worker_at", CHUNK, 3, str(tmp_path / "killed"))
    )
    # With nothing to restart it, the death of the worker is the end of its job.
    stand_in(
        tmp_path / "bin/sbatch",
        "swap=s/quakecube.studies.cluster.job/distributed.cli.dask_worker/\n"
        """script=$(/bin/sed -e "$swap" -e 's/--nanny/--no-nanny/; s/.* -m /exec &/' "$2")\n"""
        '/bin/sh -c "$script" </dev/null >/dev/null 2>&1 &\n'
        f"echo $! >>'{tmp_path}/submitted'; echo Submitted batch job $!",
    )
    stand_in(tmp_path / "bin/scancel", f"echo $1 >>'{tmp_path}/cancelled'")
    try:
        code, _, log = cli(*arguments(study, out, "--cluster", cluster()))
    finally:
        submitted = (tmp_path / "submitted").read_text().split()
        with suppress(ProcessLookupError):
            os.kill(int(submitted[-1]), signal.SIGKILL)
    assert code == 0, log
    assert "names no interface" in log
    assert len(submitted) == 2
    assert (tmp_path / "cancelled").read_text().split() == submitted
    assert {host for _, hosts in read_traffic(tmp_path) for host in hosts} == {"127.0.0.1"}
    assert_same_cube(out, undisturbed)


def test_a_queue_that_is_absent_or_refuses(cli, study, out, cluster, tmp_path):
    code, _, log = cli(*arguments(study, out, "--cluster", cluster()))
    assert (code, "there is no 'sbatch' here" in log) == (2, True)
    stand_in(tmp_path / "bin/sbatch", "echo invalid partition >&2; exit 1")
    code, _, log = cli(*arguments(study, out, "--cluster", cluster()))
    assert (code, "sbatch refused a job: invalid partition" in log) == (2, True)
    assert not out.exists()
    stand_in(tmp_path / "bin/sbatch", "echo Unable to contact slurm controller >&2; exit 1")
    assert cli(*arguments(study, out, "--cluster", cluster()))[0] == 1


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("slurm", ["#SBATCH --gres=gpu:4", "--cpus-per-task=8", " --gpus", "for GPUs"]),
        ("pbs", ["#PBS -l select=1:ncpus=32:mem=30518mb", "--nworkers 8", "walltime=2:00:00"]),
        ("sge", ["#$ -l m_mem_free=2G", "#$ -pe smp 8", "--nthreads 4", "--interface eth0"]),
    ],
)
def test_plan_prints_the_job_script(name, lines, cli, study, cluster):
    code, printed, _ = cli("plan", study, "--cluster", CONFIGS / f"clusters/{name}.yaml")
    assert code == 0
    assert [line for line in lines if line not in printed] == []


def test_paths_stay_single_words_in_a_job_script(cli, study, cluster, tmp_path):
    odd = tmp_path / "my key; $(true).pem"
    odd.touch()
    tls = dict.fromkeys(("ca_file", "cert", "key"), odd.name)
    file = cluster(tls=tls, python="/opt/my python")
    words = shlex.split(cli("plan", study, "--cluster", file)[1].splitlines()[-1])
    assert words[0] == "/opt/my python"
    for flag, value in {"--tls-key": str(odd), "--protocol": "tls", "--host": "127.0.0.1"}.items():
        assert words[words.index(flag) + 1] == value


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"kind": "slrum"}, "did you mean 'slurm'"),
        ({"queue": "gpu\necho"}, "queue: 'gpu\\necho' is not allowed"),
        ({"account": "a b"}, "account: 'a b' is not allowed"),
        ({"directives": ["-C a\necho"]}, "give one line"),
        ({"walltime": "90"}, "write hours, minutes, seconds"),
        ({"memory": "plenty"}, "write a size"),
        ({"cores": 6, "threads": 4}, "multiple of 'threads'"),
        ({"kind": "sge"}, "'resources'"),
        ({"job": 2}, "did you mean 'jobs'"),
        ({"tls": {"ca_file": "absent.pem"}}, "there is no file"),
        ({"tls": {"ca_file": "b.csv"}}, "no certificate for the client"),
        ({"tls": dict.fromkeys(("ca_file", "cert", "key"), "b.csv")}, "TLS files cannot be used"),
        ({"interface": "nonesuch0"}, "not a valid network interface"),
    ],
)
def test_a_bad_cluster_file(changes, said, cli, study, out, cluster):
    code, _, log = cli(*arguments(study, out, "--cluster", cluster(**changes)))
    assert code == 2
    assert said in log
    assert not out.exists()


def test_a_missing_extra_is_named(cli, study, cluster, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_jobqueue.slurm", None)
    code, _, log = cli("plan", study, "--cluster", cluster())
    assert (code, "'cluster' extra" in log) == (2, True)
