import io
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.facts import give_pga

from quakecube.analysis.query import reductions, rows
from quakecube.analysis.query.query import query
from quakecube.analysis.query.tiles import shape_of, tiles
from quakecube.studies.errors import InputError, QuakecubeWarning

GRID = {"period": [0.1, 0.5, 1, 2], "alpha": [0.5, 1, 2], "damping": [0.05]}
RD = np.random.default_rng(0).lognormal(size=(2, 7, 4, 3, 1))
NAMES = ["=1+1", 'a,"b"', "神戸", "K/1", "K/2", "x[1]", "y"]


@pytest.fixture
def folder(make_cube):
    coords = {"motion": np.array(NAMES, dtype=object), "magnitude": ("motion", np.arange(3.0, 10))}
    return make_cube({"RD": RD}, GRID, chunks=(1, 4, 2, 3, 1), coords=coords).path.parent


@given(st.lists(st.integers(1, 6), max_size=3), st.integers(1, 50), st.integers(1, 4))
def test_tiles_cover_every_value_once_in_row_order(shape, budget, chunk):
    sizes, numbers = dict(zip("abc", shape, strict=False)), np.arange(np.prod(shape, dtype=int))
    cut = list(tiles(sizes, budget, dict.fromkeys(sizes, chunk)))
    assert all(np.prod(shape_of(tile)) <= budget for tile in cut)
    seen = [numbers.reshape(shape)[tuple(tile.values())].ravel() for tile in cut]
    assert_array_equal(np.concatenate(seen), numbers)


@pytest.mark.parametrize("budget", [30, 10**6])
@pytest.mark.parametrize(("over", "axis"), [(None, 1), ("site,motion", (0, 1)), ("period", 2)])
def test_statistics_match_numpy_in_any_pieces(folder, monkeypatch, budget, over, axis):
    monkeypatch.setattr(reductions, "READ", budget)
    monkeypatch.setattr(reductions, "GATHER", budget)
    result = query(folder, "RD", reduce="mean,σ,min,max,median,p84.1,p100", over=over)
    wanted = [RD.mean(axis), RD.std(axis, ddof=1), RD.min(axis), RD.max(axis)]
    wanted += list(np.percentile(RD, [50, 84.1, 100], axis))
    assert_allclose(result.to_dataarray(), wanted, rtol=1e-12)


def test_percentiles_of_more_values_than_memory_holds_are_exact(make_cube, monkeypatch):
    values = np.random.default_rng(0).normal(size=RD.shape).round(1) * 1e-3
    monkeypatch.setattr(reductions, "READ", 100)
    monkeypatch.setattr(reductions, "GATHER", 100)
    cube = make_cube({"RD": values}, GRID)
    result = query(cube.path, "RD", reduce="p0,p16,p50,p97.5", over="site,motion,period,alpha")
    assert_allclose(result.to_dataarray()[:, 0], np.percentile(values, [0, 16, 50, 97.5]), 1e-14)


def test_selects_by_value_range_name_and_coordinate(folder):
    result = query(folder, "RD", site="s1", period=slice(0.5, 1), alpha=[2, 0.5], magnitude="8:")
    assert_array_equal(result.RD, RD[1, 5:, 1:3][:, :, [2, 0]])
    assert list(result.magnitude) == [8, 9]
    for wanted, names in (("K/*,y", ["K/1", "K/2", "y"]), ("x[1]", ["x[1]"]), ('a,"b"', ['a,"b"'])):
        assert np.atleast_1d(query(folder, "RD", motion=wanted).motion).tolist() == names


def test_interpolates_each_motion_before_reducing(folder):
    result = query(folder, "RD", period=[0.6, 2], alpha=1.5, interpolate=True, reduce="std")
    between = RD[:, :, :, 1:].mean(3)
    wanted = np.stack([0.8 * between[:, :, 1] + 0.2 * between[:, :, 2], between[:, :, 3]], 2)
    assert_allclose(result.RD_std, wanted.std(1, ddof=1))


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("RD period=0.7", "neighbours are 0.5 and 1"),
        ("RD period=0.6:0.9", "neighbours are 0.5 and 1"),
        ("RD period=3 --interpolate", "covers 0.1 to 2"),
        ("RD period=2:1", "backwards"),
        ("RD period=nan", "cannot read"),
        ("RD damping=0,05", "cannot read"),
        ("RD period=1 period=2", "twice"),
        ("RD period", "AXIS=VALUE"),
        ("RD perod=1", "did you mean 'period'"),
        ("RD motion=K/3", "no motion is called"),
        ("RD motion=y magnitude=3", "no motion meets"),
        ("RD motion=y --reduce std", "two values"),
        ("RD --reduce p101", "not a statistic"),
        ("RD --over site", "add --reduce"),
        ("rd", "did you mean 'RD'"),
    ],
)
def test_a_bad_question_names_its_cure(folder, cli, arguments, says):
    code, out, error = cli("query", folder, *arguments.split())
    assert (code, out) == (2, "")
    assert says in error


def test_formats_keep_digits_and_text(folder, cli, monkeypatch):
    monkeypatch.setattr(rows, "_ROWS", 5)
    ask = ("query", folder, "RD", "α=2", "--format")
    table = pd.read_csv(io.StringIO(cli(*ask, "csv")[1]), converters={"RD": float})
    assert_array_equal(table.RD, RD[:, :, :, 2].ravel())
    assert list(table.motion.unique()) == ["'=1+1", *NAMES[1:]]
    listed = json.loads(cli(*ask, "json")[1])
    assert [row["RD"] for row in listed] == list(table.RD)
    assert listed[5] | {"RD": 0} == {
        "site": "s0", "motion": NAMES[1], "period": 0.5, "alpha": 2, "damping": 0.05, "RD": 0
    }  # fmt: skip
    everything = "site,motion,period,alpha,damping"
    out = cli("query", folder, "RD", "--reduce", "max", "--over", everything)[1]
    assert out.split() == ["RD_max", f"{RD.max():.6g}"]


def test_a_missing_cell_spoils_its_statistics_and_is_announced(folder):
    (folder / "cube.zarr/RD/0.1.0.0.0").unlink()
    with pytest.raises(InputError, match="unfinished"):
        query(folder, "RD")
    with pytest.warns(QuakecubeWarning, match="missing"):
        result = query(
            folder, "RD", site="s0", alpha=2, reduce="count,mean,min,max,p10", partial=True
        )
    result = result.squeeze()
    assert result.RD_count.values.tolist() == [4, 4, 7, 7]
    assert (result.drop_vars("RD_count").to_dataarray().isnull() == [1, 1, 0, 0]).all()


def test_csv_export_has_every_cell_and_overwrites_nothing(folder, cli, monkeypatch, tmp_path):
    monkeypatch.setattr(reductions, "READ", 50)
    file = tmp_path / "all.csv"
    assert cli("export", folder, file, "--variables", "RD,magnitude")[0] == 0
    table = pd.read_csv(file, converters={"RD": float})
    assert_array_equal(table.RD, RD.ravel())
    assert set(table.magnitude[table.motion == "y"]) == {9}
    before = file.read_bytes()
    for target in (file, folder / "cube.zarr/x.csv", tmp_path / "x.txt", tmp_path / "no/x.nc"):
        assert cli("export", folder, target)[0] == 2
    assert cli("export", folder, file, "--force", "--variables", "nothing")[0] == 2
    assert file.read_bytes() == before
    assert not list(tmp_path.glob(".*"))
    assert cli("info", file)[0] == 2


def test_memory_is_a_fraction_of_the_cube(make_cube, monkeypatch):
    values = np.random.default_rng(0).random((1, 16, 256, 512))
    grid = {"period": range(256), "alpha": range(512)}
    cube = make_cube({"RD": values}, grid, chunks=(1, 2, 32, 512))
    monkeypatch.setattr(reductions, "READ", 2**15)
    monkeypatch.setattr(reductions, "GATHER", 2**18)
    tracemalloc.start()
    try:
        result = query(cube.path, "RD", reduce="p84")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < values.nbytes / 2
    assert_allclose(result.RD_p84, np.percentile(values, 84, 1))


def test_a_percentage_selects_and_a_wrong_target_is_refused(folder, cli, tmp_path):
    assert_array_equal(query(folder, "RD", damping="5%").RD, RD[..., 0])
    (tmp_path / "file").touch()
    assert "cannot write .xlsx" in cli("query", folder, "RD", "--out", tmp_path / "a.xlsx")[2]
    assert "is a file" in cli("report", folder, "--out", tmp_path / "file")[2]


PGA = np.array([[1, 5, 5, 1, 5, 1, 1], [5, 5, 1, 1, 5, 5, 1.0]])


@pytest.fixture
def with_pga(make_cube, monkeypatch):
    give_pga(monkeypatch, PGA)
    return make_cube({"RD": RD}, GRID, chunks=(1, 4, 2, 3, 1)).path.parent


@pytest.mark.parametrize("budget", [7, 10**6])
@pytest.mark.parametrize(
    ("over", "axis"),
    [("motion", 1), ("site,motion", (0, 1)), ("site", 0), ("period", 2), ("motion,alpha", (1, 3))],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_fact_selects_other_motions_at_each_site(with_pga, monkeypatch, budget, over, axis):
    monkeypatch.setattr(reductions, "READ", budget)
    monkeypatch.setattr(reductions, "GATHER", budget)
    result = query(with_pga, "RD", PGA="2:", alpha=[0.5, 1], reduce="mean,p30,count", over=over)
    strong = np.where((PGA > 2)[..., None, None, None], RD, np.nan)[:, [0, 1, 2, 4, 5], :, :2]
    assert_allclose(result.RD_mean, np.nanmean(strong, axis), rtol=1e-14)
    assert_allclose(result.RD_p30, np.nanpercentile(strong, 30, axis), rtol=1e-14)
    assert_array_equal(result.RD_count, np.isfinite(strong).sum(axis))


def test_rows_are_those_of_the_selected_waves(with_pga, cli):
    _, out, error = cli("query", with_pga, "RD", "PGA=2:", "period=1", "α=1", "--format", "csv")
    assert_array_equal(
        pd.read_csv(io.StringIO(out), converters={"RD": float}).RD, RD[PGA > 2][:, 2, 1, 0]
    )
    assert not error
    assert list(query(with_pga, "RD", PGA=5, site="s0").motion) == ["m1", "m2", "m4"]
    with pytest.raises(InputError, match="no motion meets"):
        query(with_pga, "RD", PGA=5, motion="m6")


def test_cases_are_selected_and_shown_by_their_coordinates(make_cube, cli):
    coords = {"Tb": ("case", [0.5, 1, 1], {"units": "s"}), "hb": ("case", [0.02, 0.02, 0.05])}
    values = RD[:, :, 0, :, 0]
    folder = make_cube({"RD": values}, {"case": [1, 2, 3]}, coords=coords).path.parent
    assert_array_equal(query(folder, "RD", Tb=1, hb="5%").RD, values[..., 2:])
    out = cli("query", folder, "RD", "Tb=1", "site=s0", "--reduce", "max", "--format", "csv")[1]
    table = pd.read_csv(io.StringIO(out))
    assert table[["case", "Tb", "hb"]].values.tolist() == [[2, 1, 0.02], [3, 1, 0.05]]
