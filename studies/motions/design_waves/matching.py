"""Fits a wave to a target spectrum: first its Fourier amplitudes, then its peaks in time.

Every round uses periods that no earlier round used, so the misfit that it finds is a fair one.
Peaks and their times are rounded before they steer anything. The back ends' last digits, which
the rounds would amplify, then cannot reach the wave.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from gpukern.arguments import Array
from gpukern.linear.responses import timed_acceleration_peaks
from quakecube.studies.motions.design_spectra.spectra import Target
from quakecube.studies.motions.design_waves.baseline import Baseline
from quakecube.studies.motions.design_waves.criteria import FURTHER_FROM
from quakecube.studies.motions.design_waves.influence import Influence
from quakecube.studies.motions.design_waves.phases import Start, running_mean

# Raise it with any change that alters a wave, so that stored ones are not reused.
VERSION = 3
# Matching aims this far above the target, since the SI ratio must not fall below 1.
AIM = 1.01
# Waves are matched up to this period (s), where the target has it and they are long enough.
LONGEST = 10.0
_FOURIER_ROUNDS, _MOST_ROUNDS, _SOLVER_STEPS = 4, 25, 8
# A wave is done with this scatter, dip and bias, which leave room within the criteria. After
# _PATIENCE rounds for each damping, _LENIENCY times as much will do.
_SCATTER, _DIP, _BIAS = 0.035, 0.11, 0.02
_UNJUDGED_DIP = 0.14
_PATIENCE, _LENIENCY = 3, 1.15
# Lowering a peak uncovers the next one, so it is lowered further than the target asks.
_OVERSHOOT = 1.5
# A narrow dip can lie between periods, so the main damping is searched this much more finely.
_CANDIDATES = 3
_MOST_CRESTS = 200
# The envelope is restored by this power, over this share of the wave or this time (s).
_RESTORE, _STRETCH, _LEAST_STRETCH = 0.5, 0.08, 6.0
_RATIO_STEPS, _TIME_STEPS = 2048, 16
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class _Peaks:
    """Oscillators, and where their peaks stand."""

    period: Array
    damping: Array
    target: Array  # m/s², with the sign of the peak
    ratio: Array
    time: Array

    def take(self, which: Array) -> "_Peaks":
        return _Peaks(*(column[which] for column in vars(self).values()))

    def worst(self) -> "_Peaks":
        """Of each _CANDIDATES neighbours, the one furthest from its target; and both ends."""
        error = np.abs(np.log(self.ratio[1:-1])).reshape(-1, _CANDIDATES)
        chosen = 1 + _CANDIDATES * np.arange(len(error)) + error.argmax(axis=1)
        return self.take(np.r_[0, chosen, -1])


def _joined(parts: Sequence[_Peaks]) -> _Peaks:
    return _Peaks(*np.concatenate([list(vars(part).values()) for part in parts], axis=1))


def _misfit(main: _Peaks, further: Sequence[_Peaks], judged: float) -> float:
    """1 or less when the wave is done: both up to the period ``judged``, and over all periods."""
    # The wave will be lifted to the aim as a whole.
    lift = max(1, 1 / np.average(main.ratio, weights=np.minimum(main.period, 1)))
    dip = np.where(main.period <= judged, _DIP, _UNJUDGED_DIP)
    misfits = [np.max((1 - AIM * main.ratio) / dip)]
    for peaks, aim in [(main, AIM), *((peaks, lift) for peaks in further)]:
        error = peaks.ratio * aim - 1
        for part in (error, error[peaks.period <= judged]):
            misfits += [np.sqrt(np.mean(part**2)) / _SCATTER, abs(part.mean()) / _BIAS]
    return float(max(misfits))


def match(
    start: Start,
    target: Target,
    dampings: Sequence[float],
    band: tuple[float, float],
    judged: float,
    dt: float,
    backend: str,
) -> Array:
    """The acceleration (m/s²), matched over ``band`` (s), of which the criteria judge the part up
    to ``judged``. The first damping is the main one."""
    at_rest, turns = Baseline(start.strength, dt, 2 * band[1]), count()

    def tidy(acc: Array) -> Array:
        return at_rest(acc * _restoring_gain(acc, start.window, dt) if start.flat else acc)

    def peaks(acc: Array, damping: float = dampings[0], density: int = 1) -> _Peaks:
        main = damping == dampings[0]
        low = band[0] if main else max(band[0], FURTHER_FROM)
        # The less damping, the finer a spectrum's teeth.
        size = density * (int(np.log(band[1] / low) / (0.008 + 0.3 * damping)) + 2)
        shift = (0.5 + next(turns) * _GOLDEN) % 1
        period = low * (band[1] / low) ** np.r_[0, (np.arange(size) + shift) / size, 1]
        wanted = target(period, damping) * (AIM if main else 1)
        return _find_peaks(acc, dt, period, damping, wanted, backend)

    acc = _scale_amplitudes(start, target, band, dt, peaks, tidy)
    best, least = acc, np.inf
    for turn in range(_MOST_ROUNDS):
        main, further = peaks(acc, density=_CANDIDATES), [peaks(acc, h) for h in dampings[1:]]
        if (misfit := _misfit(main, further, judged)) < least:
            best, least = acc, misfit
        if least <= (1 if turn < _PATIENCE * len(dampings) else _LENIENCY):
            break
        found = _joined([main.worst(), *further, _ground_peaks(acc, dt, abs(main.target[0]))])
        # Bold steps first; gentler ones later, which let the competing peaks settle.
        regularisation = min(0.25 + 0.1 * turn, 1.6)
        acc = tidy(acc + _correction(found, start.strength**2, dt, regularisation))
    return best


def _scale_amplitudes(
    start: Start,
    target: Target,
    band: tuple[float, float],
    dt: float,
    peaks: Callable[[Array], _Peaks],
    tidy: Callable[[Array], Array],
) -> Array:
    """Scale the Fourier amplitudes by target over spectrum. They are those of the wave before
    its envelope, which is so applied only once."""
    from scipy import fft

    period = 1 / np.maximum(fft.rfftfreq(2 * (start.fourier.size - 1), dt), 1e-9)
    fourier = start.fourier / np.sqrt(1 + (period / (1.2 * band[1])) ** 8)
    if start.flat:
        # Resonance goes as Sa·√T. Stiff oscillators follow the ground's peak, and need little.
        inside = np.clip(period, *band)
        fourier = fourier * target(inside) * np.sqrt(inside / (1 + (0.06 / period) ** 2))
        # Past a band that ends early, let Sa fall on rather than stay level.
        fourier = fourier * np.minimum(band[1] / np.minimum(period, LONGEST), 1) ** 2
    for turn in range(_FOURIER_ROUNDS + 1):
        acc = tidy(start.window * fft.irfft(fourier)[: start.window.size])
        if turn < _FOURIER_ROUNDS:
            found = peaks(acc)
            fourier = fourier / np.interp(period, found.period, found.ratio)
    return acc


def _restoring_gain(acc: Array, envelope: Array, dt: float) -> Array:
    """A slow gain that takes the wave's running strength part of the way back to the envelope.

    Without it, matching wears down the strong part and builds up the tail.
    """
    power = np.array([acc**2, envelope**2])
    width = int(max(_STRETCH * acc.size, _LEAST_STRETCH / dt))
    level = running_mean(power, width) / power.sum(axis=1, keepdims=True)
    level += 1e-6 * level.max()
    return np.asarray((level[1] / level[0]) ** (_RESTORE / 2))


def _find_peaks(
    acc: Array, dt: float, period: Array, damping: float, wanted: Array, backend: str
) -> _Peaks:
    (peak,), (time,) = timed_acceleration_peaks([acc], dt, period, damping, backend=backend)
    wanted = np.copysign(wanted, peak)
    ratio = np.exp(np.round(np.log(peak / wanted) * _RATIO_STEPS) / _RATIO_STEPS)
    time = np.round(time / dt * _TIME_STEPS) * (dt / _TIME_STEPS)
    return _Peaks(period, np.full(period.size, damping), wanted, ratio, time)


def _ground_peaks(acc: Array, dt: float, limit: float) -> _Peaks:
    """A rigid oscillator at each crest of the ground that passes the stiffest one's target.

    Stiff oscillators all peak at the highest crest, and alone would lower one crest a round.
    """
    size = np.abs(acc)
    crest = (size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]) & (size[1:-1] > limit)
    at = np.flatnonzero(crest) + 1
    at = at[np.argsort(-size[at], kind="stable")[:_MOST_CRESTS]]
    rigid = np.full(at.size, dt / 10), np.full(at.size, 0.7)
    return _Peaks(*rigid, np.copysign(limit, acc[at]), size[at] / limit, at * dt)


def _correction(found: _Peaks, weight: Array, dt: float, regularisation: float) -> Array:
    """The least change, in units of the envelope, that takes each peak to its target.

    It is W·Jᵀb with (J·W·Jᵀ + regularisation·diagonal)·b = misfit, by conjugate gradients.
    """
    influence = Influence(found.period, found.damping, found.time, dt)
    samples = weight.size
    weight = np.pad(weight, (0, max(influence.size - samples, 0)))[: influence.size]
    diagonal = influence.energies(weight) + 1e-12
    residual = found.target * (1 - found.ratio) * np.where(found.ratio > 1, _OVERSHOOT, 1)
    change, direction, before = np.zeros(influence.size), np.zeros(residual.size), 1.0
    for _ in range(_SOLVER_STEPS):
        scaled = residual / diagonal
        size = residual @ scaled
        direction = scaled + size / before * direction
        wave = weight * influence.wavelets(direction)
        effect = influence.responses(wave) + regularisation * diagonal * direction
        step = size / (direction @ effect)
        change += step * wave
        residual, before = residual - step * effect, size
    return np.pad(change, (0, max(samples - change.size, 0)))[:samples]
