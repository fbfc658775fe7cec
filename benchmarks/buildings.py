"""Floor spectra of a yielding ten-storey building, against OpenSeesPy and the fastest peer.

The reference for both is OpenSees at a far finer step. An error is the worst over 100 periods at
every floor. quakecube is timed on ``floor_spectrum``, for one strength and for 16 at once.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import quakecube as qc
from benchmarks.equal_accuracy import CONTRACT, PeerRun, coarsest_within
from benchmarks.harness import best_time, call_peer, print_table, verdict, worst_error
from benchmarks.records import DT, SAMPLES, strong_wave
from quakecube.studies.kinds.building_model import building_of, yielding_chain

_MODEL = {"storeys": 10}
_TB = 1.0
_HB = 0.03
_CY = 0.2
_K2 = 0.1
_HA = 0.02
_TA = np.geomspace(0.02, 5, 100)
_STRENGTHS = np.linspace(0.1, 0.4, 16)
# The substeps are close together near equal accuracy, so that the peer takes no needless steps.
_SUBSTEPS = (4, 8, 16, 18, 20, 24)
_REFERENCE_SUBSTEPS = 64
_NEEDED_RATIO = 100


def _run_peer(python: Path, motion: qc.Motion) -> dict[str, Any]:
    chain = yielding_chain(building_of(_MODEL), _TB, _HB, _CY, _K2)
    building = {name: values[0] for name, values in vars(chain).items()}
    substeps = [*_SUBSTEPS, _REFERENCE_SUBSTEPS]
    given = {"acc": motion.acc, "dt": DT, "Ta": _TA, "ha": _HA, "substeps": substeps}
    return call_peer(python, "buildings.py", **given, **building)


def measure(peers: Path) -> None:
    motion = qc.Motion(strong_wave(), DT)
    peer = _run_peer(peers, motion)
    reference = peer[f"Saf {_REFERENCE_SUBSTEPS}"]

    spectra = partial(
        qc.floor_spectrum, motion, _TB, _HB, _HA, Ta=_TA, model=_MODEL, k2=_K2, backend="numba"
    )
    own_error = worst_error(spectra(Cy=_CY).Saf.values.squeeze(), reference)
    own_seconds = {
        "alone": best_time(partial(spectra, Cy=_CY), 20),
        "one of 16": best_time(partial(spectra, Cy=_STRENGTHS), 3) / _STRENGTHS.size,
    }
    rows = [
        (f"quakecube, {case}", f"{1e3 * seconds:.0f}", f"{own_error:.3%}")
        for case, seconds in own_seconds.items()
    ]
    peer_runs = []
    for substeps in _SUBSTEPS:
        building_seconds, spectra_seconds = peer[f"seconds {substeps}"]
        error = worst_error(peer[f"Saf {substeps}"], reference)
        peer_runs.append(PeerRun(substeps, building_seconds + spectra_seconds, error))
        times = f"{1e3 * building_seconds:.0f} + {1e3 * spectra_seconds:.0f}"
        rows.append((f"OpenSeesPy + spectra, dt/{substeps}", times, f"{error:.3%}"))
    print(f"Ten storeys × {_TA.size} periods, {SAMPLES:,} samples of {DT:g} s, one core.\n")
    print_table(("program", "ms a building", "worst error"), rows)

    # The target is set for equal accuracy only.
    run, step = coarsest_within(peer_runs, own_error)
    for case, seconds in own_seconds.items():
        ratio = run.seconds / seconds
        print(f"At equal accuracy ({step}), {case}: {ratio:.0f}×, {verdict(ratio, _NEEDED_RATIO)}")
    run, step = coarsest_within(peer_runs, CONTRACT)
    for case, seconds in own_seconds.items():
        print(f"At the 1 % contract ({step}), {case}: {run.seconds / seconds:.0f}×")
