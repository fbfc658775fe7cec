"""The public functions for linear spectra against five peers, with each program's error."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpukern
import quakecube as qc
from benchmarks.harness import best_time, call_peer, print_table, verdict
from benchmarks.records import DT, SAMPLES, design_wave, real_record, white_noise
from gpukern.arguments import Array
from gpukern.backends import choose_backend

PERIODS = np.geomspace(0.1, 10, 1000)
KANEKO = {
    "Tb": np.array([0.2, 0.5, 1, 2]),
    "hb": np.array([0.02, 0.03, 0.05, 0.1, 0.2, 0.3]),
    "ha": np.array([0.01, 0.02, 0.05, 0.1]),
    "gamma": np.geomspace(0.1, 10, 101),
}
PAIRS = 4 * 6 * 4 * 101
_FINER = 32
_CHECKED = slice(None, None, 37)
# The peer and our functions take this many turns, and the best time of each counts.
_TURNS = 4
_TIMED_CELLS = 10_000


class Work(NamedTuple):
    call: Callable[..., Any]
    cells: int
    peer_periods: int  # the peer's rate is taken at so many periods
    reach: int
    aim: int


_RELATIVE = dict(zip(("period", "damping", "damping2", "alpha"), KANEKO.values(), strict=True))
WORK = {
    "response_spectrum, 1,000 periods": Work(
        partial(qc.response_spectrum, period=PERIODS), 1000, 1000, 25, 50
    ),
    "response_spectrum, 100 periods": Work(
        partial(qc.response_spectrum, period=np.geomspace(0.1, 10, 100)), 100, 100, 12, 25
    ),
    "floor_spectrum": Work(partial(qc.floor_spectrum, **KANEKO), PAIRS, 1000, 60, 100),
    "relative_displacement": Work(
        partial(qc.relative_displacement, **_RELATIVE), PAIRS, 1000, 30, 100
    ),
}


def _dense(histories: Callable[..., list[Array]], acc: Array, *system: float) -> Array:
    """Histories by convolution on a far finer step, with free vibration: the truth for errors."""
    at = np.arange(_FINER * acc.size + 1) / _FINER
    fine = np.interp(at, np.arange(acc.size + 1), np.append(acc, 0))
    return histories([fine], DT / _FINER, *system, tail=30, backend="numpy")[0]


def _worst(computed: Array, true: Array) -> str:
    return f"{np.nanmax(np.abs(computed / true - 1)):.3%}"


def _errors(acc: Array, backend: str) -> list[str]:
    """The worst error of each kind of work, on a sample of its cells."""
    *spectra, floor, relative = (
        work.call(qc.Motion(acc, DT), backend=backend) for work in WORK.values()
    )
    one, errors = partial(_dense, gpukern.oscillator_histories, acc), []
    for spectrum in spectra:
        some = spectrum.isel(period=_CHECKED, damping=0)
        true = np.array([np.abs(one(T, 0.05)).max(axis=1) for T in some.period.values])
        errors.append(_worst(np.transpose([some.Sd, some.Sv, some.Sa]), true))
    ours, theirs = [], []
    for n in range(21):
        i, j, k, m = n % 4, n % 6, n // 6, 5 * n
        Tb, hb, ha, ratio = (
            axis[at] for axis, at in zip(KANEKO.values(), (i, j, k, m), strict=True)
        )
        Saf = np.abs(_dense(gpukern.series_histories, acc, Tb, Tb / ratio, hb, ha)).max()
        theirs.append((Saf, np.abs(one(Tb, hb)[0] - one(Tb * ratio, ha)[0]).max()))
        ours.append((floor.Saf.values[i, j, k, m], relative.dSd.values[i, m, j, k]))
    return errors + list(map(_worst, np.transpose(ours), np.transpose(theirs)))


def _peer_rates(
    peers: Path, acc: Array, periods: int, only: str = ""
) -> tuple[dict[str, float], Any]:
    period = np.geomspace(0.1, 10, periods)
    saved = call_peer(peers, "spectra.py", acc=acc, dt=DT, period=period, damping=0.05, only=only)
    names = [key for key in saved if not key.endswith("seconds")]
    return {name: periods * SAMPLES / saved[f"{name} seconds"] for name in names}, saved


def measure(peers: Path) -> None:
    acc, rows = real_record(), []
    rates, saved = _peer_rates(peers, acc, PERIODS.size)
    for name, rate in rates.items():
        period, *spectra = saved[name][:, _CHECKED]
        true = [
            np.abs(_dense(gpukern.oscillator_histories, acc, T, 0.05)).max(axis=1) for T in period
        ]
        rows.append((name, f"{rate / 1e6:.0f}", _worst(np.transpose(spectra), np.array(true))))
    print_table(("peer", "million steps/s", "worst error"), rows)

    motions = {"real record": acc, "design wave": design_wave(), "white noise": white_noise()}
    peer = {1000: rates, 100: _peer_rates(peers, acc, 100)[0]}
    fastest = {periods: max(own, key=own.__getitem__) for periods, own in peer.items()}
    best_rate = {periods: peer[periods][name] for periods, name in fastest.items()}
    seconds: dict[tuple[str, str], float] = {}
    for _ in range(_TURNS):
        for periods, name in fastest.items():
            rate = _peer_rates(peers, acc, periods, name)[0][name]
            best_rate[periods] = max(best_rate[periods], rate)
        for label, motion in motions.items():
            for name, work in WORK.items():
                # A short call is repeated more often, so that each is timed for about as long.
                repeats = max(8, _TIMED_CELLS // work.cells)
                call = partial(work.call, qc.Motion(motion, DT), backend="numba")
                best = best_time(call, repeats)
                seconds[label, name] = min(best, seconds.get((label, name), best))
    table = []
    for label, motion in motions.items():
        for (name, work), error in zip(WORK.items(), _errors(motion, "numba"), strict=True):
            rate = work.cells * SAMPLES / seconds[label, name]
            ratio = rate / best_rate[work.peer_periods]
            over_peer = f"{ratio:.1f}× {fastest[work.peer_periods]}"
            figures = f"{1e3 * seconds[label, name]:.1f}", f"{rate / 1e6:,.0f}", over_peer
            table.append((name, label, *figures, error, verdict(ratio, work.reach, work.aim)))
    header = ("work", "motion", "ms", "million steps/s", "over the fastest peer", "worst error")
    print_table((*header, "verdict"), table)

    choice = choose_backend("auto")
    if choice.name != "cupy":
        print(f"No GPU was measured: {choice.passed_over['cupy']}")
        return
    batch, on_device = [qc.Motion(acc, DT)] * 256, []
    for (name, work), error in zip(WORK.items(), _errors(acc, "cupy"), strict=True):
        best = best_time(partial(work.call, batch, backend="cupy"), 3)
        rate = len(batch) * work.cells * SAMPLES / best
        figures = f"{1e3 * best:.1f}", f"{rate / 1e6:,.0f}", f"{rate / best_rate[1000]:.0f}×"
        on_device.append((name, f"{len(batch)} real", *figures, error))
    print(choice.device)
    print_table(header, on_device)
