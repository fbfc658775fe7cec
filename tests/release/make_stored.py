"""Makes the files in ``stored`` with a released version.

In the folder ``tests``, run ``python -m release.make_stored FOLDER``.
The files stand for users' programs and results, so none is ever made again. Those of
format 1 were made at commit 30844cd.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from support.reference import shaking

import quakecube as qc
from release import surface

RECORDS = {"files": "records/*.csv", "scale": {"pga": 3}}
SYNTHETIC = {
    "synthetic": {
        "target": {"kokuji": {"level": 2}},
        "phases": {"random": 2, "seed": 7},
        "envelope": {"tb": 2, "tc": 10, "td": 20},
        "dt": 0.02,
    }
}
STUDIES = {
    "spectra": {
        "kind": "response_spectrum",
        "motions": [SYNTHETIC],
        "sites": ["bedrock", "soft"],
        "grid": {"period": [0, 0.1, 0.3, 1, 2], "damping": [0.02, 0.05, 0.2]},
        "analyses": ["damping_reduction"],
    },
    "floor": {
        "kind": "floor_spectrum",
        "motions": [RECORDS],
        "grid": {"Tb": [0.2, 0.5], "hb": [0.02, 0.05, 0.1], "ha": [0.02, 0.05], "gamma": [0.5, 1]},
        "analyses": ["a0max", "phi", "lambda_correction", "accuracy"],
    },
    "relative": {
        "kind": "relative_displacement",
        "motions": [RECORDS],
        "grid": {"period": [0.5, 1], "alpha": [0.5, 1, 1.5, 2], "damping": 0.05},
        "analyses": ["rd"],
    },
    "bilinear": {
        "kind": "bilinear",
        "motions": [RECORDS],
        "grid": {"period": [0.2, 0.4, 0.8, 1.6], "damping": 0.05, "Cy": [0.05, 0.2], "k2": 0.1},
        "analyses": ["energy"],
    },
    "isolation": {
        "kind": "isolation",
        "model": {"masses": 3},
        "motions": [SYNTHETIC],
        "grid": {"T0": [0, 0.8], "Tf": 3, "hv": [0.05, 0.1, 0.2], "Cd": [0, 0.03], "dy": 0.03},
        "analyses": ["isolation", "lambda_velocity"],
    },
}
# Runs a study in blocks of four cells, and dies as it stores the record of the block given.
RUN = """
import os, socket, sys
import quakecube as qc
from studies import plan

def die(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith("blocks/record/" + sys.argv[2]):
        os._exit(0)

socket.gethostname = lambda: "node1"
plan._MOST_CELLS = int(sys.argv[3])
sys.addaudithook(die)
qc.run("study.yaml", sys.argv[1], workers=1)
"""


def make_cube(name, study, stored):
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "records").mkdir()
        for seed in range(4 if RECORDS in study["motions"] else 0):
            table = np.column_stack([np.arange(300) * 0.02, shaking(seed, 300)])
            file = folder / f"records/r{seed}.csv"
            np.savetxt(file, table, "%.6g", ",", header="time,acc (m/s2)", comments="")
        (folder / "study.yaml").write_text(json.dumps({"name": name, **study}))
        cells = "9" if name == "spectra" else "50"
        runs = [("finished", "never"), *([("unfinished", "3")] if name == "spectra" else [])]
        for out, last_block in runs:
            subprocess.run(
                [sys.executable, "-c", RUN, out, last_block, cells], cwd=folder, check=True
            )
        charts = sorted(file.name for file in (folder / "finished/charts").glob("[!.]*"))
        (folder / "charts.json").write_text(json.dumps(charts))
        shutil.rmtree(folder / "finished/charts")
        os.remove(folder / "finished/report.html")
        shutil.make_archive(str(stored / f"format1-{name}"), "zip", folder)


def make_waves(stored):
    """Every 50th sample of two design waves of 120 s."""
    target = qc.CodeSpectrum(soil_type=2)
    waves = {
        "one damping": qc.design_wave(target, seed=1, number=3),
        "four dampings": qc.design_wave(target, seed=1, number=1, damping=[0.02, 0.05, 0.1, 0.2]),
    }
    samples = {name: wave.motion.acc[::50].tolist() for name, wave in waves.items()}
    (stored / "waves.json").write_text(json.dumps(samples) + "\n")


if __name__ == "__main__":
    stored = Path(sys.argv[1]).absolute()
    (stored / "surface.txt").write_text("\n".join(surface.all_lines()) + "\n", encoding="utf-8")
    make_waves(stored)
    for name, study in STUDIES.items():
        make_cube(name, study, stored)
