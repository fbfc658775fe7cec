"""How far a response can stray from the straight line between two nodes.

Over a time H it strays by at most H²/8 times its largest second derivative.
"""

from typing import Any

from gpukern.arguments import Array
from gpukern.cpu import layout as at
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.simd import larger, load, root, smaller, splat
from gpukern.linear.modes import BOUND_MARGIN


@routine
def velocity_stray(acc: Array, dt: float, stride: int) -> float:
    """How far the ground's velocity strays from its chord over a stride, at the samples."""
    stray = 0.0
    for start in range(0, acc.size - 1, stride):
        part = acc[start : start + stride + 1]
        mean = drift = 0.0
        for n in range(stride):
            mean += part[n] + part[n + 1]
        mean /= stride
        for n in range(stride - 1):
            drift += part[n] + part[n + 1] - mean
            stray = max(stray, abs(drift))
    return stray * dt / 2


@routine
def slacks(
    rows: Array,
    row: int,
    tracks: Array,
    one: int,
    two: int,
    top: Any,
    ground: tuple[float, float, float],
    dt: float,
    stride: int,
) -> Any:
    """The slack of one response over a stride, and over a single step.

    ``top`` is its largest value at a node. ``ground`` holds the ground's largest acceleration,
    its largest change in a step, and ``velocity_stray``.
    """
    pga, rise, drift = ground
    H = stride * dt
    kink, stray_d = rise * dt / 8, pga * H * H / 8
    per_v, per_d = load(rows, row + at.PER_V), load(rows, row + at.PER_D)
    size1, size2 = load(rows, row + at.SIZE1), load(rows, row + at.SIZE2)
    if stride == 1:
        stride_slack = step_slack = size1 * _free(tracks, one, dt) + size2 * _free(tracks, two, dt)
        # q is its free vibration, less a/λ and a'/λ².
        omega = load(tracks, two + at.OMEGA)
        q2 = _stiff_size(tracks, two, omega, pga, rise / dt)
    else:
        # q'' = λ²q + λa + a', and the last two terms integrate to the ground's own motion.
        q1, bend1 = _size(tracks, one, drift + kink, stray_d, H)
        q2, bend2 = _size(tracks, two, drift + kink, stray_d, H)
        curved = size1 * bend1 * q1 + size2 * bend2 * q2 + per_d * stray_d
        stride_slack = curved + per_v * (drift + kink)
        step_slack = curved * (1 / stride**2) + per_v * kink

    # Where two modes nearly cancel, their sizes say little. But the response obeys the first
    # mode's equation, y'' + 2σy' + ω²y = force, and |y'| ≤ 2·top/H + |y''|·H/2.
    omega, decay = load(tracks, one + at.OMEGA), load(tracks, one + at.DECAY)
    force = (
        load(rows, row + at.DRIVE) * q2 + (per_d + decay * per_v * 2) * pga + per_v * (rise / dt)
    )
    room = larger(splat(rows, 1.0) - omega * omega * (H * H / 8) - decay * H, 1e-20)
    own = ((omega * omega + decay * (4 / H)) * top + force) / room * (H * H / 8)
    stride_slack, step_slack = (
        smaller(own, stride_slack),
        smaller(own * (1 / stride**2), step_slack),
    )
    return stride_slack * BOUND_MARGIN, step_slack * BOUND_MARGIN


@inlined
def _free(tracks: Array, track: int, dt: float) -> Any:
    """How far a free vibration strays within a step: never beyond twice its amplitude."""
    omega = load(tracks, track + at.OMEGA)
    return smaller(omega * omega * (dt * dt / 8), 2.0) * root(load(tracks, track + at.FREE))


@inlined
def _stiff_size(tracks: Array, track: int, omega: Any, pga: float, jerk: float) -> Any:
    return root(load(tracks, track + at.FREE)) + (splat(tracks, jerk) / omega + pga) / omega


@inlined
def _size(tracks: Array, track: int, stray_v: float, stray_d: float, H: float) -> Any:
    """A bound on |q| between the nodes, and (ωH)²/8."""
    omega = load(tracks, track + at.OMEGA)
    bend = omega * omega * (H * H / 8)
    at_nodes = root(load(tracks, track + at.LARGEST))
    return (at_nodes + omega * stray_d + stray_v) / (splat(tracks, 1.0) - bend), bend
