"""The double-difference rule, against random-vibration theory and against time histories."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import quakecube as qc
from quakecube.analysis.relative_displacement import gap
from quakecube.analysis.relative_displacement.rd import ANALYSIS
from quakecube.analysis.relative_displacement.rule import double_difference
from quakecube.studies.cube.read import load_cube


@pytest.mark.parametrize("alpha", [0.3, 0.9, 1, 1.05, 2])
def test_the_rule_is_exact_for_the_variance_under_white_noise(alpha):
    omega = np.linspace(0, 400, 400_001)
    first, second = (
        1 / (w**2 - omega**2 + 0.1j * w * omega) for w in (2 * np.pi, 2 * np.pi / alpha)
    )
    sizes = [np.linalg.norm(response) for response in (first, second, first - second)]
    assert_allclose(double_difference(*sizes[:2], np.array(alpha), 0.05), sizes[2], rtol=1e-3)


def test_the_gap_by_the_rule_suits_a_spectrum_that_the_motions_do_not():
    design = pd.DataFrame({"period": 1.0, "alpha": [0.5, 1, 2]})
    design = design.assign(design=0.1, design_low=0.1, design_high=0.1)
    gaps = gap.gaps(design, {"code": qc.CodeSpectrum()}, 0.05, rule_factor=1.2)
    Sd = 5.12 / (2 * np.pi) ** 2
    rho = 8 * 0.05**2 * 3 * 2**1.5 / (9 + 4 * 0.05**2 * 2 * 9)
    assert gaps.rule[2] == pytest.approx(Sd * np.sqrt(5 - 4 * rho))
    assert gaps.rule_design[2] == pytest.approx(1.2 * gaps.rule[2])
    assert gaps.rule[1] == 0
    assert gaps.gap[2] < gaps.least[2] < gaps.rule[2]


def test_a_campaign_gives_the_error_of_the_rule(write_study, tmp_path, monkeypatch):
    monkeypatch.setattr("quakecube.analysis.report.write.write_report", lambda *args, **more: {})
    study = (
        "kind: relative_displacement\nmotions: [{files: r*.csv}]\n"
        "grid: {period: [0, 0.5], alpha: [1, 2], damping: 0.05}"
    )
    data = qc.run(write_study(study), tmp_path / "out", progress=False)
    finding = ANALYSIS.run(load_cube(tmp_path / "out"), ANALYSIS.options(design_share=0.95))
    motions = [qc.read_motion(tmp_path / f"r{i}.csv") for i in range(3)]
    Sd = qc.response_spectrum(motions, period=[0.5, 1], damping=0.05).Sd.values.reshape(3, 2)
    rule = double_difference(Sd[:, 0], Sd[:, 1], np.array(2.0), 0.05) / Sd[:, 0]
    history = data.RD.sel(period=0.5, alpha=2).values.ravel()
    (row,) = finding.fit["rule"]["table"]
    assert row["error"] == pytest.approx(rule.mean() / history.mean() - 1)
    (at_2,) = finding.fit["rule"]["design"]["factors"]
    assert at_2["factor"] == pytest.approx((history / rule).max())
    design = history.mean() + 1.645 * history.std(ddof=1)
    assert finding.fit["table"][-1]["design"] == pytest.approx(design, rel=0.005)
    for chart in finding.charts:
        assert chart.draw(chart.table).axes[0].has_data()
