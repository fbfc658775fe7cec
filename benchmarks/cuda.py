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
from quakecube.studies.motions.sources.collection import load_collection
from quakecube.studies.run.plan import plan_study
from quakecube.studies.study.definition import load_study

_WAVES = 1000
_WAVE_SAMPLES = 12_001
_SITES = ["bedrock", "soft"]
_GPUS = 8
# The records and the number of Tb of the large floor study.
_COLLECTION = "p695-farfield"
_LARGE_TB_COUNT = 26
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
        file.write_text(json.dumps(_campaign(_WAVES, _SITES, _GRID)), encoding="utf-8")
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


def _at_most(what: str, value: float, limit: float, form: str) -> tuple[str, ...]:
    return what, form.format(value), form.format(limit), limit_verdict(value, limit)


def _at_least(what: str, value: float, limit: float, form: str) -> tuple[str, ...]:
    return what, form.format(value), form.format(limit), verdict(value, limit)


def _cell_costs() -> tuple[float, float]:
    """In a large floor study: the host's seconds for a cell, and the bytes downloaded a number."""
    grid = {**_GRID, "Tb": {"log": [0.2, 4], "count": _LARGE_TB_COUNT}}
    study = {"kind": "floor_spectrum", "motions": [{"collection": _COLLECTION}], "grid": grid}
    _, blocks, stored = run_study(study, "fast")
    cells = len(load_collection(_COLLECTION)) * _LARGE_TB_COUNT * PAIRS / KANEKO["Tb"].size
    return blocks.host_seconds / cells, blocks.downloaded / stored


def _wave_seconds(sites: list[str]) -> float:
    """The host's time for one wave at all these sites."""
    waves, _, _ = run_study(_campaign(_TIMED_WAVES, sites, _ONE_CELL), "fast")
    return waves.host_seconds / _TIMED_WAVES


def _kernel_rows(work: list[Any]) -> list[tuple[str, ...]]:
    """``work`` has the launches and array operations of the campaign."""
    instructions, usage = _coarse_pass()
    lanes = lanes_at_work([one for one in work if one.name in _REFINEMENT])
    share = arithmetic(one for one in work if one.threads >= _LARGE_LAUNCH) / arithmetic(work)
    stiff = np.geomspace(DT, 2 * np.pi * DT / STIFF_ANGLE, 256)
    very_stiff = np.geomspace(DT / 8, DT / 6, 256)
    linear_launch = max(_longest_launch(stiff), _longest_launch(very_stiff))
    # The chains' launches are sized from nominal rates, so the same efficiency applies.
    chain_launch = chain.LAUNCH_SECONDS / EFFICIENCY
    return [
        _at_most(
            "Floating-point instructions a cell-step, coarse pass", instructions, 12, "{:.1f}"
        ),
        _at_most("  its registers", usage["registers"], 128, "{}"),
        _at_most("  its spills (bytes)", usage["spills"], 0, "{}"),
        _at_least("Lanes at work in refinement", lanes, 0.75, "{:.0%}"),
        _at_least(
            f"Arithmetic in launches of {_LARGE_LAUNCH:,} threads or more", share, 0.9, "{:.0%}"
        ),
        _at_least(f"Tasks for each of {_GPUS} GPUs", _tasks_for_each_gpu(), 4, "{:.1f}"),
        _at_most("Longest linear launch on an RTX 4090, ESTIMATED", linear_launch, 1, "{:.2f} s"),
        _at_most("Longest chain launch on an RTX 4090, ESTIMATED", chain_launch, 1, "{:.2f} s"),
    ]


def measure(peers: Path) -> None:
    run_study(_campaign(1, ["soft"], _GRID), "fast")  # imports and compiles
    collect_garbage_rarely()  # as the command and its workers do
    per_cell, bytes_each = _cell_costs()
    at_bedrock = _wave_seconds(["bedrock"])
    per_wave = _wave_seconds(_SITES)
    start = _seconds_to_start()
    outside_tasks = min(
        seconds_outside_tasks(_campaign(_WAVES, _SITES, _ONE_CELL)) for _ in range(2)
    )
    waves, blocks, _ = run_study(_campaign(_COUNTED_WAVES, _SITES, _GRID), "count")

    cells_per_wave = len(_SITES) * PAIRS
    host = _WAVES * (per_wave + per_cell * cells_per_wave)
    on_waves = _full_size(waves)
    on_blocks = _full_size(blocks)
    device = on_waves + on_blocks
    # The two threads of a worker share the GIL, and each waits for the device between its steps.
    total = start + outside_tasks + max(host, device, (host + device) / 2)
    rows = [
        _at_most("Host CPU for each cell of a large floor study", per_cell * 1e9, 100, "{:.0f} ns"),
        _at_most("Bytes downloaded for each stored float64", bytes_each, 9, "{:.2f}"),
        _at_most("Host CPU for each wave", at_bedrock * 1e3, 5, "{:.1f} ms"),
        _at_most(
            "Host CPU for each wave on a column", (per_wave - at_bedrock) * 1e3, 5, "{:.1f} ms"
        ),
        *_kernel_rows(waves.work + blocks.work),
        _at_most("The campaign on one A100, ESTIMATED", total, 10, "{:.1f} s"),
    ]
    print_table(("measured with no device", "now", "reach", "verdict"), rows)
    steps_per_wave = cells_per_wave * _WAVE_SAMPLES
    every_pass = arithmetic(blocks.work) / (_COUNTED_WAVES * steps_per_wave)
    print(
        f"The host's times are for {_TIMED_WAVES} waves, and the counts for {_COUNTED_WAVES}, "
        f"in place of {_WAVES:,}.\n"
        f"The campaign: {start:.1f} s to start, {outside_tasks:.1f} s to plan and to finish, "
        f"{host:.1f} s of host CPU in tasks, and on the device an "
        f"ESTIMATED {on_waves:.1f} s for waves and {on_blocks:.1f} s for blocks.\n"
        f"All passes together take {every_pass:.1f} floating-point instructions a cell-step: an "
        f"ESTIMATED {_WAVES * steps_per_wave / on_blocks / 1e9:.0f} billion steps/s on an A100."
    )
