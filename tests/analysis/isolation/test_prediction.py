"""Both procedures against the formulas, worked through in plain numbers."""

from math import hypot, pi, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.reference import G, shaking

from quakecube.analysis.isolation.prediction import isolation_prediction
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.design_spectra.spectra import CodeSpectrum
from quakecube.studies.motions.motion import Motion
from quakecube.studies.sites.site import site_response

BUILDING = {"T0": 0.8, "Tf": 4, "hv": 0.1, "Cd": 0.03, "dy": 0.03}
M = 1e7
KF, CV, QH = M * (pi / 2) ** 2, 2 * 0.1 * pi / 2 * M, 0.03 * M * G


def one(method, **options):
    return isolation_prediction(**BUILDING | options, method=method).squeeze(drop=True)


def equivalent(disp):
    K = KF + QH / disp
    Ts = 2 * pi * sqrt(M / K)
    loop = 4 * QH * (disp - 0.03)
    return Ts, 0.8 * loop / (4 * pi * K * disp**2 / 2) + Ts * CV / (4 * pi * M)


@pytest.mark.parametrize("method", ["notification", "komachi"])
def test_a_building_worked_through(method):
    ours, disp = method == "komachi", 0.3
    for _ in range(200):
        Ts, h = equivalent(disp)
        F = sqrt(4.75 / (1 + 75 * h)) if ours else max(1.5 / (1 + 10 * h), 0.4)
        disp = (Ts / 2 / pi) ** 2 * 1.3 * 5.12 / Ts * F
    vel = ((1 + 11 * h) / (1 + 5.3 * h) if ours else 2) * 2 * pi / Ts * disp
    Qe, Qv = KF * disp, CV * vel
    Qiso = hypot(Qe, Qv) + QH if ours else hypot(Qe + QH, Qv)
    Ih, Iv = 2 * pi * sqrt(M / (KF + QH / 0.03)) / 0.8, 4 / 0.8
    Ieq = ((QH / Ih**2 + Qv / Iv**2) / (QH + Qv)) ** -0.5
    top, shears = 5 / Ieq**2 + 0.6 if ours else 1, [Qiso]
    for i in range(1, 10):
        w, beta = (10 - i) / 10, (top - 1) / 8 * i + (9 - top) / 8
        Ai = 1 + (1 / sqrt(w) - w) * 1.6 / 3.4
        shears.append(w * Qiso * (Ai * beta * (QH + Qv) + Qe) / (QH + Qv + Qe))

    result = one(method, Gs=1.3, masses=[1e6] * 10)
    assert_allclose([result.disp, result.vel, result.h, result.Ieq], [disp, vel, h, Ieq], rtol=1e-9)
    assert_allclose(result.shear, shears, rtol=1e-9)
    assert_allclose(result.shear_coefficient, one(method, Gs=1.3).shear_coefficient)


def test_the_statute_evaluates_once_and_adds_margins():
    Ts, h = equivalent(0.45)
    result = one("notification", design_limit=0.45, disp_margin=1.2 * 1.1, gamma=1.3, epsilon=1)
    assert_allclose(result.disp, 1.32 * Ts / (2 * pi) ** 2 * 5.12 * 1.5 / (1 + 10 * h))
    assert_allclose(result.shear_coefficient[0], 1.3 * (result.Qe + result.Qh + result.Qv))
    assert_allclose(result.Qiso, result.shear_coefficient[0])
    with pytest.warns(QuakecubeWarning, match="exceeds the design limit"):
        one("notification", design_limit=0.05)


def test_the_statute_gives_the_values_worked_from_its_text():
    statute = {"sa": CodeSpectrum(Z=0.9), "Gs": 1.3, "design_limit": 0.5, "gamma": 1.3}
    result = one("notification", masses=[1.5e6, 1e6, 1e6, 0.8e6], disp_margin=1.32, **statute)
    expected = {
        "Ts": 3.5943,
        "F": 0.5318,
        "disp_nominal": 0.2901,
        "disp": 0.3829,
        "vel_nominal": 1.0825,
        "vel": 1.2437,
        "Qe": 0.0730,
        "Qh": 0.0300,
        "Qv": 0.0347,
        "Qiso": 0.1413,
        "damper_share": 0.0511,
        "tangent_period": 4,
        "shear_coefficient": [0.1413, 0.1596, 0.1765, 0.2079],
    }
    for name, value in expected.items():
        assert_allclose(result[name], value, atol=5e-5, rtol=0, err_msg=name)


@pytest.mark.parametrize("method", ["notification", "komachi"])
def test_the_margin_on_displacement_changes_no_force(method):
    assert_allclose(one(method, disp_margin=1.32).shear_coefficient, one(method).shear_coefficient)


def test_ai_can_take_its_period_from_the_height():
    by_height = one("notification", height=40, steel_share=0.5)
    assert_allclose(by_height.Ai, one("notification", T0=1).Ai)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("notification", {"hv": 0.02, "Cd": 0.005}, "dampers' share .* below the 0.03"),
        ("notification", {"Tf": 2.4}, "tangent period is below the 2.5 s"),
        ("komachi", {"T0": 1.6, "dy": 0.01}, "Ieq is below 1.5"),
        ("komachi", {"sa": CodeSpectrum(soil_type=2), "Gs": 1.3}, "soil is applied twice"),
        ("komachi", {"sa": CodeSpectrum(alpha=25)}, "ignored.*Dh with α = 75"),
        ("komachi", {"sa": CodeSpectrum(damping_factor="Fh")}, "ignored.*Dh with α = 75"),
        ("notification", {"sa": CodeSpectrum(alpha=25)}, "ignored.*uses Fh"),
        ("notification", {"design_limit": 50}, "for 50 cm write 0.5"),
    ],
)
def test_a_limit_that_is_passed_is_warned_of(method, options, message):
    with pytest.warns(QuakecubeWarning, match=message):
        one(method, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["notification", "komachi"])
def test_a_usual_building_gives_no_warning(method):
    assert one(method, sa=CodeSpectrum(soil_type=2)).converged


def test_the_modal_gs_is_warned_of_where_it_is_too_low():
    site = site_response(Motion(shaking(0), 0.01), "soft")
    with pytest.warns(QuakecubeWarning, match="modal Gs is more than 10 % below"):
        one("komachi", T0=0, Tf=0.04, Cd=0, Gs=site)


@pytest.mark.parametrize("method", ["notification", "komachi"])
def test_limits(method):
    linear = one(method, hv=0.05, Cd=0)
    assert_allclose([linear.disp, linear.Ieq], [5.12 * 4 / (2 * pi) ** 2, 5])
    with pytest.warns(QuakecubeWarning, match="never yields"):
        elastic = one(method, hv=0, dy=2.0)
    assert elastic.h == 0
    assert_allclose(elastic.Qh, 0.03 * elastic.disp / 2)
    rigid = one(method, T0=0)
    assert_allclose(rigid.shear_coefficient, rigid.Qiso.item())
    for masses in (1, 2, 3):
        every = isolation_prediction([0, 1], 4, [0, 0.99], [0, 0.2], masses=masses, method=method)
        assert every.converged.all()
        assert np.isfinite(every.shear_coefficient).all()


def test_each_method_takes_its_own_gs_from_a_site():
    site = site_response(Motion(shaking(0), 0.01), "soft")
    for method, name in (("notification", "Gs_detailed"), ("komachi", "Gs_modal")):
        result = one(method, Gs=site)
        Gs = site.facts.interp(design_period=result.Ts)[name].item()
        assert_allclose(result.disp, one(method, Gs=Gs).disp, rtol=1e-4)
        computed = one(method, Gs=site, amplification="computed")
        Gs = site.facts.Gs_computed.interp(design_period=computed.Ts).item()
        assert_allclose(computed.disp, one(method, Gs=Gs).disp, rtol=1e-3)


def test_a_spectrum_may_be_written_for_plain_numbers():
    result = one(
        "komachi", sa=lambda T, h: min(8, 5.12 / T), Gs=lambda T: 1.5 if T < 0.64 else 2.025
    )
    assert_allclose(result.disp, one("komachi", Gs=2.025).disp, rtol=1e-9)


@pytest.mark.parametrize("slip", [{"Cd": 3}, {"dy": 3}])
def test_a_damper_in_per_cent_or_centimetres_is_warned_of(slip):
    with pytest.warns(QuakecubeWarning, match="never yields; Cd is a fraction"):
        one("notification", **slip)


def test_no_fixed_point_is_flagged():
    with pytest.warns(QuakecubeWarning, match="T0 = 0.8.*has no solution"):
        result = one("komachi", sa=lambda T, h: np.where(T < 3, 20, 0.1))
    assert not result.converged
    assert result.shear_coefficient.isnull().all()


def test_of_several_fixed_points_the_largest_is_given():
    with pytest.warns(QuakecubeWarning, match="several displacements"):
        result = one("komachi", sa=lambda T, h: np.interp(T, [2.8, 3.2], [0.6, 5]))
    assert result.solutions == 3
    assert_allclose(result.disp, one("komachi", sa=lambda T, h: 5).disp)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"Tf": 0}, "Tf: the period of the bearings must be"),
        ({"dy": -1}, "dy: "),
        ({"hv": 20}, "write 0.2"),
        ({"masses": [1e6, -1]}, "masses: "),
        ({"masses": 2.5}, "masses: "),
        ({"Gs": -1}, "Gs: it is -1"),
        ({"Gs": "soft"}, "Gs: give"),
        ({"sa": 8}, "sa: give"),
        ({"sa": 0}, "sa: give"),
        ({"sa": np.ones(3)}, "sa: give"),
        ({"sa": lambda T: 5.12 / T}, r"sa\(period, damping\)"),
        ({"Gs": lambda T: [1, 2]}, "one number for each period"),
        ({"method": ["komachi"]}, "method: "),
        ({"sa": lambda T, h: T * np.nan}, "sa: it is nan"),
        ({"amplification": "computed"}, "give Gs=site_response"),
        ({"amplification": "compted"}, "did you mean 'computed'"),
        ({"steel_share": 1}, "give height too"),
        ({"height": -3}, "height: "),
        ({"gamma": 0.5}, "gamma: "),
        ({"design_limit": 0}, "design_limit: "),
        ({"method": "komachy"}, "did you mean 'komachi'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        one(**{"method": "komachi"} | options)


@pytest.mark.parametrize("method", ["notification", "komachi"])
def test_the_damping_factor_is_warned_of_at_a_short_period(method):
    with pytest.warns(QuakecubeWarning) as caught:
        result = one(method, T0=0, Tf=0.08, hv=0.3, Cd=0)
    expected = f"the damping factor is unsafe: it is {result.F.item():.2f}"
    assert any(expected in str(warning.message) for warning in caught)
