"""Real schedulers and workers, all started here and all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import types
from collections import Counter
from contextlib import ExitStack

import psutil
import pytest
import scipy.linalg  # noqa: F401 (its BLAS must be loaded before the libraries are listed)
from distributed import Client, LocalCluster
from support.campaigns import BLOCKS, arguments, assert_same_cube
from support.faults import CHUNK, read_traffic, wait_for
from threadpoolctl import threadpool_info, threadpool_limits

import quakecube as qc
from gpukern import backends
from quakecube.studies.cluster import dispatch, node
from quakecube.studies.cluster import start as cluster
from quakecube.studies.cluster.cluster_file import Local
from quakecube.studies.cluster.processes import Processes
from quakecube.studies.cube.format import read_layout
from quakecube.studies.cube.read import load_cube
from quakecube.studies.errors import RunError
from quakecube.studies.run import tasks

HERE = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
FLAGS = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    """Starts one of dask's own commands, and ends it after the test."""
    with ExitStack() as stack:

        def command(role, *given, **environment):
            process = subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.dask_{role}", *FLAGS, *map(str, given)],
                env=os.environ | environment,
                stderr=subprocess.DEVNULL,
                cwd=tmp_path,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield command


@pytest.fixture
def nearby():
    """A running cluster with one worker, within this process."""
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        scheduler_kwargs={"dashboard": False},
        **HERE,
    ) as running:
        yield running


def write_cluster(folder, **content):
    (folder / "cluster.yaml").write_text(json.dumps(content))
    return folder / "cluster.yaml"


def test_mixed_workers_share_a_campaign_and_outlive_one_of_them(
    cli, study, out, undisturbed, tmp_path, start, in_new_processes, monkeypatch
):
    """The client can run no kernel; one worker has numba, and the other dies in its third block."""
    in_new_processes(("log_traffic", str(tmp_path)))
    (tmp_path / "frail.py").write_text(f"from support import faults\nfaults.kill_at({CHUNK!r}, 3)")
    # It takes no block further until the frail one is dead, so that both must have had work.
    (tmp_path / "patient.py").write_text(
        f"from support import faults\nfaults.pause_at({CHUNK!r}, 1, {str(tmp_path)!r})"
    )
    file = tmp_path / "scheduler.json"
    start("scheduler", "--port", 0, "--scheduler-file", file)
    common = "--scheduler-file", file, "--no-nanny", "--nthreads", 1, "--preload"
    start("worker", *common, "patient.py", CUDA_VISIBLE_DEVICES="")
    frail = start("worker", *common, "frail.py", CUDA_VISIBLE_DEVICES="", NUMBA_DISABLE_JIT="1")
    with Client(scheduler_file=str(file), set_as_default=False, timeout=300) as client:
        client.wait_for_workers(2)
        address = client.scheduler.address

    def watch():
        if frail.poll() is not None:
            (tmp_path / "go").touch()

    monkeypatch.setattr("quakecube.studies.run.execute._watcher", lambda *given: watch)
    monkeypatch.setattr(backends, "_open", lambda name: pytest.fail("the client opened a back end"))
    code, _, log = cli("run", study, "--out", out, "--scheduler", address)
    assert code == 0, log
    assert frail.poll() == -9
    assert "not numba: NUMBA_DISABLE_JIT is set" in log
    assert_same_cube(out, undisturbed, rtol=1e-9)

    layout = read_layout(out / "cube.zarr")
    makers = Counter(layout.record(number)[0]["backend"] for number in range(BLOCKS))
    assert makers == {"numpy": 2, "numba": BLOCKS - 2}
    assert qc.open_cube(out).attrs["backend"] == "numba, numpy"
    reads = [waves for waves, _ in read_traffic(tmp_path) if waves]
    assert len(reads) == 2
    # Twice in looking for it before it is written, then for its index and for its samples.
    assert all(max(Counter(packs).values()) <= 4 for packs in reads)


@pytest.mark.parametrize("given", ["client", "cluster"])
def test_the_callers_cluster_is_used_and_left_as_it_was(given, study, out, nearby, undisturbed):
    with Client(nearby) as client, threadpool_limits(2):
        own = client.submit(abs, -3)
        before = threadpool_info(), client.nthreads(), set(nearby.scheduler.clients)
        cluster = client if given == "client" else nearby
        qc.run(study, out, backend="numpy", cluster=cluster, progress=False)
        wait_for(lambda: set(nearby.scheduler.tasks) == {own.key}, 30)
        wait_for(lambda: set(nearby.scheduler.clients) == before[2], 30)
        assert (threadpool_info(), client.nthreads()) == before[:2]
        assert (own.result(), Client.current()) == (3, client)
    assert "Worker 0 on" in (out / "logs/quakecube.log").read_text()
    assert_same_cube(out, undisturbed)
    with pytest.raises(qc.InputError, match="is closed"):
        qc.run(study, out.with_name("other"), cluster=client)


def test_a_worker_of_another_version_is_refused(cli, study, out, nearby, monkeypatch):
    check_worker = tasks.check_worker
    monkeypatch.setattr(
        "quakecube.studies.run.execute.tasks",
        types.SimpleNamespace(check_worker=check_worker, RELEASE="9.9", COMPILING=""),
    )
    code, _, log = cli(*arguments(study, out, "--scheduler", nearby.scheduler_address))
    assert code == 2
    assert f"it runs quakecube {tasks.RELEASE}, not 9.9" in log
    assert not out.exists()


def test_a_worker_without_quakecube_is_refused(cli, study, out, nearby, start, tmp_path):
    (tmp_path / "quakecube.py").write_text("raise ModuleNotFoundError('no quakecube here')")
    start("worker", nearby.scheduler_address, "--no-nanny", "--nthreads", 1)
    wait_for(lambda: len(nearby.scheduler.workers) == 2)
    code, _, log = cli(*arguments(study, out, "--scheduler", nearby.scheduler_address))
    assert code == 2
    assert "cannot run this version of quakecube (no quakecube here)" in log
    assert not out.exists()


def test_a_worker_that_cannot_see_the_store_is_refused(cli, study, out, nearby, monkeypatch):
    put = tasks.replace_files
    monkeypatch.setattr(tasks, "replace_files", lambda files, _: put(files, out / "absent"))
    code, _, log = cli(*arguments(study, out, "--scheduler", nearby.scheduler_address))
    assert code == 2
    assert f"it cannot write to {out.resolve()}" in log


def test_a_back_end_that_workers_lack_is_an_error(cli, study, out, monkeypatch):
    monkeypatch.setitem(backends._opened, "cupy", "no CUDA device is visible")
    monkeypatch.setattr(node, "visible_gpus", list)
    with pytest.raises(qc.BackendError, match="no CUDA device is visible"):
        qc.run(study, out, backend="cupy", progress=False)
    assert not out.exists()


def test_a_lost_scheduler_ends_the_run(cli, study, out, nearby, undisturbed, monkeypatch):
    def advance(self, stage, amount):
        if stage == "cells" and nearby.status.name == "running":
            nearby.close()

    with monkeypatch.context() as patch:
        patch.setattr("quakecube.progress._Lines.advance", advance)
        code, _, log = cli(*arguments(study, out, "--scheduler", nearby.scheduler_address))
    assert code == 1
    assert "lost the scheduler" in log
    assert cli(*arguments(study, out))[0] == 0
    assert_same_cube(out, undisturbed)


def test_no_scheduler_and_no_workers(cli, study, out, nearby, monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        code, _, log = cli(*arguments(study, out, "--scheduler", address))
    assert (code, "cannot join a scheduler" in log) == (2, True)

    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 60)
    nearby.scale(0)
    wait_for(lambda: not nearby.scheduler.workers)
    file = write_cluster(tmp_path, kind="existing", address=nearby.scheduler_address, wait=0.1)
    code, _, log = cli(*arguments(study, out, "--cluster", file))
    assert (code, "no usable worker" in log) == (1, True)


def test_a_block_that_kills_every_worker_fails_alone(study, out, monkeypatch):
    """Each worker that starts on block 5 drops off the cluster, as a crash would make it."""
    from distributed import get_worker

    compute, deaths = tasks._compute, []

    def deadly(kind, block):
        if (block.motions[0].name, block.grid["Tb"][0], block.grid["gamma"][0]) == (
            "d.csv",
            0.3,
            2,
        ):
            worker = get_worker()
            deaths.append(worker.address)
            worker.loop.add_callback(worker.close, executor_wait=False)
            wait_for(lambda: worker.status.name == "closed")
            raise SystemError
        return compute(kind, block)

    monkeypatch.setattr(tasks, "_compute", deadly)
    monkeypatch.setattr(dispatch, "_POLL_SECONDS", 0.05)
    options = {"processes": False, "protocol": "tcp://", "scheduler_kwargs": {"dashboard": False}}
    with (
        LocalCluster(n_workers=4, threads_per_worker=1, **options, **HERE) as running,
        pytest.raises(RunError, match=r"1 task failed:\n  block 5 .*died 3 times"),
    ):
        qc.run(study, out, backend="numpy", scheduler=running.scheduler_address, progress=False)
    assert len(set(deaths)) == 3
    assert load_cube(out, partial=True).progress.finished_blocks == BLOCKS - 1


def test_a_script_with_no_main_guard_is_silent_and_stays_on_loopback(
    study, out, undisturbed, tmp_path, in_new_processes
):
    """With threads, and then with a worker process that talks TLS."""
    if not shutil.which("openssl"):
        pytest.skip("making a certificate needs openssl")
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -days 2"
    files = ["-keyout", tmp_path / "key.pem", "-out", tmp_path / "cert.pem"]
    subprocess.run(["openssl", *make.split(), *files], check=True, capture_output=True)
    tls = {"ca_file": "cert.pem", "cert": "cert.pem", "key": "key.pem"}
    write_cluster(tmp_path, kind="local", workers=1, tls=tls)
    in_new_processes(("log_traffic", str(tmp_path)))
    (tmp_path / "script.py").write_text(
        "import quakecube as qc\n"
        "from quakecube.studies.cluster import start as cluster\n"
        "from support.campaigns import simplify\n"
        "simplify(setattr)\n"
        "qc.run('study.yaml', 'out', backend='numpy', progress=False)\n"
        "connect = cluster.Processes.connect\n"
        "cluster.Processes.connect = lambda *given: print(given[1][:15]) or connect(*given)\n"
        "qc.run('study.yaml', 'tls', backend='numpy', progress=False, cluster='cluster.yaml')\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "tls://127.0.0.1\n", "")
    assert_same_cube(out, undisturbed)
    assert_same_cube(tmp_path / "tls", undisturbed)
    assert [set(hosts) for _, hosts in read_traffic(tmp_path)] == [{"127.0.0.1"}] * 2
    assert not any(psutil.pid_exists(int(log.name[8:])) for log in tmp_path.glob("traffic-*"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot watch a pipe")
def test_a_worker_does_not_wait_for_the_scheduler_of_a_killed_run(tmp_path):
    processes = Processes(Local(), [node.Slot(1)], tmp_path / "log", may_use_cpus=True)
    with ExitStack() as stack, socket.socket() as nobody_listens:
        stack.callback(processes.close)
        nobody_listens.bind(("127.0.0.1", 0))
        processes.start()
        processes.connect(f"tcp://127.0.0.1:{nobody_listens.getsockname()[1]}")
        ((_, worker),) = processes._running.values()
        worker.stdin.close()  # as the end of the run's process does
        assert worker.wait(50) == 0
    assert "Traceback" not in (tmp_path / "log").read_text()
