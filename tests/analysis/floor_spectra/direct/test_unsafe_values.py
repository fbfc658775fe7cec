"""A call that gives an unsafe number still works, and says so."""

import pytest

import quakecube as qc

pytestmark = pytest.mark.filterwarnings("error::quakecube.QuakecubeWarning")


@pytest.mark.parametrize(("alpha", "shortfall"), [(75, 18), (25, 26)])
def test_the_power_law_far_below_the_closed_form(alpha, shortfall):
    with pytest.warns(qc.QuakecubeWarning, match=f"{shortfall} % below .* hb = 0.3, ha = 0.1"):
        qc.resonance_amplification([0.1, 0.3], 0.1, "power_law", alpha=alpha)
    qc.resonance_amplification(0.05, 0.05, "power_law", alpha=alpha)


@pytest.mark.parametrize("factor", ["Dh", "Fh"])
def test_a_damping_factor_at_short_periods(factor):
    code = qc.CodeSpectrum(damping_factor=factor)
    code(0.1, 0.2)
    code(0.02, [0.02, 0.05])
    with pytest.warns(qc.QuakecubeWarning, match="below 0.1 s the damping factor is unsafe"):
        code(0.02, 0.2)
    # A rigid building is within the verified range, and its floor moves with the ground.
    with pytest.warns(qc.QuakecubeWarning, match="damping factor is unsafe"):
        qc.direct_floor_spectrum(code, Tb=0, hb=0.2, ha=0.05, Ta=0)


@pytest.mark.parametrize(
    ("name", "keys"),
    [("asce7", {"SDS": 1, "SD1": 0.6, "TL": 8}), ("road_bridge", {"motion": 1, "ground": "II"})],
)
def test_another_codes_damping_factor_at_short_periods(name, keys):
    sa = qc.code_spectrum(name, **keys)
    sa(0.1, 0.3)
    with pytest.warns(qc.QuakecubeWarning, match="damping factor is unsafe"):
        sa(0.02, 0.3)


def test_a_floor_spectrum_warns_once_of_a_codes_range():
    sa = qc.code_spectrum("eurocode8", ag=2.5, ground="B")
    with pytest.warns(qc.QuakecubeWarning, match="up to 4 s") as caught:
        qc.direct_floor_spectrum(sa, Tb=1, hb=0.05, ha=0.05, Ta=5, broaden=0.15)
    assert len(caught) == 1


def test_an_alpha_that_fh_ignores():
    with pytest.warns(qc.QuakecubeWarning, match="Fh ignores it"):
        qc.CodeSpectrum(damping_factor="Fh", alpha=25)
    with pytest.warns(qc.QuakecubeWarning, match="Fh ignores it"):
        qc.TableSpectrum([0.1, 1], [8, 5], damping_factor="Fh", alpha=25)


def test_a_table_in_gal():
    with pytest.warns(qc.QuakecubeWarning, match="reaches 800 m/s².*gal"):
        qc.TableSpectrum([0.1, 1], [800, 512])
    qc.TableSpectrum([0.1, 1], [20, 11])


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (qc.direct_floor_spectrum, (0.5, 0.05, 0.02, 1)),
        (qc.four_term_history, (0.5, 0.05, 0.02, 1)),
        (qc.t_response_spectrum, (0.5,)),
    ],
)
def test_a_wrong_back_end(function, arguments):
    with pytest.raises(qc.InputError, match="backend must be one of"):
        function(qc.Motion([0, 1, 0], 0.01), *arguments, backend="gpu")
