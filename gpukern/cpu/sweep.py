"""Peaks of a bank on the CPU, in three passes that each leave the next less to do.

``screen`` reads every span at its nodes, ``sift`` reads the spans that can still hold a peak at
every sample, and ``refine`` looks between the few samples that come near it.
"""

from math import sqrt
from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu import layout as at
from gpukern.cpu.jit import inlined, kernel
from gpukern.cpu.layout import ROW, SPAN, TRACK
from gpukern.cpu.refine import Mode, step
from gpukern.cpu.screen import screen
from gpukern.cpu.sift import NARROW, SCRATCH, WIDE, sift, state
from gpukern.cpu.simd import exceeding, lanes_of, larger, load, lowest_bit, store, vectors
from gpukern.cpu.slack import slacks, velocity_stray
from gpukern.linear.modes import Stepper, Sweep


def sweep(stepper: Stepper, motions: list[Array], dtype: np.dtype[Any]) -> Sweep:
    rows, outputs, _, lanes = stepper.weights.shape
    tracks, width = stepper.rules.shape[1], lanes_of(dtype)
    peak, time = np.zeros((2, len(motions), rows, outputs, lanes))
    final = np.empty((len(motions), tracks, lanes), dtype=np.complex128)
    size = np.empty(final.shape)
    spans = [-(-(acc.size - 1) // SPAN) for acc in motions]
    scratch = vectors(SCRATCH, dtype)
    scratch[:] = 0
    work = (
        vectors(tracks * TRACK, dtype),
        vectors(rows * outputs * ROW, dtype),
        vectors((max(spans) + 1) * tracks * 2, dtype),
        vectors(rows * outputs * max(spans), dtype),
        scratch,
        np.empty((width, max(spans)), dtype=np.intp),
        np.empty((3, width), dtype=np.intp),
    )
    pairs = np.repeat(stepper.links[:, [0, -1]], outputs, axis=0).astype(np.intp, order="C")
    bank = stepper.rules, stepper.links, pairs, stepper.weights, stepper.substeps, stepper.dt
    for i, acc in enumerate(motions):
        padded = np.zeros(spans[i] * SPAN + 1, dtype)
        padded[: acc.size] = acc
        sizes = np.abs(padded)
        impulses = (sizes[:-1] + sizes[1:]).reshape(-1, SPAN).sum(axis=1) * (stepper.dt / 2)
        ground = float(sizes.max()), float(np.abs(np.diff(padded)).max())
        record = padded, acc.size - 1, impulses, *ground
        _sweep(record, bank, work, (peak[i], time[i], final[i], size[i]))
    return Sweep(peak, time, final, size)


@kernel
def _sweep(
    record: tuple[Array, int, Array, float, float],
    bank: tuple[Array, Array, Array, Array, Array, float],
    work: tuple[Array, ...],
    found: tuple[Array, ...],
) -> None:
    acc, steps, impulses, pga, rise = record
    rules, links, pairs, weights, substeps, dt = bank
    tracks, rows, saved, tops, scratch, open_spans, queue = work
    peak, time, final, size = found
    width, lanes, outputs = tracks.shape[1], rules.shape[2], weights.shape[1]
    spans, whole, per_span = impulses.size, steps // SPAN, 2 * rules.shape[1]
    # The passes round differently, so each starts a little below what the last one found.
    headroom = 1 - (1e-3 if acc.itemsize == 4 else 1e-8)
    measured, drift = 1, 0.0
    for first in range(0, lanes, width):
        count = min(width, lanes - first)
        stride = at.choose_stride(rules, first, count, dt)
        if stride != measured:
            measured, drift = stride, velocity_stray(acc, dt, stride)
        at.load_tracks(rules, first, dt, stride, tracks)
        at.load_rows(rules, links, weights, first, rows)
        screen(acc, impulses, whole, stride, pairs, tracks, rows, saved, tops)

        for response in range(pairs.shape[0]):
            row, one, two = response * ROW, pairs[response, 0], pairs[response, 1]
            own = tops[response * spans : (response + 1) * spans]
            lower = load(rows, row + at.LOWER)
            top = larger(load(own, spans - 1), lower)
            wide, narrow = slacks(
                rows, row, tracks, one * TRACK, two * TRACK, top, (pga, rise, drift), dt, stride
            )
            store(rows, row + at.LOWER, lower * headroom)
            store(scratch, WIDE, wide)
            store(scratch, NARROW, narrow)
            _list_open(own, lower * headroom - wide, count, open_spans, queue)
            r, output = response // outputs, response % outputs
            sift(
                (acc, steps, dt),
                (rules, weights[r, output], substeps, first, one, two),
                (tracks, rows[row : row + ROW], saved, own, scratch),
                open_spans,
                queue,
                peak[r, output],
                time[r, output],
            )

        for track in range(rules.shape[1]):
            for lane in range(count):
                q = state(saved, whole * per_span + 2 * track, lane)
                for n in range(whole * SPAN, steps):
                    q = step(rules, 1, Mode(0j, 0j, track, first + lane), q, acc[n], acc[n + 1])
                final[track, first + lane] = q
                largest = sqrt(tracks[track * TRACK + at.LARGEST, lane])
                size[track, first + lane] = max(largest, at.magnitude(q))


@inlined
def _list_open(tops: Array, level: Any, lanes: int, open_spans: Array, queue: Array) -> None:
    """For each lane, the spans whose top passes ``level``, highest first; ``queue`` counts them."""
    for lane in range(queue.shape[1]):
        queue[0, lane] = queue[1, lane] = 0
    for span in range(tops.shape[0]):
        passed = exceeding(load(tops, span), level) & ((1 << lanes) - 1)
        while passed:
            lane = lowest_bit(passed)
            passed &= passed - 1
            open_spans[lane, queue[0, lane]] = span
            if tops[span, lane] > tops[open_spans[lane, 0], lane]:
                open_spans[lane, queue[0, lane]], open_spans[lane, 0] = open_spans[lane, 0], span
            queue[0, lane] += 1
