"""How close the linear CPU kernels come to the core's limit, and what the rest of a call costs."""

import time
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numba
import numpy as np

import quakecube as qc
from benchmarks.harness import best_time, print_table
from benchmarks.records import DT, SAMPLES, real_record
from benchmarks.spectra import WORK
from gpukern.arguments import Array
from gpukern.cpu import peaks
from gpukern.cpu.simd import lanes_of, load, store, vectors

_FLOAT64 = np.dtype("float64")
_ROUNDS, _CHAINS = 100_000, 6
# Multiply-adds of the textbook method for one step of one cell, with peaks at the samples only.
_TEXTBOOK = {"response_spectrum": 16, "floor_spectrum": 20, "relative_displacement": 19}


@numba.njit(fastmath={"contract"})
def _multiply_adds(v: Array) -> None:
    a, b, c = load(v, 0), load(v, 1), load(v, 2)
    d, e, f = load(v, 3), load(v, 4), load(v, 5)
    k = load(v, 6)
    for _ in range(_ROUNDS):
        a, b, c, d, e, f = a * k + k, b * k + k, c * k + k, d * k + k, e * k + k, f * k + k
    store(v, 7, a + b + c + d + e + f)


def _split(call: Any) -> tuple[float, float, int]:
    """The seconds of a call, those in the compiled search, and the distinct modes of its banks."""
    search, inside, modes = peaks._search, [], []

    def timed(record: Any, bank: Any, *rest: Any) -> None:
        start = time.perf_counter()
        search(record, bank, *rest)
        inside.append(time.perf_counter() - start)
        modes.append(bank[0])

    with mock.patch.object(peaks, "_search", timed):
        start = time.perf_counter()
        call()
        seconds = time.perf_counter() - start
    return seconds, sum(inside), np.unique(np.concatenate(modes, axis=None)).size


def measure(peers: Path) -> None:
    numbers = vectors(8, _FLOAT64)
    numbers[:] = 0.5
    peak = _ROUNDS * _CHAINS * lanes_of(_FLOAT64) / best_time(partial(_multiply_adds, numbers), 50)
    print(f"The core's peak: {peak / 1e9:.1f} billion float64 multiply-adds a second\n")
    motion, rows = qc.Motion(real_record(), DT), []
    for name, work in WORK.items():
        call = partial(work.call, motion, backend="numba")
        seconds, inside, modes = min(_split(call) for _ in range(25))
        first_pass = 2 * modes * SAMPLES / peak
        textbook = _TEXTBOOK[name.partition(",")[0]] * work.cells * SAMPLES / peak
        shares = (f"{part / seconds:.0%}" for part in (seconds - inside, first_pass, textbook))
        rows.append((name, f"{1e3 * seconds:.1f}", *shares))
    header = "work", "ms", "in Python", "first pass at the peak", "textbook method at the peak"
    print_table(header, rows)
