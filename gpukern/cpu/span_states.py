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

# Scratch vectors: z, g, the energy sum, the last p, the powers of z, and the weights of the terms.
# A complex number takes two.
_Z, _G, _ENERGY, _LAST, _POWERS = range(0, 10, 2)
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
        largest = abs(a[0])
        steepest = impulse = variation = velocity = fastest = distance = 0.0
        for j in range(SPAN):
            rise = abs(a[j + 1] - a[j])
            largest = max(largest, abs(a[j + 1]))
            steepest = max(steepest, rise)
            impulse += abs(a[j]) + abs(a[j + 1])
            variation += rise
            before = velocity
            velocity += (a[j] + a[j + 1]) / 2
            # Within a step, the velocity is at most rise/8 from its chord.
            speed = max(abs(before), abs(velocity)) + rise / 8
            fastest = max(fastest, speed)
            distance += speed
        summary[span, LARGEST_ACC] = largest
        summary[span, LARGEST_RISE] = steepest
        summary[span, IMPULSE] = impulse / 2
        summary[span, VARIATION] = 2 * largest + variation
        summary[span, LARGEST_SPEED] = fastest
        summary[span, DISTANCE] = distance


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
        _store_complex(scratch, _POWERS + 2 * j, re + _FLUSH - _FLUSH, im + _FLUSH - _FLUSH)
        re, im = multiply(re, im, *_load_complex(scratch, _Z))


@inlined
def _load_complex(vectors: Array, index: int) -> Any:
    return load(vectors, index), load(vectors, index + 1)


@inlined
def _store_complex(vectors: Array, index: int, re: Any, im: Any) -> None:
    store(vectors, index, re)
    store(vectors, index + 1, im)


@inlined
def _start_energy(products: Array, scratch: Array) -> None:
    """The part of the energy sum that comes from the spans' own products."""
    re = im = splat(scratch, 0.0)
    for j in range(SPAN - 1):
        power_re, power_im = _load_complex(scratch, _POWERS + 2 * j)
        re += power_re * products[j]
        im += power_im * products[j]
    re, im = multiply(re, im, *_load_complex(scratch, _G))
    _store_complex(scratch, _ENERGY, re, im)


@inlined
def _even_and_odd_sums(
    first: float, last: float, terms: Array, count: int, scratch: Array
) -> tuple[Any, Any, Any, Any]:
    """The two sums of ``span_sums``, for a span with this ``first`` and ``last`` sample."""
    # The span's two ends are not among its terms.
    end_re, end_im = _load_complex(scratch, _END_WEIGHT)
    even = (first + last) / 2
    odd = (first - last) / 2
    even_re, even_im = end_re * even, end_im * even
    odd_re, odd_im = end_re * odd, end_im * odd
    for term in range(np.uintp(count)):
        even = terms[term]
        odd = terms[np.uintp(HALF) + term]
        row = _WEIGHTS + TERM * np.intp(term)
        even_re += load(scratch, row + EVEN_RE) * even
        even_im += load(scratch, row + EVEN_IM) * even
        odd_re += load(scratch, row + ODD_RE) * odd
        odd_im += load(scratch, row + ODD_IM) * odd
    return even_re, even_im, odd_re, odd_im


@routine
def step_spans(
    acc: Array,
    terms: Array,
    with_energy: bool,
    products: Array,
    rules: Array,
    scratch: Array,
    states: Array,
    sums: Array,
) -> None:
    """Follow one vector of float64, which is half of the lanes of one track.

    r at the start of each span goes to ``states``. ``sums`` (2, lane) takes the energy sum and the
    last p. The energy sum is right only ``with_energy``, which needs ``products``.
    """
    _load_powers(rules, scratch)
    count = expand_weights(scratch[_POWERS:], scratch[_WEIGHTS:])
    _start_energy(products, scratch)
    im = splat(scratch, 0.0)
    re = im - acc[0]
    for span in range(terms.shape[0]):
        first = acc[np.uintp(span * SPAN)]
        last = acc[np.uintp(span * SPAN + SPAN)]
        store(states, STATE * span, re + first)
        store(states, STATE * span + STATE_IMAGINARY, im)
        even_re, even_im, odd_re, odd_im = _even_and_odd_sums(
            first, last, terms[np.uintp(span)], count, scratch
        )
        if with_energy:
            added_re, added_im = multiply(re, im, even_re - odd_re, even_im - odd_im)
            energy_re, energy_im = _load_complex(scratch, _ENERGY)
            _store_complex(scratch, _ENERGY, energy_re + added_re, energy_im + added_im)
        forced_re, forced_im = multiply(
            even_re + odd_re, even_im + odd_im, *_load_complex(scratch, _G)
        )
        re, im = multiply(re, im, *_load_complex(scratch, _POWERS + 2 * SPAN))
        re, im = re + forced_re + _FLUSH - _FLUSH, im + forced_im + _FLUSH - _FLUSH
    _store_complex(scratch, _LAST, re, im)
    for lane in range(scratch.shape[1]):
        sums[0, lane] = complex(scratch[_ENERGY, lane], scratch[_ENERGY + 1, lane])
        sums[1, lane] = complex(scratch[_LAST, lane], scratch[_LAST + 1, lane])
