"""A whole ``quakecube run``, from the shell to the report, against the bare kernel × cores."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from dask.system import CPU_COUNT

from benchmarks.command import quakecube, write_study
from benchmarks.harness import print_table, verdict
from quakecube.studies.kinds.declaration import Block
from quakecube.studies.motions.motion import Motion
from quakecube.studies.motions.sources.collection import load_collection
from quakecube.studies.study.definition import Study, load_study

_MOTIONS = "p695-farfield"


def _study(file: Path, buildings: int) -> Path:
    grid = {
        "Tb": {"log": [0.2, 4], "count": buildings},
        "hb": [0.01, 0.02, 0.03, 0.05, 0.1, 0.2],
        "ha": [0.01, 0.02, 0.05, 0.1],
        "gamma": {"log": [0.1, 10], "count": 101},
    }
    return write_study(file, kind="floor_spectrum", motions=[{"collection": _MOTIONS}], grid=grid)


def _bare(study: Study, motions: list[Motion]) -> tuple[float, float]:
    """Wall and CPU seconds of the kernels in this thread, in memory, with nothing stored."""
    wall, cpu = time.perf_counter(), time.thread_time()
    for first in range(0, len(motions), 4):
        study.kind.compute(Block(motions[first : first + 4], study.grid, "numba"))
    return time.perf_counter() - wall, time.thread_time() - cpu


def measure(peers: Path, seconds: float = 32) -> None:
    """The study is sized so that the bare kernel on all cores would take ``seconds``."""
    motions = load_collection(_MOTIONS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small = load_study(_study(folder / "small.yaml", 4))
        quakecube("run", folder / "small.yaml", "--out", folder / "warm", "--backend", "numba")
        _bare(small, motions[:1])
        alone, cpu = _bare(small, motions)
        with ThreadPoolExecutor(CPU_COUNT) as pool:
            together = max(pool.map(lambda _: _bare(small, motions)[0], range(CPU_COUNT)))

        file = _study(folder / "study.yaml", max(2, round(4 * seconds * CPU_COUNT / cpu)))
        study = load_study(file)
        bare, bare_cpu = _bare(study, motions)
        run = quakecube("run", file, "--out", folder / "out", "--backend", "numba")

    share = bare / CPU_COUNT / run.seconds
    first, *_, last = run.when("cells:")
    print(f"Floor spectra of {len(motions)} records: {study.cells:,} cells, {CPU_COUNT} cores\n")
    print_table(
        ["", "seconds", "CPU seconds", "speed", ""],
        [
            ["bare kernel ÷ cores", f"{bare / CPU_COUNT:.1f}", f"{bare_cpu:.1f}", "100 %", ""],
            [
                "quakecube run",
                f"{run.seconds:.1f}",
                f"{run.cpu_seconds:.1f}",
                f"{100 * share:.0f} %",
                verdict(share, 0.85, 0.95),
            ],
            ["  imports, records, cluster, waves", f"{first:.1f}", "", "", ""],
            [
                "  blocks",
                f"{last - first:.1f}",
                "",
                f"{100 * bare / CPU_COUNT / (last - first):.0f} %",
                "",
            ],
            ["  report and exit", f"{run.seconds - last:.1f}", "", "", ""],
            ["bare kernel on all cores at once", "", "", f"{100 * alone / together:.0f} %", ""],
        ],
    )
