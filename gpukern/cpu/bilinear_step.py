"""Exact steps of one bilinear mass, with yield and unloading found within a step.

All forces are over the mass. On each branch of the element, the drift d obeys

    d'' + c·d' + stiffness·d = −load

where the load is the ground acceleration plus a constant force. While the element is elastic,
the stiffness is k + kh and that force is −kh·plastic, with plastic = d − z. While it yields on the
side ±1, they are k and ±kh·dy.

``motion`` is the drift, its rate, the plastic drift, and the side, which is 0 if elastic.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.bilinear_cubic import (
    first_exit,
    keeps_sign,
    largest_size,
    legendre,
    mean_product,
    raised_peak,
)
from gpukern.cpu.chain_values import larger
from gpukern.cpu.jit import inlined, routine
from gpukern.nonlinear.chain_model import (
    PEAK_ACC,
    PEAK_DRIFT,
    PEAK_RATE,
    SLIP,
    STATES,
    VISCOUS,
)

Motion = tuple[float, float, float, float]
# The longest step, in radians. A cubic then misses a sine by angle⁴/384 = 0.02 %.
ANGLE = 0.5
# The highest power of a Taylor series. At that angle, a whole step is then exact to 1e-13. The
# few steps that an event cuts short are exact to 1e-5.
_WHOLE_STEP_POWER, _PART_STEP_POWER = 12, 6
# A motion that only touches the limit could change branch without end.
_MOST_EVENTS = 8
# What a run reads: the peak drift alone, or the viscous energy and all peaks. Those peaks are
# over all time, or at the samples.
READ_DRIFT, READ_CONTINUOUS, READ_SAMPLES = range(3)


class Mass(NamedTuple):
    """A mass and its step h. ``elastic`` and ``yielding`` are results of ``step_weights``."""

    k: float
    kh: float
    c: float
    dy: float
    h: float
    elastic: Any
    yielding: Any


@inlined
def make_mass(k: float, kh: float, c: float, dy: float, h: float) -> Mass:
    return Mass(k, kh, c, dy, h, step_weights(k + kh, c, h), step_weights(k, c, h))


@inlined
def with_yield_drift(mass: Mass, dy: float) -> Mass:
    return Mass(mass.k, mass.kh, mass.c, dy, mass.h, mass.elastic, mass.yielding)


@routine
def step_weights(stiffness: float, c: float, h: float) -> Any:
    """The drift and the rate after a step, for a unit of: drift, rate, first load, last load."""
    branch = stiffness, c, _WHOLE_STEP_POWER
    return (
        _after(branch, h, 1.0, 0.0, 0.0, 0.0),
        _after(branch, h, 0.0, 1.0, 0.0, 0.0),
        _after(branch, h, 0.0, 0.0, 1.0, -1 / h),
        _after(branch, h, 0.0, 0.0, 0.0, 1 / h),
    )


@inlined
def _after(
    branch: Any, time: float, drift: float, rate: float, load: float, slope: float
) -> tuple[float, float]:
    """The drift and the rate after a time, by the Taylor series up to the branch's power."""
    stiffness, c, highest_power = branch
    derivative = -(load + stiffness * drift + c * rate)
    next_derivative = -(slope + stiffness * rate + c * derivative)
    drift += time * rate
    rate += time * derivative
    factor = time
    for power in range(2, highest_power + 1):
        factor *= time * (1 / power)
        drift += factor * derivative
        rate += factor * next_derivative
        derivative, next_derivative = next_derivative, -stiffness * derivative - c * next_derivative
    return drift, rate


@inlined
def linear_step(weights: Any, drift: Any, rate: Any, first: Any, last: Any) -> tuple[Any, Any]:
    """The drift and the rate after a step under the loads at its ends. For vectors too."""
    by_drift, by_rate, by_first, by_last = weights
    return (
        first * by_first[0] + last * by_last[0] + rate * by_rate[0] + drift * by_drift[0],
        first * by_first[1] + last * by_last[1] + rate * by_rate[1] + drift * by_drift[1],
    )


@inlined
def take_steps(
    mass: Mass, motion: Motion, acc: Array, step: int, stop: int, reading: int, state: Array
) -> Motion:
    """Step between two places in the ground accelerations. Peaks and sums go to ``state``."""
    while step < stop:
        force = _branch(mass, motion)[1]
        if motion[3] == 0:
            while step < stop:
                first, last = acc[np.uintp(step)], acc[np.uintp(step + 1)]
                end = linear_step(mass.elastic, motion[0], motion[1], first + force, last + force)
                if largest_size(_drift_ends(motion, end, mass.h)) > mass.dy:
                    break
                motion = _move(mass, motion, end, mass.h, first, last, reading, state)
                step += 1
        else:
            while step < stop:
                first, last = acc[np.uintp(step)], acc[np.uintp(step + 1)]
                end = linear_step(mass.yielding, motion[0], motion[1], first + force, last + force)
                if not keeps_sign(_rate_ends(mass, motion, end, mass.h, first, last), motion[3]):
                    break
                motion = _move(mass, motion, end, mass.h, first, last, reading, state)
                step += 1
        if step < stop:
            motion = _step_with_events(mass, motion, end, first, last, reading, state)
            step += 1
    return _with_slip(mass, motion, reading, state)


@inlined
def _step_with_events(
    mass: Mass, motion: Motion, end: Any, first: float, last: float, reading: int, state: Array
) -> Motion:
    """A step that may change branch. ``end`` is the drift and the rate if it does not."""
    left, slope = mass.h, (last - first) / mass.h
    for event in range(_MOST_EVENTS):
        side = motion[3]
        if side == 0:
            ends = _drift_ends(motion, end, left)
            if event:
                # An elastic branch starts at the limit and at a turn, whatever the rounding.
                ends = math.copysign(mass.dy, ends[0]), 0.0, ends[2], ends[3]
            if largest_size(ends) <= mass.dy:
                break
            low, high = -mass.dy, mass.dy
        else:
            ends = _rate_ends(mass, motion, end, left, first, last)
            if keeps_sign(ends, side):
                break
            low, high = (0.0, np.inf) if side > 0 else (-np.inf, 0.0)
        share, exit_side = first_exit(ends, low, high)
        if exit_side == 0:
            break
        time = share * left
        ground = first + slope * time
        end = _on_branch(mass, motion, time, first, slope)
        motion = _move(mass, motion, end, time, first, ground, reading, state)
        drift, rate, plastic, _ = _with_slip(mass, motion, reading, state)
        motion = drift, rate, plastic, exit_side if side == 0 else 0.0
        first = ground
        left -= time
        end = _on_branch(mass, motion, left, first, slope)
    return _move(mass, motion, end, left, first, last, reading, state)


@inlined
def _branch(mass: Mass, motion: Motion) -> tuple[float, float]:
    """The stiffness and the constant force."""
    _, _, plastic, side = motion
    if side == 0:
        return mass.k + mass.kh, -mass.kh * plastic
    return mass.k, side * mass.kh * mass.dy


@inlined
def _on_branch(mass: Mass, motion: Motion, time: float, ground: float, slope: float) -> Any:
    stiffness, force = _branch(mass, motion)
    branch = stiffness, mass.c, _PART_STEP_POWER
    return _after(branch, time, motion[0], motion[1], ground + force, slope)


@inlined
def _shear(mass: Mass, motion: Motion, drift: float, rate: float) -> float:
    """On the branch of ``motion``. It is minus the absolute acceleration."""
    stiffness, force = _branch(mass, motion)
    return force + stiffness * drift + mass.c * rate


@inlined
def _drift_ends(motion: Motion, end: Any, time: float) -> Any:
    """The ends of the cubic of z, on the elastic branch."""
    drift, rate, plastic, _ = motion
    third = time * (1 / 3)
    return drift - plastic, rate * third, end[0] - plastic, end[1] * third


@inlined
def _rate_ends(mass: Mass, motion: Motion, end: Any, time: float, first: float, last: float) -> Any:
    first += _shear(mass, motion, motion[0], motion[1])
    last += _shear(mass, motion, end[0], end[1])
    return motion[1], first * (time * (-1 / 3)), end[1], last * (time * (-1 / 3))


@inlined
def _move(
    mass: Mass,
    motion: Motion,
    end: Any,
    time: float,
    first: float,
    last: float,
    reading: int,
    state: Array,
) -> Motion:
    """Go to ``end`` along one branch, and read what happens on the way."""
    drift, rate, plastic, side = motion
    if reading != READ_DRIFT:
        rate_ends = _rate_ends(mass, motion, end, time, first, last)
        terms = legendre(rate_ends)
        state[VISCOUS] += mass.c * time * mean_product(terms, terms)
        if reading == READ_CONTINUOUS:
            stiffness = _branch(mass, motion)[0] * (time * (1 / 3))
            shear_ends = (
                _shear(mass, motion, drift, rate),
                stiffness * rate + mass.c * rate_ends[1],
                _shear(mass, motion, end[0], end[1]),
                stiffness * end[1] + mass.c * rate_ends[3],
            )
            state[PEAK_RATE] = raised_peak(state[PEAK_RATE], rate_ends)
            state[STATES + PEAK_ACC] = raised_peak(state[STATES + PEAK_ACC], shear_ends)
    return end[0], end[1], plastic, side


@inlined
def _with_slip(mass: Mass, motion: Motion, reading: int, state: Array) -> Motion:
    """Bring the plastic drift up to date. On a yielding branch, the drift goes one way only."""
    drift, rate, plastic, side = motion
    if side == 0:
        return motion
    slip = drift - side * mass.dy - plastic
    state[STATES + SLIP] += side * slip
    # An elastic branch stays within the drifts that yielding has reached.
    if reading != READ_SAMPLES:
        state[STATES + PEAK_DRIFT] = larger(state[STATES + PEAK_DRIFT], abs(drift))
    return drift, rate, plastic + slip, side


@inlined
def read_sample(mass: Mass, motion: Motion, state: Array) -> None:
    drift, rate, _, _ = motion
    shear = _shear(mass, motion, drift, rate)
    state[STATES + PEAK_DRIFT] = max(state[STATES + PEAK_DRIFT], abs(drift))
    state[PEAK_RATE] = max(state[PEAK_RATE], abs(rate))
    state[STATES + PEAK_ACC] = max(state[STATES + PEAK_ACC], abs(shear))
