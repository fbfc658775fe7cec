"""Bounds on one mode in each span, in float32, for the coarse pass. See docs/kernels.md."""

from typing import Any

from gpukern.arguments import Array
from gpukern.cpu import tables as at
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.simd import (
    exceeding,
    larger,
    load,
    narrow,
    root,
    smaller,
    splat,
    store,
)
from gpukern.cpu.span_states import (
    DISTANCE,
    IMPULSE,
    LARGEST_ACC,
    LARGEST_RISE,
    LARGEST_SPEED,
    VARIATION,
)
from gpukern.cpu.tables import MODE_SPAN, SPAN, STRIDE
from gpukern.linear.modes import BOUND_MARGIN, STEP_ROUNDING

# Added to a state and taken away again, it flushes what would become subnormal, and slow.
FLUSH = 1e-10
# A cubic passes the bound on its modes by less than a thousandth of that bound.
_REACH_MARGIN = 1.002
# A mode that turns by more than this (rad) in a step is stiff: its q'' is followed step by step.
_STIFF_ANGLE = 0.7
SPAN_ROUNDING = (SPAN + 2) * STEP_ROUNDING


@routine
def bound_mode(states: Array, summary: Array, track: Array, mode_spans: Array) -> None:
    """Fill in one track's ``mode_spans`` and LARGEST."""
    gain = load(track, at.GAIN)
    stiff_gain = gain / load(track, at.ANGLE)
    slow_gain = gain * load(track, at.ANGLE)
    largest = splat(track, 0.0)
    for span in range(summary.shape[0]):
        real = at.STATE * span
        imaginary = real + at.STATE_IMAGINARY
        re = narrow(load(states, real), load(states, real + 1)) + FLUSH - FLUSH
        im = narrow(load(states, imaginary), load(states, imaginary + 1)) + FLUSH - FLUSH
        # Three bounds on what the ground adds within the span.
        forced = smaller(gain * summary[span, IMPULSE], stiff_gain * summary[span, VARIATION])
        by_velocity = gain * summary[span, LARGEST_SPEED] + slow_gain * summary[span, DISTANCE]
        forced = smaller(forced, by_velocity)
        reach = (root(re * re + im * im) + forced) * _REACH_MARGIN
        store(mode_spans, MODE_SPAN * span + at.START, re)
        store(mode_spans, MODE_SPAN * span + at.START + 1, im)
        store(mode_spans, MODE_SPAN * span + at.SPAN_REACH, reach)
        largest = larger(reach, largest)
    store(track, at.LARGEST, largest)


@inlined
def step_through_span(a: Array, sizes: Array, mode_span: Array, tracks: Array, track: int) -> None:
    """Fill in a track's TRAIL, REACH and bulges for one span, and lower its SPAN_REACH."""
    re, im = load(mode_span, at.START), load(mode_span, at.START + 1)
    zr, zi = load(tracks, track + at.Z32), load(tracks, track + at.Z32 + 1)
    angle, gain = load(tracks, track + at.ANGLE), load(tracks, track + at.GAIN)
    reach = load(mode_span, at.SPAN_REACH)
    store(tracks, track + at.TRAIL, re)
    store(tracks, track + at.TRAIL + 1, im)
    square = re * re + im * im
    from_ground = gain * (angle * sizes[LARGEST_ACC] + sizes[LARGEST_RISE])
    if exceeding(angle, splat(tracks, _STIFF_ANGLE)):
        bend_re, bend_im = _first_bend(a, re, im, tracks, track)
        largest = splat(tracks, 0.0)
        for n in range(SPAN):
            largest = larger(bend_re * bend_re + bend_im * bend_im, largest)
            # The bend obeys the mode's own recurrence, driven by the record's second difference.
            change = splat(tracks, a[n + 2] - a[n + 1] - (a[n + 1] - a[n]))
            bend_re, bend_im = change + zr * bend_re - zi * bend_im, zr * bend_im + zi * bend_re
            re, im = _step(a, n, re, im, zr, zi, tracks, track)
            square = larger(re * re + im * im, square)
        curvature = gain * root(largest)
    else:
        for n in range(SPAN):
            re, im = _step(a, n, re, im, zr, zi, tracks, track)
            square = larger(re * re + im * im, square)
        curvature = angle * angle * reach + from_ground
    per_curvature = smaller(splat(tracks, 2.0) / (angle * angle), 1 / 8)
    bulge = curvature * per_curvature
    # Both the samples and the bulge are rounded.
    error = (load(tracks, track + at.LARGEST) + at.TWO_SAMPLES) * (2 * SPAN_ROUNDING)
    reach = smaller(reach, (root(square) + bulge * BOUND_MARGIN + error) * _REACH_MARGIN)
    curvature = smaller(curvature, angle * angle * reach + from_ground)
    store(mode_span, at.SPAN_REACH, reach)
    store(tracks, track + at.REACH, reach)
    store(tracks, track + at.BULGE, curvature * per_curvature)
    store(tracks, track + at.WIDE_BULGE, smaller(curvature * (STRIDE**2 / 8), reach * 2))


@inlined
def _first_bend(a: Array, re: Any, im: Any, tracks: Array, track: int) -> Any:
    """q''·dt at the start of a span, from r there."""
    per_re, per_im = load(tracks, track + at.CURVATURE), load(tracks, track + at.CURVATURE + 1)
    return (
        per_re * re - per_im * im + load(tracks, track + at.X32) * a[0] + (a[1] - a[0]),
        per_re * im + per_im * re + load(tracks, track + at.X32 + 1) * a[0],
    )


@inlined
def _step(a: Array, n: int, re: Any, im: Any, zr: Any, zi: Any, tracks: Array, track: int) -> Any:
    kr, ki = load(tracks, track + at.K32), load(tracks, track + at.K32 + 1)
    re, im = kr * a[n] + a[n + 1] + zr * re - zi * im, ki * a[n] + zi * re + zr * im
    store(tracks, track + at.TRAIL + 2 * n + 2, re)
    store(tracks, track + at.TRAIL + 2 * n + 3, im)
    return re, im
