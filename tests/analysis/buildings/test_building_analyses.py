"""The analyses of buildings and of constant ductility, against the functions that users call."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import quakecube as qc
from quakecube.analysis.buildings.component_codes import asce7_hf, eurocode8_floor
from quakecube.campaign import validate

STUDY = """
    kind: floor_spectrum
    motions: [{{files: r*.csv}}]
    model: {model}
    grid: {{{grid}}}
    analyses: {analyses}
"""
PERIODS = [0.1, 0.2, 0.5, 1, 3]


@pytest.fixture
def run(write_study, tmp_path):
    """Gives fits.json, and a function that reads a chart's table."""

    def call(text):
        qc.run(write_study(text), out=tmp_path / "out")
        fits = json.loads((tmp_path / "out/fits.json").read_text(encoding="utf-8"))
        return fits, lambda name: pd.read_csv(tmp_path / f"out/charts/{name}.csv")

    return call


@pytest.fixture
def motions(write_study, tmp_path):
    return [qc.read_motion(tmp_path / f"r{i}.csv") for i in range(3)]


def test_the_check_values_of_the_two_codes():
    assert asce7_hf(0.75, 0.41) == pytest.approx(2.832, abs=5e-4)
    assert_allclose(asce7_hf([0, 1], 0.2), [1, 3.5])
    assert eurocode8_floor(0.5, 0.4) == pytest.approx(2.809, abs=5e-4)
    assert_allclose(eurocode8_floor(1, [1, 5]), [5.5, 1])


def test_floors_beside_the_codes_and_a0max(run, motions):
    grid = f"Tb: 0.5, hb: 0.02, Cy: [0.02, 3], k2: 0.1, ha: 0.05, Ta: {PERIODS}"
    analyses = "[{buildings: {isolation: {Tf: 3, hv: 0.1}}}]"
    fits, chart = run(STUDY.format(model="{storeys: 2}", grid=grid, analyses=analyses))
    elastic = qc.floor_spectrum(
        motions, 0.5, 0.02, 0.05, Ta=PERIODS, model={"storeys": 2}
    ).squeeze()
    PGA = np.array([motion.pga for motion in motions])[:, None]

    height = chart("buildings_height").query("case == 'elastic'")
    assert_allclose(height.PFA_over_PGA, [1, *(elastic.PFA.values / PGA).mean(axis=0)], rtol=0.005)
    assert_allclose(height.Hf, [1, 2 + 0.36 / 1024, 3.36])
    roof = chart("buildings_spectra").set_index("floor").loc[2].query("case == 'elastic'")
    assert_allclose(roof.Saf_over_PGA, (elastic.Saf.values[..., 1] / PGA).mean(axis=0), rtol=0.005)
    assert roof.eurocode8.max() == 5.5

    peaks = {row["case"]: row for row in fits["buildings"]["resonance"]}
    participation = (5 + 3 * 5**0.5) / 10
    A0max = qc.resonance_amplification(0.02, 0.05).A0max.item()
    assert peaks["elastic"]["predicted"] == pytest.approx(participation * A0max * elastic.R0.mean())
    assert peaks["Cy = 0.02"]["Saf_tuned"] < peaks["elastic"]["Saf_tuned"] / 2
    isolated = qc.isolation_response(motions, 0.5, 3, 0.1, 0, 0.03, masses=3, ha=0.05, Ta=0.5)
    expected = isolated.Saf.sel(storey=2).mean().item()
    assert peaks["isolated"]["Saf_tuned"] == pytest.approx(expected, rel=0.002)


@pytest.mark.filterwarnings("ignore:modal_accuracy. intervals")
def test_the_error_of_one_mode_is_that_of_one_mass(run, motions, tmp_path):
    """A table of modes needs no Tb or hb, and its floors are drawn without being asked for."""
    (tmp_path / "modes.csv").write_text("period,damping,floor 1\n0.5,0.05,1\n")
    text = STUDY.format(
        model="{modes: modes.csv}", grid="ha: 0.02, gamma: [0.5, 1, 2]", analyses="[modal_accuracy]"
    )
    fits, _ = run(text)
    ratio = np.array(
        [
            qc.direct_floor_spectrum(one, 0.5, 0.05, 0.02, [0.5, 1, 2]).Saf
            / qc.floor_spectrum(one, 0.5, 0.05, 0.02, [0.5, 1, 2]).Saf
            for one in motions
        ]
    )
    regions = fits["modal_accuracy"]["methods"]["kaneko"]
    assert set(regions) == {"all", "first_mode"}
    for region, cells in (("all", ratio), ("first_mode", ratio[..., 1])):
        bias = regions[region]["parameters"]["bias"]["value"]
        assert bias == pytest.approx(np.exp(np.log(cells).mean()), rel=0.002)
    assert fits["buildings"]["roof"][0]["Tb"] == 0.5


@pytest.mark.parametrize(
    ("model", "more", "analyses", "text"),
    [
        ("null", "", "[buildings]", "add a model"),
        ("{storeys: 2}", ", Cy: 0.2", "[modal_accuracy]", "remove Cy"),
        ("{storeys: 2}", "", "[{buildings: {isolation: {Tf: 1.0e+9}}}]", "Tf"),
    ],
)
def test_a_study_that_cannot_support_an_analysis(write_study, model, more, analyses, text):
    grid = f"Tb: 0.5, hb: 0.05, ha: 0.05, Ta: 0.5{more}"
    with pytest.raises(qc.InputError, match=text):
        validate(write_study(STUDY.format(model=model, grid=grid, analyses=analyses)))


def test_r_is_drawn_against_period_and_ductility(run, tmp_path):
    _, chart = run(
        """
        kind: bilinear
        motions: [{files: r*.csv}]
        grid: {period: [0.3, 1], damping: [0.02, 0.05], mu: [1, 3], k2: 0}
        """
    )
    table = chart("ductility")
    R = qc.open_cube(tmp_path / "out").R.sel(damping=0.05).squeeze().transpose("motion", "mu", ...)
    assert_allclose(table.R, R.values.mean(axis=0).ravel())
    assert_allclose(table.R_std, R.values.std(axis=0, ddof=1).ravel(), atol=1e-12)
    assert_allclose(table.R[table.mu == 1], 1, rtol=0.01)
