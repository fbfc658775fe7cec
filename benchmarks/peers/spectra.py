"""Times each peer on one spectrum, by its fastest route on one core."""

import sys
import time
import warnings
from typing import Any

import eqsig.sdof
import gmspy
import numpy as np
import pyrotd
import sdof
from esi_core.gmprocess.metrics.oscillators import calculate_spectrals

warnings.simplefilter("ignore")
pyrotd.processes = 1
given = np.load(sys.argv[1])
acc, dt, period, h = given["acc"], float(given["dt"]), given["period"], float(given["damping"])


def by_sdof() -> Any:
    # Its compiled loop takes evenly spaced periods only, so it reports the periods that it used.
    Sd, Sv, Sa = sdof.spectrum(acc, dt, h, periods=period, threads=1)
    return Sd[0], Sd[1], Sv[1], Sa[1]


def by_esi_core() -> Any:
    histories = (calculate_spectrals(acc, acc.size, dt, 1 / dt, T, h)[:3] for T in period)
    Sa, Sv, Sd = np.transpose([[np.abs(y).max() for y in three] for three in histories])
    return period, Sd, Sv, Sa


def by_gmspy() -> Any:
    return period, *gmspy.elas_resp_spec(dt, acc, period, h).T[:1:-1]


def by_pyrotd() -> Any:
    # It gives one response a call, and is timed for only that one.
    pSa = pyrotd.calc_spec_accels(dt, acc, 1 / period, h).spec_accel
    return period, pSa * (period / 2 / np.pi) ** 2, period * np.nan, period * np.nan


def by_eqsig() -> Any:
    return period, *eqsig.sdof.true_response_spectra(acc, dt, period, h)


computed = {}
for peer in (by_sdof, by_esi_core, by_gmspy, by_pyrotd, by_eqsig):
    name = peer.__name__.removeprefix("by_").replace("_", "-")
    if name in given["skipped"].tolist():
        continue
    times = []
    for _ in range(4):
        start = time.perf_counter()
        spectra = peer()
        times.append(time.perf_counter() - start)
    computed[name], computed[f"{name} seconds"] = np.array(spectra), np.array(min(times))
np.savez(sys.argv[2], **computed)
