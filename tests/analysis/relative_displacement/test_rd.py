import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from quakecube.analysis.relative_displacement import curve, trends
from quakecube.analysis.relative_displacement.rd import ANALYSIS
from quakecube.analysis.report.write import plain
from quakecube.campaign import validate
from quakecube.studies.errors import InputError

GRID = {"period": [0.5, 1], "alpha": [0.5, 1, 2], "damping": [0.05]}
STUDY = """
kind: relative_displacement
motions: [{{files: {files}}}]
grid: {{period: [0.5, 1], alpha: {alpha}, damping: {damping}}}
analyses: [{{rd: {options}}}]
"""
ATTENUATION = "{attenuation: {coefficients: ab.csv, units: gal, magnitude: 8, distance: 50}}"


def study(options="{}", files="r*.csv", alpha="[0.5, 1, 2]", damping=0.05):
    return STUDY.format(options=options, files=files, alpha=alpha, damping=damping)


def scattered(sites, motions, seed=0):
    RD = np.random.default_rng(seed).lognormal(1, 0.2, (sites, motions, 2, 3, 1))
    RD[:, :, :, 1] = 0
    return RD


def run(cube, **options):
    return ANALYSIS.run(cube, ANALYSIS.options.model_validate_json(json.dumps(options)))


def test_table_and_left_out_errors_match_plain_loops(make_cube, monkeypatch):
    monkeypatch.setattr(curve, "_READ", 40)
    RD = scattered(2, 9)
    fit = run(make_cube({"RD": RD}, GRID)).fit
    table, flat = pd.DataFrame(fit["table"]), RD.reshape(2, 9, 6)
    assert list(zip(table.period, table.alpha, strict=True))[2:4] == [(0.5, 2), (1, 0.5)]
    assert_allclose(table.design, flat.mean((0, 1)) + flat.std((0, 1), ddof=1))
    assert_allclose(pd.DataFrame(fit["sites"]["s1"]["table"])["std"], flat[1].std(0, ddof=1))
    others = [np.delete(flat, i, 1) for i in range(9)]
    errors = np.array([flat[:, i] - rest.mean((0, 1)) for i, rest in enumerate(others)])
    sigmas = np.array([rest.std((0, 1), ddof=1) for rest in others])[:, None]
    assert_allclose(table.left_out_error, np.sqrt((errors**2).mean((0, 1))))
    assert_allclose(table.left_out_above, (errors > sigmas).mean((0, 1)))


def test_interval_of_the_design_value_has_the_normal_width(make_cube):
    RD = np.random.default_rng(0).normal(3, 0.5, (1, 400, 2, 3, 1))
    table = pd.DataFrame(run(make_cube({"RD": RD}, GRID)).fit["table"])
    # The variance of mean + σ is σ²(1 + 1/2)/n.
    width = (table.design_high - table.design_low).mean()
    assert width == pytest.approx(2 * 1.96 * 0.5 * np.sqrt(1.5 / 400), rel=0.08)


def test_order_and_twin_components_change_no_interval(make_cube):
    RD = scattered(1, 12)
    alone = pd.DataFrame(run(make_cube({"RD": RD}, GRID)).fit["table"])
    order = np.random.default_rng(0).permutation(24) % 12
    names = ("motion", np.array([f"n{i}" for i in order], dtype=object))
    fit = run(make_cube({"RD": RD[:, order]}, GRID, coords={"event": names, "station": names})).fit
    assert (fit["motions"], fit["records"]) == (24, 12)
    assert_allclose(pd.DataFrame(fit["table"]).mean_high, alone.mean_high)


def quakes(rng, slope):
    """Twelve earthquakes of six motions each, which share most of their scatter."""
    event = np.repeat(np.arange(12), 6)
    magnitude = rng.uniform(6, 8, 12)[event]
    lnRD = slope * magnitude + rng.normal(0, 0.1, 12)[event] + rng.normal(0, 0.03, 72)
    columns = {"period": 1.0, "motion": range(72), "earthquake": event, "RD": np.exp(lnRD)}
    return pd.DataFrame(
        {**columns, "magnitude": magnitude, "distance": 30.0, "ground_type": np.nan}
    )


def test_a_trend_is_recovered_and_a_shared_earthquake_makes_no_false_one():
    rng = np.random.default_rng(0)
    (computed,) = trends.trends(quakes(rng, 0.5)).itertuples()
    assert (computed.factor, computed.earthquakes) == ("magnitude", 12)
    assert computed.low < np.exp(0.5) < computed.high
    assert computed.p_adjusted < 0.001
    assert np.mean([trends.trends(quakes(rng, 0)).p[0] < 0.05 for _ in range(120)]) < 0.1


def test_trend_with_distance_reaches_the_headline(make_cube):
    distance = np.geomspace(10, 160, 20)
    RD = scattered(1, 20) ** 0.05 * distance[:, None, None, None] ** 0.5
    finding = run(make_cube({"RD": RD}, GRID, coords={"distance": ("motion", distance)}))
    assert [row["ratio"] for row in finding.fit["trends"]] == pytest.approx([2**0.5] * 2, rel=0.01)
    assert "RD changes with distance at T = 0.5, 1 s" in finding.headlines[1]
    assert any("No trend with magnitude or ground type" in note for note in finding.notes)


def test_ground_type_is_the_sites_own_or_else_from_vs30():
    coords = {
        "vs30": ("motion", [601, 600, 200, np.nan]),
        "column_ground_type": ("site", ["", "III", ""]),
        "soil_type": ("site", [np.nan, np.nan, 2]),
    }
    types = trends.ground_types(xr.DataArray(np.ones((3, 4)), coords, ("site", "motion")))
    assert_allclose(types, [[1, 2, 3, np.nan], [3] * 4, [2] * 4])


def test_gap_and_seat_under_the_code_spectrum(make_cube):
    RD = np.tile([1.0, 0, 3], (1, 4, 2, 1))[..., None]
    finding = run(make_cube({"RD": RD}, GRID), span=40.0, soil_types=[2])
    gap = plain(finding.fit)["gap"]
    seat = gap["seats"][1]
    assert seat["gap"] == pytest.approx(3 * 2.025 * 5.12 / (2 * np.pi) ** 2)
    assert seat["seat"] == pytest.approx(seat["gap"] + 0.2)
    assert (seat["allowed_from"], seat["allowed_to"]) == (0.5, 1)
    assert gap["seat_length"] == pytest.approx(0.9)
    assert not any("too small" in line for line in finding.warnings)
    ample = run(make_cube({"RD": RD * 2}, GRID))
    assert not any("use the larger one" in line for line in ample.warnings)
    too_small, below_rule = run(make_cube({"RD": RD / 3}, GRID)).warnings[-2:]
    assert "too small" in too_small
    assert f"rule: {2.7 / 1.152 * 5.12 / (2 * np.pi) ** 2:.2f} m against" in below_rule


def test_attenuation_file_is_taken_into_the_options(make_cube, write_study, tmp_path):
    (tmp_path / "ab.csv").write_text("b,a,ground_type,period\n0.3,50,3,1\n0.3,90,3,0.5\n")
    options = validate(write_study(study(ATTENUATION)))[1]["rd"]
    (tmp_path / "ab.csv").unlink()
    row = run(make_cube({"RD": scattered(1, 3)}, GRID), **options).fit["gap"]["seats"][-1]
    assert row["spectrum"] == "ground type III"
    assert row["Sd"] == pytest.approx(0.5 * 10**2.4 * 80**-1.178 / (2 * np.pi) ** 2)


@pytest.mark.parametrize(
    ("text", "file", "says"),
    [
        (study(files="r0.csv"), "", "add motions"),
        (study(damping=0.02), "", "add 0.05 to damping"),
        (study(alpha=1), "", "add other values"),
        (study("{trend_alpha: 1.5}"), "", "add 1.5 to alpha"),
        (study(ATTENUATION), "0.5,1,9,0.3\n0.7,1,9,0.3\n", "1 s is needed"),
        (study(ATTENUATION), "0.5,1,9,0.3\n1,4,9,0.3\n", "ab.csv, line 1: ground type 1 has one"),
        (study(ATTENUATION), "0.5,4,9,0.3\n1,4,9,0.3\n", "use 1, 2 or 3"),
        (study(ATTENUATION), "0.5,1,0.3,90\n1,1,0.3,50\n", "is it a?"),
        (study(ATTENUATION.replace("units: gal, ", "")), "", "'units' is missing"),
    ],
)
def test_refused_before_the_campaign(write_study, tmp_path, text, file, says):
    (tmp_path / "ab.csv").write_text(file)
    with pytest.raises(InputError, match=r"study\.yaml, line 4") as error:
        validate(write_study(text))
    assert says in str(error.value)
