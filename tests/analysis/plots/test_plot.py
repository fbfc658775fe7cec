import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.facts import give_pga

import quakecube as qc
from quakecube.analysis.plots.scales import is_log_spaced

GRID = {"period": [0.5, 1, 1.5], "alpha": np.geomspace(0.1, 10, 15).tolist(), "damping": [0.05]}
RD = np.random.default_rng(0).lognormal(size=(2, 6, 3, 15, 1))
PGA = np.array([[1, 2, 3, 4, 5, 6.0], [6, 5, 4, 3, 2, 1]])
COORDS = {
    "site": np.array(["_$x^$", "=soft"], dtype=object),
    "period": ("period", GRID["period"], {"units": "s", "long_name": "natural period"}),
    "angle": ("motion", [0, 30, 60, 0, 30, 60.0]),
    "magnitude": ("motion", [6, 6, 7, 7, 7, np.nan]),
}


@pytest.fixture
def folder(make_cube, monkeypatch):
    give_pga(monkeypatch, PGA)
    return make_cube({"RD": RD, "Sd": RD**2}, GRID, coords=COORDS).path.parent


def curves(axes):
    return np.array([line.get_ydata() for line in axes.lines])


def test_with_no_options_it_draws_the_mean_along_the_longest_axis(folder):
    figure = qc.plot(folder)
    assert [axes.get_title() for axes in figure.axes] == list(COORDS["site"])
    for axes, values in zip(figure.axes, RD, strict=True):
        assert axes.get_xscale() == "log"
        assert_allclose(curves(axes), values.mean(0)[..., 0], rtol=1e-14)
        top = axes.collections[0].get_paths()[0].vertices[:, 1].max()
        assert_allclose(top, (values.mean(0) + values.std(0, ddof=1))[0].max(), rtol=1e-14)
    assert figure.legends[0].get_texts()[0].get_text() == "period = 0.5 s"
    assert "Mean ± σ over 6 motions" in figure.get_suptitle()


def test_an_expression_is_computed_for_each_motion(folder):
    text = "Sd / at(RD, period=1) / PGA"
    figure = qc.plot(folder, text, alpha=1, x="period", hue="site", reduce="median")
    ratio = RD[:, :, :, 7, 0] ** 2 / RD[:, :, [1], 7, 0] / PGA[..., None]
    (axes,) = figure.axes
    assert_allclose(curves(axes), np.median(ratio, 1), rtol=1e-14)
    assert (axes.get_xscale(), axes.get_xlabel()) == ("linear", "Natural period\xa0(s)")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list(COORDS["site"])


def test_a_heat_map_has_each_cell_in_its_place(folder):
    figure = qc.plot(folder, "RD", site="=soft", period=[1.5, 0.5], x="alpha", y="period")
    assert_allclose(figure.axes[0].collections[0].get_array(), RD[1].mean(0)[::2, :, 0], 1e-14)


def test_coordinates_and_facts_of_motions_make_points_groups_and_selections(folder):
    cell = {"period": 1, "alpha": 1}
    values = RD[:, :, 1, 7, 0]
    axes = qc.plot(folder, "RD", x="PGA", **cell).axes[0]
    assert_array_equal(curves(axes), [values[0], values[1, ::-1]])
    assert axes.lines[0].get_linestyle() == "None"
    axes = qc.plot(folder, "RD", x="angle", reduce="mean", **cell).axes[0]
    assert_allclose(curves(axes), values.reshape(2, 2, 3).mean(1), rtol=1e-14)
    axes = qc.plot(folder, "RD", PGA=slice(4, None), period=1).axes[0]
    assert_allclose(curves(axes), [RD[0, 3:, 1, :, 0].mean(0), RD[1, :3, 1, :, 0].mean(0)], 1e-14)
    with pytest.warns(qc.QuakecubeWarning, match="magnitude is not known for 1"):
        axes = qc.plot(folder, "RD", hue="magnitude", period=1, site="=soft").axes[0]
    assert_allclose(curves(axes), [RD[1, :2, 1, :, 0].mean(0), RD[1, 2:5, 1, :, 0].mean(0)], 1e-14)


def test_coordinates_of_cases_take_roles(make_cube):
    values = RD[:1, :, 0, :4, 0]
    coords = {"Tb": ("case", [1, 0.5, 1, 0.5]), "hb": ("case", [0.02, 0.02, 0.05, 0.05])}
    folder = make_cube({"RD": values}, {"case": range(4)}, coords=coords).path.parent
    mean = values[0].mean(0)
    axes = qc.plot(folder, x="Tb", hue="hb").axes[0]
    assert_allclose(curves(axes), mean[[[1, 0], [3, 2]]], rtol=1e-14)
    assert axes.lines[0].get_linestyle() == "-"
    assert qc.plot(folder, x="Tb").axes[0].lines[0].get_linestyle() == "None"
    assert "also differ in hb" in qc.plot(folder, x="Tb").get_suptitle()
    legend = qc.plot(folder, x="site", hue="case").legends[0]
    assert legend.get_texts()[1].get_text() == "case = 1: Tb = 0.5, hb = 0.02"
    assert "hb\xa0=\xa00.05" in qc.plot(folder, hb=0.05).get_suptitle()


def test_sampled_cases_are_points_on_a_scale_of_colours(make_cube):
    Tb, hb = np.random.default_rng(0).random((2, 15))
    values = RD[:1, :, 0, :, 0]
    coords = {"Tb": ("case", Tb), "hb": ("case", hb)}
    folder = make_cube({"RD": values}, {"case": range(15)}, coords=coords).path.parent
    points = qc.plot(folder, x="Tb", hue="hb").axes[0].collections[0]
    assert_allclose(points.get_offsets(), np.column_stack([Tb, values[0].mean(0)]), rtol=1e-14)
    assert_array_equal(points.get_array(), hb)


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_command_writes_the_chart_and_its_numbers(folder, cli, tmp_path, ending, start):
    out = tmp_path / f"chart.{ending}"
    assert cli("plot", folder, "period=1", "--band", "min,max", "--out", out)[0] == 0
    assert out.read_bytes().startswith(start)
    table = pd.read_csv(out.with_suffix(".csv"))
    assert_allclose(table.RD_max, RD[:, :, 1].max(1).ravel(), rtol=1e-14)
    assert table.site.iloc[-1] == "'=soft"
    out.unlink()
    assert "chart.csv: exists already" in cli("plot", folder, "--out", out)[2]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("--x period --hue alpha", "alpha has 15 values, and a panel can show 12"),
        ("--x period --col alpha --row site", "too many panels"),
        ("--x perod", "did you mean 'period'"),
        ("--x period --hue period", "two of"),
        ("--y period --hue site", "heat map"),
        ("--x site --over site", "keep one"),
        ("--x PGA --over site,motion", "keep one"),
        ("--band p16", "--band is"),
        ("--x motion --reduce mean", "single motions"),
        ("--xscale loglog", "'log' or 'linear'"),
        ("0-RD --yscale log", "not positive"),
        ("RD/0", "no selected value is finite"),
        ("RD/Rb", "'Rb' is unknown"),
        ("--out chart.jpg", ".png, .svg or .pdf"),
    ],
)
def test_a_bad_request_names_its_cure(folder, cli, tmp_path, monkeypatch, arguments, says):
    monkeypatch.chdir(tmp_path)
    code, _, error = cli("plot", folder, *arguments.split())
    assert code == 2
    assert says in error
    assert [path.name for path in tmp_path.iterdir()] == ["made"]


def test_an_unfinished_cube_is_marked_and_has_gaps(make_cube):
    cube = make_cube({"RD": RD}, GRID, chunks=(1, 6, 1, 15, 1))
    (cube.path / "RD/0.0.1.0.0").unlink()
    with pytest.raises(qc.InputError, match="unfinished"):
        qc.plot(cube.path)
    with pytest.warns(qc.QuakecubeWarning) as caught:
        figure = qc.plot(cube.path, partial=True)
    assert "15 of 90 points are missing" in str(caught[1].message)
    assert figure.get_suptitle().startswith("Provisional")


def test_what_is_left_out_is_announced(make_cube, cli, tmp_path):
    grid = {"period": range(9), "alpha": range(20)}
    folder = make_cube({"RD": np.ones((1, 2, 9, 20))}, grid).path.parent
    assert "6 of the 9 values of period" in cli("plot", folder, "--out", tmp_path / "a.svg")[1]
    assert len(qc.plot(folder, period=slice(0, 8)).axes[0].lines) == 9


@pytest.mark.parametrize(
    ("values", "log"),
    [
        ([0, *np.geomspace(0.02, 10, 30)], True),
        ([0.2, 0.5, 1, 2], True),
        (np.geomspace(0.5, 2, 5), True),
        (np.linspace(0.1, 5, 50), False),
        ([0.02, 0.05, 0.1], False),
        ([1, 2], False),
    ],
)
def test_log_spacing_is_recognised(values, log):
    assert is_log_spaced(np.array(values, dtype=float)) == log


@pytest.mark.parametrize("roles", [{"x": "motion", "period": 1}, {"x": "period", "hue": "motion"}])
def test_long_names_leave_room_for_the_vertical_label(make_cube, roles):
    names = np.array([f"NORTHRIDGE/BEVERLY_HILLS_MUL{n:03}" for n in range(12)], dtype=object)
    values = np.ones((1, 12, 3, 15, 1))
    folder = make_cube({"RD": values}, GRID, coords={"motion": names}).path.parent
    figure = qc.plot(folder, "RD * 1.000000 * 1.000000 * 1.000000 * 1.0000", alpha=1, **roles)
    label = figure.axes[0].yaxis.label.get_window_extent()
    panel = figure.axes[0].get_window_extent()
    assert panel.y0 <= label.y0 < label.y1 <= panel.y1


def test_letters_that_no_font_has_give_one_warning(make_cube):
    sites = np.array(["\U00010a00\U00010a10", "soft"], dtype=object)
    folder = make_cube({"RD": RD}, GRID, coords={"site": sites}).path.parent
    with pytest.warns(qc.QuakecubeWarning, match="drawn as boxes") as caught:
        qc.plot(folder, out=folder.parent / "letters.png")
    assert len(caught) == 1


def test_a_few_named_cases_are_drawn_by_name(write_study, tmp_path):
    cases = "[{name: school, period: 1, damping: 0.02}, {name: shop, period: 0.5, damping: 0.05}]"
    text = f"{{kind: response_spectrum, motions: [{{files: r0.csv}}], grid: {{cases: {cases}}}}}"
    qc.run(write_study(text), tmp_path / "named", progress=False, report=False)
    (axes,) = qc.plot(tmp_path / "named").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["school", "shop"]
