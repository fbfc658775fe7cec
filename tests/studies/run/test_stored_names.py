"""The first release numbered some series that now have names, and took verticals with them."""

import json

import pytest

from quakecube.studies.run import stored_names
from quakecube.studies.study.definition import load_study
from quakecube.studies.study.differences import compare


@pytest.fixture
def study_of(tmp_path):
    (tmp_path / "a.csv").write_text("time,U,N,E\n0,0,0,0\n0.01,40,120,150\n0.02,-9,-50,-70\n")

    def load(component):
        (tmp_path / "s.yaml").write_text(
            "kind: response_spectrum\ngrid: {period: 1, damping: 0.05}\n"
            f"motions: [{{files: a.csv, units: gal, component: {component}}}]\n"
        )
        return load_study(tmp_path / "s.yaml")

    return load


@pytest.fixture
def attrs(study_of, monkeypatch):
    stored = study_of("all").resolved()
    for number, motion in enumerate(stored["motions"], 1):
        motion["name"] = f"a.csv:{number}"
    attrs = {"study": json.dumps(stored), "precision": "float64", "format_version": 1}
    monkeypatch.setattr(stored_names, "read_attrs", lambda _: {**attrs, "complete": 0})
    return attrs


def test_the_same_series_resume_under_their_stored_names(study_of, attrs, tmp_path):
    assert compare(attrs, study_of("all"), "float64")
    study = stored_names.with_stored_names(study_of("all"), tmp_path, extend=False)
    assert not compare(attrs, study, "float64")


def test_a_vertical_that_is_now_left_out_is_explained(study_of, attrs):
    message = str(compare(attrs, study_of("horizontal"), "float64"))
    assert "gone a.csv:1" in message
    assert "took some verticals for horizontals" in message
