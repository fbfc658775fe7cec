"""What is asked of a design wave, checked before any work is done."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

from quakecube.studies.errors import InputError
from quakecube.studies.motions.design_spectra.named import (
    usual_periods,
    warn_outside_range,
)
from quakecube.studies.motions.design_spectra.spectra import REFERENCE_DAMPING, Target
from quakecube.studies.motions.design_waves.criteria import FURTHER_FROM, within
from quakecube.studies.motions.design_waves.envelope import Envelope
from quakecube.studies.motions.design_waves.phases import sample_count
from quakecube.studies.motions.motion import Motion
from quakecube.studies.parsing.axes import damping_ratio
from quakecube.studies.parsing.yaml_file import Section

Band = tuple[float, float]
_Ends = Annotated[list[PositiveFloat], Field(min_length=2, max_length=2)]

# Waves are matched up to this period (s), where the target has it and they are long enough.
LONGEST = 10.0
_DEFAULT_ENVELOPE = Envelope(tb=5, tc=35, td=120)
# The default periods (s) of the criteria, and of the SI ratio.
_JUDGED = (0.02, 5.0)
_INTENSITY = (0.1, 2.5)
# Beyond the periods that are judged, a wave is matched where it holds this many cycles.
_CYCLES = 6
_LEAST_STEPS = 200
_MOST_STEPS = 500_000
_MOST_DAMPINGS = 8
_LEAST_DAMPING = 0.005
# The shortest period that can be matched is dt divided by this.
_PERIODS_IN_A_STEP = 10


class Settings(Section):
    """The keys of ``synthetic`` that do not name the target or the phases."""

    envelope: Envelope | None = None
    dt: float = Field(default=0.01, gt=0, le=0.1)
    damping: list[float] = Field(default=[0.05], min_length=1, max_length=_MOST_DAMPINGS)
    periods: _Ends | None = None
    si_band: _Ends | None = None

    @field_validator("damping", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        return given if isinstance(given, list) else [given]

    @field_validator("damping")
    @classmethod
    def _main_first(cls, dampings: list[float]) -> list[float]:
        for h in dampings:
            if problem := damping_ratio(h):
                raise ValueError(problem)
            if h < _LEAST_DAMPING:
                raise ValueError(f"at {h:g} a spectrum is too jagged; use {_LEAST_DAMPING} or more")
            if dampings.count(h) > 1:
                raise ValueError(f"{h:g} occurs twice; give each value once")
        main = min(sorted(dampings), key=lambda h: abs(h - REFERENCE_DAMPING))
        return [main, *sorted(set(dampings) - {main})]

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        for name, band in (("periods", self.periods), ("si_band", self.si_band)):
            if band and band[0] >= band[1]:
                raise ValueError(f"{name} is {band}; give [shortest, longest], in seconds")
        return self


@dataclass(frozen=True)
class Recipe:
    """All that determines a wave. ``phase`` is a record, or a seed and the wave's number."""

    target: Target
    phase: Motion | tuple[int, int]
    envelope: Envelope | None
    dt: float
    samples: int
    dampings: tuple[float, ...]  # the main one first
    judged: Band  # the periods (s) of the criteria
    matched: Band  # the periods that are matched, which can reach further
    intensity: Band  # the periods of the SI ratio


def write_recipe(target: Target, phase: Motion | tuple[int, int], settings: Settings) -> Recipe:
    """Fill in the defaults, and check the settings against each other."""
    envelope = settings.envelope or (None if isinstance(phase, Motion) else _DEFAULT_ENVELOPE)
    if envelope:
        duration = envelope.duration
    else:
        assert isinstance(phase, Motion)
        duration = float(phase.time[-1])
    if not _LEAST_STEPS <= duration / settings.dt <= _MOST_STEPS:
        raise InputError(
            f"{duration:g} s at dt = {settings.dt:g} s is {duration / settings.dt:,.0f} steps; "
            f"choose a duration and dt that give {_LEAST_STEPS} to {_MOST_STEPS:,}"
        )
    if isinstance(phase, Motion):
        _check_record(phase, duration)

    low, high = _judged_band(target, settings, duration)
    intensity = _intensity_band(settings, low, high)
    longest_matched = max(high, min(LONGEST, duration / _CYCLES, target.span[1]))
    warn_outside_range(target, [low, high], settings.damping)
    return Recipe(
        target=target,
        phase=phase,
        envelope=envelope,
        dt=settings.dt,
        samples=sample_count(duration, settings.dt),
        dampings=tuple(settings.damping),
        judged=(low, high),
        matched=(low, longest_matched),
        intensity=intensity,
    )


def _judged_band(target: Target, settings: Settings, duration: float) -> Band:
    """The periods (s) that the criteria judge."""
    span = target.span
    shortest, longest = usual_periods(target)
    low, high = settings.periods or (max(_JUDGED[0], shortest), min(_JUDGED[1], longest))
    if low >= high or not within(np.array([low, high]), span).all():
        raise InputError(
            f"the target's table covers {span[0]:g} to {span[1]:g} s; "
            "extend it, or set 'periods' to a range within it"
        )
    least_period = settings.dt / _PERIODS_IN_A_STEP
    if low < least_period or high > duration:
        raise InputError(
            f"a wave of {duration:g} s at dt = {settings.dt:g} s cannot be matched from {low:g} "
            f"to {high:g} s; set 'periods' within {least_period:g} to {duration:g} s"
        )
    if len(settings.damping) > 1 and high <= FURTHER_FROM:
        raise InputError(f"several dampings are matched from {FURTHER_FROM} s up; widen 'periods'")
    return low, high


def _intensity_band(settings: Settings, low: float, high: float) -> Band:
    """The periods (s) of the SI ratio, within the judged periods."""
    first, last = settings.si_band or (max(_INTENSITY[0], low), min(_INTENSITY[1], high))
    if first >= last or not within(np.array([first, last]), (low, high)).all():
        raise InputError(f"the SI ratio needs a band within {low:g} to {high:g} s; set 'si_band'")
    return first, last


def _check_record(record: Motion, duration: float) -> None:
    if np.ptp(record.acc) == 0:
        raise InputError(f"{record.name} is constant, and so has no phases; use another record")
    if (peak := record.time[np.abs(record.acc - record.acc.mean()).argmax()]) > duration:
        raise InputError(
            f"{record.name} has its peak at {peak:g} s, after the envelope ends at {duration:g} s; "
            "lengthen the envelope, or leave it out"
        )
