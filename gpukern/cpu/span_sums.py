"""The sums of a span's samples against the powers of z, in few terms.

With the samples a[0] … a[S], the first pass needs Σ z^(S − 1 − j)·a[j] and Σ z^j·a[j + 1]. Both
have the same weights in opposite order. So both come from the even and the odd part of the span.
The inner samples of each part are expanded in orthogonal polynomials, once for all modes. The
weights of a slow mode are smooth, so only its first few terms are larger than rounding.
"""

import numpy as np

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined
from gpukern.cpu.simd import lanes_of, load, splat, store
from gpukern.cpu.tables import SPAN

HALF = SPAN // 2
# The vectors of a term's weights: real and imaginary, for the even and then for the odd part.
EVEN_RE, EVEN_IM, ODD_RE, ODD_IM, TERM = range(5)
_LANES = lanes_of(np.dtype("float64"))
# The weights of the samples are at most 1. Their rounding makes the weight of a term this large.
_ROUNDING = 2e-15


def _polynomials() -> Array:
    """Orthonormal columns (part, distance from the span's middle, term), by rising degree."""
    values = np.polynomial.chebyshev.chebvander(np.arange(HALF) / (HALF - 1), SPAN - 1)
    basis = np.zeros((2, HALF, HALF))
    basis[0] = np.linalg.qr(values[:, 0::2])[0]
    # The odd part is 0 in the middle, and so has one term less.
    basis[1, 1:, :-1] = np.linalg.qr(values[1:, 1:-1:2])[0]
    return basis


_BASIS = _polynomials()


@inlined
def expand_span(a: Array, terms: Array) -> None:
    """Fill in the HALF terms of the even part of one span, and then those of the odd part."""
    for vector in range(HALF // _LANES):
        even = load(_BASIS[0, 0], vector) * a[HALF]
        odd = splat(terms, 0.0)
        for distance in range(1, HALF):
            early, late = a[HALF - distance], a[HALF + distance]
            even += load(_BASIS[0, distance], vector) * (early + late)
            odd += load(_BASIS[1, distance], vector) * (early - late)
        store(terms, vector, even)
        store(terms[HALF:], vector, odd)


@inlined
def expand_weights(powers: Array, weights: Array) -> int:
    """Fill in the weights of each term, from the powers of z. Returns how many terms count.

    A weight within rounding becomes 0, so that no lane's result depends on its neighbours.
    """
    for term in range(HALF):
        for imaginary in range(2):
            even = odd = splat(powers, 0.0)
            for distance in range(HALF):
                early = load(powers, 2 * (HALF - 1 + distance) + imaginary)
                late = load(powers, 2 * (HALF - 1 - distance) + imaginary)
                even += (early + late) * _BASIS[0, distance, term]
                odd += (early - late) * _BASIS[1, distance, term]
            store(weights, TERM * term + EVEN_RE + imaginary, even * 0.5)
            store(weights, TERM * term + ODD_RE + imaginary, odd * 0.5)
    count = 0
    for lane in range(_LANES):
        # A slow mode has small imaginary parts, and its displacement needs all their digits.
        imaginary_size = min(1.0, SPAN * abs(powers[3, lane]))
        for row in range(TERM * HALF):
            if abs(weights[row, lane]) > _ROUNDING * (imaginary_size if row % 2 else 1.0):
                count = max(count, row // TERM + 1)
            else:
                weights[row, lane] = 0
    return count
