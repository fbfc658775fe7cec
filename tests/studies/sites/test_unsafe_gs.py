"""Whoever takes a Gs at periods where it is unsafe gets a warning, and nobody else does."""

import pickle

import pytest
import xarray as xr

import quakecube as qc

STUDY = """
kind: response_spectrum
motions:
  - synthetic:
      target: {kokuji: {level: 1}}
      phases: {random: 2}
      envelope: {tb: 4, tc: 35, td: 60}
sites: [bedrock, soft]
grid: {period: 1, damping: 0.05}
"""
LONG = slice(3, 5)
no_warning = pytest.mark.filterwarnings("error::quakecube.QuakecubeWarning")


def unsafe(start=""):
    return pytest.warns(qc.QuakecubeWarning, match=f"{start}the modal Gs is unsafe at 0.02")


@pytest.fixture(scope="module")
def surface():
    wave = qc.design_wave(qc.CodeSpectrum(level=1), envelope={"tb": 4, "tc": 35, "td": 60})
    return qc.site_response(wave.motion, "soft")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unsafe")
    (folder / "study.yaml").write_text(STUDY)
    qc.run(folder / "study.yaml", folder / "out", progress=False, report=False)
    return folder / "out"


@pytest.mark.parametrize(
    "take",
    [
        lambda facts: facts.Gs_modal,
        lambda facts: facts["Gs_modal"],
        lambda facts: facts[["TG", "Gs_modal"]],
        lambda facts: facts.sel(design_period=0.02).Gs_modal,
        lambda facts: facts.interp(design_period=[0.02, 4]).Gs_modal,
        lambda facts: pickle.loads(pickle.dumps(facts)).Gs_modal,
    ],
)
def test_taking_the_modal_gs_warns_once_at_the_users_line(surface, take):
    with unsafe() as caught:
        take(surface.facts)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_warning_names_the_periods_where_it_is_too_low(surface):
    with unsafe() as caught:
        Gs = surface.facts.Gs_modal
    is_low = Gs < 0.9 * surface.facts.Gs_computed
    last = Gs.design_period[int(is_low.argmin("design_period")) - 1].item()
    assert f"unsafe at 0.02 to {last:.2g} s" in Gs.attrs["warning"]
    assert Gs.attrs["warning"] in str(caught[0].message)


@no_warning
def test_other_uses_of_a_site_give_no_warning(surface):
    facts = surface.facts
    assert isinstance(facts, xr.Dataset)
    assert not surface.flags
    assert "Gs_modal" in repr(facts) + facts._repr_html_()
    assert facts.Gs_computed.max() > 1
    assert facts.sel(design_period=LONG).Gs_modal.min() > 1
    qc.isolation_prediction(0.5, 4, hv=0.2, method="komachi", Gs=surface)


def test_every_reader_of_a_cube_warns(results, tmp_path):
    with unsafe("at soft, "):
        qc.query(results, "Gs_modal", design_period=0.02, reduce="mean", site="soft")
    for variable in ("Gs_modal", "2 * Gs_modal"):
        with unsafe("at soft, "):
            qc.plot(results, variable, site="soft")
    with pytest.warns(qc.QuakecubeWarning, match="values are missing"), unsafe("at soft, "):
        qc.export(results, tmp_path / "Gs.csv", variables="Gs_modal")
    with pytest.warns(qc.QuakecubeWarning) as caught:
        qc.fit(results, "Gs_modal", "a * design_period", {"a": 1}, where="design_period < 0.1")
    assert sum("modal Gs is unsafe" in str(warning.message) for warning in caught) == 1
    assert "unsafe at short periods" in qc.open_cube(results).Gs_modal.long_name


def test_the_command_warns(results, cli):
    _, _, errors = cli("query", results, "Gs_modal", "design_period=0.02", "site=soft")
    assert "warning: at soft, the modal Gs is unsafe at 0.02 s" in errors


@no_warning
def test_safe_periods_of_a_cube_give_no_warning(results):
    assert qc.query(results, "Gs_modal", design_period=LONG, site="soft").Gs_modal.min() > 1
    qc.plot(results, "Gs_modal", design_period=LONG, site="soft")
