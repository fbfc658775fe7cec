"""Times OpenSeesPy on isolated shear buildings, by its fastest route on one core.

One ``analyze`` call runs the whole record, and envelope recorders keep the peaks, so that no
Python runs between steps.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from opensees_setup import ROUTES, ops, start_analysis

given = dict(np.load(sys.argv[1]))
acc, dt = np.append(given["acc"], 0), float(given["dt"])


def run(cell: int, substeps: int, route: str, folder: Path) -> tuple[float, Any]:
    """Seconds in ``analyze``; then the peak drift and rate of the lowest storey, and all shears."""
    mass, stiffness, viscosity = (given[name][cell] for name in ("mass", "stiffness", "viscosity"))
    storeys = range(1, mass.size + 1)
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    for i in storeys:
        ops.node(i, 0.0, "-mass", mass[i - 1])
        ops.uniaxialMaterial("Elastic", i, stiffness[i - 1], viscosity[i - 1])
    ops.uniaxialMaterial("ElasticPP", 1000, given["kh"][cell], given["dy"][cell])
    for i in storeys:
        materials = (1, 1000) if i == 1 else (i,)
        ops.element("zeroLength", i, i - 1, i, "-mat", *materials, "-dir", *[1] * len(materials))
    ops.timeSeries("Path", 1, "-dt", dt, "-values", *acc.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    files = {name: str(folder / name) for name in ("disp", "vel", "force")}
    for name in ("disp", "vel"):
        ops.recorder("EnvelopeNode", "-file", files[name], "-node", 1, "-dof", 1, name)
    ops.recorder("EnvelopeElement", "-file", files["force"], "-ele", *storeys, "force")
    start_analysis(route)
    start = time.perf_counter()
    failed = ops.analyze(substeps * (acc.size - 1), dt / substeps)
    seconds = time.perf_counter() - start
    ops.wipe()
    if failed:
        raise RuntimeError(f"OpenSees did not converge in cell {cell}")
    disp, vel, force = (np.loadtxt(file, ndmin=2)[-1] for file in files.values())
    return seconds, np.concatenate([disp, vel, force[::2]])


results_by_step = {}
with tempfile.TemporaryDirectory() as scratch:
    cells = range(len(given["mass"]))
    for substeps in given["substeps"].tolist():
        routes = ROUTES if substeps < given["substeps"].max() else ["Newton"]
        runs = [[run(cell, substeps, route, Path(scratch)) for cell in cells] for route in routes]
        fastest = min(runs, key=lambda results: sum(seconds for seconds, _ in results))
        results_by_step[f"seconds {substeps}"], results_by_step[f"peaks {substeps}"] = map(
            np.array, zip(*fastest, strict=True)
        )
np.savez(sys.argv[2], **results_by_step)
