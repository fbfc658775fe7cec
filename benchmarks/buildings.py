"""Floor spectra of a yielding ten-storey building, against OpenSeesPy and the fastest peer.

The truth for both is OpenSees at a far finer step. An error is the worst over 100 periods at every
floor. quakecube is timed on ``floor_spectrum``, for the one building and for 16 strengths at once.
"""

from functools import partial
from pathlib import Path

import numpy as np

import quakecube as qc
from benchmarks.harness import best_time, call_peer, print_table, verdict
from benchmarks.records import DT, SAMPLES, design_wave
from gpukern.arguments import Array
from quakecube.studies.kinds.building_model import building_of, yielding_chain

_MODEL = {"storeys": 10}
_TB, _HB, _CY, _K2, _HA = 1.0, 0.03, 0.2, 0.1, 0.02
_TA = np.geomspace(0.02, 5, 100)
_STRENGTHS = np.linspace(0.1, 0.4, 16)
# They are close together near equal accuracy, so that the peer takes no needless steps there.
_SUBSTEPS, _FINEST = (4, 8, 16, 18, 20, 24), 64
_CONTRACT, _TARGET = 0.01, 100


def measure(peers: Path) -> None:
    motion = qc.Motion(6 * design_wave(), DT)
    chain = yielding_chain(building_of(_MODEL), _TB, _HB, _CY, _K2)
    building = {name: values[0] for name, values in vars(chain).items()}
    given = {"acc": motion.acc, "dt": DT, "Ta": _TA, "ha": _HA, "substeps": [*_SUBSTEPS, _FINEST]}
    peer = call_peer(peers, "buildings.py", **given, **building)

    def error(Saf: Array) -> float:
        return float(np.abs(Saf / peer[f"Saf {_FINEST}"] - 1).max())

    spectra = partial(
        qc.floor_spectrum, motion, _TB, _HB, _HA, Ta=_TA, model=_MODEL, backend="numba"
    )
    own_error = error(spectra(Cy=_CY, k2=_K2).Saf.values.squeeze())
    ours = {
        "alone": best_time(partial(spectra, Cy=_CY, k2=_K2), 20),
        "one of 16": best_time(partial(spectra, Cy=_STRENGTHS, k2=_K2), 3) / _STRENGTHS.size,
    }
    theirs = [(n, peer[f"seconds {n}"], error(peer[f"Saf {n}"])) for n in _SUBSTEPS]
    print(f"Ten storeys × {_TA.size} periods, {SAMPLES:,} samples of {DT:g} s, one core.\n")
    print_table(
        ("program", "ms a building", "worst error"),
        [
            *(
                (f"quakecube, {case}", f"{1e3 * s:.0f}", f"{own_error:.3%}")
                for case, s in ours.items()
            ),
            *(
                (f"OpenSeesPy + spectra, dt/{n}", "{:.0f} + {:.0f}".format(*1e3 * s), f"{off:.3%}")
                for n, s, off in theirs
            ),
        ],
    )
    for label, limit in (("equal accuracy", own_error), ("the 1 % contract", _CONTRACT)):
        n, seconds, off = next((row for row in theirs if row[2] <= limit), theirs[-1])
        note = "" if off <= limit else ", which still falls short of it"
        for case, own in ours.items():
            ratio = seconds.sum() / own
            # The target is set for equal accuracy.
            judged = f", {verdict(ratio, _TARGET)}" if limit == own_error else ""
            print(f"At {label} (dt/{n}{note}), {case}: {ratio:.0f}×{judged}")
