"""Time and memory as a study grows to 10⁸ cells, and ``plan`` for 10¹⁰."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.command import quakecube, write_study
from benchmarks.harness import limit_verdict, print_table

# Records are short and peaks are read at their samples, so that the kernels take little time.
_SAMPLES = 32
_DT = 0.02
_CELLS_OF_A_MOTION = 10**5
_GB = 1e9


def _study(folder: Path, motions: int, periods: int = 100) -> Path:
    """With 100 periods, a motion has 10⁵ cells. ``rd`` fits the tenth that has 5 % damping."""
    records = folder / f"records-{motions}"
    records.mkdir(exist_ok=True)
    for seed in range(motions):
        noise = np.random.default_rng(seed).normal(size=_SAMPLES + 4)
        acc = np.convolve(noise, np.hanning(5), "valid") * np.hanning(_SAMPLES)
        np.savetxt(records / f"{seed:04}.txt", acc)
    return write_study(
        folder / f"{motions}-{periods}.yaml",
        kind="relative_displacement",
        motions=[{"files": f"{records.name}/*.txt", "units": "m/s2", "dt": _DT}],
        grid={
            "period": {"log": [0.25, 1], "count": periods},
            "alpha": {"linear": [0.52, 2.5], "count": 100},
            "damping": {"linear": [0.05, 0.5], "count": 10},
        },
        peaks="samples",
        analyses=["rd"],
    )


def measure(peers: Path, motions: int = 1000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        quakecube("run", _study(folder, motions=2, periods=2), "--out", folder / "warm")
        small, large = (
            quakecube("run", _study(folder, count), "--out", folder / f"out-{count}")
            for count in (motions // 10, motions)
        )
        out = folder / f"out-{motions}"
        query = quakecube("query", out, "RD", "--reduce", "mean", "--out", folder / "mean.csv")
        report = quakecube("report", out)
        huge = _study(folder, motions=100, periods=100_000)
        plan = min((quakecube("plan", huge) for _ in range(3)), key=lambda cost: cost.seconds)

    cells = motions * _CELLS_OF_A_MOTION
    costs = {
        f"run, {cells // 10:.0e} cells": small,
        f"run, {cells:.0e} cells": large,
        f"query: mean over motions, {cells:.0e} cells": query,
        f"report: fit rd, {cells:.0e} cells": report,
        "plan, 1e+10 cells": plan,
    }
    print_table(
        ["command", "seconds", "CPU seconds", "peak memory (GB)"],
        (
            [name, f"{cost.seconds:.1f}", f"{cost.cpu_seconds:.1f}", f"{cost.memory / _GB:.2f}"]
            for name, cost in costs.items()
        ),
    )
    figures = [
        ("time at ten times the cells (ratio)", large.seconds / small.seconds, 11),
        ("memory at ten times the cells (ratio)", large.memory / small.memory, 1.3),
        ("largest process (GB)", max(cost.memory for cost in costs.values()) / _GB, 2),
        ("plan (s)", plan.seconds, 2),
    ]
    print_table(
        ["figure", "measured", "at most", ""],
        ([name, f"{value:.2f}", most, limit_verdict(value, most)] for name, value, most in figures),
    )
