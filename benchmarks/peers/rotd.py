"""Times pyrotd on RotD50 and RotD100 of one pair, by its fastest method on one core."""

import sys
import time
import warnings

import numpy as np
import pyrotd

warnings.simplefilter("ignore")
pyrotd.processes = 1
given = np.load(sys.argv[1])
h1, h2 = given["h1"], given["h2"]
dt = float(given["dt"])
period = given["period"]

times = []
for _ in range(4):
    start = time.perf_counter()
    spectra = pyrotd.calc_rotated_spec_accels(
        dt, h1, h2, 1 / period, 0.05, percentiles=[50, 100], method="optimized"
    )
    times.append(time.perf_counter() - start)
np.savez(sys.argv[2], pSa=spectra.spec_accel.reshape(period.size, 2), seconds=min(times))
