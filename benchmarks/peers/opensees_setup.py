"""Imports OpenSeesPy, and sets up what the time-history analyses share."""

import ctypes
import importlib.util
from pathlib import Path
from typing import Any

# The Linux wheel ships its libraries, but finds them only if the system has them too.
if (spec := importlib.util.find_spec("openseespylinux")) and spec.origin:
    for name in ("libquadmath.so.0", "libgfortran.so.4", "libblas.so.3", "liblapack.so.3"):
        if (library := Path(spec.origin).parent / "lib" / name).is_file():
            ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)
ops: Any = importlib.import_module("openseespy.opensees")

# The ways to solve a step. The faster one counts.
ALGORITHMS = {"Newton": ("Newton",), "initial stiffness": ("ModifiedNewton", "-initial")}
# The tags of yielding materials start here, above those of the storeys.
YIELDING_TAG = 1000


def algorithms_for(substeps: int, all_substeps: Any) -> list[str]:
    """The finest step is the reference. Its time does not count, so one algorithm is enough."""
    return list(ALGORITHMS) if substeps < all_substeps.max() else ["Newton"]


def start_model() -> None:
    """Start a model in one dimension, with node 0 as the ground."""
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)


def shake_ground(acc: Any, dt: float) -> None:
    ops.timeSeries("Path", 1, "-dt", dt, "-values", *acc.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)


def start_analysis(algorithm: str) -> None:
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("ProfileSPD")
    ops.test("NormUnbalance", 1e-5, 50)
    ops.algorithm(*ALGORITHMS[algorithm])
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
