"""Timing, calling a peer in its own environment, and printing tables."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def best_time(work: Callable[[], object], repeats: int = 7) -> float:
    """The shortest of several runs (s), after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def call_peer(python: Path, script: str, **arrays: Any) -> dict[str, Any]:
    """Run ``peers/<script> INPUT.npz OUTPUT.npz``, and return what it saved."""
    with tempfile.TemporaryDirectory() as folder:
        given = Path(folder, "input.npz")
        output = Path(folder, "output.npz")
        np.savez(given, **arrays)
        subprocess.run(
            [python, Path(__file__).parent / "peers" / script, given, output], check=True
        )
        with np.load(output) as saved:
            return dict(saved)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print("| " + " | ".join(padded) + " |")
    print(flush=True)


def worst_error(values: Any, true: Any) -> float:
    """The largest relative difference."""
    return float(np.abs(values / true - 1).max())


def verdict(value: float, needed: float, aim: float | None = None) -> str:
    """Judge a figure where more is better. ``aim`` is a second, harder target."""
    if value < needed:
        return "target MISSED"
    if aim is None:
        return "met"
    return "aim met" if value >= aim else "target met, aim missed"


def limit_verdict(value: float, most: float, aim: float | None = None) -> str:
    """Judge a figure where less is better."""
    return verdict(-value, -most, None if aim is None else -aim)
