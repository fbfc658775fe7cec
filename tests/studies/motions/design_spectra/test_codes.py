"""The spectra of Eurocode 8, ASCE 7, Regulatory Guide 1.60 and the road-bridge code."""

import itertools
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import quakecube as qc
from quakecube.campaign import validate
from quakecube.studies.sites.site import Site
from quakecube.studies.sites.site_motions import excite_batch

G = 9.80665
EUROCODE = {"ag": 2.5, "ground": "B"}
ASCE = {"SDS": 1.0, "SD1": 0.6, "TL": 8}
BRIDGES = list(itertools.product([1, "2-I", "2-II"], ["I", "II", "III"]))
EVERY_SHAPE = [
    *(("eurocode8", {"ag": 2.5, "ground": g, "type": t}) for g in "ABCDE" for t in (1, 2)),
    ("asce7", ASCE),
    ("rg160", {"pga": 3.0}),
    *(("road_bridge", {"motion": motion, "ground": ground}) for motion, ground in BRIDGES),
]
EACH_SHAPE = pytest.mark.parametrize(("name", "keys"), EVERY_SHAPE, ids=str)
STUDY = """
    kind: response_spectrum
    motions:
      - synthetic: {{target: {}, phases: {{random: 1}}}}
    grid: {{period: 1, damping: 0.05}}
    sites: [{}]
"""


@pytest.fixture
def source_of(write_study):
    def read(target, site="bedrock"):
        study, _ = validate(write_study(STUDY.format(target, site)))
        return study.sources[0]

    return read


def test_eurocode_8_on_each_branch():
    sa = qc.code_spectrum("eurocode8", **EUROCODE)
    assert_allclose(sa([0, 0.075, 0.3, 1, 4]), [3, 5.25, 7.5, 3.75, 0.46875])
    assert_allclose(sa(0.3, [0, 0.15, 0.5]), 7.5 * np.array([2**0.5, 0.5**0.5, 0.55]))
    assert_allclose(sa(0, [0, 0.3]), 3)
    near = qc.code_spectrum("eurocode8", ag=1, ground="d", type=2)
    assert_allclose(near([0.2, 0.6, 2.4]), [4.5, 2.25, 0.28125])


def test_a_national_annex_changes_the_shape():
    sa = qc.code_spectrum("eurocode8", **EUROCODE, S=1, TB=0.1, TC=0.8, TD=3)
    assert_allclose(sa([0.05, 0.8, 3, 4]), [4.375, 6.25, 6.25 * 0.8 / 3, 0.9375])


def test_asce_7_on_each_branch_and_at_other_dampings():
    sa = qc.code_spectrum("asce7", **ASCE)
    assert_allclose(sa([0, 0.06, 0.4, 2, 10]) / G, [0.4, 0.7, 1, 0.3, 0.048])
    assert_allclose(sa(0.4, 0.2), G * qc.kasai_dh(0.2))
    assert_allclose(qc.code_spectrum("asce7", **ASCE, damping_factor="Fh")(0.4, 0.2), G / 2)


def test_regulatory_guide_1_60_at_and_between_its_control_points():
    sa = qc.code_spectrum("rg160", pga=G)
    assert_allclose(sa([0, 1 / 33, 1 / 9, 0.4, 4]) / G, [1, 1, 2.61, 3.13, 0.4716], atol=5e-5)
    assert_allclose(sa(np.sqrt(0.4 / 9)) / G, np.sqrt(2.61 * 3.13))
    assert_allclose(sa(0.4, [0.005, 0.035, 0.1]) / G, [5.95, 3.69, 2.28])
    long = np.array([4, 8, 20])
    assert_allclose(sa(long, 0.02) * (long / 2 / np.pi) ** 2, 2.5 * 0.9144)


def test_the_road_bridge_code():
    sa = qc.code_spectrum("road_bridge", motion="2-II", ground="II")
    assert_allclose(sa([0.125, 1, 2]), [8.06, 17.5, 7.468], rtol=5e-5)
    assert_allclose(sa(1, [0, 0.1]), [35, 14])
    low = qc.code_spectrum("road_bridge", motion=1, ground="III", Z=0.5)
    assert_allclose(low([0, 0.1, 0.216, 1, 3]), [1.2, 1.2, 1.29, 1.5, 0.75])


@EACH_SHAPE
def test_the_branches_meet(name, keys):
    """A mistyped coefficient shows as a step. The bridge code's rounding leaves up to 0.2 %."""
    Sa = qc.code_spectrum(name, **keys)(np.geomspace(0.02, 4, 50_000))
    assert np.abs(np.diff(np.log(Sa))).max() < 0.0025


@pytest.mark.parametrize(
    ("name", "keys", "inside", "outside", "text"),
    [
        ("eurocode8", EUROCODE, (4, 0.5), (4.1, 0.05), "up to 4 s"),
        ("rg160", {"pga": 3}, (10, [0.005, 0.1]), (1, 0.2), "0.005 to 0.1"),
        ("rg160", {"pga": 3}, (0, 0.05), (1, 0), "0.005 to 0.1"),
        ("road_bridge", {"motion": "2-I", "ground": "I"}, (0.01, 0), (0, 0.05), "rigid"),
    ],
)
def test_use_outside_the_stated_range_warns(name, keys, inside, outside, text):
    sa = qc.code_spectrum(name, **keys)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sa(*inside)
    with pytest.warns(qc.QuakecubeWarning, match=text):
        sa(*outside)


@pytest.mark.parametrize(
    ("name", "keys", "text"),
    [
        ("eurocode", {}, "did you mean 'eurocode8'"),
        ("eurocode8", {"ag": 2.5}, "ground is missing"),
        ("eurocode8", {"ag": 250, "ground": "B"}, "give it in m/s²"),
        ("eurocode8", {"ag": np.nan, "ground": "B"}, "ag should be a finite"),
        ("eurocode8", {**EUROCODE, "TC": 0.1}, "must rise"),
        ("eurocode8", {**EUROCODE, "damping_factor": "Dh"}, "its own rule"),
        ("asce7", {**ASCE, "SDS": 9.8}, "give it in g"),
        ("asce7", {**ASCE, "TL": 0.5}, "below Ts"),
        ("rg160", {"PGA": 3}, "did you mean 'pga'"),
        ("road_bridge", {"motion": 2, "ground": "I"}, "'2-I' or '2-II'"),
    ],
)
def test_mistakes_are_named(name, keys, text):
    with pytest.raises(qc.InputError, match=text):
        qc.code_spectrum(name, **keys)


@EACH_SHAPE
def test_a_design_wave_meets_its_criteria(name, keys):
    target = qc.code_spectrum(name, **keys)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if keys.get("motion") == 1:
            warnings.filterwarnings("ignore", ".*the wave's PGA is")
        wave = qc.design_wave(target, envelope={"tb": 3, "tc": 20, "td": 60})
    period = np.geomspace(wave.facts.fit_shortest.item(), wave.facts.fit_longest.item(), 211)
    ratio = qc.response_spectrum(wave.motion, period).Sa.values.ravel() / target(period)
    assert period[0] <= 0.1 < 4 <= period[-1]
    assert ratio.min() >= 0.85
    assert ratio.mean() >= 0.98
    assert np.sqrt(np.mean((ratio - 1) ** 2)) <= 0.05


def test_each_target_has_its_own_digest(source_of):
    targets = [
        "{kokuji: {level: 2}}",
        "{eurocode8: {ag: 3, ground: A}}",
        "{eurocode8: {ag: 3, ground: A, TD: 2.5}}",
        "{rg160: {pga: 3}}",
        "{asce7: {SDS: 1, SD1: 0.6, TL: 8}}",
        "{asce7: {SDS: 1, SD1: 0.6, TL: 8}, alpha: 25}",
        "{road_bridge: {motion: 1, ground: I}}",
        "{road_bridge: {motion: 2-I, ground: I}}",
    ]
    assert len({source_of(target).digest for target in targets}) == len(targets)


def test_a_study_and_python_make_the_same_wave(source_of):
    source = source_of("{Road_Bridge: {Motion: 2-ii, ground: II}}")
    ((in_study,),) = excite_batch([source], [Site()], "auto")
    direct = qc.design_wave(qc.code_spectrum("road_bridge", motion="2-II", ground="II"))
    assert source.meta["target"] == "Road bridge 2-II, ground II"
    assert np.array_equal(in_study.motion.acc, direct.motion.acc)


def test_a_soil_type_does_not_amplify_a_surface_spectrum(source_of):
    with pytest.raises(qc.InputError, match=r"line 5.*amplify it twice"):
        source_of("{rg160: {pga: 3}}", "{soil_type: 2}")
