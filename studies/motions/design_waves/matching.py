"""Fits a batch of waves to a target spectrum: first their Fourier amplitudes, then their peaks.

The code is the same for NumPy and CuPy. All waves of a batch take the same rounds, and a wave
leaves the batch when it is done, so no wave depends on the others. Every round uses periods that
no earlier round used, so the misfit that it finds is not biased by the corrections.
"""

from collections.abc import Iterator, Sequence
from itertools import count, pairwise

import numpy as np

from gpukern.arguments import Array, DeviceArray
from gpukern.linear.fourier import inverse_transform
from gpukern.linear.modes import LinearLoops
from quakecube.studies.motions.design_waves.baseline import Baseline
from quakecube.studies.motions.design_waves.criteria import FURTHER_FROM
from quakecube.studies.motions.design_waves.peaks import (
    CANDIDATES,
    Peaks,
    find_peaks,
    ground_peaks,
    joined,
    worst_of_neighbours,
)
from quakecube.studies.motions.design_waves.phases import Shape, running_mean
from quakecube.studies.motions.design_waves.recipe import LONGEST, Recipe

# Raise it with any change that alters a wave, so that stored ones are not reused.
VERSION = 3
# Matching aims this far above the target, since the SI ratio must not fall below 1.
AIM = 1.01
_FOURIER_ROUNDS = 4
_MOST_ROUNDS = 25
_SOLVER_STEPS = 8
# A wave is done when its scatter, lowest dip and bias are within these limits, which are stricter
# than the criteria. _UNJUDGED_DIP is for periods beyond the criteria. After _STRICT_ROUNDS rounds
# for each damping, all limits are multiplied by _LATE_MISFIT.
_SCATTER = 0.035
_DIP = 0.11
_BIAS = 0.02
_UNJUDGED_DIP = 0.14
_STRICT_ROUNDS = 3
_LATE_MISFIT = 1.15
# When a peak is lowered, the next highest takes its place. So it is lowered this many times as far
# as the target asks.
_OVERSHOOT = 1.5
# Early rounds take large steps. Later ones take smaller steps, which let competing peaks settle.
_FIRST_REGULARISATION = 0.25
_REGULARISATION_STEP = 0.1
_MOST_REGULARISATION = 1.6
# Each round multiplies the wave by (envelope / running amplitude) to this exponent.
_RESTORE_EXPONENT = 0.5
# The running amplitude is averaged over this share of the wave, and at least this time (s).
_WINDOW_SHARE = 0.08
_LEAST_WINDOW = 6.0
# This share of the largest power is added to every power, so that a quiet part is not amplified.
_POWER_FLOOR = 1e-6
# The logarithms of neighbouring periods differ by _LEAST_SPACING + _SPACING_BY_DAMPING·h.
_LEAST_SPACING = 0.008
_SPACING_BY_DAMPING = 0.3
# Fourier amplitudes fall off above this multiple of the longest period, and below this period (s).
_CUT_OFF = 1.2
_STIFF_PERIOD = 0.06
# The exponent of the fall at long periods, as in a fourth-order Butterworth filter.
_CUT_OFF_EXPONENT = 8
# These replace a frequency of 0 (Hz) and an energy of 0 in divisions.
_TINY_FREQUENCY = 1e-9
_TINY_ENERGY = 1e-12
# Multiples of this number, modulo 1, are spread evenly and never repeat.
_GOLDEN = (5**0.5 - 1) / 2


class Matcher:
    """Matches the waves of one recipe that differ only in their phases."""

    def __init__(self, loops: LinearLoops, recipe: Recipe, shape: Shape) -> None:
        self._loops = loops
        self._recipe = recipe
        self._shape = shape
        self._xp = xp = loops.array_module()
        self._window = xp.asarray(shape.window)
        self._correct_baseline = Baseline(xp, shape.strength, recipe.dt, 2 * recipe.matched[1])
        self._width = int(max(_WINDOW_SHARE * shape.window.size, _LEAST_WINDOW / recipe.dt))
        self._envelope_power = self._running_power(self._window[None])

    def match(self, fourier: DeviceArray) -> DeviceArray:
        """The accelerations (m/s²), as (wave, sample), from each wave's first Fourier transform."""
        xp = self._xp
        dampings = self._recipe.dampings
        # Each search shifts its periods by the next of these shares of their spacing.
        shifts = ((0.5 + round_number * _GOLDEN) % 1 for round_number in count())
        acc = self._scale_amplitudes(fourier, shifts)
        best = acc.copy()
        least = np.full(len(acc), np.inf)
        waves = np.arange(len(acc))  # those that are not done
        for round_number in range(_MOST_ROUNDS):
            periods = [self._periods(h, next(shifts), h == dampings[0]) for h in dampings]
            peaks = self._peaks(acc, periods)
            misfit = self._misfit(peaks, periods)
            better = np.flatnonzero(misfit < least[waves])
            best[xp.asarray(waves[better])] = acc[xp.asarray(better)]
            least[waves[better]] = misfit[better]
            enough = 1 if round_number < _STRICT_ROUNDS * len(dampings) else _LATE_MISFIT
            unfinished = np.flatnonzero(least[waves] > enough)
            if not unfinished.size or round_number == _MOST_ROUNDS - 1:
                break
            waves = waves[unfinished]
            kept = xp.asarray(unfinished)
            acc = acc[kept]
            main, *others = (part.of_waves(kept) for part in peaks)
            pga_limit = AIM * float(self._recipe.target.sa(periods[0][0], dampings[0]))
            ground = ground_peaks(xp, acc, self._recipe.dt, pga_limit)
            to_correct = joined(xp, [worst_of_neighbours(xp, main), *others, ground])
            acc = self._restore_shape(acc + self._correction(to_correct, round_number))
        return best

    def _periods(self, damping: float, shift: float, dense: bool = False) -> Array:
        low, high = self._recipe.matched
        if damping != self._recipe.dampings[0]:
            low = max(low, FURTHER_FROM)
        # The less damping, the narrower the peaks of a spectrum.
        size = int(np.log(high / low) / (_LEAST_SPACING + _SPACING_BY_DAMPING * damping)) + 2
        size *= CANDIDATES if dense else 1
        shares = np.concatenate([[0], (np.arange(size) + shift) / size, [1]])
        return np.asarray(low * (high / low) ** shares)

    def _peaks(self, acc: DeviceArray, periods: Sequence[Array]) -> list[Peaks]:
        """The peaks at the first dampings, each at its own periods, from a single search."""
        sizes = [period.size for period in periods]
        period = np.concatenate(periods)
        damping = np.repeat(self._recipe.dampings[: len(sizes)], sizes)
        target = self._recipe.target.sa(period, damping)
        target[: sizes[0]] *= AIM
        peaks = find_peaks(self._loops, acc, self._recipe.dt, period, damping, target)
        ends = pairwise(np.cumsum([0, *sizes]).tolist())
        return [Peaks(*(column[:, start:stop] for column in peaks)) for start, stop in ends]

    def _misfit(self, peaks: Sequence[Peaks], periods: Sequence[Array]) -> Array:
        """Each wave's largest error divided by its limit. The wave is done if that is 1 or less.

        The errors are taken over the periods of the criteria, and over all periods.
        """
        xp = self._xp
        longest = self._recipe.judged[1]
        main = peaks[0].ratio
        # In the end, the whole wave is scaled up until its SI ratio reaches AIM.
        weights = np.minimum(periods[0], 1)
        scale = xp.maximum(1 / (main @ xp.asarray(weights / weights.sum())), 1)[:, None]
        dip = xp.asarray(np.where(periods[0] <= longest, _DIP, _UNJUDGED_DIP))
        misfits = [((1 - AIM * main) / dip).max(axis=1)]
        for part, period in zip(peaks, periods, strict=True):
            error = part.ratio * (AIM if part is peaks[0] else scale) - 1
            judged_count = np.count_nonzero(period <= longest)
            for some in (error, error[:, :judged_count]):
                misfits.append(xp.sqrt((some**2).sum(axis=1) / some.shape[1]) / _SCATTER)
                misfits.append(abs(some.sum(axis=1) / some.shape[1]) / _BIAS)
        return self._loops.to_host(xp.stack(misfits).max(axis=0))

    def _scale_amplitudes(self, fourier: DeviceArray, shifts: Iterator[float]) -> DeviceArray:
        """Scale the Fourier amplitudes by target over spectrum.

        They are those of the wave before its envelope, so the envelope is applied only once.
        """
        xp = self._xp
        recipe = self._recipe
        size = 2 * (fourier.shape[1] - 1)
        period = 1 / np.maximum(np.fft.rfftfreq(size, recipe.dt), _TINY_FREQUENCY)
        fourier = fourier * xp.asarray(self._first_amplitudes(period))
        for round_number in range(_FOURIER_ROUNDS + 1):
            acc = self._restore_shape(
                self._window * inverse_transform(xp, fourier, size)[:, : self._window.size]
            )
            if round_number < _FOURIER_ROUNDS:
                known = self._periods(recipe.dampings[0], next(shifts))
                ratio = self._peaks(acc, [known])[0].ratio
                # Linear interpolation, with the same weights for every wave.
                inside = np.clip(period, known[0], known[-1])
                left = np.clip(np.searchsorted(known, inside) - 1, 0, known.size - 2)
                share = xp.asarray((inside - known[left]) / (known[left + 1] - known[left]))
                below, above = (ratio.take(xp.asarray(at), axis=1) for at in (left, left + 1))
                fourier = fourier * (1 / (below + share * (above - below)))
        return acc

    def _first_amplitudes(self, period: Array) -> Array:
        band = self._recipe.matched
        amplitude: Array = 1 / np.sqrt(1 + (period / (_CUT_OFF * band[1])) ** _CUT_OFF_EXPONENT)
        if self._shape.flat:
            # An oscillator needs an amplitude in proportion to Sa·√T. A stiff one needs less,
            # because it follows the ground's peak.
            inside = np.clip(period, *band)
            amplitude *= self._recipe.target.sa(inside)
            amplitude *= np.sqrt(inside / (1 + (_STIFF_PERIOD / period) ** 2))
            # Past a band that ends early, Sa keeps falling.
            amplitude *= np.minimum(band[1] / np.minimum(period, LONGEST), 1) ** 2
        return amplitude

    def _running_power(self, acc: DeviceArray) -> DeviceArray:
        power = acc**2
        return running_mean(self._xp, power, self._width) / power.sum(axis=1, keepdims=True)

    def _restore_shape(self, acc: DeviceArray) -> DeviceArray:
        """Move the running amplitude towards the envelope, and bring the wave to rest at its end.

        Without the first step, matching weakens the strong part and strengthens the tail.
        """
        if self._shape.flat:
            power = self._running_power(acc)
            wanted = self._envelope_power
            floor = _POWER_FLOOR * self._xp.maximum(power.max(axis=1, keepdims=True), wanted.max())
            acc = acc * ((wanted + floor) / (power + floor)) ** (_RESTORE_EXPONENT / 2)
        return self._correct_baseline(acc)

    def _correction(self, peaks: Peaks, round_number: int) -> DeviceArray:
        """The least change, in units of the envelope, that takes each peak to its target.

        It is W·Jᵀb with (J·W·Jᵀ + regularisation·diagonal)·b = misfit, by conjugate gradients.
        """
        xp = self._xp
        samples = self._window.size
        regularisation = min(
            _FIRST_REGULARISATION + _REGULARISATION_STEP * round_number, _MOST_REGULARISATION
        )
        oscillators = peaks.period, peaks.damping, peaks.time, peaks.target != 0
        influence = self._loops.make_influence(*oscillators, self._recipe.dt)
        size = influence.size
        weight = xp.asarray(np.pad(self._shape.strength**2, (0, max(size - samples, 0)))[:size])
        diagonal = influence.energies(weight) + _TINY_ENERGY
        residual = peaks.target * (1 - peaks.ratio) * xp.where(peaks.ratio > 1, _OVERSHOOT, 1)
        change = xp.zeros((len(residual), max(size, samples)))
        direction = xp.zeros(residual.shape)
        last_norm = 1.0
        for _ in range(_SOLVER_STEPS):
            scaled = residual / diagonal
            norm = (residual * scaled).sum(axis=1, keepdims=True)
            direction = scaled + norm / last_norm * direction
            wave = weight * influence.wavelets(direction)
            effect = influence.responses(wave) + regularisation * diagonal * direction
            step = norm / (direction * effect).sum(axis=1, keepdims=True)
            change[:, :size] += step * wave
            residual = residual - step * effect
            last_norm = norm
        return change[:, :samples]
