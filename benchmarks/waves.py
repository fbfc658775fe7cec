"""One spectrum-matched wave of 120 s at 0.01 s: against its time limits, and against reqpy-M."""

import time
from pathlib import Path

import numpy as np

import gpukern
from benchmarks import records
from benchmarks.harness import call_peer, limit_verdict, print_table, verdict
from gpukern.arguments import Array
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum
from quakecube.studies.motions.design_waves.design import design_wave
from quakecube.studies.motions.motion import Motion
from quakecube.studies.sites.site import site_response

TARGET = CodeSpectrum()
# The fit is judged at these periods. They differ from those at which either program matches.
PERIODS = np.geomspace(0.02, 5, 523)
# The dampings, the number of waves, and the limit (s) on each wave.
WORK = (([0.05], 20, 0.3), ([0.05, 0.02, 0.1, 0.2], 5, 3.0))


def _misfit(waves: list[Array], response: str = "Sa") -> list[str]:
    """The worst scatter and the least ratio to the target at 5 %."""
    computed = gpukern.oscillator_peaks(waves, records.DT, PERIODS, 0.05)
    computed["pSa"] = computed["Sd"] * (2 * np.pi / PERIODS) ** 2
    ratio = computed[response] / TARGET(PERIODS)
    scatter = np.sqrt(np.mean((ratio - 1) ** 2, axis=1))
    return [f"{scatter.max():.3f}", f"{ratio.min():.3f}"]


def _timed(repeats: int, **options: object) -> tuple[float, Array]:
    """The shortest time (s) to make a wave, and the wave."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        wave = design_wave(TARGET, backend="numba", **options)
        times.append(time.perf_counter() - start)
    return min(times), wave.motion.acc


def _against_limits() -> tuple[float, list[Array]]:
    """Returns the median time (s) and the waves, for those that match one damping."""
    rows = []
    results = []
    for damping, count, limit in WORK:
        runs = [_timed(2, number=k + 1, damping=damping) for k in range(count)]
        seconds = [spent for spent, _ in runs]
        waves = [wave for _, wave in runs]
        median = float(np.median(seconds))
        times = f"{median:.3f}", f"{max(seconds):.3f}", limit
        judged = limit_verdict(max(seconds), limit)
        rows.append((len(damping), count, *times, *_misfit(waves), judged))
        results.append((median, waves))
    header = ("dampings", "waves", "median (s)", "slowest (s)", "limit (s)", "worst scatter")
    print_table((*header, "least ratio", "verdict"), rows)
    return results[0]


def _against_peer(peers: Path, random_phases: tuple[float, list[Array]]) -> Array:
    """Returns our wave. ``random_phases`` is the result of ``_against_limits``."""
    # Both programs start from the same wave, and match 0.02 to 10 s. reqpy-M matches pSa.
    seed = records.design_wave()
    period = np.geomspace(0.01, 20, 400)
    peer = call_peer(
        peers, "waves.py", acc=seed, dt=records.DT, period=period, target=TARGET(period)
    )
    seconds, acc = _timed(5, phase=Motion(seed, records.DT))
    table = [("reqpy-M", f"{peer['seconds']:.2f}", "", *_misfit([peer["acc"]], "pSa"), "")]
    ours = {"same seed wave": (seconds, [acc]), "random phases, median": random_phases}
    for label, (spent, waves) in ours.items():
        ratio = float(peer["seconds"]) / spent
        speed = f"{spent:.3f}", f"{ratio:.0f}×"
        judged = verdict(ratio, needed=20, aim=100)
        table.append((f"quakecube, {label}", *speed, *_misfit(waves), judged))
    print_table(("program", "seconds", "faster", "worst scatter", "least ratio", "verdict"), table)
    return acc


def _soil_columns(acc: Array) -> None:
    columns = []
    for site in ("stiff", "soft"):
        start = time.perf_counter()
        facts = site_response(Motion(acc, records.DT), site, backend="numba").facts
        spent = f"{time.perf_counter() - start:.3f}"
        columns.append((site, facts.sizes["sublayer"], int(facts.soil_iterations), spent))
    print_table(("soil column", "sublayers", "iterations", "seconds"), columns)


def measure(peers: Path) -> None:
    _timed(1)  # loads the compiled kernels
    random_phases = _against_limits()
    acc = _against_peer(peers, random_phases)
    _soil_columns(acc)
