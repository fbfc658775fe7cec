"""RotD50 and RotD100 against pyrotd, with each program's error beside its speed."""

from functools import partial
from pathlib import Path

import numpy as np

import quakecube as qc
from benchmarks.harness import best_time, call_peer, print_table, verdict, worst_error

PERIODS = np.geomspace(0.01, 10, 100)
# Three recordings of FEMA P695's far-field set, of different lengths and time steps.
_FIRST_COMPONENTS = (0, 8, 36)
# The error is measured at every ninth period, because the plain back end is slow.
_CHECKED = slice(None, None, 9)
_NEEDED = 10
# The two programs take this many turns, and the best time of each counts.
_TURNS = 4


def measure(peers: Path) -> None:
    motions = qc.collection("p695-farfield")
    rows = []
    for first in _FIRST_COMPONENTS:
        pair = motions[first : first + 2]
        # pyrotd takes components of equal length only.
        length = min(motion.acc.size for motion in pair)
        h1, h2 = (qc.Motion(motion.acc[:length], motion.dt) for motion in pair)
        work = partial(qc.rotd_spectrum, h1, h2, PERIODS)
        seconds = peer_seconds = np.inf
        for _ in range(_TURNS):
            seconds = min(seconds, best_time(work))
            peer = call_peer(peers, "rotd.py", h1=h1.acc, h2=h2.acc, dt=h1.dt, period=PERIODS)
            peer_seconds = min(peer_seconds, float(peer["seconds"]))
        # The definition: 180 rotated motions, each by the plain back end.
        true = qc.rotd_spectrum(h1, h2, PERIODS[_CHECKED], backend="numpy").pSa.values[:, 0]
        errors = [
            f"{worst_error(pSa[_CHECKED], true):.3%}"
            for pSa in (work().pSa.values[:, 0], peer["pSa"])
        ]
        ratio = peer_seconds / seconds
        times = [f"{1000 * time:.1f}" for time in (seconds, peer_seconds)]
        size = f"{length:,} × {h1.dt:g} s"
        rows.append([pair[0].name, size, *times, f"{ratio:.1f}", verdict(ratio, _NEEDED), *errors])
    header = ["record", "samples", "ours (ms)", "pyrotd (ms)", "ratio", f"needs {_NEEDED}"]
    print_table([*header, "our worst error", "pyrotd's"], rows)
