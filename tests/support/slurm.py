"""A real SLURM queue of one node. ``.ci/queue`` gives it the private network that it needs."""

import os
import secrets
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support.faults import wait_for

PARTITION = "short"


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def _settings(folder):
    host = socket.gethostname().partition(".")[0]
    return {
        "ClusterName": "quakecube",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmUser": "root",
        "AuthInfo": f"socket={folder}/munge.socket",
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder,
        "SlurmctldPidFile": folder / "controller.pid",
        "SlurmdPidFile": folder / "node.pid",
        "MailProg": "/bin/true",
        # There may be no control groups, and fewer cores than the node claims.
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "SlurmdParameters": "config_overrides",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_Core",
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
        "KillWait": 2,
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000",
        "PartitionName": f"{PARTITION} Nodes={host} Default=YES MaxTime=2-00:00:00",
    }


@contextmanager
def running_queue(set_environment):
    """Start the daemons, and end them afterwards."""
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == []
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # getaddrinfo takes a host whose only address is 127.0.0.1 to have no IPv4 at all.
    subprocess.run(["ip", "address", "replace", "127.0.1.1/8", "dev", "lo"], check=True)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        log = stack.enter_context((folder / "daemons.log").open("wb"))

        def start(*command):
            daemon = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            stack.callback(daemon.kill)

        key = folder / "munge.key"
        key.touch(0o600)
        key.write_bytes(secrets.token_bytes(128))
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "--foreground", *(f"--{k}={folder}/munge.{v}" for k, v in files.items()))
        wait_for((folder / "munge.socket").exists, 30)

        lines = [f"{name}={value}\n" for name, value in _settings(folder).items()]
        (folder / "slurm.conf").write_text("".join(lines))
        set_environment("SLURM_CONF", os.fspath(folder / "slurm.conf"))
        start("slurmctld", "-D")
        start("slurmd", "-D")
        try:
            wait_for(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle", 60)
        except AssertionError:
            raise AssertionError((folder / "daemons.log").read_text()) from None
        yield
