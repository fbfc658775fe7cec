"""Times gmspy's constant-ductility spectra on one core, at several time steps."""

import sys
import time

import gmspy
import numpy as np

given = dict(np.load(sys.argv[1]))
acc, dt, period = given["acc"], float(given["dt"]), given["period"]
options = {"harden_ratio": float(given["k2"]), "damp_ratio": float(given["damping"])}
gmspy.const_duct_spec(dt, acc[:500], period[:1], **options)

results = {}
for substeps in given["substeps"].tolist():
    place = np.arange((acc.size - 1) * substeps + 1) / substeps
    fine = np.interp(place, np.arange(acc.size), acc)
    start = time.perf_counter()
    spectra = [
        gmspy.const_duct_spec(dt / substeps, fine, period, mu=mu, **options) for mu in given["mu"]
    ]
    results[f"seconds {substeps}"] = np.array(time.perf_counter() - start)
    results[f"dy {substeps}"] = np.transpose([spectrum[:, 3] for spectrum in spectra])
np.savez(sys.argv[2], **results)
