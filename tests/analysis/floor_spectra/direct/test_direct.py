"""The direct methods against outside values, the paper's equations and their limits."""

import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.reference import shaking

import gpukern
import quakecube as qc
from quakecube.analysis.floor_spectra.direct.broadening import broaden
from quakecube.analysis.floor_spectra.direct.four_term import four_term_history
from quakecube.analysis.floor_spectra.direct.resonance import resonance_amplification
from quakecube.analysis.floor_spectra.direct.spectrum import (
    direct_floor_spectrum,
    t_response_spectrum,
)
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum, TableSpectrum

pytestmark = pytest.mark.filterwarnings(
    "ignore::quakecube.QuakecubeWarning", "error::RuntimeWarning"
)

CODE = CodeSpectrum(soil_type=2)
MOTION = qc.Motion(shaking(1), 0.02)
dampings = st.floats(0.005, 0.4)


def Saf(*arguments, **more):
    return direct_floor_spectrum(*arguments, **more).Saf.values.squeeze()


def as_printed(Tb, hb, ha, g, phi=1.0):
    """Eqs. 25, 31 and 34, term by term."""
    Rb, Ra = CODE(Tb, hb), CODE(Tb / g, ha)
    rho = (8 * np.sqrt(hb * ha) * (hb + g * ha) * g**1.5) / (
        (g**2 - 1) ** 2 + 4 * hb * ha * g * (g**2 + 1) + 4 * (hb**2 + ha**2) * g**2
    )
    Rb_, Ra_ = Rb * np.hypot(1, 2 * (hb - ha / g)), Ra * np.hypot(1, 2 * (g * hb - ha))
    above = g**4 * Rb_**2 + Ra_**2 - 2 * rho * g**2 * Rb * Ra
    return np.sqrt(above / ((g**2 - 1) ** 2 + (2 * phi * g * (hb - ha)) ** 2))


@pytest.mark.parametrize("method", ["kaneko", "yasui"])
def test_the_independent_table(expected, method):
    table = expected("direct_floor.csv")
    axes = {name: np.unique(table[name]) for name in ("Tb", "hb", "ha", "gamma")}
    computed = direct_floor_spectrum(CODE, **axes, method=method).Saf.to_series()
    assert_allclose(
        computed, table.set_index(list(axes))[f"Saf_{method}"][computed.index], rtol=1e-5
    )


@given(dampings, st.floats(0.002, 0.1), st.floats(0.1, 10), st.booleans())
def test_the_rule_is_the_printed_one(hb, gap, gamma, with_phi):
    ha = hb + gap
    phi = 1 + 0.5 * np.exp(-10 * (hb + ha)) if with_phi else 1
    printed = min(as_printed(0.7, hb, ha, 1, phi), as_printed(0.7, hb, ha, gamma, phi))
    method = "kaneko_phi" if with_phi else "kaneko"
    assert Saf(CODE, 0.7, hb, ha, gamma, method) == pytest.approx(printed, rel=1e-7)


@pytest.mark.parametrize("h", [0.01, 0.05, 0.1])
def test_the_limit_at_equal_dampings_is_reached_along_either_axis(h):
    slope = -75 / (2 * (1 + 75 * h))
    limit = CODE(0.5, h) * np.sqrt(2 + slope**2 / 4 + 1 / (16 * h**2))
    tiny = np.outer([-1, 1], np.geomspace(1e-12, 1e-3, 19)).ravel()
    by_ha = Saf(CODE, 0.5, h, h * (1 + np.append(tiny, 0)), 1)
    assert (np.abs(by_ha / limit - 1) <= 3e-5 + np.abs(np.append(tiny, 0))).all()
    assert_allclose(Saf(CODE, 0.5, h, h, 1 + tiny), limit, rtol=3e-5)


def test_where_the_rule_has_a_step_resonance_takes_the_higher_side():
    below, tuned, above = Saf(CODE, 2, 0.1, 0.1, [1 - 1e-6, 1, 1 + 1e-6])
    assert below == pytest.approx(above, rel=1e-5)
    assert 0.985 * tuned < below < 0.995 * tuned


def test_a_record_is_smooth_through_equal_dampings():
    ha = 0.05 * (1 + np.array([-1e-3, -1e-6, 0, 1e-6, 1e-3]))
    for method in ("kaneko", "four_term", "four_term_peak"):
        computed = Saf(MOTION, 0.5, 0.05, ha, 1, method)
        assert_allclose(computed, computed[2], rtol=1.5e-3)


@settings(max_examples=15)
@given(dampings, dampings, st.floats(0.2, 5))
def test_swapping_the_oscillators_changes_nothing(hb, ha, gamma):
    def flat(period, damping):
        return 1 / np.sqrt(1 + 40 * damping)

    for method in ("kaneko", "yasui"):
        one, other = Saf(flat, 1, hb, ha, gamma, method), Saf(flat, 1, ha, hb, 1 / gamma, method)
        assert one == pytest.approx(other, rel=1e-4)


def test_rigid_systems_pass_their_input_on():
    for method in ("kaneko", "yasui", "four_term", "four_term_peak", "history"):
        computed = direct_floor_spectrum(MOTION, [0, 1], 0.05, 0.02, Ta=[0, 0.4], method=method)
        assert_allclose(computed.Saf.sel(Ta=0).squeeze(), computed.Rb.squeeze())
        assert_allclose(computed.Saf.sel(Tb=0).squeeze(), computed.Ra.squeeze())


def test_undamped_oscillators_follow_the_sum_of_squares():
    exact = np.hypot(4 * CODE(1, 0), CODE(0.5, 0)) / 3
    assert Saf(CODE, 1, 0, 0, 2) == pytest.approx(exact)


def test_every_form_of_a_spectrum_gives_the_same():
    def own(period, damping):
        pairs = zip(period, damping, strict=True)
        return [qc.response_spectrum(MOTION, T, h).Sa.item() for T, h in pairs]

    axes = 0.5, 0.05, [0.02, 0.05], [0.5, 1]
    assert_allclose(Saf(own, *axes), Saf(MOTION, *axes), rtol=1e-9)
    periods = [0.16, 0.64, 5]
    table = TableSpectrum(periods, CodeSpectrum()(periods), soil_type=2)
    assert_allclose(Saf(table, *axes), Saf(CODE, *axes))
    assert_allclose(Saf(CODE, *axes[:3], Ta=[1, 0.5]), Saf(CODE, *axes))


def test_the_result_is_laid_out_like_a_time_history():
    for last in ({"gamma": [0.5, 1, 2]}, {"Ta": [0.3, 1, 2]}):
        axes = {"Tb": [0.5, 1], "hb": [0.02, 0.1], "ha": [0.01, 0.02, 0.05], **last}
        ours = direct_floor_spectrum(MOTION, **axes, method="history")
        xr.testing.assert_allclose(ours, qc.floor_spectrum(MOTION, **axes)[["Saf", "Rb", "Ra"]])


def test_four_term_peaks_are_those_of_the_printed_sums():
    hb, ha, wb = 0.2, 0.02, 2 * np.pi
    for g in (0.4, 1, 2.5):
        wa = g * wb
        record = [MOTION.acc], MOTION.dt
        (ub, ua), (vb, va), _ = gpukern.oscillator_histories(*record, [1, 1 / g], [hb, ha], tail=5)[
            0
        ]
        if g == 1:
            whole = wb * (vb - va) / (2 * (ha - hb)) - wb**2 * (ha * ub - hb * ua) / (ha - hb)
        else:
            A = (ha * wa - hb * wb) / (wa**2 - wb**2) - ha / wa - hb / wb
            whole = (wa * wb) ** 2 / (wa**2 - wb**2) * (ua - ub + 2 * A * (vb - va))
        velocities = g**2 * (hb - ha / g) * wb * vb - (g * hb - ha) * wa * va
        peak = (wa**2 * (ub - ua) + 2 * velocities) / np.hypot(g**2 - 1, 2 * g * (hb - ha))
        # Samples miss a sine's peak by up to 1 − cos(ω·dt/2).
        missed = 1 - np.cos(max(wa, wb) * MOTION.dt / 2)
        for method, history in (("four_term", whole), ("four_term_peak", peak)):
            assert -1e-4 < 1 - abs(history).max() / Saf(MOTION, 1, hb, ha, g, method) < missed
        computed = four_term_history(MOTION, 1, hb, ha, g)
        assert_allclose(computed.four_term, whole[: MOTION.acc.size], atol=1e-9)
        assert np.corrcoef(computed.four_term, computed.exact)[0, 1] > 0.99


def test_four_term_peaks_are_close_to_the_time_history():
    axes = [0.3, 1], [0.02, 0.1], [0.02, 0.05], [0.3, 1, 3]
    exact = Saf(MOTION, *axes, "history")
    for method in ("four_term", "four_term_peak"):
        assert_allclose(Saf(MOTION, *axes, method), exact, rtol=0.1)


def test_the_t_response_spectrum():
    computed = t_response_spectrum(MOTION, [0.3, 1], [0.02, 0.05])
    exact = qc.floor_spectrum(MOTION, [0.3, 1], 0.05, 0.05, 1)
    assert_allclose(computed.tRS.sel(damping=0.05), exact.Saf.squeeze())
    assert_allclose(t_response_spectrum(CODE, [0.3, 1]).Amax, 6.5255, rtol=1e-4)


@pytest.mark.parametrize(
    ("method", "alpha", "value"),
    [
        ("kaneko", 75, 6.525),
        ("kaneko", 25, 5.892),
        ("series", 75, 7.5**1.5 * 4.75**0.5 / (0.05 * 140.5)),
        ("series_lambda", 75, 7.5**1.5 * (4.75 * 1.04) ** 0.5 / (0.05 * 140.5)),
        ("power_law", 75, 6.508),
        ("power_law", 25, 5.858),
        ("nagase", 75, 7.273),
        ("notification_771", 75, 6),
        ("sullivan", 75, 4.472),
        ("vukobratovic", 75, 6.143),
        ("peters", 75, 7.071),
    ],
)
def test_closed_forms_at_five_percent(method, alpha, value):
    computed = resonance_amplification(0.05, 0.05, method, alpha=alpha)
    assert computed.Amax.item() == computed.A0max.item() == pytest.approx(value, abs=6e-4)


def test_the_closed_forms_agree_with_the_rule():
    hb, ha = [0.03, 0.05, 0.1], [0.03, 0.05, 0.1]
    closed, rule = resonance_amplification(hb, ha), direct_floor_spectrum(CODE, 1, hb, ha, 1)
    assert_allclose(closed.Amax, (rule.Saf / rule.Rb).squeeze(), rtol=3e-5)
    assert_allclose(closed.A0max, closed.A0max.T)
    assert_allclose(
        resonance_amplification(hb, ha, "series_lambda").A0max, closed.A0max, rtol=0.015
    )


def test_broadening_spreads_a_peak_by_its_share_of_frequency():
    gamma = np.array([0.8, 0.85, 0.9, 1.15, 1.2])
    computed = direct_floor_spectrum(CODE, 0.5, 0.05, 0.02, gamma, broaden=0.15).Saf_broadened
    reached = [0.8 / 0.85, 1, 1, 1, 1.2 / 1.15]
    assert_allclose(computed.squeeze(), Saf(CODE, 0.5, 0.05, 0.02, reached), rtol=1e-9)
    by_Ta = direct_floor_spectrum(CODE, 0.5, 0.05, 0.02, Ta=0.5 / gamma, broaden=0.15)
    assert_allclose(by_Ta.Saf_broadened, computed, rtol=1e-9)


def test_broadening_finds_a_records_peaks_between_the_points_asked_for():
    gamma = np.geomspace(0.3, 3, 1501)
    dense = broaden(qc.floor_spectrum(MOTION, 0.5, 0.05, 0.02, gamma).Saf.chunk(gamma=500))
    asked = slice(200, 1301, 100)
    computed = direct_floor_spectrum(MOTION, 0.5, 0.05, 0.02, gamma[asked], "history", broaden=0.15)
    assert_allclose(computed.Saf_broadened, dense.isel(gamma=asked), rtol=3e-3)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: Saf(CODE, 3, 0.05, 0.02, 1), "Tb 3 s"),
        (lambda: Saf(CODE, 1, 0.01, 0.2, 1), "hb 0.01 .* ha 0.2"),
        (lambda: Saf(CODE, 0.2, 0.05, 0.02, 5), "Ta 0.04 s"),
        (lambda: Saf(MOTION, 1, 0.2, 0.02, 1.05, "four_term"), "diverges"),
        (lambda: resonance_amplification(0.3, 0.01, "power_law"), "hb/4"),
        (lambda: resonance_amplification(0.02, 0.01, "series", alpha=25), "differs from"),
        (lambda: resonance_amplification(0.1, 0.02, "nagase"), "hb = 0.05"),
    ],
)
def test_leaving_the_verified_range_warns(call, text):
    with pytest.warns(qc.QuakecubeWarning, match=text):
        call()


def test_the_edges_of_the_verified_range_do_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        direct_floor_spectrum(CODE, 1, [0.02, 0.3], [0.01, 0.1], [0.1, 10], broaden=0.15)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: Saf(CODE, 1, 5, 0.02, 1), "hb: .* write 0.05"),
        (lambda: Saf(CODE, 1, 0.05, 0.02), "either 'gamma'"),
        (lambda: Saf(CODE, 1, 0, 0, 1), "without bound"),
        (lambda: Saf(CODE, 1, 0.05, 0.02, 1, "yasuy"), "did you mean 'yasui'"),
        (lambda: Saf(CODE, 1, 0.05, 0.02, 1, "four_term"), "needs a record"),
        (lambda: Saf(CODE, 1, 0.05, 0.02, 1, phi=(0.5, 20)), "kaneko_phi"),
        (lambda: Saf(CODE, 1, 0.05, 0.02, 1, "kaneko_phi", phi=1.2), "a1"),
        (lambda: Saf(CODE, 1, 0.05, 0.02, 1, broaden=15), "0.15 for ±15 %"),
        (lambda: Saf([1, 2], 1, 0.05, 0.02, 1), "sa must be"),
        (lambda: Saf(lambda T, h: T * np.nan, 1, 0.05, 0.02, 1), "must be finite"),
        (lambda: Saf(lambda T, h: [1, 2], 1, 0.05, 0.02, 1), "that shape"),
        (lambda: Saf(TableSpectrum([0.1, 2], [8, 2]), 1, 0.05, 0.02, 0.2), "extend the table"),
        (lambda: t_response_spectrum(CODE, -1), "period: "),
        (lambda: resonance_amplification(0.05, 0.05, "power_law", alpha=50), "25 and 75"),
    ],
)
def test_mistakes_are_named(call, text):
    with pytest.raises(qc.InputError, match=text):
        call()
