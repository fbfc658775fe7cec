"""Peak responses of an oscillator to two horizontal components, in every direction."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from gpukern import oscillator_peaks
from gpukern.arguments import PEAK_RULES, Array, as_choice, as_dampings, as_periods, as_records
from gpukern.backends import cpu_backend, select_backend
from gpukern.linear.modes import poles_of, step_rule, substeps_of
from gpukern.reference.free_vibration import first_turn

ANGLES = np.radians(np.arange(180))
_COS = np.cos(ANGLES)
_SIN = np.sin(ANGLES)


def rotated_peaks(
    h1: ArrayLike,
    h2: ArrayLike,
    dt: float,
    period: ArrayLike,
    damping: ArrayLike,
    *,
    backend: str = "auto",
    peaks: str = "continuous",
) -> dict[str, Array]:
    """``Sd`` (m) and ``Sa`` (m/s²) under h1·cos θ + h2·sin θ, as (angle, period, damping).

    θ is 0, 1, …, 179°. The components are in m/s², and the shorter one is padded with zeros.
    ``numba``, which ``auto`` chooses, computes all angles at once. The other back ends compute
    each angle as a motion of its own, which is the definition.
    """
    components = as_records([h1, h2], dt).acc
    length = max(acc.size for acc in components)
    ground = np.stack([np.pad(acc, (0, length - acc.size)) for acc in components])
    periods = as_periods(period).ravel()
    dampings = as_dampings(damping).ravel()
    continuous = as_choice("peaks", peaks, PEAK_RULES) == "continuous"
    backend = cpu_backend() if backend == "auto" else select_backend(backend).NAME
    if backend != "numba":
        rotated = list(_rotated(ground))
        return oscillator_peaks(
            rotated, dt, periods, dampings, responses=["Sd", "Sa"], backend=backend, peaks=peaks
        )

    Sd = np.zeros((ANGLES.size, periods.size, dampings.size))
    Sa = np.zeros_like(Sd)
    rigid = periods == 0
    if rigid.any():
        pga = np.array([np.abs(acc).max() for acc in _rotated(ground)])
        Sa[:, rigid] = pga[:, None, None]
    if not rigid.all():
        omega = 2 * np.pi / periods[~rigid, None]
        poles = poles_of(omega, dampings)
        substeps = np.repeat(substeps_of(omega, float(dt)), dampings.size)
        flexible = _all_angles_at_once(ground, float(dt), poles.ravel(), substeps, continuous)
        by_response = flexible.transpose(1, 2, 0).reshape(2, ANGLES.size, *poles.shape)
        Sd[:, ~rigid], Sa[:, ~rigid] = by_response
    return {"Sd": Sd, "Sa": Sa}


def _rotated(ground: Array) -> Iterator[Array]:
    """The ground acceleration in each direction."""
    for cos, sin in zip(_COS, _SIN, strict=True):
        yield cos * ground[0] + sin * ground[1]


def _all_angles_at_once(
    ground: Array, dt: float, poles: Array, substeps: Array, continuous: bool
) -> Array:
    """The peaks as (pole, response, angle). The responses are Sd and Sa."""
    # Each response is Re(weight·q) of the mode q' = λq + a. The weight is iλⁿ/Im λ, where n is 0
    # for Sd and 2 for Sa.
    weights = (1j / poles.imag)[:, None] * poles[:, None] ** [0, 2]
    # After the last sample, the ground returns to zero over one more step.
    if continuous:
        ground = np.pad(ground, ((0, 0), (0, 1)))
    peaks, last_modes = _peaks_during_record(ground, dt, poles, weights, substeps, continuous)
    if continuous:
        _add_free_vibration(peaks, poles, weights, last_modes)
    return peaks


def _peaks_during_record(
    ground: Array, dt: float, poles: Array, weights: Array, substeps: Array, continuous: bool
) -> tuple[Array, Array]:
    """The peaks as (pole, response, angle), and the modes at the end as (pole, component)."""
    from gpukern.cpu.rotd import directional_peaks, make_scratch
    from gpukern.cpu.rotd_modes import mode_histories, segment_peaks

    largest_acc = segment_peaks(ground)
    step_rules = np.transpose(step_rule(poles, dt)).tolist()
    substep_rules = np.transpose(step_rule(poles, dt / substeps)).tolist()
    modes = np.empty(ground.shape, np.complex128)
    largest_modes = np.empty(largest_acc.shape)
    scratch = make_scratch(ground.shape[1])

    peaks = np.zeros((*weights.shape, ANGLES.size))
    last_modes = np.empty((poles.size, 2), np.complex128)
    for i, pole in enumerate(poles.tolist()):
        mode_histories(ground[0], ground[1], tuple(step_rules[i]), modes, largest_modes)
        last_modes[i] = modes[:, -1]
        substep_count = int(substeps[i]) if continuous else 0
        substep_rule = tuple(substep_rules[i])
        for weight, out in zip(weights[i].tolist(), peaks[i], strict=True):
            directional_peaks(
                ground,
                largest_acc,
                dt,
                pole,
                weight,
                substep_count,
                substep_rule,
                modes,
                largest_modes,
                scratch,
                _COS,
                _SIN,
                out,
            )
    return peaks, last_modes


def _add_free_vibration(peaks: Array, poles: Array, weights: Array, last_modes: Array) -> None:
    """Raise the peaks in place, where the response after the record is larger."""
    by_angle = last_modes[:, :1] * _COS + last_modes[:, 1:] * _SIN
    start = weights[:, :, None] * by_angle[:, None]
    # Free vibration stays below |start|, which is mostly below the peak already.
    can_rise = start.real**2 + start.imag**2 > peaks**2
    free, _ = first_turn(start[can_rise], poles[np.nonzero(can_rise)[0]])
    peaks[can_rise] = np.maximum(peaks[can_rise], np.abs(free))
