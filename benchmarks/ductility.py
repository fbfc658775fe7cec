"""Constant-ductility spectra against gmspy, for values and for speed.

A strength is judged by the ductility that it really gives: that of ``bilinear_response`` at a
quarter of its usual step. Several strengths can give one ductility, and gmspy takes any of them.
"""

from functools import partial
from pathlib import Path

import numpy as np

import quakecube as qc
from benchmarks.equal_accuracy import CONTRACT
from benchmarks.harness import best_time, call_peer, print_table, verdict
from benchmarks.records import DT, SAMPLES, real_record
from gpukern import chain_peaks
from gpukern.arguments import Array
from quakecube.studies.kinds.buildings import bilinear_chain
from quakecube.studies.units import G

_PERIOD, _MU = np.geomspace(0.05, 5, 100), np.array([2.0, 4.0, 6.0])
_DAMPING, _K2 = 0.05, 0.02
_SUBSTEPS, _REFINEMENT = (1, 2, 4, 8), 4
_TARGET = 20
# Strengths within this share are the same solution.
_SAME = 0.02


def _misses(acc: Array, Cy: Array) -> Array:
    """How far each strength's ductility is from its target."""
    place = np.arange((acc.size - 1) * _REFINEMENT + 1) / _REFINEMENT
    fine = np.interp(place, np.arange(acc.size), acc)
    chain = bilinear_chain(_PERIOD[:, None], _DAMPING, Cy, _K2)
    drift = chain_peaks([fine], DT / _REFINEMENT, chain, backend="numba")["drift"]
    return np.asarray(np.abs((drift / chain.dy).reshape(Cy.shape) / _MU - 1))


def measure(peers: Path) -> None:
    acc = real_record()
    given = {"acc": acc, "dt": DT, "period": _PERIOD, "mu": _MU, "damping": _DAMPING, "k2": _K2}
    peer = call_peer(peers, "ductility.py", **given, substeps=_SUBSTEPS)
    motion = qc.Motion(acc, DT)
    spectra = partial(
        qc.bilinear_response, motion, _PERIOD, _DAMPING, k2=_K2, mu=_MU, backend="numba"
    )
    own_Cy, own_seconds = spectra().Cy.values.squeeze(), best_time(spectra, 20)

    runs = {"quakecube": (own_seconds, own_Cy)}
    for n in _SUBSTEPS:
        Cy = peer[f"dy {n}"] * (2 * np.pi / _PERIOD[:, None]) ** 2 / G
        runs[f"gmspy, dt/{n}"] = float(peer[f"seconds {n}"]), Cy
    table, within = [], {}
    for name, (seconds, Cy) in runs.items():
        misses, ratio = _misses(acc, Cy), Cy / own_Cy
        within[name] = (misses <= CONTRACT).mean()
        counts = (ratio < 1 - _SAME).sum(), ((ratio > 1 + _SAME) & (misses <= CONTRACT)).sum()
        accuracy = f"{within[name]:.1%}", f"{misses.max():.2%}", f"{np.median(abs(ratio - 1)):.2%}"
        table.append((name, f"{seconds:.3f}", f"{seconds / own_seconds:.1f}×", *accuracy, *counts))
    print(f"{_PERIOD.size} periods × {_MU.size} ductilities, {SAMPLES:,} samples, one core.\n")
    header = "program", "seconds", "over quakecube", "μ within 1 %", "worst miss of μ"
    print_table((*header, "median gap in Cy", "lower Cy", "higher Cy that reaches μ"), table)

    peer_names = list(runs)[1:]
    equal = next((name for name in peer_names if within[name] >= within["quakecube"]), None)
    label = "At the 1 % contract" if equal else "At its finest step, short of the 1 % contract"
    for text, name in (("At the record's step", peer_names[0]), (label, equal or peer_names[-1])):
        ratio = runs[name][0] / own_seconds
        print(f"{text} ({name}): {ratio:.1f}×, {verdict(ratio, _TARGET)}")
