"""The chain kernel against OpenSeesPy on the ten-mass isolated building, at equal accuracy.

The truth for both is OpenSees at a far finer step. An error is the worst over four buildings, of
the isolation layer's displacement and velocity and of all storey shears.
"""

from functools import partial
from pathlib import Path

import numpy as np

import gpukern
from benchmarks.harness import best_time, call_peer, print_table, verdict
from benchmarks.records import DT, SAMPLES, design_wave
from gpukern.arguments import Array
from gpukern.backends import choose_backend
from quakecube.studies.kinds.buildings import isolated_chain

# Komachi's grid of buildings with both dampers.
_GRID = np.ix_(
    [0.4, 0.8, 1.2, 1.6], [4.0], [0.05, 0.1, 0.15, 0.2], [0.01, 0.02, 0.03, 0.04], [0.01, 0.03]
)
_CHECKED = np.array([6, 45, 83, 120])  # one of each T0
_SUBSTEPS, _FINEST = (1, 2, 4, 8), 32
_CONTRACT, _TARGET = 0.01, 100


def _peaks(acc: Array, chain: gpukern.Chain, **how: str) -> Array:
    peaks = gpukern.chain_peaks([acc], DT, chain, **how)
    return np.column_stack([peaks["drift"][0], peaks["rate"][0], peaks["shear"][0]])


def measure(peers: Path) -> None:
    acc, chain = 6 * design_wave(), isolated_chain(10, *_GRID)
    few = chain.take(_CHECKED)
    peer = call_peer(
        peers, "isolation.py", acc=acc, dt=DT, substeps=[*_SUBSTEPS, _FINEST], **vars(few)
    )

    def error(peaks: Array) -> float:
        return float(np.abs(peaks / peer[f"peaks {_FINEST}"] - 1).max())

    seconds = best_time(partial(_peaks, acc, chain, backend="numba"), 5) / len(chain)
    own = error(_peaks(acc, few, backend="numba"))
    theirs = [(n, peer[f"seconds {n}"].mean(), error(peer[f"peaks {n}"])) for n in _SUBSTEPS]
    print(f"Ten masses, {SAMPLES:,} samples of {DT:g} s, one core.\n")
    print_table(
        ("program", "ms a building", "worst error", "over quakecube"),
        [
            ("quakecube, numba", f"{1e3 * seconds:.2f}", f"{own:.3%}", ""),
            *(
                (f"OpenSeesPy, dt/{n}", f"{1e3 * time:.0f}", f"{off:.3%}", f"{time / seconds:.0f}×")
                for n, time, off in theirs
            ),
        ],
    )
    for label, limit in (("quakecube's accuracy", own), ("the 1 % contract", _CONTRACT)):
        n, time, off = next((row for row in theirs if row[2] <= limit), theirs[-1])
        ratio, short = time / seconds, "" if off <= limit else ", which still falls short of it"
        print(f"At {label} (dt/{n}{short}): {ratio:.0f}×, {verdict(ratio, _TARGET)}")

    choice = choose_backend("auto")
    if choice.name != "cupy":
        print(f"No GPU was measured: {choice.passed_over['cupy']}")
        return
    batch = [acc] * 256
    for precision in ("float64", "float32"):
        how = {"backend": "cupy", "precision": precision}
        each = best_time(partial(gpukern.chain_peaks, batch, DT, chain, **how), 2)
        print(
            f"{choice.device}, {precision}: {1e3 * each / len(batch) / len(chain):.4f} ms a "
            f"building, worst error {error(_peaks(acc, few, **how)):.3%}"
        )
