"""What the CUDA compiler says of the kernels, and a roofline ESTIMATE. No GPU is used."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.harness import best_time, print_table
from benchmarks.records import SAMPLES, real_record
from benchmarks.spectra import WORK
from gpukern import cpu
from gpukern.arguments import Array
from gpukern.cuda import runtime
from gpukern.linear.modes import Stepper, Sweep

_ARCHITECTURE = 80
# An A100's multiprocessor, and the board's nominal multiply-adds a second (9.7 and 19.5 TFLOPS).
_REGISTERS, _WARPS, _PEAK = 65536, 64, {"float64": 4.85e12, "float32": 9.75e12}
_ARITHMETIC = re.compile(
    r"^\s*(?:fma|mul|add|sub|max|min)(?:\.rn|\.ftz)*\.f(?:32|64)\b", re.MULTILINE
)


def _hot_loops(ptx: str, kernel: str) -> Iterator[float]:
    """Arithmetic for each sample, in every branch-free loop that reads the record."""
    body = ptx.split(f".entry {kernel}(")[1].split(".entry ")[0]
    for label, block in re.findall(r"^(\$L__\w+):\n(.*?)(?=^\$L__|\Z)", body, re.M | re.S):
        loop, closed, _ = block.partition(f"bra \t{label};")
        if closed and "bra" not in loop and (samples := loop.count("ld.global")):
            yield len(_ARITHMETIC.findall(loop)) / samples


def _occupancy(registers: int) -> float:
    per_warp, per_block = -(-registers // 8) * 256, runtime.THREADS // 32
    return min(_REGISTERS // per_warp // per_block * per_block, _WARPS) / _WARPS


def measure(peers: Path) -> None:
    from tests.support.nvrtc import compile_for

    rows = []
    for precision, peak in _PEAK.items():
        code, options = runtime.source("linear.cu"), runtime.options(np.dtype(precision))
        usage, ptx = compile_for(code, options, _ARCHITECTURE)
        for kernel, work in (("peaks_1_3", "Sd, Sv, Sa"), ("peaks_2_1", "a pair")):
            registers, counts = usage[kernel]["registers"], list(_hot_loops(ptx, kernel))
            slow, stiff = min(counts), max(counts)
            rows.append(
                (
                    f"{work}, {precision}",
                    registers,
                    usage[kernel]["spills"],
                    f"{_occupancy(registers):.0%}",
                    f"{slow:.0f} to {stiff:.0f}",
                    f"{peak / stiff / 1e9:.0f} to {peak / slow / 1e9:.0f}",
                )
            )
    header = f"kernel, sm_{_ARCHITECTURE}", "registers", "spills", "occupancy", "arithmetic a step"
    print_table((*header, "ESTIMATED ceiling on an A100, billion steps/s"), rows)

    # Replaying a back end's answers leaves only what the host does around any device.
    batch, host = [real_record()] * 32, []
    for name, (kernel, cells, *_) in WORK.items():
        with mock.patch.object(cpu, "sweep", partial(_replay, {}, cpu.sweep)):
            seconds = best_time(partial(kernel, batch, backend="numba"), 5)
        host.append((name, f"{len(batch) * cells * SAMPLES / seconds / 1e9:.0f}"))
    print_table(("host side alone, 32 motions a call", "measured ceiling, billion steps/s"), host)


def _replay(
    known: dict[Any, Sweep], sweep: Any, stepper: Stepper, motions: list[Array], dtype: Any
) -> Sweep:
    if stepper.weights.shape not in known:
        known[stepper.weights.shape] = sweep(stepper, motions, dtype)
    return known[stepper.weights.shape]
