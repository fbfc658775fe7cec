"""Limits, symmetries and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import simpson
from scipy.signal import lsim
from support.reference import shaking

import gpukern
from gpukern.arguments import as_records
from gpukern.backends import select_backend
from gpukern.linear.responses import acceleration_peaks

ACC, DT = shaking(7), 0.01


def test_a_step_overshoots_as_the_closed_form_says(backend):
    h, T = np.array([0.05, 0.3]), 0.7
    Sd = gpukern.oscillator_peaks([np.ones(2000)], DT, T, h, backend=backend)["Sd"][0]
    assert_allclose(Sd, (T / 2 / np.pi) ** 2 * (1 + np.exp(-np.pi * h / np.sqrt(1 - h * h))), 1e-4)


def test_an_impulse_peaks_after_the_record(backend):
    computed = gpukern.oscillator_peaks([[0, 100, 0]], DT, 10, 0, backend=backend)
    assert_allclose(
        [computed[k][0] for k in ("Sd", "Sv", "Sa")], (0.2 * np.pi) ** np.arange(-1, 2), 1e-4
    )


def test_harmonic_steady_state_in_series(backend):
    t = np.arange(20_000) * 0.002
    acc = np.sin(2 * np.pi * t) * np.hanning(t.size) ** 0.5
    h = 0.3
    computed = gpukern.series_peaks([acc], 0.002, 1, 1, h, h, backend=backend)
    assert_allclose(computed, 1 + 1 / (2 * h) ** 2, rtol=3e-3)


def test_rigid_limits(backend):
    pga = np.abs(ACC).max()
    alone = gpukern.oscillator_peaks([ACC], DT, [0, 0.4], 0.05, backend=backend)
    assert [alone[name][0, 0] for name in ("Sd", "Sv", "Sa")] == [0, 0, pga]
    series = gpukern.series_peaks([ACC], DT, [0, 0, 0.4], [0, 0.4, 0], 0.05, 0.05, backend=backend)[
        0
    ]
    assert_allclose(series, [pga, alone["Sa"][0, 1], alone["Sa"][0, 1]], rtol=1e-4)
    apart = gpukern.relative_peaks(
        [ACC], DT, [0, 0, 0.4], [0, 0.4, 0.4], 0.05, 0.05, backend=backend
    )[0]
    assert_allclose(apart, [0, alone["Sd"][0, 1], 0], rtol=1e-4)
    assert gpukern.energy_velocity([ACC], DT, 0, 0.05, backend=backend) == 0


def test_a_very_stiff_oscillator_follows_the_ground(backend):
    acc = np.append(0, ACC)
    Sa = gpukern.oscillator_peaks([acc], DT, 1e-4, 0.05, backend=backend)["Sa"]
    assert_allclose(Sa, np.abs(acc).max(), rtol=2e-3)


def test_swapping_two_oscillators_changes_nothing(backend):
    T, h = np.array([0.05, 0.3, 0.31, 2]), np.array([0, 0.05, 0.2])
    for peaks in (gpukern.series_peaks, gpukern.relative_peaks):
        one = peaks([ACC], DT, 0.3, T, 0.05, h, backend=backend)
        assert_allclose(peaks([ACC], DT, T, 0.3, h, 0.05, backend=backend), one, rtol=1e-9)


def test_series_is_smooth_through_the_repeated_pole(backend):
    offsets = np.array([-1e-3, -1e-4, -1e-5, -1e-9, 0, 1e-13, 1e-7, 4e-5, 6e-5, 1e-3])
    computed = gpukern.series_peaks(
        [ACC], DT, 0.5, 0.5 * (1 + offsets), 0.05, 0.05, backend=backend
    )[0]
    assert_allclose(computed, np.polyval(np.polyfit(offsets, computed, 2), offsets), rtol=2e-6)


def test_relative_displacement_vanishes_in_proportion_to_the_detuning(backend):
    offsets = np.array([1e-9, 1e-6, 1e-4])
    computed = gpukern.relative_peaks(
        [ACC], DT, 0.5, 0.5 * (1 + offsets), 0.05, 0.05, backend=backend
    )[0]
    assert_allclose(computed / offsets, computed[-1] / offsets[-1], rtol=2e-3)


def test_undamped_pairs_after_an_impulse(backend):
    def apart(T2):
        return gpukern.relative_peaks([[0, 1e3, 0]], 1e-3, 2 * np.pi, T2, 0, 0, backend=backend)

    # sin t − sin(2t)/2 peaks at 3√3/4; at an irrational ratio the two crests meet in the end.
    assert_allclose(apart(np.pi), 3 * np.sqrt(3) / 4, rtol=1e-5)
    assert_allclose(apart(2 * np.pi / np.sqrt(2)), 1 + 1 / np.sqrt(2), rtol=1e-5)


def test_undamped_energy_is_the_fourier_amplitude(backend):
    T, acc = np.array([0.07, 0.5, 4.0]), np.append(0, ACC)
    phase = np.exp(-2j * np.pi * np.arange(acc.size) * DT / T[:, None])
    amplitude = np.abs(phase @ acc) * DT * np.sinc(DT / T) ** 2
    assert_allclose(gpukern.energy_velocity([acc], DT, T, 0, backend=backend)[0], amplitude, 1e-9)


def test_input_energy_is_all_dissipated_in_the_end(backend):
    fine = np.interp(np.arange(8 * ACC.size + 1) / 8, np.arange(ACC.size + 1), np.append(ACC, 0))
    T, h = 0.3, 0.1
    v = gpukern.oscillator_histories([fine], DT / 8, T, h, tail=10, backend=backend)[0][1]
    dissipated = 2 * h * (2 * np.pi / T) * simpson(v**2, dx=DT / 8)
    VE = gpukern.energy_velocity([ACC], DT, T, h, backend=backend)
    assert_allclose(VE**2 / 2, dissipated, rtol=1e-6)


def test_histories_equal_scipy(how):
    w, h = 2 * np.pi / 0.25, 0.03
    acc = np.pad(ACC, (0, 50))
    u = lsim(([-1], [1, 2 * h * w, w * w]), acc, np.arange(acc.size) * DT)[1]
    computed = gpukern.oscillator_histories([ACC[:9], ACC], DT, 0.25, h, tail=0.5, **how)
    assert [y.shape for y in computed] == [(3, 59), (3, 650)]
    tolerance = {"float64": 1e-11, "float32": 1e-5}[how["precision"]]
    assert_allclose(computed[1][0], u, atol=tolerance * np.abs(u).max())


def test_convolution_does_not_wrap_round(how):
    x, k = np.random.default_rng(0).normal(size=(2, 3, 37))
    direct = [[np.convolve(a, b[:11]) for b in k] for a in x]
    assert_allclose(gpukern.convolve(x, k[:, :11], **how), direct, atol=1e-5)


def test_the_time_of_a_peak_is_where_the_history_has_it(backend):
    fine = np.interp(np.arange(4001) / 20, np.arange(201), np.append(ACC[:200], 0))
    T = np.array([0.05, 0.4, 9.0])
    loops, records = select_backend(backend), as_records([ACC[:200]], DT)
    value, time = map(loops.to_host, acceleration_peaks(loops, records, T, np.full(T.size, 0.05)))
    history = gpukern.oscillator_histories([fine], DT / 20, T, 0.05, tail=6, backend="numpy")[0][2]
    at = np.abs(history).argmax(axis=1)
    assert_allclose(time[0], at * DT / 20, atol=DT / 20)
    assert_allclose(value[0], history[np.arange(T.size), at], rtol=1e-3)


def test_no_motion_gives_no_response(backend):
    assert_array_equal(
        gpukern.series_peaks([np.zeros(99)], DT, 1, [1, 2], 0.1, 0.1, backend=backend), 0
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([ACC], DT, -1, 1, 0.05, 0.05), "period must be zero or positive"),
        (([ACC], DT, 1, 1, 5, 0.05), "5 % is 0.05"),
        (([ACC], 0, 1, 1, 0.05, 0.05), "dt must be positive"),
        (([[0, np.nan]], DT, 1, 1, 0.05, 0.05), "NaN"),
        ((ACC, DT, 1, 1, 0.05, 0.05), r"as \[acc\]"),
        (([ACC], DT, 1, 1, 0, 0), "without bound"),
        (([ACC], DT, 1, 2, 1e-9, 0), "or both must be 0"),
        (([ACC], DT, 1e-6, 1, 0.05, 0.05), "too short for a time step"),
        (([ACC], DT, [], 1, 0.05, 0.05), "no period"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        gpukern.series_peaks(*arguments, backend="numpy")
