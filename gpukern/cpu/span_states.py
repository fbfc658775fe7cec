"""The first pass: each mode at the start of every span, in float64.

With p = r − a and g = z + k, a span with the samples a[0] … a[S] gives

    the next p       = z^S·p + g·Σ z^(S − 1 − j)·a[j]
    Σ a[j + 1]·p[j]  = p·Σ z^j·a[j + 1] + g·Σ z^j·(the span's own products at lag j + 2)

``span_sums`` gives the two sums over the samples. The second line gives the input energy.
"""

from typing import Any

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, routine
from gpukern.cpu.simd import load, splat, store
from gpukern.cpu.span_sums import (
    EVEN_IM,
    EVEN_RE,
    HALF,
    ODD_IM,
    ODD_RE,
    TERM,
    expand_span,
    expand_weights,
)
from gpukern.cpu.tables import SPAN, STATE, STATE_IMAGINARY, K, Z

# Scratch vectors: z, g, the sums, the powers of z, and the weights of the terms.
_Z, _G, _SUMS, _POWERS = 0, 2, 4, 8
_END_WEIGHT = _POWERS + 2 * (SPAN - 1)
_WEIGHTS = _POWERS + 2 * (SPAN + 1)
SCRATCH = _WEIGHTS + TERM * HALF
_LAGS = np.abs(np.arange(SPAN)[:, None] - np.arange(SPAN)).ravel()
# Added to a state and taken away again, it flushes what would become subnormal, and slow.
_FLUSH = 1e-100

# The columns of a record's summary, which has a row for each span.
LARGEST_ACC, LARGEST_RISE, IMPULSE, VARIATION, LARGEST_SPEED, DISTANCE, SUMMARY = range(7)


@inlined
def multiply(ar: Any, ai: Any, br: Any, bi: Any) -> Any:
    return ar * br - ai * bi, ar * bi + ai * br


@routine
def summarise(acc: Array, terms: Array, summary: Array) -> None:
    """Fill in the terms of each span, and the sizes of its samples and their changes.

    IMPULSE is ∫|a| dt/dt at most. VARIATION is 2·max|a| + ∫|a'| dt. With v = ∫a dt/dt from the
    start of the span, LARGEST_SPEED is max|v| at most, and DISTANCE is ∫|v| dt/dt at most.
    """
    for span in range(summary.shape[0]):
        a = acc[span * SPAN :]
        expand_span(a, terms[span])
        largest, steepest, impulse, variation = abs(a[0]), 0.0, 0.0, 0.0
        velocity, fastest, distance = 0.0, 0.0, 0.0
        for j in range(SPAN):
            rise = abs(a[j + 1] - a[j])
            largest, steepest = max(largest, abs(a[j + 1])), max(steepest, rise)
            impulse += abs(a[j]) + abs(a[j + 1])
            variation += rise
            before = velocity
            velocity += (a[j] + a[j + 1]) / 2
            speed = max(abs(before), abs(velocity)) + rise / 8
            fastest = max(fastest, speed)
            distance += speed
        summary[span, LARGEST_SPEED], summary[span, DISTANCE] = fastest, distance
        summary[span, LARGEST_ACC], summary[span, LARGEST_RISE] = largest, steepest
        summary[span, IMPULSE], summary[span, VARIATION] = impulse / 2, 2 * largest + variation


def lagged_products(acc: Array) -> Array:
    """For each j, Σ a[i]·a[i + j + 2] within each span, summed over the spans."""
    spans = acc[:-1].reshape(-1, SPAN)
    # A span's last sample is the first of the next row.
    products: Array = (acc[SPAN::SPAN] @ spans)[-2::-1]
    products[:-1] += np.bincount(_LAGS, (spans.T @ spans).ravel())[2:] / 2
    return products


@inlined
def _load_powers(rules: Array, scratch: Array) -> None:
    for lane in range(scratch.shape[1]):
        z, g = rules[lane, Z], rules[lane, Z] + rules[lane, K]
        scratch[_Z, lane], scratch[_Z + 1, lane] = z.real, z.imag
        scratch[_G, lane], scratch[_G + 1, lane] = g.real, g.imag
    re, im = splat(scratch, 1.0), splat(scratch, 0.0)
    for j in range(SPAN + 1):
        store(scratch, _POWERS + 2 * j, re + _FLUSH - _FLUSH)
        store(scratch, _POWERS + 2 * j + 1, im + _FLUSH - _FLUSH)
        re, im = multiply(re, im, load(scratch, _Z), load(scratch, _Z + 1))


@routine
def step_spans(
    acc: Array,
    terms: Array,
    energy: bool,
    products: Array,
    rules: Array,
    scratch: Array,
    states: Array,
    sums: Array,
) -> None:
    """Follow one vector of float64, which is half of the lanes of one track.

    r at the start of a span goes to ``states``.
    With ``energy``, ``sums`` (2, lane) takes the energy sums, for which ``products`` is needed.
    """
    _load_powers(rules, scratch)
    weights = scratch[_WEIGHTS:]
    count = np.uintp(expand_weights(scratch[_POWERS:], weights))
    zero = splat(scratch, 0.0)
    re, im, sum_re, sum_im = zero - acc[0], zero, zero, zero
    for j in range(SPAN - 1):
        sum_re += load(scratch, _POWERS + 2 * j) * products[j]
        sum_im += load(scratch, _POWERS + 2 * j + 1) * products[j]
    sum_re, sum_im = multiply(sum_re, sum_im, load(scratch, _G), load(scratch, _G + 1))
    store(scratch, _SUMS, sum_re)
    store(scratch, _SUMS + 1, sum_im)
    for span in range(terms.shape[0]):
        first, last = acc[np.uintp(span * SPAN)], acc[np.uintp(span * SPAN + SPAN)]
        store(states, STATE * span, re + first)
        store(states, STATE * span + STATE_IMAGINARY, im)
        # The span's two ends are not among its terms.
        end_re, end_im = load(scratch, _END_WEIGHT), load(scratch, _END_WEIGHT + 1)
        even, odd = (first + last) / 2, (first - last) / 2
        even_re, even_im, odd_re, odd_im = end_re * even, end_im * even, end_re * odd, end_im * odd
        for term in range(count):
            even, odd = terms[span, term], terms[span, np.uintp(HALF) + term]
            row = TERM * np.intp(term)
            even_re += load(weights, row + EVEN_RE) * even
            even_im += load(weights, row + EVEN_IM) * even
            odd_re += load(weights, row + ODD_RE) * odd
            odd_im += load(weights, row + ODD_IM) * odd
        if energy:
            seen_re, seen_im = multiply(re, im, even_re - odd_re, even_im - odd_im)
            store(scratch, _SUMS, load(scratch, _SUMS) + seen_re)
            store(scratch, _SUMS + 1, load(scratch, _SUMS + 1) + seen_im)
        forced_re, forced_im = multiply(
            even_re + odd_re, even_im + odd_im, load(scratch, _G), load(scratch, _G + 1)
        )
        at = _POWERS + 2 * SPAN
        re, im = multiply(re, im, load(scratch, at), load(scratch, at + 1))
        re, im = re + forced_re + _FLUSH - _FLUSH, im + forced_im + _FLUSH - _FLUSH
    store(scratch, _SUMS + 2, re)
    store(scratch, _SUMS + 3, im)
    for which in range(2):
        for lane in range(scratch.shape[1]):
            at = _SUMS + 2 * which
            sums[which, lane] = complex(scratch[at, lane], scratch[at + 1, lane])
