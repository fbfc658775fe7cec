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
_ROUNDS = 100_000
# The multiply-adds in one round. None of them waits for another.
_INDEPENDENT_SUMS = 6
_REPEATS = 25
# The multiply-adds of the first pass, for one mode and one sample.
_FIRST_PASS = 2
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


def _profile(call: Any) -> tuple[float, float, int]:
    """Run the call. Returns its seconds, those in the compiled search, and the number of modes."""
    search = peaks._search
    search_seconds = []
    poles = []

    def timed(record: Any, bank: Any, *rest: Any) -> None:
        start = time.perf_counter()
        search(record, bank, *rest)
        search_seconds.append(time.perf_counter() - start)
        poles.append(bank[0])

    with mock.patch.object(peaks, "_search", timed):
        start = time.perf_counter()
        call()
        seconds = time.perf_counter() - start
    return seconds, sum(search_seconds), np.unique(np.concatenate(poles, axis=None)).size


def measure(peers: Path) -> None:
    numbers = vectors(8, _FLOAT64)
    numbers[:] = 0.5
    multiply_adds = _ROUNDS * _INDEPENDENT_SUMS * lanes_of(_FLOAT64)
    peak_rate = multiply_adds / best_time(partial(_multiply_adds, numbers), 50)
    print(f"The core's peak: {peak_rate / 1e9:.1f} billion float64 multiply-adds a second\n")
    motion = qc.Motion(real_record(), DT)
    rows = []
    for name, work in WORK.items():
        call = partial(work.call, motion, backend="numba")
        seconds, search_seconds, modes = min(_profile(call) for _ in range(_REPEATS))
        first_pass = _FIRST_PASS * modes * SAMPLES / peak_rate
        function_name = name.partition(",")[0]
        textbook = _TEXTBOOK[function_name] * work.cells * SAMPLES / peak_rate
        in_python = seconds - search_seconds
        shares = (f"{part / seconds:.0%}" for part in (in_python, first_pass, textbook))
        rows.append((name, f"{1e3 * seconds:.1f}", *shares))
    header = "work", "ms", "in Python", "first pass at the peak", "textbook method at the peak"
    print_table(header, rows)
