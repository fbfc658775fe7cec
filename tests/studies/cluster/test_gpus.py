"""Runs on several GPUs. Each is the stand-in for CuPy, in a real worker process."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
from distributed import Client, LocalCluster
from support.campaigns import assert_same_cube
from support.faults import wait_for

import quakecube as qc
from quakecube.studies.cluster import job, node
from quakecube.studies.cluster.balance import Balance
from quakecube.studies.cluster.cluster_file import Cuda
from quakecube.studies.cluster.node import Slot
from quakecube.studies.run import execute


@pytest.fixture
def gpus(monkeypatch):
    def have(*names):
        for module in (node, execute):
            monkeypatch.setattr(module, "might_have_gpus", lambda: bool(names))
        for module in (node, job):
            monkeypatch.setattr(module, "visible_gpus", lambda: list(names))

    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 3.5e9)
    return have


@pytest.mark.parametrize(
    ("names", "backend", "seconds", "cores", "slots"),
    [
        ("", "auto", 1, 10, [(10, "")]),
        ("", "auto", 1e4, 1, [(1, "")]),
        ("", "auto", 1e4, 10, [(3, ""), (3, ""), (4, "")]),
        ("57", "auto", 1e4, 6, [(2, "5"), (2, "7"), (1, ""), (1, "")]),
        ("57", "auto", 1e4, 1, [(1, "5"), (1, "7")]),
        ("57", "auto", 10, 2, [(2, "")]),
        ("57", "cupy", 1, 6, [(2, "5"), (2, "7")]),
        ("57", "numba", 1, 6, [(6, "")]),
    ],
)
def test_the_default_uses_every_gpu_and_the_spare_cores_where_that_pays(
    gpus, names, backend, seconds, cores, slots
):
    gpus(*names)
    assert node.default_slots(backend, seconds, cores) == slots


def test_devices_and_a_jobs_gpus_are_taken_from_the_visible_ones(gpus):
    gpus("4", "6", "GPU-1f")
    assert node.cuda_slots(Cuda(kind="cuda", devices=[2, 0])) == [(1, "GPU-1f"), (1, "4")]
    assert job.job_slots(2, 1, on_gpus=True) == [(1, "4"), (1, "6")]
    with pytest.raises(qc.InputError, match="numbered 0 to 2"):
        node.cuda_slots(Cuda(kind="cuda", devices=[3]))
    with pytest.raises(qc.BackendError, match="asked for 4 GPUs, but can see 3"):
        job.job_slots(4, 1, on_gpus=True)
    assert Slot(1, "6").environment()["CUDA_DEVICE_ORDER"] == "PCI_BUS_ID"


def test_a_cpu_takes_a_task_only_while_it_delays_nothing():
    balance = Balance(1000)
    assert balance.suits_a_cpu(5, gpus=1)
    assert not balance.suits_a_cpu(5, gpus=4)
    # These GPUs turn out to be worth ten cores each.
    balance.count_finished(True, 200, 29)
    assert balance.suits_a_cpu(5, gpus=4)
    balance.count_finished(True, 780, 78)
    assert not balance.suits_a_cpu(5, gpus=4)
    assert balance.suits_a_cpu(5, gpus=0)


def test_a_small_study_leaves_the_gpu_alone(cli, study, out, gpus):
    gpus("0")
    code, _, log = cli("run", study, "--out", out)
    assert (code, "the CPUs finish so small a study sooner" in log) == (0, True)


def write_cluster(folder, **keys):
    (folder / "cluster.yaml").write_text(json.dumps(keys))
    return folder / "cluster.yaml"


def test_a_gpu_that_was_asked_for_and_is_absent_is_an_error(cli, study, out, tmp_path, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    code, _, log = cli(
        "run", study, "--out", out, "--cluster", write_cluster(tmp_path, kind="cuda")
    )
    assert (code, "no GPU" in log, "Traceback" in log) == (2, True, False)


@pytest.mark.slow
def test_a_failed_gpu_is_ended_and_named_and_the_other_does_its_tasks(
    cli, study, out, undisturbed, tmp_path, in_new_processes, monkeypatch
):
    monkeypatch.setattr("quakecube.studies.run.plan._MOST_GPU_CELLS", 2)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3,5")
    in_new_processes(("pretend_gpus", 2, "5"))
    code, _, log = cli(
        "run", study, "--out", out, "--cluster", write_cluster(tmp_path, kind="cuda")
    )
    assert code == 0, log
    assert log.count("its GPU has failed") == 1
    assert "card 5 (sm_80): cudaErrorECCUncorrectable" in log
    assert_same_cube(out, undisturbed, rtol=1e-9)
    assert all("card 3" in name for name in json.loads(qc.open_cube(out).attrs["devices"]))


@pytest.mark.slow
def test_a_run_stops_when_its_only_gpu_fails(cli, study, out, in_new_processes):
    in_new_processes(("pretend_gpus", 1, "0"))
    code, _, log = cli("run", study, "--out", out, "--backend", "cupy")
    assert (code, "every GPU has failed" in log) == (1, True)


@pytest.mark.slow
def test_without_flags_the_cores_go_on_when_the_gpu_fails(
    cli, study, out, undisturbed, in_new_processes, gpus, monkeypatch
):
    gpus("0")
    for module in (node, execute):
        monkeypatch.setattr(module, "gpu_pays", lambda seconds, cores: True)
    in_new_processes(("pretend_gpus", 1, "0"))
    code, _, log = cli("run", study, "--out", out, "--workers", 2)
    assert (code, "its GPU has failed" in log) == (0, True)
    assert_same_cube(out, undisturbed, rtol=1e-9)


@pytest.mark.slow
def test_a_job_gives_each_worker_a_gpu_and_restarts_one_that_crashes(in_new_processes):
    def workers(client):
        return client.run(lambda: (os.environ["CUDA_VISIBLE_DEVICES"], os.getpid())).values()

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, processes=False, scheduler_port=0, **local) as cluster,
        Client(cluster) as client,
    ):
        in_new_processes(("pretend_gpus", 3))
        command = [sys.executable, "-m", job.__name__, cluster.scheduler_address, "--gpus"]
        command += ["--name", "j", "--nworkers", "2", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen(
            command, env=os.environ | {"CUDA_VISIBLE_DEVICES": "2,4,6"}
        ) as launcher:
            try:
                client.wait_for_workers(2, timeout=300)
                first = dict(workers(client))
                assert set(first) == {"2", "4"}
                os.kill(first["4"], signal.SIGKILL)
                wait_for(lambda: "j-2" in {w.name for w in cluster.scheduler.workers.values()})
                second = dict(workers(client))
            finally:
                launcher.terminate()
    assert (second["2"], set(second)) == (first["2"], {"2", "4"})
    wait_for(lambda: not any(map(psutil.pid_exists, second.values())), 30)


@pytest.mark.slow
def test_doctor_checks_every_gpu(cli, in_new_processes, gpus):
    gpus("3", "5")
    in_new_processes(("pretend_gpus", 2, "5"))
    code, out, _ = cli("doctor")
    first, second = out.split("GPU 5, ")
    assert code == 1
    assert ("card 3" in first, " ok " in first, "FAULTY" in first) == (True, True, False)
    assert "GPU 5 is FAULTY" in second
    assert "cudaErrorECCUncorrectable" in second
