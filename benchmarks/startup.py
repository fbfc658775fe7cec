"""How long the command takes to answer, against importing xarray and numba."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import limit_verdict, print_table
from benchmarks.records import DT, real_record

_REPEATS = 7
# The target for each command: its time divided by that of the imports.
_MOST_RATIO = {"--help": 0.5, "spectrum": 2}


def measure(peers: Path) -> None:
    program = shutil.which("quakecube", path=Path(sys.executable).parent)
    assert program, "quakecube is not installed beside this Python"
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "record.csv")
        acc = real_record()
        table = np.column_stack([np.arange(acc.size) * DT, acc])
        np.savetxt(record, table, "%.6g", ",", header="time,acc (m/s2)", comments="")
        commands = {
            "import xarray, numba": [sys.executable, "-c", "import xarray, numba"],
            "--help": [program, "--help"],
            "spectrum": [program, "spectrum", str(record)],
        }
        seconds = dict.fromkeys(commands, float("inf"))
        for _ in range(_REPEATS):
            for name, command in commands.items():
                start = time.perf_counter()
                subprocess.run(command, check=True, capture_output=True)
                seconds[name] = min(seconds[name], time.perf_counter() - start)
    imports = seconds["import xarray, numba"]
    rows = []
    for name, taken in seconds.items():
        ratio = taken / imports
        judged = limit_verdict(ratio, _MOST_RATIO[name]) if name in _MOST_RATIO else ""
        rows.append((name, f"{taken:.2f}", f"{ratio:.2f}×", judged))
    print_table(("command", "s", "over the imports", "verdict"), rows)
