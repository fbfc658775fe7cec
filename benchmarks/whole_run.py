"""``quakecube run a0max``, from the shell to the report, against the first release."""

import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path

from benchmarks.command import Cost, quakecube
from benchmarks.harness import limit_verdict, print_table

_RELEASE = "30844cd"
_TURNS = 3
# The first words of the line that ends each stage. The first charts are drawn during the fits.
_STAGES = {"start": "motions: 0", "waves and cells": "cells: ", "fits": "Within ±20"}


def _stages(run: Cost) -> list[str]:
    ends = [0.0, *(run.when(words)[-1] for words in _STAGES.values()), run.seconds]
    return [f"{end - start:.1f}" for start, end in pairwise(ends)]


def measure(peers: Path) -> None:
    repository = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as name:
        release = Path(name, "release")
        subprocess.run(
            ["git", "clone", "--quiet", "--no-checkout", repository, release], check=True
        )
        subprocess.run(["git", "-C", release, "checkout", "--quiet", _RELEASE], check=True)
        old, new = [], []
        # The first turn compiles the kernels, and does not count.
        for turn in range(_TURNS + 1):
            old.append(quakecube("run", "a0max", "--out", f"{name}/old-{turn}", source=release))
            new.append(quakecube("run", "a0max", "--out", f"{name}/new-{turn}"))
    before, now = (min(runs[1:], key=lambda run: run.seconds) for runs in (old, new))
    ratio = now.seconds / before.seconds
    rows = [
        (_RELEASE, f"{before.seconds:.1f}", f"{before.cpu_seconds:.1f}", "1", ""),
        (
            "now",
            f"{now.seconds:.1f}",
            f"{now.cpu_seconds:.1f}",
            f"{ratio:.2f}",
            limit_verdict(ratio, most=0.4, aim=0.25),
        ),
    ]
    print_table(("version", "s", "CPU s", "ratio", "verdict"), rows)
    print_table((*(f"{stage} (s)" for stage in _STAGES), "charts and page (s)"), [_stages(now)])
