"""What the compiler and the real launch code say of the CUDA back end. No GPU is used.

Kernels run on the host, so the campaign is measured on a part of its waves and scaled up.
Every time of a device is an ESTIMATE; ``cuda_model`` has the assumptions.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import gpukern
from benchmarks.command import as_installed
from benchmarks.cuda_code import hot_loop
from benchmarks.cuda_model import (
    A100,
    EFFICIENCY,
    RTX_4090,
    Cost,
    arithmetic,
    lanes_at_work,
    run_study,
    seconds_outside_tasks,
    stand_in,
)
from benchmarks.harness import limit_verdict, print_table, verdict
from benchmarks.records import DT
from benchmarks.spectra import KANEKO, PAIRS
from gpukern.arguments import Array
from gpukern.cuda import chain, linear, runtime
from gpukern.cuda.tiles import choose_tiles
from gpukern.linear.modes import STIFF_ANGLE
from quakecube.studies.garbage import collect_garbage_rarely
from quakecube.studies.run.plan import plan_study
from quakecube.studies.study.definition import load_study

_WAVES, _GPUS = 1000, 8
# The motions that one GPU takes at once.
_PACK = 250
# The waves on which the host's time is measured, and on which instructions are counted.
_TIMED_WAVES, _COUNTED_WAVES = _PACK, 24
_LARGE_LAUNCH = 50_000
_REFINEMENT = ("list_spans", "list_steps", "search_steps", "finish_peaks")
_ARCHITECTURE = 80
_GRID = {name: values.tolist() for name, values in KANEKO.items()}
_ONE_CELL = {"Tb": 1, "hb": 0.05, "ha": 0.02, "gamma": 2}
# What runs before the first task. The user's process starts, and a second one counts the GPUs.
# Then the user's starts a scheduler, while the worker imports dask. The worker needs the scheduler
# before it goes on to its own imports and to the reference of its self-check.
_STARTING = {
    "command": """
from quakecube.cli import app
app.collect_garbage_rarely()
import quakecube.campaign, quakecube.studies.run.execute
""",
    "scheduler": """
import quakecube.studies.cluster.dispatch
from contextlib import ExitStack
from quakecube.studies.cluster import start
start._start_scheduler(start.Local(), ExitStack())
""",
    "count": "import cupy",
    "dask": """
from quakecube.studies.cluster import worker
worker.collect_garbage_rarely()
""",
    "check": """
import quakecube.studies.run.tasks
import cupy, numcodecs, scipy.optimize.elementwise
from gpukern.selfcheck import CHAIN_CASES, LINEAR_CASES
for case in LINEAR_CASES.values():
    case("numpy")
for case in CHAIN_CASES.values():
    case("numpy", "float64")
""",
}


def _campaign(waves: int, sites: list[str], grid: dict[str, Any]) -> dict[str, Any]:
    synthetic = {"target": {"kokuji": {"level": 2}}, "phases": {"random": waves, "seed": 1}}
    return {
        "kind": "floor_spectrum",
        "motions": [{"synthetic": synthetic}],
        "sites": sites,
        "grid": grid,
    }


def _coarse_pass() -> tuple[float, dict[str, int]]:
    """The instructions for a cell-step on Kaneko's grid, and the kernel's registers and spills."""
    from support.nvrtc import compile_for

    hb, ha = KANEKO["hb"].size, KANEKO["ha"].size
    ((shape, tiles),) = choose_tiles(np.array([(b, hb + a) for b in range(hb) for a in range(ha)]))
    options = runtime.options(np.dtype("float64"), linear.DEFINES)
    usage, cubin = compile_for(runtime.source("coarse.cu"), options, _ARCHITECTURE)
    return hot_loop(cubin, shape.kernel)[0] * len(tiles) / (hb * ha), usage[shape.kernel]


def _longest_launch(period: Array) -> float:
    """Seconds on an RTX 4090, for a batch of single oscillators that is as large as is allowed.

    The motion is a steady sine, so most steps are refined. A small batch runs under limits that
    are smaller in proportion, and its work is scaled up.
    """
    sine = np.sin(np.arange(1279) * 0.9)
    times = linear.MOST_STEPS / (sine.size * period.size)
    with (
        stand_in("count") as device,
        mock.patch.object(linear, "MOST_SUBSTEPS", int(linear.MOST_SUBSTEPS / times)),
    ):
        gpukern.oscillator_peaks([sine], DT, period, 0.2, responses=["Sa", "VE"], backend="cupy")
    return max(RTX_4090.seconds(_scaled(work, times)) for work in device.launches)


def _scaled(work: Any, times: float) -> Any:
    names = ("threads", "bytes", "slots64", "slots32")
    return replace(work, **{name: getattr(work, name) * times for name in names})


def _tasks_for_each_gpu() -> float:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "campaign.yaml")
        file.write_text(json.dumps(_campaign(_WAVES, ["bedrock", "soft"], _GRID)), encoding="utf-8")
        return plan_study(load_study(file), gpus=_GPUS).tasks / _GPUS


def _cpu_seconds(*steps: str) -> Array:
    """The time of each step of ``_STARTING``, when a new process takes them in turn."""
    clock = "\nimport time; print(time.process_time(), flush=True)\n"
    script = "".join(_STARTING[step] + clock for step in steps) + "import os; os._exit(0)"
    command = [sys.executable, "-c", script]
    runs = [subprocess.check_output(command, env=as_installed()).split() for _ in range(4)]
    return np.asarray(np.diff(np.array(runs, dtype=float), prepend=0).min(axis=0))


def _seconds_to_start() -> float:
    command, scheduler = _cpu_seconds("command", "scheduler")
    (count,) = _cpu_seconds("count")
    dask, check = _cpu_seconds("dask", "check")
    return float(command + count + max(scheduler, dask) + check)


def _full_size(cost: Cost) -> float:
    """A100 seconds for all waves. Launches are as many as in one pack, and so much larger."""
    packs = _WAVES / _PACK
    times = _WAVES / packs / _COUNTED_WAVES
    pack = Cost(moved=int(cost.moved * times), work=[_scaled(work, times) for work in cost.work])
    return packs * pack.device_seconds(A100)


def measure(peers: Path) -> None:
    rows = []

    def at_most(what: str, value: float, limit: float, form: str) -> None:
        rows.append((what, form.format(value), form.format(limit), limit_verdict(value, limit)))

    def at_least(what: str, value: float, limit: float, form: str) -> None:
        rows.append((what, form.format(value), form.format(limit), verdict(value, limit)))

    run_study(_campaign(1, ["soft"], _GRID), "fast")  # imports and compiles
    collect_garbage_rarely()  # as the command and its workers do
    large = {**_GRID, "Tb": {"log": [0.2, 4], "count": 26}}
    study = {"kind": "floor_spectrum", "motions": [{"collection": "p695-farfield"}], "grid": large}
    _, blocks, stored = run_study(study, "fast")
    per_cell = blocks.host_seconds / (44 * 26 * 6 * 4 * 101)
    at_most("Host CPU for each cell of a large floor study", per_cell * 1e9, 100, "{:.0f} ns")
    at_most("Bytes downloaded for each stored float64", blocks.downloaded / stored, 9, "{:.2f}")

    bedrock = run_study(_campaign(_TIMED_WAVES, ["bedrock"], _ONE_CELL), "fast")[0].host_seconds
    both = run_study(_campaign(_TIMED_WAVES, ["bedrock", "soft"], _ONE_CELL), "fast")[0]
    at_most("Host CPU for each wave", bedrock / _TIMED_WAVES * 1e3, 5, "{:.1f} ms")
    column = (both.host_seconds - bedrock) / _TIMED_WAVES
    at_most("Host CPU for each wave on a column", column * 1e3, 5, "{:.1f} ms")

    start = _seconds_to_start()
    every_wave = _campaign(_WAVES, ["bedrock", "soft"], _ONE_CELL)
    outside_tasks = min(seconds_outside_tasks(every_wave) for _ in range(2))

    instructions, usage = _coarse_pass()
    at_most("Floating-point instructions a cell-step, coarse pass", instructions, 12, "{:.1f}")
    at_most("  its registers", usage["registers"], 128, "{}")
    at_most("  its spills (bytes)", usage["spills"], 0, "{}")

    waves, blocks, _ = run_study(_campaign(_COUNTED_WAVES, ["bedrock", "soft"], _GRID), "count")
    work = waves.work + blocks.work
    refinement = [one for one in work if one.name in _REFINEMENT]
    at_least("Lanes at work in refinement", lanes_at_work(refinement), 0.75, "{:.0%}")
    share = arithmetic(one for one in work if one.threads >= _LARGE_LAUNCH) / arithmetic(work)
    at_least(f"Arithmetic in launches of {_LARGE_LAUNCH:,} threads or more", share, 0.9, "{:.0%}")
    at_least(f"Tasks for each of {_GPUS} GPUs", _tasks_for_each_gpu(), 4, "{:.1f}")
    stiff = np.geomspace(DT, 2 * np.pi * DT / STIFF_ANGLE, 256)
    longest = max(_longest_launch(stiff), _longest_launch(np.geomspace(DT / 8, DT / 6, 256)))
    at_most("Longest linear launch on an RTX 4090, ESTIMATED", longest, 1, "{:.2f} s")
    # The chains' launches are sized from nominal rates, so the same efficiency applies.
    at_most(
        "Longest chain launch on an RTX 4090, ESTIMATED",
        chain.LAUNCH_SECONDS / EFFICIENCY,
        1,
        "{:.2f} s",
    )

    every_pass = arithmetic(blocks.work) / (2 * _COUNTED_WAVES * PAIRS * 12_001)
    on_waves, on_blocks = _full_size(waves), _full_size(blocks)
    host = both.host_seconds * _WAVES / _TIMED_WAVES + per_cell * 2 * _WAVES * PAIRS
    # The two threads of a worker share the GIL, and each waits for the device between its steps.
    device = on_waves + on_blocks
    total = start + outside_tasks + max(host, device, (host + device) / 2)
    at_most("The campaign on one A100, ESTIMATED", total, 10, "{:.1f} s")
    print_table(("measured with no device", "now", "reach", "verdict"), rows)
    print(
        f"The host's times are for {_TIMED_WAVES} waves, and the counts for {_COUNTED_WAVES}, "
        f"in place of {_WAVES:,}.\n"
        f"The campaign: {start:.1f} s to start, {outside_tasks:.1f} s to plan and to finish, "
        f"{host:.1f} s of host CPU in tasks, and on the device an "
        f"ESTIMATED {on_waves:.1f} s for waves and {on_blocks:.1f} s for blocks.\n"
        f"All passes together take {every_pass:.1f} floating-point instructions a cell-step: an "
        f"ESTIMATED {2 * _WAVES * PAIRS * 12_001 / on_blocks / 1e9:.0f} billion steps/s on an A100."
    )
