"""The coarse pass in float32 loses no peak, even where float32 cannot tell the candidates apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpukern
from gpukern.linear.modes import STEP_ROUNDING, poles_of, step_rule

SPAN = 64


@pytest.mark.parametrize("peaks", ["continuous", "samples"])
def test_the_larger_of_two_nearly_equal_bursts_is_found(backend, peaks):
    rng = np.random.default_rng(5)
    burst = np.pad(rng.normal(size=40), (1, 700))
    motions = [np.concatenate([burst, burst * (1 + change)]) for change in (3e-8, -3e-8)]
    grid = motions, 0.01, np.geomspace(0.02, 0.4, 12), 0.3
    computed, exact = (
        gpukern.oscillator_peaks(*grid, backend=b, peaks=peaks) for b in (backend, "numpy")
    )
    for name, values in computed.items():
        assert_allclose(values, exact[name], rtol=1e-11)


@pytest.mark.parametrize("peaks", ["continuous", "samples"])
def test_a_building_that_many_lanes_share_keeps_nothing_of_other_buildings_or_motions(peaks):
    rng = np.random.default_rng(1)
    Tb, Ta = np.array([[0.03], [0.4], [0.5]]), np.geomspace(0.05, 2, 70)
    hb, ha = np.array([[0.02], [0.1], [0.3]]), [0.01, 0.05]
    # The second call gets the working arrays of the first.
    for _ in range(2):
        motions = [rng.normal(size=size) for size in (300, 170, 300)]
        computed, exact = (
            gpukern.series_peaks(motions, 0.01, Tb, Ta, hb, ha, backend=b, peaks=peaks)
            for b in ("numba", "numpy")
        )
        assert_allclose(computed, exact, rtol=1e-9)


def test_the_rounding_of_a_span_stays_within_half_its_allowance():
    rng = np.random.default_rng(0)
    poles = poles_of(10 ** rng.uniform(-4, 3, 5000), rng.choice([0, 0.01, 0.3, 0.99], 5000))
    z, b0, b1 = step_rule(poles, 1.0)
    k, acc = b0 / b1, rng.uniform(-1, 1, (SPAN + 1, poles.size))
    assert (np.abs(k) <= 1 + 1e-9).all()
    exact = 10 ** rng.uniform(-2, 4, poles.size) * np.exp(2j * np.pi * rng.random(poles.size))
    rounded, z32, k32 = (x.astype(np.complex64) for x in (exact, z, k))
    largest, acc32 = np.abs(exact), acc.astype(np.float32)
    for n in range(SPAN):
        exact = z * exact + k * acc[n] + acc[n + 1]
        rounded = z32 * rounded + k32 * acc32[n] + acc32[n + 1]
        largest = np.maximum(largest, np.abs(exact))
        assert (np.abs(rounded - exact) < (n + 2) * STEP_ROUNDING / 2 * (largest + 2)).all()
