"""Times OpenSeesPy on isolated shear buildings, by its fastest algorithm on one core.

One ``analyze`` call runs the whole record, and envelope recorders keep the peaks, so that no
Python runs between steps.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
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


def run(cell: int, substeps: int, algorithm: str, folder: Path) -> tuple[float, Any]:
    """Seconds in ``analyze``; then the peak drift and rate of the lowest storey, and all shears."""
    mass, stiffness, viscosity = (given[name][cell] for name in ("mass", "stiffness", "viscosity"))
    storeys = range(1, mass.size + 1)
    start_model()
    for i in storeys:
        ops.node(i, 0.0, "-mass", mass[i - 1])
        ops.uniaxialMaterial("Elastic", i, stiffness[i - 1], viscosity[i - 1])
    ops.uniaxialMaterial("ElasticPP", YIELDING_TAG, given["kh"][cell], given["dy"][cell])
    for i in storeys:
        materials = (1, YIELDING_TAG) if i == 1 else (i,)
        ops.element("zeroLength", i, i - 1, i, "-mat", *materials, "-dir", *[1] * len(materials))
    shake_ground(acc, dt)
    files = {name: str(folder / name) for name in ("disp", "vel", "force")}
    for name in ("disp", "vel"):
        ops.recorder("EnvelopeNode", "-file", files[name], "-node", 1, "-dof", 1, name)
    ops.recorder("EnvelopeElement", "-file", files["force"], "-ele", *storeys, "force")
    start_analysis(algorithm)
    start = time.perf_counter()
    failed = ops.analyze(substeps * (acc.size - 1), dt / substeps)
    seconds = time.perf_counter() - start
    ops.wipe()
    if failed:
        raise RuntimeError(f"OpenSees did not converge in cell {cell}")
    disp, vel, force = (np.loadtxt(file, ndmin=2)[-1] for file in files.values())
    # The file has the force at both ends of each element.
    return seconds, np.concatenate([disp, vel, force[::2]])


results_by_step = {}
with tempfile.TemporaryDirectory() as scratch:
    cells = range(len(given["mass"]))
    for substeps in given["substeps"].tolist():
        algorithms = algorithms_for(substeps, given["substeps"])
        runs = [
            [run(cell, substeps, algorithm, Path(scratch)) for cell in cells]
            for algorithm in algorithms
        ]
        fastest = min(runs, key=lambda results: sum(seconds for seconds, _ in results))
        results_by_step[f"seconds {substeps}"] = np.array([seconds for seconds, _ in fastest])
        results_by_step[f"peaks {substeps}"] = np.array([peaks for _, peaks in fastest])
np.savez(sys.argv[2], **results_by_step)
