"""The fast pass: the largest value of every response in each span, a vector of lanes at a time.

Modes advance in exact strides of several samples, and responses are read at the strides' ends,
the nodes. A span that provably cannot hold a peak is not read, and is crossed in two leaps.
Only each span's first state and its largest values are kept.
"""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu import layout as at
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.layout import ROW, SPAN, TRACK
from gpukern.cpu.simd import absolute, exceeding, larger, load, splat, store
from gpukern.linear.modes import BOUND_MARGIN

# Added to and taken from each state once a span, it flushes what would become subnormal.
_FLUSH = 1e-15
_QUIET = -np.inf


@routine
def screen(
    acc: Array,
    impulses: Array,
    whole: int,
    stride: int,
    links: Array,
    tracks: Array,
    rows: Array,
    saved: Array,
    tops: Array,
) -> None:
    """Fill ``saved`` (span, track, 2) and ``tops`` (response, span), and each row's LOWER.

    ``impulses`` holds ∫|a| dt for each span. Spans from ``whole`` on end in padding.
    """
    count, responses, spans = tracks.shape[0] // TRACK, rows.shape[0] // ROW, impulses.size
    strides = SPAN // stride
    flush = _FLUSH if acc.itemsize == 4 else _FLUSH**6
    for i in range(2 * count):
        store(saved, i, 0.0)
    for span in range(spans):
        state = 2 * count * span
        for track in range(count):
            re, im = (
                absolute(load(saved, state + 2 * track)),
                absolute(load(saved, state + 2 * track + 1)),
            )
            # An octagon around the circle |q|, and all that the span can add to it.
            reach = larger(re + im * 0.4143, im + re * 0.4143) + impulses[span]
            store(tracks, track * TRACK + at.REACH, reach * BOUND_MARGIN)
        loud = False
        for response in range(responses):
            row, one, two = response * ROW, links[response, 0] * TRACK, links[response, 1] * TRACK
            reach = load(rows, row + at.SIZE1) * load(tracks, one + at.REACH)
            reach += load(rows, row + at.SIZE2) * load(tracks, two + at.REACH)
            top = splat(rows, _QUIET)
            if exceeding(reach, load(rows, row + at.LOWER)):
                if not loud:
                    loud = True
                    for track in range(count):
                        _advance(acc, span, stride, tracks, track * TRACK, saved, state + 2 * track)
                top = _largest(rows, row, tracks, one, two, strides)
                if span < whole:
                    store(rows, row + at.LOWER, larger(top, load(rows, row + at.LOWER)))
            store(tops, response * spans + span, top)
        for track in range(count):
            if loud:
                last = track * TRACK + at.NODES + 2 * (strides)
                re, im = load(tracks, last), load(tracks, last + 1)
            else:
                re, im = load(saved, state + 2 * track), load(saved, state + 2 * track + 1)
                leap = track * TRACK + at.LEAP
                _, _, re, im = _two_strides(acc, span * SPAN, at.HALF, tracks, leap, re, im)
            store(saved, state + 2 * (count + track), re + flush - flush)
            store(saved, state + 2 * (count + track) + 1, im + flush - flush)


@inlined
def _two_strides(
    acc: Array, start: int, length: int, tracks: Array, rule: int, re: Any, im: Any
) -> Any:
    """The state after one stride and after two. Sharing each weight halves the loads."""
    wr, wi = load(tracks, rule + 2), load(tracks, rule + 3)
    a, b = acc[np.uintp(start)], acc[np.uintp(start + length)]
    push_re, push_im, next_re, next_im = wr * a, wi * a, wr * b, wi * b
    for sample in range(1, length + 1):
        wr, wi = load(tracks, rule + 2 + 2 * sample), load(tracks, rule + 3 + 2 * sample)
        a, b = acc[np.uintp(start + sample)], acc[np.uintp(start + length + sample)]
        push_re, push_im = push_re + wr * a, push_im + wi * a
        next_re, next_im = next_re + wr * b, next_im + wi * b
    dr, di = load(tracks, rule), load(tracks, rule + 1)
    re, im = re + (push_re + dr * re - di * im), im + (push_im + di * re + dr * im)
    return re, im, re + (next_re + dr * re - di * im), im + (next_im + di * re + dr * im)


@inlined
def one_step(tracks: Array, track: int, re: Any, im: Any, a0: Any, a1: Any) -> Any:
    rule = track + at.STEP
    dr, di = load(tracks, rule), load(tracks, rule + 1)
    push_re = load(tracks, rule + 2) * a0 + load(tracks, rule + 4) * a1
    push_im = load(tracks, rule + 3) * a0 + load(tracks, rule + 5) * a1
    return re + (push_re + dr * re - di * im), im + (push_im + di * re + dr * im)


@inlined
def _advance(
    acc: Array, span: int, stride: int, tracks: Array, track: int, saved: Array, state: int
) -> None:
    """Take one track across a span, node by node."""
    re, im = load(saved, state), load(saved, state + 1)
    nodes = track + at.NODES
    store(tracks, nodes, re)
    store(tracks, nodes + 1, im)
    largest = larger(re * re + im * im, load(tracks, track + at.LARGEST))
    if stride == 1:
        free = load(tracks, track + at.FREE)
        for node in range(SPAN):
            # Within a step, q is a straight line plus a free vibration of this amplitude.
            n = span * SPAN + node
            a, rise = acc[np.uintp(n)], acc[np.uintp(n + 1)] - acc[np.uintp(n)]
            fr = re + load(tracks, track + at.PER_A) * a + load(tracks, track + at.PER_RISE) * rise
            fi = im + load(tracks, track + at.PER_A + 1) * a
            fi += load(tracks, track + at.PER_RISE + 1) * rise
            free = larger(fr * fr + fi * fi, free)
            re, im = one_step(tracks, track, re, im, a, acc[np.uintp(n + 1)])
            store(tracks, nodes + 2 * node + 2, re)
            store(tracks, nodes + 2 * node + 3, im)
        store(tracks, track + at.FREE, free)
    else:
        node = nodes
        n = span * SPAN
        while n < (span + 1) * SPAN:
            mr, mi, re, im = _two_strides(acc, n, stride, tracks, track + at.STRIDE, re, im)
            store(tracks, node + 2, mr)
            store(tracks, node + 3, mi)
            store(tracks, node + 4, re)
            store(tracks, node + 5, im)
            largest = larger(larger(mr * mr + mi * mi, re * re + im * im), largest)
            node, n = node + 4, n + 2 * stride
    store(tracks, track + at.LARGEST, largest)


@inlined
def _largest(rows: Array, row: int, tracks: Array, one: int, two: int, strides: int) -> Any:
    """The largest magnitude of one response at the nodes."""
    r1, i1 = load(rows, row + at.W1), load(rows, row + at.W1 + 1)
    top = splat(rows, 0.0)
    if one == two:
        for node in range(at.NODES, at.NODES + 2 * strides + 2, 2):
            y = r1 * load(tracks, one + node) - i1 * load(tracks, one + node + 1)
            top = larger(absolute(y), top)
    else:
        r2, i2 = load(rows, row + at.W2), load(rows, row + at.W2 + 1)
        for node in range(at.NODES, at.NODES + 2 * strides + 2, 2):
            y = r1 * load(tracks, one + node) - i1 * load(tracks, one + node + 1)
            y = y + r2 * load(tracks, two + node) - i2 * load(tracks, two + node + 1)
            top = larger(absolute(y), top)
    return top
