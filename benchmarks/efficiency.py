"""What a run costs beside its kernels: for large blocks, for many motions, and for a tiny study."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from dask.system import CPU_COUNT

from benchmarks.command import quakecube, write_study
from benchmarks.harness import limit_verdict, print_table, verdict
from quakecube.studies.cube.format import CUBE, read_layout
from quakecube.studies.cube.write import encode_block
from quakecube.studies.kinds.declaration import Block
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.sources.collection import load_collection
from quakecube.studies.run.tasks import checked_results
from quakecube.studies.study.definition import Study, load_study

_MOTIONS = "p695-farfield"
_MOTIONS_IN_A_CALL = 4
_IMPORTS = "import xarray, numba, distributed, zarr, matplotlib.figure"
_SHORT_SAMPLES = 200
_RECORD_SAMPLES = 3000
_DT = 0.02
_ENCODING_REPEATS = 9
_LEAST_BUILDINGS = 2

Row = list[str]


def _floor_study(file: Path, buildings: int) -> Path:
    grid = {
        "Tb": {"log": [0.2, 4], "count": buildings},
        "hb": [0.01, 0.02, 0.03, 0.05, 0.1, 0.2],
        "ha": [0.01, 0.02, 0.05, 0.1],
        "gamma": {"log": [0.1, 10], "count": 101},
    }
    return write_study(file, kind="floor_spectrum", motions=[{"collection": _MOTIONS}], grid=grid)


def _noise_study(folder: Path, motions: int, samples: int, periods: int) -> Path:
    folder.mkdir()
    rng = np.random.default_rng(0)
    for number in range(motions):
        acc = rng.normal(size=samples) * np.hanning(samples)
        np.savetxt(folder / f"{number}.txt", acc, "%.6f")
    return write_study(
        folder / "study.yaml",
        kind="response_spectrum",
        motions=[{"files": "*.txt", "units": "m/s2", "dt": _DT}],
        grid={"period": {"log": [0.1, 5], "count": periods}, "damping": 0.05},
    )


def _kernel_seconds(study: Study, motions: list[Motion]) -> tuple[float, float]:
    """Wall and CPU seconds of the kernels in this thread, in memory, with nothing stored."""
    wall = time.perf_counter()
    cpu = time.thread_time()
    for first in range(0, len(motions), _MOTIONS_IN_A_CALL):
        study.kind.compute(Block(motions[first : first + _MOTIONS_IN_A_CALL], study.grid, "numba"))
    return time.perf_counter() - wall, time.thread_time() - cpu


def _host_nanoseconds(study: Study, motions: list[Motion], out: Path) -> float:
    """The time for each cell to turn the kernels' result into a chunk with its checksum."""
    layout = read_layout(out / CUBE)
    region = layout.blocks.region(0)
    grid = {name: values[region[name]] for name, values in study.grid.items()}
    block = Block(motions[region["motion"]], grid, "numba")
    computed = study.kind.compute(block)
    times = []
    for _ in range(_ENCODING_REPEATS):
        start = time.thread_time()
        encode_block(layout, 0, checked_results(study.kind, block, computed), [{}])
        times.append(time.thread_time() - start)
    return 1e9 * min(times) / layout.blocks.cells(0)


def _blocks(folder: Path, cells: float) -> list[Row]:
    motions = load_collection(_MOTIONS)
    small = load_study(_floor_study(folder / "small.yaml", _LEAST_BUILDINGS))
    _kernel_seconds(small, motions[:1])  # loads the compiled kernels
    alone = _kernel_seconds(small, motions)[0]
    with ThreadPoolExecutor(CPU_COUNT) as pool:
        together = max(pool.map(lambda _: _kernel_seconds(small, motions)[0], range(CPU_COUNT)))

    buildings = round(_LEAST_BUILDINGS * cells / small.cells)
    file = _floor_study(folder / "study.yaml", max(_LEAST_BUILDINGS, buildings))
    study = load_study(file)
    kernel_wall, kernel_cpu = _kernel_seconds(study, motions)
    run = quakecube("run", file, "--out", folder / "out", "--backend", "numba", "--no-report")
    first, *_, last = run.when("cells:")
    share = kernel_wall / CPU_COUNT / (last - first)
    host = _host_nanoseconds(study, motions, folder / "out")
    return [
        [
            f"Blocks of {study.cells:,} cells ÷ (bare kernel × {CPU_COUNT} cores)",
            f"{share:.0%}",
            verdict(share, needed=0.9, aim=0.95),
        ],
        ["  the bare kernel itself, on all cores at once", f"{alone / together:.0%}", ""],
        [
            "  CPU time of the bare kernel ÷ the whole run",
            f"{kernel_cpu / run.cpu_seconds:.0%}",
            "",
        ],
        ["  from a kernel's result to its chunk, for a cell", f"{host:.0f} ns", ""],
    ]


def _many_motions(folder: Path, count: int) -> list[Row]:
    """``plan`` reads the records as ``run`` does, so the difference is the engine."""
    seconds = {}
    for motions in (1, count + 1):
        study = _noise_study(folder / f"motions-{motions}", motions, _SHORT_SAMPLES, periods=2)
        run = quakecube("run", study, "--out", folder / f"out-{motions}", "--no-report")
        seconds[motions] = np.array([run.cpu_seconds, quakecube("plan", study).cpu_seconds])
    whole, reading = 1000 * (seconds[count + 1] - seconds[1]) / count
    engine = whole - reading
    return [
        [
            f"Engine's CPU time for each of {count:,} short motions",
            f"{engine:.1f} ms",
            limit_verdict(engine, most=3, aim=1),
        ],
        ["  and reading its text file", f"{reading:.1f} ms", ""],
    ]


def _one_record(folder: Path, repeats: int = 5) -> list[Row]:
    study = _noise_study(folder / "one", 1, _RECORD_SAMPLES, periods=50)
    imports = []
    runs = []
    runs_without_report = []
    for repeat in range(repeats):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", _IMPORTS], check=True)
        imports.append(time.perf_counter() - start)
        runs.append(quakecube("run", study, "--out", folder / f"run-{repeat}").seconds)
        no_report = quakecube("run", study, "--out", folder / f"cube-{repeat}", "--no-report")
        runs_without_report.append(no_report.seconds)
    ratio = min(runs) / min(imports)
    return [
        [
            "One record and 50 periods ÷ the imports",
            f"{ratio:.2f}",
            limit_verdict(ratio, most=1.3, aim=1),
        ],
        ["  with --no-report", f"{min(runs_without_report) / min(imports):.2f}", ""],
    ]


def measure(peers: Path, cells: float = 1e7, motions: int = 5000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up = _floor_study(folder / "warm.yaml", _LEAST_BUILDINGS)
        quakecube("run", warm_up, "--out", folder / "warm", "--no-report")
        rows = [*_one_record(folder), *_many_motions(folder, motions), *_blocks(folder, cells)]
    print_table(["figure", "measured", ""], rows)
