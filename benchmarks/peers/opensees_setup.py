"""Imports OpenSeesPy, and sets up a time-history analysis."""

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

# Each way to solve a step. The faster one counts.
ROUTES = {"Newton": ("Newton",), "initial stiffness": ("ModifiedNewton", "-initial")}


def start_analysis(route: str) -> None:
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("ProfileSPD")
    ops.test("NormUnbalance", 1e-5, 50)
    ops.algorithm(*ROUTES[route])
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
