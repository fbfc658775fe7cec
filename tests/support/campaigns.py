"""A small study of twelve blocks, and ways to run it in a process that may be killed."""

import json
import multiprocessing
import os
import sys
from pathlib import Path

import numpy as np
import xarray as xr

from quakecube import campaign
from quakecube.cli.app import main
from quakecube.studies.cube.read import load_cube
from quakecube.studies.cube.verify import inspect_cube
from quakecube.studies.run import plan
from support import faults
from support.reference import shaking

GRID = {"Tb": [0.3, 1], "hb": [0.05], "ha": [0.02], "gamma": [0.5, 1, 2]}
CELLS_IN_A_BLOCK = 2
BLOCKS = 12
CELLS = 18
_PRELOAD = [
    *("pytest", "scipy.signal", "dask.array", "threadpoolctl", "support.campaigns"),
    *(
        "quakecube.cli.app",
        "quakecube.campaign",
        "quakecube.progress",
        "quakecube.studies.run.execute",
    ),
    *(
        "quakecube.studies.cube.lazy",
        "quakecube.analysis.report.write",
        "quakecube.analysis.floor_spectra.accuracy",
        "quakecube.analysis.motions.waves",
    ),
]


def write_record(folder, name, seed):
    acc = shaking(seed, 100)
    table = np.column_stack([np.arange(acc.size) * 0.01, acc])
    np.savetxt(folder / f"{name}.csv", table, delimiter=",", header="time,acc (m/s2)", comments="")


def write_study(folder, **changes):
    study = {"kind": "floor_spectrum", "motions": [{"files": "*.csv"}], "grid": GRID, **changes}
    (folder / "study.yaml").write_text(json.dumps(study))
    return folder / "study.yaml"


def new_study(folder):
    for seed, name in enumerate("bdf"):
        write_record(folder, name, seed)
    return write_study(folder)


def simplify(setattr):
    """Small blocks, a pack for each motion, and no charts."""
    setattr(plan, "_MOST_PACK_SAMPLES", 1)
    setattr(plan, "_MOST_CELLS", CELLS_IN_A_BLOCK)
    setattr(campaign, "_report", lambda *given, **more: [])


def arguments(study, out, *more):
    return ["run", str(study), "--out", str(out), "--backend", "numpy", *map(str, more)]


def _child(command, fault, pipe):
    os.dup2(pipe.fileno(), 2)
    sys.stderr = os.fdopen(2, "w", buffering=1, encoding="utf-8")
    simplify(setattr)
    for name, *given in fault:
        getattr(faults, name)(*given)
    sys.argv[1:] = command
    main()


class Run:
    """The command in a process of its own. Each fault is a name in ``faults``, and arguments."""

    def __init__(self, command, *fault):
        # Forked from a process that has done the imports, which saves seconds each time.
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_PRELOAD)
        self._errors, end = context.Pipe(duplex=False)
        self.process = context.Process(target=_child, args=(command, fault, end))
        self.process.start()
        end.close()

    def result(self):
        """The exit code, and all that went to standard error."""
        try:
            self.process.join(600)
        finally:
            self.process.kill()
        with self._errors, open(self._errors.fileno(), closefd=False, encoding="utf-8") as stream:
            return self.process.exitcode, stream.read()


def snapshot(folder):
    """Changes if any file is touched."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in files}


def assert_same_cube(out, expected, rtol=1e-12):
    ours, theirs = load_cube(out), load_cube(expected)
    xr.testing.assert_allclose(ours.data.load(), theirs.data.load(), rtol=rtol, atol=0)
    assert ours.study == theirs.study
    assert np.isfinite(ours.data.Saf).all()
    for place in np.ndindex(ours.data.PGA.shape):
        np.testing.assert_allclose(ours.wave(*place).acc, theirs.wave(*place).acc, rtol=rtol)
    assert sorted(os.listdir(out)) == ["cube.zarr", "logs"]
    assert not inspect_cube(ours.path).damage
    assert not [file for file in Path(out).rglob("*") if "partial" in file.name]
