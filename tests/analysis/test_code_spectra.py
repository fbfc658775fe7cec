"""The codes' spectra in the design gap and in the prediction for isolated buildings."""

import json

import numpy as np
import pandas as pd
import pytest

import quakecube as qc
from quakecube.campaign import validate

STUDY = """
    kind: relative_displacement
    motions: [{{files: r*.csv}}]
    grid: {{period: [1, 3], alpha: [0.5, 2], damping: 0.1}}
    analyses: [{{rd: {{damping: 0.1, {}}}}}]
"""
LAYER = {"T0": 0.5, "hv": 0.1, "Cd": 0.04, "method": "notification"}


def test_the_gap_from_several_spectra_follows_each_codes_damping(write_study, tmp_path):
    spectra = (
        "soil_types: [2], spectrum: [{kokuji: {level: 2}}, {kokuji: {level: 1}}, "
        "{Road_Bridge: {motion: 2-ii, ground: II}}, {eurocode8: {AG: 2.5, ground: B}}]"
    )
    with pytest.warns(qc.QuakecubeWarning) as caught:
        qc.run(write_study(STUDY.format(spectra)), out=tmp_path / "out")
    assert sum("up to 4 s" in str(warning.message) for warning in caught) == 1
    fits = json.loads((tmp_path / "out/fits.json").read_text(encoding="utf-8"))
    seats = pd.DataFrame(fits["rd"]["gap"]["seats"]).query("period == 1")
    kokuji = 5.12 * 2.025 * qc.kasai_dh(0.1)
    assert dict(zip(seats.spectrum, seats.Sd * (2 * np.pi) ** 2, strict=True)) == pytest.approx(
        {
            "soil type 2 (spectrum 1)": kokuji,
            "soil type 2 (spectrum 2)": kokuji / 5,
            "Road bridge 2-II, ground II": 17.5 * 0.8,
            "Eurocode 8, type 1, ground B, ag = 2.5 m/s²": 3.75 * (2 / 3) ** 0.5,
        }
    )


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("soil_types: [2], spectrum: {rg160: {pga: 3}}", "'soil_types' belongs to kokuji"),
        ("spectrum: [{kokuji: {}}, {rg160: {}}]", "'pga' is missing"),
        ("spectrum: []", "at least 1"),
    ],
)
def test_a_mistake_in_the_gaps_spectra_gets_one_line(write_study, options, text):
    with pytest.raises(qc.InputError, match=text) as error:
        validate(write_study(STUDY.format(options)))
    assert "\n" not in str(error.value)


@pytest.mark.filterwarnings("error")
def test_an_isolated_building_takes_the_codes_own_damping_rule():
    """The search passes Ts = 4 s on its way to Tf, but the solution is below it."""
    sa = qc.code_spectrum("eurocode8", ag=2.5, ground="C")
    result = qc.isolation_prediction(Tf=4.2, sa=sa, **LAYER).squeeze()
    Ts, h = result.Ts.item(), result.h.item()
    assert result.F.item() == pytest.approx(max((10 / (5 + 100 * h)) ** 0.5, 0.55))
    assert result.disp.item() == pytest.approx((Ts / 2 / np.pi) ** 2 * sa(Ts, h), rel=1e-6)


def test_an_isolated_building_outside_the_codes_range_warns():
    with pytest.warns(qc.QuakecubeWarning, match="dampings of 0.005 to 0.1"):
        qc.isolation_prediction(Tf=4, sa=qc.code_spectrum("rg160", pga=3), **LAYER)
