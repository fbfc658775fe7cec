"""The public functions for linear spectra against five peers, with each program's error."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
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
# The peers and our functions take this many turns, and the best time of each counts.
_TURNS = 4
# A peer below this share of the fastest one's rate takes no more turns.
_SLOW_SHARE = 0.4
_TIMED_CELLS = 10_000
_GPU_MOTIONS = 256
_HEADER = ("work", "motion", "ms", "million steps/s", "over the fastest peer", "worst error")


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
    one = partial(_dense, gpukern.oscillator_histories, acc)
    errors = []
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
    peers: Path, acc: Array, periods: int, skipped: Sequence[str] = ()
) -> tuple[dict[str, float], Any]:
    """Each peer's steps a second, and all that the peers have saved."""
    period = np.geomspace(0.1, 10, periods)
    saved = call_peer(
        peers, "spectra.py", acc=acc, dt=DT, period=period, damping=0.05, skipped=skipped
    )
    names = [key for key in saved if not key.endswith("seconds")]
    return {name: periods * SAMPLES / saved[f"{name} seconds"] for name in names}, saved


def _peer_error(acc: Array, saved: Array) -> str:
    period, *spectra = saved[:, _CHECKED]
    true = [np.abs(_dense(gpukern.oscillator_histories, acc, T, 0.05)).max(axis=1) for T in period]
    return _worst(np.transpose(spectra), np.array(true))


def _take_turns(
    peers: Path, motions: dict[str, Array], rates: dict[int, dict[str, float]]
) -> dict[tuple[str, str], float]:
    """Our best seconds, by motion and work. It raises the peers' ``rates`` to their best."""
    seconds: dict[tuple[str, str], float] = defaultdict(lambda: np.inf)
    for _ in range(_TURNS):
        for periods, best in rates.items():
            slow = [name for name in best if best[name] < _SLOW_SHARE * max(best.values())]
            for name, rate in _peer_rates(peers, motions["real record"], periods, slow)[0].items():
                best[name] = max(best[name], rate)
        for label, motion in motions.items():
            for name, work in WORK.items():
                # A short call is repeated more often, so that each is timed for about as long.
                repeats = max(8, _TIMED_CELLS // work.cells)
                call = partial(work.call, qc.Motion(motion, DT), backend="numba")
                seconds[label, name] = min(seconds[label, name], best_time(call, repeats))
    return seconds


def measure(peers: Path) -> None:
    acc = real_record()
    motions = {"real record": acc, "design wave": design_wave(), "white noise": white_noise()}
    first_rates, saved = _peer_rates(peers, acc, PERIODS.size)
    rates = {1000: first_rates, 100: _peer_rates(peers, acc, 100)[0]}
    seconds = _take_turns(peers, motions, rates)
    rows = [
        (name, f"{rate / 1e6:.0f}", _peer_error(acc, saved[name]))
        for name, rate in rates[1000].items()
    ]
    print_table(("peer", "million steps/s", "worst error"), rows)

    table = []
    for label, motion in motions.items():
        for (name, work), error in zip(WORK.items(), _errors(motion, "numba"), strict=True):
            rate = work.cells * SAMPLES / seconds[label, name]
            fastest, peer_rate = max(rates[work.peer_periods].items(), key=itemgetter(1))
            ratio = rate / peer_rate
            over_peer = f"{ratio:.1f}× {fastest}"
            figures = f"{1e3 * seconds[label, name]:.1f}", f"{rate / 1e6:,.0f}", over_peer
            table.append((name, label, *figures, error, verdict(ratio, work.reach, work.aim)))
    print_table((*_HEADER, "verdict"), table)
    _measure_gpu(acc, max(rates[1000].values()))


def _measure_gpu(acc: Array, peer_rate: float) -> None:
    choice = choose_backend("auto")
    if choice.name != "cupy":
        print(f"No GPU was measured: {choice.passed_over['cupy']}")
        return
    batch = [qc.Motion(acc, DT)] * _GPU_MOTIONS
    on_device = []
    for (name, work), error in zip(WORK.items(), _errors(acc, "cupy"), strict=True):
        best = best_time(partial(work.call, batch, backend="cupy"), 3)
        rate = len(batch) * work.cells * SAMPLES / best
        figures = f"{1e3 * best:.1f}", f"{rate / 1e6:,.0f}", f"{rate / peer_rate:.0f}×"
        on_device.append((name, f"{len(batch)} real", *figures, error))
    print(choice.device)
    print_table(_HEADER, on_device)
