"""Times reqpy-M on one wave, with its default settings, after a small one to compile its code."""

import logging
import sys
import time
import warnings

import numpy as np
from reqpy_M import generate_single_component_compatible_record as match

G = 9.80665
warnings.simplefilter("ignore")
logging.disable(logging.WARNING)
given = np.load(sys.argv[1])
seed = given["acc"] / G
rate = 1 / float(given["dt"])
period = given["period"]
target = given["target"] / G

match(seed[:1500], rate, period, target, NS=30, nit=1)
start = time.perf_counter()
computed = match(seed, rate, period, target, T1PSA=0.02, T2PSA=10)
np.savez(sys.argv[2], acc=computed["sc"] * G, seconds=time.perf_counter() - start)
