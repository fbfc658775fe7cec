"""Faults that strike a real process at an exact step, however loaded the machine is.

An audit hook sees each file operation before it happens. This module imports nothing heavy,
because worker processes load it as they start.
"""

import fnmatch
import os
import signal
import sys
import threading
import time
from pathlib import Path

CHUNK, RECORD = "*.zarr/Saf/[0-9]*", "*.zarr/blocks/record/[0-9]*"


def on_rename(pattern, nth, action):
    """Call ``action`` before the nth file that matches is renamed into place."""
    seen, counting = [], threading.Lock()

    def hook(event, arguments):
        if event == "os.rename" and fnmatch.fnmatch(os.fspath(arguments[1]), pattern):
            with counting:
                seen.append(event)
                due = len(seen) == nth
            if due:
                action()

    sys.addaudithook(hook)


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def kill_at(pattern, nth):
    on_rename(pattern, nth, kill)


def interrupt_at(pattern, nth):
    """Ctrl-C, while a block that never ends is under way."""

    def interrupt():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        threading.Event().wait()

    signal.signal(signal.SIGINT, signal.default_int_handler)
    on_rename(pattern, nth, interrupt)


def pause_at(pattern, nth, folder):
    """Make the file ``paused``, and wait for the file ``go``."""

    def pause():
        Path(folder, "paused").touch()
        wait_for(Path(folder, "go").exists)

    on_rename(pattern, nth, pause)


def slow_down_at(pattern, seconds):
    """Each file that matches takes this much longer."""

    def hook(event, arguments):
        if event == "os.rename" and fnmatch.fnmatch(os.fspath(arguments[1]), pattern):
            time.sleep(seconds)

    sys.addaudithook(hook)


def limit_files_at(pattern, nth):
    """From then on, the kernel lets no file grow beyond a few bytes."""
    import resource

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    on_rename(pattern, nth, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20, most)))


def fill_disk_at(pattern, nth, ballast):
    def fill():
        room = os.statvfs(Path(ballast).parent)
        Path(ballast).write_bytes(bytes(room.f_bavail * room.f_frsize))

    on_rename(pattern, nth, fill)


def kill_one_worker_at(pattern, nth, marker, action=kill):
    """Of all the processes that are given this fault, the first to get that far dies."""

    def once():
        try:
            Path(marker).touch(exist_ok=False)
        except FileExistsError:
            return
        action()

    on_rename(pattern, nth, once)


def hang_one_worker_at(pattern, nth, marker):
    kill_one_worker_at(pattern, nth, marker, threading.Event().wait)


def log_traffic(folder):
    """Note each pack that this process opens, and each address that it binds or connects to."""
    log = open(Path(folder, f"traffic-{os.getpid()}"), "a", buffering=1)  # noqa: SIM115

    def hook(event, arguments):
        if event == "open" and fnmatch.fnmatch(str(arguments[0]), "*/waves/[0-9]*"):
            log.write(f"wave {Path(arguments[0]).name}\n")
        elif event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple):
            log.write(f"{event} {arguments[1][0]}\n")

    sys.addaudithook(hook)


def read_traffic(folder):
    """For each process, its waves and its hosts."""
    logs = [file.read_text().splitlines() for file in Path(folder).glob("traffic-*")]
    return [
        tuple(
            [line.split(" ")[1] for line in log if line.startswith(k)] for k in ("wave", "socket")
        )
        for log in logs
    ]


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def pretend_gpus(count, failing=None):
    """CuPy is the stand-in, with so many GPUs. The one called ``failing`` has an ECC error as soon
    as it searches for peaks."""
    from gpukern.backends import FIRST_USE_CHECKS
    from support.host_cuda import CUDARuntimeError, HostCuPy

    device, visible = HostCuPy(), os.environ.get("CUDA_VISIBLE_DEVICES")
    device.cuda.runtime.getDeviceCount = lambda: (
        count if visible is None else len(visible.split(","))
    )
    device.properties["name"] = f"card {visible}".encode()
    sys.modules.update(cupy=device, cupyx=device.extras())
    # The self-check has tests of its own, and would take most of the time.
    FIRST_USE_CHECKS.clear()

    def fail(*arguments, **more):
        device.operate = fail
        raise CUDARuntimeError("cudaErrorECCUncorrectable")

    if failing is not None and visible == failing:
        device.RawModule = fail
