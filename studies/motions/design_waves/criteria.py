"""The acceptance criteria of a design wave. Hisada, section 4.2 (a)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpukern.arguments import Array

# The limits on ε = Sa/target at the main damping.
LEAST_RATIO = 0.85
LEAST_INTENSITY = 1.0
MOST_SCATTER = 0.05
LEAST_MEAN = 0.98
# Every spectrum tends to the ground's peak, so other dampings are matched from this period (s).
FURTHER_FROM = 0.1
# At those dampings, the mean ε must be this close to 1.
MOST_BIAS = 0.03
# Two periods or durations are equal if they differ by less than this share.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Fit:
    """Statistics of ε = Sa/target at one damping. The four criteria apply to the ``main`` one."""

    damping: float
    main: bool
    least: float
    intensity: float  # the SI ratio
    scatter: float
    mean: float

    def misses(self) -> list[str]:
        """The criteria that are not met, in words."""
        checks = [(self.scatter <= MOST_SCATTER, f"scatter {self.scatter:.3f} > {MOST_SCATTER}")]
        if self.main:
            checks += [
                (self.least >= LEAST_RATIO, f"least ratio {self.least:.3f} < {LEAST_RATIO}"),
                (self.intensity >= LEAST_INTENSITY, f"SI ratio {self.intensity:.3f} < 1"),
                (self.mean >= LEAST_MEAN, f"mean ratio {self.mean:.3f} < {LEAST_MEAN}"),
            ]
        else:
            text = f"mean ratio {self.mean:.3f} is over {MOST_BIAS:.0%} from 1"
            checks.append((abs(self.mean - 1) <= MOST_BIAS, text))
        return [text for met, text in checks if not met]


def within(period: Array, band: Sequence[float]) -> Array:
    """Which periods lie in the band, with its ends."""
    return np.asarray((period >= band[0] * (1 - ROUNDING)) & (period <= band[1] * (1 + ROUNDING)))


def measure_fit(ratio: Array, intensity: float, damping: float, main: bool) -> Fit:
    """From ε at log-spaced periods."""
    scatter = float(np.sqrt(np.mean((ratio - 1) ** 2)))
    return Fit(damping, main, float(ratio.min()), intensity, scatter, float(ratio.mean()))


def intensity_ratio(period: Array, Sa: Array, target: Array) -> float:
    """ΣpSv/ΣpSv(target), with pSv = Sa·T/2π."""
    return float(np.sum(Sa * period) / np.sum(target * period))
