"""A building's floor spectra from the ground's spectrum. This extension of Kaneko's rule is ours.

The secondary system's response at a floor is Σ Γφj·yj, where yj is its response on a one-mass
building with mode j's period and damping. One more term stands on the ground itself, with what the
modes leave of 1. A one-mass rule gives each term's peak Sj, and they are combined as

    Saf² = Σj Σk ρjk·Γφj·Sj·Γφk·Sk

ρjk is the correlation of yj and yk under stationary shaking that has the ground's spectrum. It
depends on the secondary system: a soft one moves alike on every mode, and a stiff one does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import gpukern
from gpukern.arguments import Array
from quakecube.analysis.floor_spectra.direct.grid import Cells
from quakecube.analysis.floor_spectra.direct.methods import by_rule
from quakecube.analysis.floor_spectra.direct.rules import PUBLISHED_PHI, Ground
from quakecube.studies.errors import InputError
from quakecube.studies.kinds.building_model import Modes
from quakecube.studies.kinds.floor_spectrum import ground_spectra, nearby_dampings
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, Target
from quakecube.studies.motions.motion import Motion

# A mode with a shorter period (s) moves with the ground.
RIGID_PERIOD = 0.02
# Below this period (s), damping does not take a design spectrum below the ground's peak.
_STIFF_PERIOD = 0.3
# The shaking's power is fitted to the spectrum at these periods (s), in this many rounds.
_FITTED_PERIODS = (0.02, 10.0)
_FITTED_COUNT = 60
_FITTING_ROUNDS = 12
# The first guess has little power below this period (s), where Sa is mostly the ground's peak.
_GUESSED_CORNER = 0.1
# The power is integrated past the fitted periods, by this factor at each end.
_RANGE_FACTOR = 4.0
# Out there, it falls with this exponent of the period.
_DECAY_EXPONENT = 3.0
# The integration steps are half the least damping, so lighter dampings count as this one.
_LEAST_DAMPING = 0.002
# The most numbers that a step of the combination holds at once.
_MOST_NUMBERS = 4_000_000


@dataclass(frozen=True)
class Shaking:
    """The ground's spectrum, and the power of a stationary motion that has it."""

    source: Target | Motion
    backend: str
    period: Array  # s
    power: Array  # for each unit of ln(period), in any scale

    @classmethod
    def of(cls, source: Target | Motion, backend: str) -> "Shaking":
        span = source.span if isinstance(source, Target) else _FITTED_PERIODS
        shortest, longest = np.clip(_FITTED_PERIODS, *span)
        period = np.geomspace(shortest, longest, _FITTED_COUNT)
        Sa = _spectrum(source, period, np.array([REFERENCE_DAMPING]), backend)[:, 0]
        if not Sa.all():
            raise InputError(
                "the record is zero throughout, so it has no spectrum for a rule to use"
            )
        harmonics = _harmonic_periods(period, REFERENCE_DAMPING)
        gain = np.abs(_transfer(period, REFERENCE_DAMPING, harmonics)) ** 2
        power = Sa**2 / (1 + (_GUESSED_CORNER / period) ** 2)
        for _ in range(_FITTING_ROUNDS):
            power = power * Sa**2 / (gain @ _power_at(harmonics, period, power))
        return cls(source, backend, period, power)

    def sa(self, period: Array, damping: Array) -> Array:
        return _spectrum(self.source, period, damping, self.backend)


def ground_peak(spectrum: Target) -> float:
    """Sa (m/s²) at period 0, or 0 for a table that does not reach it."""
    return float(spectrum.sa(0.0)) if spectrum.span[0] == 0 else 0.0


def _spectrum(source: Target | Motion, period: Array, damping: Array, backend: str) -> Array:
    """Sa (m/s²) over (period, damping)."""
    if isinstance(source, Motion):
        peaks = gpukern.oscillator_peaks(
            [source.acc], source.dt, period, damping, responses=["Sa"], backend=backend
        )
        return np.asarray(peaks["Sa"][0])
    # A damping factor also scales the ground's peak, which no damping changes. That would lose
    # most of a building's short and heavily damped modes.
    T = period[:, None]
    Sa = source.sa(T, np.where(T > 0, damping, REFERENCE_DAMPING))
    least = np.minimum(source.sa(T), ground_peak(source))
    return np.asarray(np.where(T < _STIFF_PERIOD, np.maximum(Sa, least), Sa))


def _harmonic_periods(fitted: Array, damping: float) -> Array:
    """The periods (s) of the harmonic waves that are summed, evenly spaced in the logarithm."""
    step = min(damping, REFERENCE_DAMPING) / 2
    logs = np.arange(np.log(fitted[0] / _RANGE_FACTOR), np.log(fitted[-1] * _RANGE_FACTOR), step)
    return np.asarray(np.exp(logs))


def _power_at(harmonics: Array, period: Array, power: Array) -> Array:
    inside = np.interp(np.log(harmonics), np.log(period), np.log(power))
    distance = np.abs(np.log(harmonics / np.clip(harmonics, period[0], period[-1])))
    return np.asarray(np.exp(inside - _DECAY_EXPONENT * distance))


def _transfer(period: Array, damping: Array | float, harmonics: Array) -> Array:
    """Absolute over ground acceleration, as (oscillator, harmonic). Period 0 gives 1."""
    ratio = period[:, None] / harmonics
    support = 1 + 2j * np.reshape(damping, (-1, 1)) * ratio
    return np.asarray(support / (support - ratio**2))


def flexible_modes(modes: Modes) -> Modes:
    """Those of one building that can resonate: neither rigid nor overdamped. The first stays."""
    kept = (modes.period >= RIGID_PERIOD) & (modes.damping < 1)
    kept[0] = True
    return Modes(modes.period[kept], modes.damping[kept], modes.participation[kept])


def modal_floor_spectra(
    shaking: Shaking,
    modes: Modes,
    ha: Array,
    Ta: Array,
    methods: Sequence[str],
    phi: tuple[float, float] | None = None,
) -> Array:
    """Saf (m/s²) of one building as (method, ha, Ta, floor). Ta = 0 gives the floor's peak."""
    modes = flexible_modes(modes)
    if modes.damping.min() == 0 and ha.min() == 0:
        raise InputError("with hb = ha = 0 a resonance has no bound; give one of them damping")
    ground, cells = _one_mass_terms(shaking, modes, ha, Ta)
    on_modes = [by_rule(method, ground, cells, phi or PUBLISHED_PHI) for method in methods]
    # As (method, term, ha, Ta); the last term stands on the ground.
    peaks = np.array([[*on_mode, ground.Ra] for on_mode in on_modes])
    shares = np.vstack([modes.participation, 1 - modes.participation.sum(axis=0)])

    mode_damping = np.maximum(modes.damping, _LEAST_DAMPING)
    Saf = np.empty((len(methods), ha.size, Ta.size, shares.shape[1]))
    for i, damping in enumerate(np.maximum(ha, _LEAST_DAMPING)):
        harmonics = _harmonic_periods(shaking.period, min(damping, mode_damping.min()))
        power = _power_at(harmonics, shaking.period, shaking.power)
        supports = np.vstack(
            [_transfer(modes.period, mode_damping, harmonics), np.ones(harmonics.size)]
        )
        count = max(1, _MOST_NUMBERS // max(supports.size, len(methods) * shares.size))
        for start in range(0, Ta.size, count):
            part = slice(start, start + count)
            filtered_power = power * np.abs(_transfer(Ta[part], damping, harmonics)) ** 2
            terms = peaks[:, :, i, part].swapaxes(1, 2)[..., None] * shares
            square = (terms * (_correlation(supports, filtered_power) @ terms)).sum(axis=-2)
            Saf[:, i, part] = np.sqrt(np.maximum(square, 0))
    return Saf


def _one_mass_terms(shaking: Shaking, modes: Modes, ha: Array, Ta: Array) -> tuple[Ground, Cells]:
    """What a one-mass rule needs. All of it broadcasts to (mode, ha, Ta)."""
    spectra = ground_spectra(shaking.sa, modes.period, modes.damping, ha, Ta)
    low, high = nearby_dampings(modes.damping)
    slope = np.diag(spectra["Rb_above"] - spectra["Rb_below"]) / (high - low)
    ground = Ground(
        Rb=np.diag(spectra["Rb"])[:, None, None],
        Ra=spectra["Ra"],
        Ra_tuned=spectra["Ra_tuned"][:, :, None],
        Rb_slope=slope[:, None, None],
    )
    Tb = modes.period[:, None, None]
    gamma = Tb / np.where(Ta > 0, Ta, np.nan)
    return ground, Cells(Tb, modes.damping[:, None, None], ha[:, None], gamma, Ta)


def _correlation(supports: Array, filtered_power: Array) -> Array:
    """ρ as (Ta, term, term), from transfer functions (term, harmonic) and powers (Ta, harmonic)."""
    covariance = sum(
        (part * filtered_power[:, None, :]) @ part.T for part in (supports.real, supports.imag)
    )
    size = np.sqrt(np.einsum("tjj->tj", covariance))
    return np.asarray(covariance / (size[:, :, None] * size[:, None, :]))
