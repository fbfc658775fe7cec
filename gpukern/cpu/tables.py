"""The constants of one vector of lanes, and where they lie.

The kernels follow r = q/b1 in place of q. Its step is r ← z·r + k·a0 + a1, with k = b0/b1, which
takes the fewest operations. Weights are scaled so that their magnitudes add up to 1. With the
record scaled to a peak near 1, every number is then within the range of float32.
"""

from math import cos, exp, factorial, sin, sqrt

from gpukern.arguments import Array
from gpukern.cpu.jit import inlined, routine
from gpukern.linear.modes import SERIES_RADIUS, SERIES_TERMS

# Steps in a span. Modes are known in float64 at the start of each.
SPAN = 32
# A response is first read at every this many samples.
STRIDE = 4

# For each track and lane, in complex128: x = λ·dt, the rule of a step, and that of a substep.
X, Z, K, B1, SUB_Z, SUB_K0, SUB_K1, RULES = range(8)
# For each response and lane, in complex128: the two weights of r, the two weights of q times dt,
# and the factor taken from all of them.
WEIGHT1, WEIGHT2, GROUND1, GROUND2, FACTOR, WEIGHTS = range(6)

# Vectors of float32 for each track. A complex number takes two.
Z32, K32, X32 = 0, 2, 4
CURVATURE = 6  # x²·b1/dt, the factor of r in q''·dt
ANGLE = 8  # |x|
GAIN = 9  # dt/|b1|
LARGEST = 10  # a bound on |r| over the whole record
REACH = 11  # a bound on |r| over the current span
BULGE = 12  # a bound on how far r is from its chord in any step of the current span
WIDE_BULGE = 13  # the same for any stride
TRAIL = 14  # r at each sample of the current span
TRACK = TRAIL + 2 * (SPAN + 1)

# Vectors of float32 for each response.
W1, W2 = 0, 2
SIZE1, SIZE2 = 4, 5  # the magnitudes of the weights
PER_ACC, PER_RISE = 6, 7  # how the ground's acceleration, and its change in a step, bend it
ERROR = 8  # a bound on the rounding error of any float32 value of the response
LOWER = 9  # the peak is at least this
DRIVE = 10  # |w2·(x2 − x1)(x2 − x1*)|: how the second mode drives the equation of the first
RESPONSE = 11

# Vectors of float32 for each track and span: r at its start, and a bound on |r| within it.
START, SPAN_REACH, MODE_SPAN = 0, 2, 3
# Vectors of float64 for each track and span: r at its start. Each part takes two vectors.
STATE_IMAGINARY, STATE = 2, 4
# Numbers for each span of a uniform track: one lane of the track's vectors, from REACH on.
UNIFORM_REACH, UNIFORM_TRAIL, UNIFORM_SPAN = 0, TRAIL - REACH, TRACK - REACH
# It stands for the reach or the number of a span that a track has not been stepped through.
NOT_STEPPED = -1
# Vectors of float32 for each listed span: a bound on the response in it, and its bulge.
LISTED_UPPER, LISTED_BULGE, LISTED = range(3)
# A step rounds r, and also two samples, which are each below 1.
TWO_SAMPLES = 2

_PHI2_SERIES = tuple(1 / factorial(k) for k in range(SERIES_TERMS + 1, 1, -1))


@inlined
def magnitude(z: complex) -> float:
    return sqrt(z.real * z.real + z.imag * z.imag)


@inlined
def inverse(z: complex) -> complex:
    factor = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * factor, -z.imag * factor)


@inlined
def times(z: complex, factor: float) -> complex:
    return complex(z.real * factor, z.imag * factor)


@inlined
def exponential(z: complex) -> complex:
    return times(complex(cos(z.imag), sin(z.imag)), exp(z.real))


@inlined
def _put(vectors: Array, index: int, lane: int, value: complex) -> None:
    vectors[index, lane], vectors[index + 1, lane] = value.real, value.imag


@routine
def phi_1_and_2(x: complex) -> tuple[complex, complex]:
    """φ1 and φ2; see ``gpukern.linear.modes``."""
    if x.real * x.real + x.imag * x.imag >= SERIES_RADIUS**2:
        phi1 = (exponential(x) - 1) * inverse(x)
        return phi1, (phi1 - 1) * inverse(x)
    phi2 = 0j
    for coefficient in _PHI2_SERIES:
        phi2 = phi2 * x + coefficient
    return phi2 * x + 1, phi2


@routine
def load_track(
    poles: Array, lanes: Array, substeps: Array, dt: float, rules: Array, tracks: Array
) -> None:
    """Fill ``rules`` (lane, RULES) and the constants of ``tracks``, for one track."""
    for lane in range(lanes.size):
        x = times(poles[lanes[lane]], dt)
        part = 1 / substeps[lane]
        phi1, phi2 = phi_1_and_2(x)
        sub1, sub2 = phi_1_and_2(times(x, part))
        per_phi2 = inverse(phi2)
        z = 1 + x * phi1
        k = (phi1 - phi2) * per_phi2
        rules[lane, X] = x
        rules[lane, B1] = times(phi2, dt)
        rules[lane, Z] = z
        rules[lane, K] = k
        rules[lane, SUB_Z] = 1 + times(x, part) * sub1
        rules[lane, SUB_K0] = times(sub1 - sub2, part) * per_phi2
        rules[lane, SUB_K1] = times(sub2, part) * per_phi2
        _put(tracks, Z32, lane, z)
        _put(tracks, K32, lane, k)
        _put(tracks, X32, lane, x)
        _put(tracks, CURVATURE, lane, x * x * phi2)
        tracks[ANGLE, lane] = magnitude(x)
        tracks[GAIN, lane] = magnitude(per_phi2)


@routine
def load_responses(
    given: Array,
    links: Array,
    lanes: Array,
    rules: Array,
    dt: float,
    weights: Array,
    responses: Array,
) -> None:
    """Fill ``weights`` (response, lane, WEIGHTS) and the constants of ``responses``.

    A single mode is a pair whose second weight is zero.
    """
    for response in range(links.shape[0]):
        at = response * RESPONSE
        one, two = links[response, 0], links[response, 1]
        for lane in range(lanes.size):
            w1 = given[response, 0, lanes[lane]]
            w2 = given[response, 1, lanes[lane]] if one != two else 0j
            of_r1, of_r2 = w1 * rules[one, lane, B1], w2 * rules[two, lane, B1]
            size1, size2 = magnitude(of_r1), magnitude(of_r2)
            share = 1 / (size1 + size2) if size1 + size2 else 0.0
            weights[response, lane, WEIGHT1] = times(of_r1, share)
            weights[response, lane, WEIGHT2] = times(of_r2, share)
            weights[response, lane, GROUND1] = times(w1, share * dt)
            weights[response, lane, GROUND2] = times(w2, share * dt)
            weights[response, lane, FACTOR] = size1 + size2
            _put(responses, at + W1, lane, times(of_r1, share))
            _put(responses, at + W2, lane, times(of_r2, share))
            responses[at + SIZE1, lane], responses[at + SIZE2, lane] = size1 * share, size2 * share
            x1, x2 = rules[one, lane, X], rules[two, lane, X]
            drive = magnitude((x2 - x1) * (x2 - x1.conjugate()))
            responses[at + DRIVE, lane] = size2 * share * drive
            # These two are parts of a bulge, which is y''/8.
            per_acc = (w1 * x1 + w2 * x2).real
            responses[at + PER_ACC, lane] = abs(per_acc) * dt * share / 8
            responses[at + PER_RISE, lane] = abs((w1 + w2).real) * dt * share / 8
