"""Runs the real launch code on a stand-in for CuPy, and ESTIMATES a device's time from its work."""

import json
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import quakecube as qc
from gpukern import backends, cuda
from gpukern.cuda import runtime
from quakecube.studies.cube import write
from quakecube.studies.run import schedule, tasks
from quakecube.studies.sites.site_motions import excite_batch

sys.path.append(str(Path(__file__).parents[1] / "tests"))

# What we assume: the host's time for one call of CuPy, the device's for one launch, and the share
# of a card's nominal rates that code reaches.
CALL_SECONDS, LAUNCH_SECONDS, EFFICIENCY = 15e-6, 5e-6, 0.5


class Card(NamedTuple):
    """Nominal multiply-adds and bytes a second, and the threads that it takes to fill the card."""

    float64: float
    float32: float
    bandwidth: float
    threads: int

    def seconds(self, work: Any) -> float:
        arithmetic = work.slots64 / self.float64 + work.slots32 / self.float32
        arithmetic *= max(1, self.threads / max(work.threads, 32))
        return float(LAUNCH_SECONDS + max(arithmetic, work.bytes / self.bandwidth) / EFFICIENCY)


A100 = Card(4.85e12, 9.75e12, 1.555e12, 108 * 512)
RTX_4090 = Card(0.645e12, 41.3e12, 1.008e12, 128 * 512)
LINK_BANDWIDTH = 12e9


@contextmanager
def stand_in(build: str) -> Iterator[Any]:
    from support.host_cuda import HostCuPy

    device = HostCuPy(build)
    device.capacity = device.reported = 40 * 10**9
    modules = {"cupy": device, "cupyx": device.extras()}
    saved = {name: sys.modules.get(name) for name in modules}
    sys.modules.update(modules)
    runtime.module.cache_clear()
    try:
        with mock.patch.dict(backends._opened, {"cupy": cuda}):
            yield device
    finally:
        runtime.module.cache_clear()
        for name, module in saved.items():
            if module is None:
                del sys.modules[name]
            else:
                sys.modules[name] = module


@dataclass
class Cost:
    """What the tasks of one sort have cost."""

    host_seconds: float = 0  # measured, plus CALL_SECONDS for each call of CuPy
    moved: int = 0
    downloaded: int = 0
    work: list[Any] = field(default_factory=list)

    def device_seconds(self, card: Card) -> float:
        return sum(map(card.seconds, self.work)) + self.moved / LINK_BANDWIDTH


def _metered(task: Callable[..., Any], device: Any, cost: Cost) -> Callable[..., Any]:
    def host_clock() -> float:
        return float(time.thread_time() - device.seconds + CALL_SECONDS * device.calls)

    def call(*arguments: Any) -> Any:
        device.uploaded = device.downloaded = 0
        device.work, start = [], host_clock()
        result = task(*arguments)
        cost.host_seconds += host_clock() - start
        cost.moved += device.uploaded + device.downloaded
        cost.downloaded += device.downloaded
        cost.work += device.work
        return result

    return call


def _run(study: dict[str, Any], backend: str) -> int:
    """Run a study on one thread. Returns how many numbers its blocks store."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        file = Path(folder, "study.yaml")
        file.write_text(json.dumps(study), encoding="utf-8")
        cube = qc.run(
            file, Path(folder, "out"), backend=backend, workers=1, progress=False, report=False
        )
        return sum(cube[name].size for name in json.loads(cube.attrs["results"]))


def run_study(study: dict[str, Any], build: str) -> tuple[Cost, Cost, int]:
    """The cost of a study's waves and of its blocks, and the numbers that the blocks store."""
    waves, blocks = Cost(), Cost()
    with (
        stand_in(build) as device,
        mock.patch.object(tasks, "make_pack", _metered(tasks.make_pack, device, waves)),
        mock.patch.object(tasks, "compute_block", _metered(tasks.compute_block, device, blocks)),
        mock.patch("quakecube.studies.cluster.node.visible_gpus", list),
        # Only tasks that do a whole pack or block are metered.
        mock.patch.object(schedule, "part_tasks", side_effect=AssertionError),
    ):
        return waves, blocks, _run(study, "cupy")


def seconds_outside_tasks(study: dict[str, Any]) -> float:
    """CPU seconds to read and plan a study, to stack its facts, and to finish its cube.

    They do not depend on the waves, so the tasks repeat the first wave to save time.
    """
    finish = write.finish
    first: list[Any] = []
    finished = []

    def repeat_first(sources: Any, sites: Any, backend: str) -> list[Any]:
        first[:] = first or excite_batch(sources[:1], sites, backend)
        return first * len(sources)

    def finish_and_stop_clock(*arguments: Any) -> None:
        finish(*arguments)
        finished.append(time.thread_time())

    with (
        mock.patch.object(tasks, "excite_batch", repeat_first),
        mock.patch.object(write, "finish", finish_and_stop_clock),
    ):
        start = time.thread_time()
        _run(study, "numba")
    return finished[0] - start


def arithmetic(work: Iterable[Any]) -> float:
    return float(sum(one.float64 + one.float32 for one in work))


def lanes_at_work(work: list[Any]) -> float:
    """Floating-point instructions, over the places that their warps had for them."""
    return arithmetic(work) / float(sum(one.slots64 + one.slots32 for one in work))
