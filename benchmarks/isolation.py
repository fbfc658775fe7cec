"""The chain kernel against OpenSeesPy on the ten-mass isolated building, at equal accuracy.

The reference for both is OpenSees at a far finer step. An error is the worst over four buildings,
of the isolation layer's displacement and velocity and of all storey shears.
"""

from functools import partial
from pathlib import Path

import numpy as np

import gpukern
from benchmarks.equal_accuracy import CONTRACT, PeerRun, coarsest_within
from benchmarks.harness import best_time, call_peer, print_table, verdict, worst_error
from benchmarks.records import DT, SAMPLES, strong_wave
from gpukern.arguments import Array
from gpukern.backends import choose_backend
from quakecube.studies.kinds.buildings import isolated_chain

# Komachi's grid of buildings with both dampers: T0, Tf, hv, Cd and dy.
_GRID = np.ix_(
    [0.4, 0.8, 1.2, 1.6], [4.0], [0.05, 0.1, 0.15, 0.2], [0.01, 0.02, 0.03, 0.04], [0.01, 0.03]
)
_CHECKED = np.array([6, 45, 83, 120])  # one of each T0
_SUBSTEPS = (1, 2, 4, 8)
_REFERENCE_SUBSTEPS = 32
_NEEDED_RATIO = 100
_GPU_MOTIONS = 256


def _peaks(acc: Array, chain: gpukern.Chain, **options: str) -> Array:
    peaks = gpukern.chain_peaks([acc], DT, chain, **options)
    return np.column_stack([peaks["drift"][0], peaks["rate"][0], peaks["shear"][0]])


def measure(peers: Path) -> None:
    acc = strong_wave()
    chain = isolated_chain(10, *_GRID)
    checked = chain.take(_CHECKED)
    substeps = [*_SUBSTEPS, _REFERENCE_SUBSTEPS]
    peer = call_peer(peers, "isolation.py", acc=acc, dt=DT, substeps=substeps, **vars(checked))
    reference = peer[f"peaks {_REFERENCE_SUBSTEPS}"]
    peer_runs = [
        PeerRun(n, peer[f"seconds {n}"].mean(), worst_error(peer[f"peaks {n}"], reference))
        for n in _SUBSTEPS
    ]

    own_seconds = best_time(partial(_peaks, acc, chain, backend="numba"), 5) / len(chain)
    own_error = worst_error(_peaks(acc, checked, backend="numba"), reference)
    rows = [("quakecube, numba", f"{1e3 * own_seconds:.2f}", f"{own_error:.3%}", "")]
    for run in peer_runs:
        ratio = run.seconds / own_seconds
        figures = f"{1e3 * run.seconds:.0f}", f"{run.error:.3%}", f"{ratio:.0f}×"
        rows.append((f"OpenSeesPy, dt/{run.substeps}", *figures))
    print(f"Ten masses, {SAMPLES:,} samples of {DT:g} s, one core.\n")
    print_table(("program", "ms a building", "worst error", "over quakecube"), rows)
    for label, limit in (("quakecube's accuracy", own_error), ("the 1 % contract", CONTRACT)):
        run, step = coarsest_within(peer_runs, limit)
        ratio = run.seconds / own_seconds
        print(f"At {label} ({step}): {ratio:.0f}×, {verdict(ratio, _NEEDED_RATIO)}")
    _measure_gpu(acc, chain, reference)


def _measure_gpu(acc: Array, chain: gpukern.Chain, reference: Array) -> None:
    choice = choose_backend("auto")
    if choice.name != "cupy":
        print(f"No GPU was measured: {choice.passed_over['cupy']}")
        return
    batch = [acc] * _GPU_MOTIONS
    for precision in ("float64", "float32"):
        options = {"backend": "cupy", "precision": precision}
        seconds = best_time(partial(gpukern.chain_peaks, batch, DT, chain, **options), 2)
        error = worst_error(_peaks(acc, chain.take(_CHECKED), **options), reference)
        print(
            f"{choice.device}, {precision}: {1e3 * seconds / len(batch) / len(chain):.4f} ms a "
            f"building, worst error {error:.3%}"
        )
