"""A column warns of a motion that already includes soil."""

import pytest

import quakecube as qc
from quakecube.campaign import validate

pytestmark = pytest.mark.filterwarnings("error::quakecube.QuakecubeWarning")

SHORT = {"envelope": {"tb": 4, "tc": 35, "td": 60}}


@pytest.fixture(scope="module")
def surface():
    return qc.site_response(qc.design_wave(qc.CodeSpectrum(level=1), **SHORT).motion, "soft")


@pytest.mark.parametrize(
    ("target", "soil"),
    [
        (qc.CodeSpectrum(level=1, soil_type=2), "the Gs of soil type 2"),
        (qc.code_spectrum("eurocode8", ag=0.5, ground="C"), "the ground of eurocode8"),
    ],
)
def test_a_wave_for_the_surface(target, soil):
    wave = qc.design_wave(target, **SHORT).motion.scaled(0.5)
    with pytest.warns(qc.QuakecubeWarning, match=f"applied twice.*{soil}"):
        assert qc.site_response(wave, "stiff").flags


def test_the_surface_motion_of_another_column(surface):
    with pytest.warns(qc.QuakecubeWarning, match="applied twice.*the column soft"):
        qc.site_response(surface.motion, "stiff")


def test_a_study_with_a_surface_spectrum_under_a_column(write_study):
    study = """
        kind: response_spectrum
        motions: [{synthetic: {target: {eurocode8: {ag: 1, ground: D}}, phases: {random: 2}}}]
        sites: [soft]
        grid: {period: 1, damping: 0.05}
    """
    with pytest.warns(qc.QuakecubeWarning, match="study.yaml, line 3.*applied twice") as caught:
        validate(write_study(study))
    assert len(caught) == 1
