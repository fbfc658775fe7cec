"""The accuracy contract, against outside results and the plain definition."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import reference

import gpukern

# The kernels are much closer than the contract asks; holding them to that finds faults earlier.
EXPECTED, CLOSE = 2e-4, 5e-4
DT = 0.02
MOTIONS = reference.awkward_motions()
PERIODS = [0.005, 0.02, 0.04, 0.1, 0.37, 2.0, 12.0]
DAMPINGS = [0.0, 0.02, 0.3, 0.95]
PAIRS = [(0.02, 0.02), (0.1, 0.1), (0.1, 0.02), (0.1, 0.10001), (0.3, 0.33), (1, 1), (0.05, 2)]
PAIR_DAMPINGS = [(0.02, 0.02), (0.02, 0.020001), (0.3, 0.01), (0.0, 0.05), (0.9, 0.9)]


def test_el_centro_spectra(el_centro, expected, backend):
    table = expected("elcentro_spectra.csv")
    grid = [el_centro], DT, table.period.unique(), table.damping.unique()
    computed = gpukern.oscillator_peaks(*grid, backend=backend)
    computed["VE"] = gpukern.energy_velocity(*grid, backend=backend)
    for name, values in computed.items():
        assert_allclose(values.ravel(), table[name], rtol=EXPECTED, err_msg=name)


def test_el_centro_floor(el_centro, expected, backend):
    for (hb, ha), rows in expected("elcentro_floor.csv").groupby(["hb", "ha"]):
        computed = gpukern.series_peaks(
            [el_centro], DT, rows.Tb, rows.Tb / rows.gamma, hb, ha, backend=backend
        )
        assert_allclose(computed[0], rows.Saf, rtol=EXPECTED)


def test_el_centro_relative(el_centro, expected, backend):
    for h, rows in expected("elcentro_relative.csv").groupby("damping"):
        periods = rows.period, rows.period * rows.alpha
        computed = gpukern.relative_peaks([el_centro], DT, *periods, h, h, backend=backend)
        assert_allclose(computed[0], rows.dSd, rtol=EXPECTED)


@cache
def defined(system):
    if system == "oscillator":
        cells = [[(T, h) for h in DAMPINGS] for T in PERIODS]
    else:
        cells = [[(*T, *h) for h in PAIR_DAMPINGS] for T in PAIRS]
    peak = getattr(reference, system)
    return np.array([[[peak(a, DT, *c) for c in row] for row in cells] for a in MOTIONS.values()])


def test_oscillators_on_awkward_motions(backend):
    computed = gpukern.oscillator_peaks(MOTIONS.values(), DT, PERIODS, DAMPINGS, backend=backend)
    computed = np.stack(list(computed.values()), axis=-1)
    assert_allclose(computed, defined("oscillator"), rtol=CLOSE)


@pytest.mark.parametrize("system", ["series", "relative"])
def test_pairs_on_awkward_motions(system, backend):
    peaks = getattr(gpukern, f"{system}_peaks")
    computed = peaks(
        MOTIONS.values(), DT, *np.transpose(PAIRS), *np.transpose(PAIR_DAMPINGS), backend=backend
    )
    assert_allclose(computed, defined(system), rtol=CLOSE, atol=1e-14)


def test_a_long_undamped_record_loses_no_digits(backend):
    acc = np.random.default_rng(0).normal(size=150_000)
    grid = [acc], 0.005, [0.005, 0.0131, 0.05, 1, 30], [0, 0.001]
    exact = gpukern.oscillator_peaks(*grid, backend="numpy")
    for name, peak in gpukern.oscillator_peaks(*grid, backend=backend, precision="float32").items():
        assert_allclose(peak, exact[name], rtol=1e-9)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_extreme_amplitudes_scale(backend, scale):
    acc = MOTIONS["shaking"]
    computed = gpukern.series_peaks(
        [acc, acc * scale], DT, 0.3, [0.1, 0.3], 0.05, 0.02, backend=backend
    )
    assert_allclose(computed[1], computed[0] * scale, rtol=1e-4)


def test_sample_peaks_are_those_of_the_histories(how):
    acc, T = MOTIONS["shaking"], np.array([0, 0.03, 0.1, 0.5, 3.0])
    rtol = {"float64": 1e-9, "float32": 1e-3}[how["precision"]]
    computed = gpukern.oscillator_peaks([acc], DT, T, 0.05, peaks="samples", **how)
    histories = gpukern.oscillator_histories([acc], DT, T, 0.05, **how)[0]
    assert_allclose(np.concatenate(list(computed.values())), np.abs(histories).max(-1), rtol=rtol)
    computed = gpukern.series_peaks([acc], DT, 0.5, T, 0.05, 0.05, peaks="samples", **how)
    histories = gpukern.series_histories([acc], DT, 0.5, T, 0.05, 0.05, **how)[0]
    assert_allclose(computed[0], np.abs(histories).max(-1), rtol=max(rtol, 1e-6))
