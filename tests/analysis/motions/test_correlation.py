import numpy as np
import pytest

import quakecube as qc
from quakecube.analysis.motions import correlation
from quakecube.analysis.motions.correlation import Wave, correlation_warnings
from quakecube.analysis.report.registry import all_analyses
from quakecube.studies.cube.read import load_cube

NOISE = np.random.default_rng(0).normal(size=(4, 5000))


def wave(number, acc, **changes):
    meta = {"source": "synthetic", "target": "t", "dt": 0.01, "phase": "random", "seed": 1}
    meta |= {"wave_number": number} | changes
    return Wave(f"w{number}", "bedrock", meta, lambda: qc.Motion(acc, 0.01))


def test_the_most_alike_pair_is_named():
    alike = NOISE[3] - 0.3 * NOISE[1]
    waves = [wave(i, acc) for i, acc in enumerate([*NOISE[:3], alike])]
    (text,) = correlation_warnings(waves)
    size = -np.corrcoef(NOISE[1], alike)[0, 1]
    assert f"1 of 6 pairs of waves, and reaches {size:.2f} between w1 and w3" in text
    assert not correlation_warnings(waves[:3])


@pytest.mark.parametrize("change", [{"target": "other"}, {"source": "a.csv"}, {"wave_number": 1}])
def test_other_sets_records_and_copies_are_not_compared(change):
    assert not correlation_warnings([wave(1, NOISE[0]), wave(2, NOISE[0], **change)])


def test_a_set_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(correlation, "_MOST_WAVES", 3)
    (text,) = correlation_warnings([wave(i, acc) for i, acc in enumerate(NOISE)])
    assert "first 3 of 4" in text


@pytest.mark.filterwarnings("ignore::quakecube.QuakecubeWarning")
def test_short_waves_of_a_campaign_are_warned_of(write_study, tmp_path, monkeypatch):
    monkeypatch.setattr("quakecube.analysis.report.write.write_report", lambda *args, **more: {})
    study = (
        "kind: response_spectrum\ngrid: {period: 1, damping: 0.05}\nmotions:\n"
        "- synthetic: {target: {kokuji: {}}, phases: {random: 5}, dt: 0.02, periods: [0.1, 1],\n"
        "              envelope: {tb: 1, tc: 2, td: 6}}\n"
    )
    qc.run(write_study(study), tmp_path / "out", progress=False)
    cube = load_cube(tmp_path / "out")
    largest = np.abs(np.triu(np.corrcoef([cube.wave(0, i).acc for i in range(5)]), 1)).max()
    analysis = all_analyses()["waves"]
    (text,) = analysis.run(cube, analysis.options(draw=0)).warnings
    assert f"reaches {largest:.2f}" in text


def test_a_run_without_a_report_warns_too(write_study, tmp_path):
    study = (
        "kind: response_spectrum\ngrid: {period: 1, damping: 0.05}\nmotions:\n"
        "- synthetic: {target: {kokuji: {}}, phases: {random: 5}, dt: 0.02, periods: [0.1, 1],\n"
        "              envelope: {tb: 1, tc: 2, td: 6}}\n"
    )
    with pytest.warns(qc.QuakecubeWarning) as caught:
        qc.run(write_study(study), tmp_path / "out", progress=False, report=False)
    assert sum("correlation is above 0.16" in str(one.message) for one in caught) == 1


def test_the_waves_command_warns_of_the_files_that_it_wrote(write_study, tmp_path, cli):
    study = (
        "motions:\n"
        "- synthetic: {target: {kokuji: {}}, phases: {random: 5}, dt: 0.02, periods: [0.1, 1],\n"
        "              envelope: {tb: 1, tc: 2, td: 6}}\n"
    )
    code, _, errors = cli("waves", write_study(study), "--out", tmp_path / "out", "--workers", 1)
    files = sorted((tmp_path / "out").glob("*.csv"))
    waves = [np.loadtxt(file, delimiter=",", skiprows=1)[:, 1] for file in files]
    largest = np.abs(np.triu(np.corrcoef(waves), 1)).max()
    assert code == 0
    assert f"of 10 pairs of waves, and reaches {largest:.2f}" in errors
    assert errors.count("asks for 60 s") == 1
    assert "seed1-wave1 at bedrock and 4 more: the wave lasts 6 s" in errors
