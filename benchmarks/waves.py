"""One spectrum-matched wave of 120 s at 0.01 s: against its time limits, and against reqpy-M."""

import time
from pathlib import Path

import numpy as np

import gpukern
from benchmarks import records
from benchmarks.harness import call_peer, print_table, verdict
from gpukern.arguments import Array
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum
from quakecube.studies.motions.design_waves.design import design_wave
from quakecube.studies.motions.motion import Motion
from quakecube.studies.sites.site import site_response

TARGET = CodeSpectrum()
# No program matches at these periods.
PERIODS = np.geomspace(0.02, 5, 523)
# The dampings, the number of waves, and the limit (s) on each.
WORK = (([0.05], 20, 0.3), ([0.05, 0.02, 0.1, 0.2], 5, 3.0))


def _misfit(waves: list[Array], response: str = "Sa") -> list[str]:
    """The worst scatter and the least ratio to the target at 5 %."""
    computed = gpukern.oscillator_peaks(waves, records.DT, PERIODS, 0.05)
    spectra = computed["Sa"] if response == "Sa" else computed["Sd"] * (2 * np.pi / PERIODS) ** 2
    ratio = spectra / TARGET(PERIODS)
    return [f"{np.sqrt(np.mean((ratio - 1) ** 2, axis=1)).max():.3f}", f"{ratio.min():.3f}"]


def _timed(repeats: int, **how: object) -> tuple[float, Array]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        wave = design_wave(TARGET, backend="numba", **how)
        times.append(time.perf_counter() - start)
    return min(times), wave.motion.acc


def measure(peers: Path) -> None:
    _timed(1)
    rows, typical = [], []
    for damping, count, limit in WORK:
        runs = [_timed(2, number=k + 1, damping=damping) for k in range(count)]
        seconds, waves = zip(*runs, strict=True)
        times = f"{np.median(seconds):.3f}", f"{max(seconds):.3f}", limit
        met = verdict(limit / max(seconds), 1)
        rows.append((len(damping), count, *times, *_misfit(list(waves)), met))
        typical.append((float(np.median(seconds)), list(waves)))
    header = ("dampings", "waves", "median (s)", "slowest (s)", "limit (s)", "worst scatter")
    print_table((*header, "least ratio", "verdict"), rows)

    # Both programs start from the same wave, and match 0.02 to 10 s. reqpy-M matches pSa.
    seed, period = records.design_wave(), np.geomspace(0.01, 20, 400)
    peer = call_peer(
        peers, "waves.py", acc=seed, dt=records.DT, period=period, target=TARGET(period)
    )
    seconds, acc = _timed(5, phase=Motion(seed, records.DT))
    table = [("reqpy-M", f"{peer['seconds']:.2f}", "", *_misfit([peer["acc"]], "pSa"), "")]
    ours = {"same seed wave": (seconds, [acc]), "random phases, median": typical[0]}
    for label, (spent, waves) in ours.items():
        ratio = float(peer["seconds"]) / spent
        speed = f"{spent:.3f}", f"{ratio:.0f}×"
        table.append((f"quakecube, {label}", *speed, *_misfit(waves), verdict(ratio, 20, 100)))
    print_table(("program", "seconds", "faster", "worst scatter", "least ratio", "verdict"), table)

    columns = []
    for site in ("stiff", "soft"):
        start = time.perf_counter()
        facts = site_response(Motion(acc, records.DT), site, backend="numba").facts
        spent = f"{time.perf_counter() - start:.3f}"
        columns.append((site, facts.sizes["sublayer"], int(facts.soil_iterations), spent))
    print_table(("soil column", "sublayers", "iterations", "seconds"), columns)
