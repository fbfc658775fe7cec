"""Shares the GPUs and cores of this machine among worker processes."""

import ctypes
import os
import subprocess
import sys
from importlib.util import find_spec
from typing import NamedTuple

from gpukern.backends import GPU_START_SECONDS, BackendError
from quakecube.studies.cluster.balance import GPU_IN_CORES
from quakecube.studies.cluster.cluster_file import Cuda
from quakecube.studies.errors import InputError

# The kernels release the GIL, but the code around them holds it for about this share of a block.
# That limits what the threads of one process can do, and costs even two of them a little.
_GIL_SHARE = 0.3
_LEAST_GIL_LOSS = 0.04
_PROCESS_START_SECONDS = 3.0
_PROCESS_BYTES = 1e9
# One thread stores a block while the other feeds the GPU.
_THREADS_FOR_A_GPU = 2
_COUNTING_SECONDS = 120
_COUNT_GPUS = "import cupy; print(cupy.cuda.runtime.getDeviceCount())"


class Slot(NamedTuple):
    """One worker process."""

    threads: int
    # Its CUDA_VISIBLE_DEVICES: one GPU, or "" for none. None leaves the variable as it is.
    gpu: str | None = None

    def environment(self) -> dict[str, str]:
        environment = _gpu_environment()
        environment |= {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
        if self.gpu is not None:
            environment["CUDA_VISIBLE_DEVICES"] = self.gpu
        return environment


def _gpu_environment() -> dict[str, str]:
    """In the order of the bus, GPUs have the numbers that nvidia-smi and the queues give them."""
    return {"CUDA_DEVICE_ORDER": "PCI_BUS_ID", **os.environ}


def might_have_gpus() -> bool:
    """Whether CuPy and a driver are there. Loading the driver's library creates no context."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return "cupy" in sys.modules or find_spec("cupy") is not None


def visible_gpus() -> list[str]:
    """What CUDA_VISIBLE_DEVICES would call each GPU that this process may use.

    Another process counts them, so that CUDA is never started in the user's.
    """
    command = [sys.executable, "-P", "-c", _COUNT_GPUS]
    try:
        answer = subprocess.run(
            command,
            env=_gpu_environment(),
            capture_output=True,
            text=True,
            timeout=_COUNTING_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise BackendError(f"CUDA did not count its GPUs within {_COUNTING_SECONDS} s") from None
    if answer.returncode:
        cause = answer.stderr.strip().rpartition("\n")[2]
        raise BackendError(f"no GPU can be used here ({cause}); 'quakecube doctor' says more")
    count = int(answer.stdout.split()[-1])
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    names = [str(n) for n in range(count)] if listed is None else listed.split(",")
    if not count:
        raise BackendError("no GPU is visible here; check CUDA_VISIBLE_DEVICES")
    return [name.strip() for name in names[:count]]


def cuda_slots(spec: Cuda) -> list[Slot]:
    """A process for each GPU of a cluster file. Its ``devices`` count the visible GPUs from 0."""
    gpus = visible_gpus()
    if spec.devices:
        if max(spec.devices) >= len(gpus):
            raise InputError(
                f"the cluster file asks for device {max(spec.devices)}, but the visible GPUs are "
                f"numbered 0 to {len(gpus) - 1}"
            )
        gpus = [gpus[device] for device in spec.devices]
    if (spec.workers or 0) > len(gpus):
        raise InputError(f"{spec.workers} workers need a GPU each, but there are {len(gpus)}")
    return [Slot(spec.threads, gpu) for gpu in gpus[: spec.workers]]


def gpu_pays(seconds: float, cores: int) -> bool:
    """Whether a GPU, with the time to start it, would finish sooner than the cores alone."""
    return _PROCESS_START_SECONDS + GPU_START_SECONDS + seconds / GPU_IN_CORES < seconds / cores


def default_slots(backend: str, seconds: float, cores: int) -> list[Slot]:
    """The processes for work that one core would take ``seconds`` for.

    A single slot with no GPU means threads of the user's own process.
    """
    gpus: list[str] = []
    if backend == "cupy":
        gpus = visible_gpus()
    elif backend == "auto" and gpu_pays(seconds, cores) and might_have_gpus():
        try:
            gpus = visible_gpus()
        except BackendError:
            # Each worker then says why it does not use CUDA.
            return _cpu_slots(seconds, cores, gpu=None)
    if not gpus:
        return _cpu_slots(seconds, cores)
    gpu_threads = max(1, min(_THREADS_FOR_A_GPU, cores // len(gpus)))
    slots = [Slot(gpu_threads, gpu) for gpu in gpus]
    spare_cores = cores - gpu_threads * len(gpus)
    if backend == "auto" and spare_cores > 0:
        slots += _cpu_slots(seconds, spare_cores)
    return slots


def _cpu_slots(seconds: float, cores: int, gpu: str | None = "") -> list[Slot]:
    """Share the cores evenly among as many processes as suit the work."""
    processes = _processes_for(seconds, cores)
    return [Slot((cores + place) // processes, gpu) for place in range(processes)]


def _processes_for(seconds: float, threads: int) -> int:
    """One, unless sharing the GIL would lose more time than starting a process for each thread."""
    lost_seconds = seconds * max(_GIL_SHARE - 1 / threads, _LEAST_GIL_LOSS)
    if lost_seconds < _PROCESS_START_SECONDS or threads == 1:
        return 1
    from distributed.system import MEMORY_LIMIT

    return max(1, min(threads, int(MEMORY_LIMIT // _PROCESS_BYTES)))
