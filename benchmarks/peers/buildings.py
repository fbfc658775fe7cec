"""Times floor spectra by OpenSeesPy, with the fastest peer's spectra on its floor motions.

One ``analyze`` call runs the whole record, and a binary recorder keeps the floors' accelerations,
so that no Python runs between steps.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import gmspy
import numpy as np
import sdof
from esi_core.gmprocess.metrics.oscillators import calculate_spectrals
from opensees_setup import (
    YIELDING_TAG,
    algorithms_for,
    ops,
    shake_ground,
    start_analysis,
    start_model,
)

given = dict(np.load(sys.argv[1]))
acc = np.append(given["acc"], 0)
dt = float(given["dt"])
Ta = given["Ta"]
ha = float(given["ha"])
floors = range(1, given["mass"].size + 1)


def floor_motions(substeps: int, algorithm: str, folder: Path) -> tuple[float, Any]:
    """Seconds, and the absolute accelerations (floor, step)."""
    start_model()
    for i in floors:
        mass, k, c, kh, dy = (
            given[name][i - 1] for name in ("mass", "stiffness", "viscosity", "kh", "dy")
        )
        ops.node(i, 0.0, "-mass", mass)
        ops.uniaxialMaterial("Elastic", i, k, c)
        ops.uniaxialMaterial("ElasticPP", YIELDING_TAG + i, kh, dy)
        ops.element("zeroLength", i, i - 1, i, "-mat", i, YIELDING_TAG + i, "-dir", 1, 1)
    ops.rayleigh(float(given["mass_damping"]), 0.0, 0.0, 0.0)
    shake_ground(acc, dt)
    file = folder / "floors.bin"
    ops.recorder(
        "Node", "-binary", str(file), "-timeSeries", 1, "-node", *floors, "-dof", 1, "accel"
    )
    start_analysis(algorithm)
    start = time.perf_counter()
    if ops.analyze(substeps * (acc.size - 1), dt / substeps):
        raise RuntimeError("OpenSees did not converge")
    ops.wipe()
    # Each row ends with a line feed.
    rows = np.fromfile(file, [("acc", "f8", len(floors)), ("end", "u1")])["acc"]
    seconds = time.perf_counter() - start
    # The recorder leaves out the zeros at time 0.
    return seconds, np.pad(rows.T, ((0, 0), (1, 0))).copy(order="C")


def by_gmspy(motion: Any, step: float) -> Any:
    return gmspy.elas_resp_spec(step, motion, Ta, ha)[:, 2]


def by_esi_core(motion: Any, step: float) -> Any:
    histories = (calculate_spectrals(motion, motion.size, step, 1 / step, T, ha)[0] for T in Ta)
    return [np.abs(history).max() for history in histories]


def by_sdof(motion: Any, step: float) -> Any:
    """Its compiled loop takes evenly spaced periods only, so only its time is used."""
    return sdof.spectrum(motion, step, ha, periods=Ta, threads=1)


def seconds_of(peer: Any, motion: Any, step: float) -> float:
    peer(motion[:100].copy(), step)  # compiles its code
    start = time.perf_counter()
    peer(motion, step)
    return time.perf_counter() - start


results = {}
with tempfile.TemporaryDirectory() as scratch:
    for substeps in given["substeps"].tolist():
        algorithms = algorithms_for(substeps, given["substeps"])
        runs = [floor_motions(substeps, algorithm, Path(scratch)) for algorithm in algorithms]
        seconds, motions = min(runs, key=lambda run: run[0])
        step = dt / substeps
        one_floor = min(seconds_of(p, motions[-1], step) for p in (by_gmspy, by_esi_core, by_sdof))
        results[f"seconds {substeps}"] = np.array([seconds, one_floor * len(floors)])
        results[f"Saf {substeps}"] = np.transpose([by_gmspy(motion, step) for motion in motions])
np.savez(sys.argv[2], **results)
