"""Peak responses of an oscillator to two horizontal components, in every direction."""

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
        rotated = [cos * ground[0] + sin * ground[1] for cos, sin in zip(_COS, _SIN, strict=True)]
        return oscillator_peaks(
            rotated, dt, periods, dampings, responses=["Sd", "Sa"], backend=backend, peaks=peaks
        )

    result = np.zeros((2, ANGLES.size, periods.size, dampings.size))
    rigid = periods == 0
    if rigid.any():
        pga = [np.abs(c * ground[0] + s * ground[1]).max() for c, s in zip(_COS, _SIN, strict=True)]
        result[1][:, rigid] = np.reshape(pga, (-1, 1, 1))
    if not rigid.all():
        omega = 2 * np.pi / periods[~rigid, None]
        poles = poles_of(omega, dampings)
        substeps = np.repeat(substeps_of(omega, float(dt)), dampings.size)
        flexible = _all_angles_at_once(ground, float(dt), poles.ravel(), substeps, continuous)
        result[:, :, ~rigid] = flexible.transpose(1, 2, 0).reshape(2, ANGLES.size, *poles.shape)
    return {"Sd": result[0], "Sa": result[1]}


def _all_angles_at_once(
    ground: Array, dt: float, poles: Array, substeps: Array, continuous: bool
) -> Array:
    """The peaks as (pole, response, angle). The responses are Sd and Sa."""
    from gpukern.cpu.inner_polygon import EDGES
    from gpukern.cpu.rotd import POINT_ROWS, directional_peaks
    from gpukern.cpu.rotd_modes import SEGMENT, mode_histories

    # After the last sample, the ground returns to zero over one more step.
    if continuous:
        ground = np.pad(ground, ((0, 0), (0, 1)))
    by_step = np.maximum(np.abs(ground[:, :-1]), np.abs(ground[:, 1:]))
    starts = np.arange(0, by_step.shape[1], SEGMENT)
    ground_sizes = np.ascontiguousarray(np.maximum.reduceat(by_step, starts, axis=1))
    step_rules = np.transpose(step_rule(poles, dt)).tolist()
    substep_rules = np.transpose(step_rule(poles, dt / substeps)).tolist()
    # Each response is Re(weight·q) of the mode q' = λq + a.
    weights = (1j / poles.imag)[:, None] * poles[:, None] ** [0, 2]
    peaks = np.zeros((poles.size, 2, ANGLES.size))
    modes = np.empty(ground.shape, np.complex128)
    sizes = np.empty(ground_sizes.shape)
    last_modes = np.empty((poles.size, 2), np.complex128)
    steps = np.empty(ground.shape[1], np.int64)
    points = np.empty((POINT_ROWS, ground.shape[1]))
    scratch = (steps, points, np.empty((2, EDGES + 1)), np.empty((2, EDGES)))
    for i, pole in enumerate(poles.tolist()):
        mode_histories(ground[0], ground[1], tuple(step_rules[i]), modes, sizes)
        last_modes[i] = modes[:, -1]
        count = int(substeps[i]) if continuous else 0
        rule = tuple(substep_rules[i])
        for weight, out in zip(weights[i].tolist(), peaks[i], strict=True):
            directional_peaks(
                ground,
                ground_sizes,
                dt,
                pole,
                weight,
                count,
                rule,
                modes,
                sizes,
                scratch,
                _COS,
                _SIN,
                out,
            )
    if continuous:
        _add_free_vibration(peaks, poles, weights, last_modes)
    return peaks


def _add_free_vibration(peaks: Array, poles: Array, weights: Array, last_modes: Array) -> None:
    """Raise the peaks in place, where the response after the record is larger."""
    by_angle = last_modes[:, :1] * _COS + last_modes[:, 1:] * _SIN
    start = weights[:, :, None] * by_angle[:, None]
    # Free vibration stays below |start|, which is mostly below the peak already.
    can_rise = start.real**2 + start.imag**2 > peaks**2
    free, _ = first_turn(start[can_rise], poles[np.nonzero(can_rise)[0]])
    peaks[can_rise] = np.maximum(peaks[can_rise], np.abs(free))
