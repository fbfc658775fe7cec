import json
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.reference import shaking

import quakecube as qc
from quakecube.analysis.charts.chart import Chart
from quakecube.analysis.charts.style import panels
from quakecube.analysis.declaration import Analysis, Finding
from quakecube.analysis.query.query import query
from quakecube.analysis.relative_displacement import rd
from quakecube.analysis.report import write as reporting
from quakecube.analysis.report.summary import flag_warnings, info
from quakecube.studies.cube.read import load_cube

NAME = "<script>橋 $x$</script>"
STUDY = f"""
name: "{NAME}"
kind: relative_displacement
motions: [{{files: "*.csv", units: m/s2, dt: 0.01}}]
grid: {{period: 0.5, alpha: [0.5, 1, 2], damping: 0.05}}
analyses: [rd]
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A real run in single precision, whose inputs are gone."""
    inputs, out = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("run") / "out"
    for seed, name in enumerate(["=a", "神戸", "c"]):
        np.savetxt(inputs / f"{name}.csv", shaking(seed, 200 + 50 * seed))
    (inputs / "study.yaml").write_text(STUDY, encoding="utf-8")
    with pytest.warns(qc.QuakecubeWarning, match="only 3 independent"):
        qc.run(inputs / "study.yaml", out, backend="numpy", precision="float32", workers=1)
    shutil.rmtree(inputs)
    return out


@pytest.fixture
def no_drawing(monkeypatch, results):
    files = {"png": (results / "charts/rd.png").read_bytes(), "svg": b"", "csv": b""}
    monkeypatch.setattr("quakecube.analysis.report.chart_folder.render_chart", lambda *given: files)


def fits(folder):
    return json.loads((folder / "fits.json").read_text(encoding="utf-8"))


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_page_is_self_contained_and_leads_with_the_formula(results):
    page = Page(results)
    assert "script" not in page.tags
    assert NAME in page.text
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert page.text.index("Design RD = ") < page.text.index("only 3") < page.text.index("Back end")
    stems = {path.stem for path in results.glob("charts/*.png")}
    assert page.tags.count("img") == len(stems) >= 3
    for ending in ("svg", "csv"):
        assert {path.stem for path in results.glob(f"charts/*.{ending}")} == stems
    table = pd.read_csv(results / "charts/rd.csv")
    assert_allclose(table.design, [row["design"] for row in fits(results)["rd"]["table"]])


@pytest.mark.usefixtures("no_drawing")
def test_netcdf_round_trip_loses_nothing(results, cli, tmp_path):
    file = tmp_path / "cube.nc"
    assert cli("export", results, file)[::2] == (0, "")
    cube = load_cube(results)
    with xr.open_dataset(file) as back:
        assert back.attrs == cube.data.attrs
        assert (set(back.coords), set(back)) == (set(cube.data.coords), set(cube.data))
        for name, ours in cube.data.variables.items():
            theirs = back[name]
            assert (theirs.dims, theirs.attrs) == (ours.dims, ours.attrs)
            if ours.dtype.kind == "f":
                assert theirs.values.tobytes() == ours.values.tobytes()
            else:
                assert theirs.values.tolist() == ours.values.tolist()
    with load_cube(file, dask=False) as exported:
        assert_array_equal(exported.wave(0, 2).acc, cube.wave(0, 2).acc)
    assert_array_equal(query(file, "RD", alpha=[2, 0.5]).RD, cube.data.RD.sel(alpha=[2, 0.5]))
    assert cli("report", file)[0] == 2
    assert cli("report", file, "--out", tmp_path / "again")[0] == 0
    assert fits(tmp_path / "again") == fits(results)


def test_info_and_csv_describe_the_cube(results, cli, tmp_path):
    code, out, _ = cli("info", results, "--motions")
    assert code == 0
    assert all(part in out for part in ("complete, 9 cells", "dSd", "神戸", "float32"))
    assert json.loads(cli("info", results, "--json")[1])["axes"]["alpha"]["values"] == [0.5, 1, 2]
    assert cli("export", results, tmp_path / "all.csv")[0] == 0
    table = pd.read_csv(tmp_path / "all.csv")
    assert list(table)[-3:] == ["dSd", "Sd", "RD"]
    assert_allclose(table.RD, table.dSd / table.Sd, rtol=1e-6)


@pytest.mark.usefixtures("no_drawing")
def test_an_unfinished_cube_never_passes_for_a_finished_one(make_cube, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(reporting, "all_analyses", lambda: {"rd": rd.ANALYSIS})
    RD = np.random.default_rng(0).uniform(1, 2, (1, 3, 1, 3, 1))
    grid = {"period": [1], "alpha": [0.5, 1.5, 2], "damping": [0.05]}
    out = make_cube({"RD": RD}, grid, chunks=(1, 2, 1, 3, 1), analyses=["rd"]).path.parent
    (out / "cube.zarr/RD/0.1.0.0.0").unlink()

    assert info(out)["progress"]["finished_blocks"] == 1
    assert "UNFINISHED, 6 of 9 cells" in cli("info", out)[1]
    for command in (("report",), ("query", "RD"), ("export", tmp_path / "part.nc")):
        code, text, error = cli(command[0], out, *command[1:])
        assert (code, text) == (2, "")
        assert "--partial" in error
        code, _, error = cli(command[0], out, *command[1:], "--partial")
        assert code == 0
        assert "unfinished" in error
    assert cli("query", tmp_path / "part.nc", "RD")[0] == 2
    assert cli("query", out, "RD", "--reduce", "mean", "--partial")[1].count("missing") == 3
    assert fits(out)["rd"]["partial"] is True
    assert fits(out)["rd"]["table"][0]["mean"] == pytest.approx(RD[0, :2, 0, 0].mean())
    assert "Unfinished cube" in Page(out).text


def test_a_failure_costs_nothing_else_and_only_our_stale_charts_go(make_cube, cli, monkeypatch):
    def blank(table):
        figure, (axes,) = panels()
        axes.set_axis_off()
        return figure

    def finding(*charts):
        made = [Chart(name, "", pd.DataFrame({"x": [1]}), draw) for name, draw in charts]
        return lambda cube, options: Finding(fit={"x": np.float32(1)}, charts=made)

    def use(**runs):
        known = {n: Analysis(n, n, run, automatic=lambda cube: True) for n, run in runs.items()}
        monkeypatch.setattr(reporting, "all_analyses", lambda: known)

    out = make_cube({"RD": np.ones((1, 2))}, {}).path.parent
    use(old=finding(("../old", blank)))
    assert cli("report", out)[0] == 0
    assert (out / "charts/old.png").exists()
    (out / "charts/mine.png").write_text("the user's")

    use(
        bad=lambda cube, options: 1 / 0, good=finding(("ugly", lambda table: table.y), ("a", blank))
    )
    code, _, error = cli("report", out)
    assert code == 1
    assert "the analysis bad FAILED: ZeroDivisionError" in error
    assert "the chart ugly FAILED" in Page(out).text
    assert fits(out)["good"]["x"] == 1
    assert "parameters" not in fits(out)["bad"]
    assert "error" in fits(out)["bad"]
    left = {path.name for path in (out / "charts").iterdir()} - {".quakecube-charts.json"}
    assert left == {"a.png", "a.svg", "a.csv", "mine.png"}


def test_response_spectra_are_drawn_unasked(make_cube):
    Sa = np.random.default_rng(0).uniform(1, 2, (1, 3, 4, 2))
    grid = {"period": [0, 0.1, 1, 5], "damping": [0.02, 0.05]}
    cube = make_cube({"Sa": Sa, "pSv": 2 * Sa, "Sd": 3 * Sa}, grid, kind="response_spectrum")
    analysis = reporting.all_analyses()["spectra"]
    assert analysis.automatic(cube)
    means, scatter = analysis.run(cube, None).charts
    assert_allclose(means.table.Sd, 3 * Sa.mean(1).ravel())
    assert_allclose(scatter.table.Sa_median, np.median(Sa[0, :, :, 1], 0))
    assert len(means.draw(means.table).axes[0].lines) == 2


def test_symbols_keep_their_case(results):
    text = Page(results).text  # with the style sheet
    assert "α" in text
    assert not any(word in text for word in ("text-transform", "small-caps", "\u0391"))


def test_charts_come_in_the_formats_asked_for_and_no_stale_file_stays(results, cli, tmp_path):
    def endings():
        return sorted(path.suffix for path in tmp_path.glob("charts/rd.*"))

    (tmp_path / "charts").mkdir()
    (tmp_path / "charts/mine.pdf").write_text("mine")
    (tmp_path / "charts/rd.svg").write_text("of the first release")
    (tmp_path / "charts/.quakecube-charts.json").write_text('["rd"]')
    assert cli("report", results, "--out", tmp_path, "--charts", "PDF")[0] == 0
    assert endings() == [".csv", ".pdf"]
    assert (tmp_path / "charts/rd.pdf").read_bytes().startswith(b"%PDF")
    assert "charts/rd.pdf and .csv" in Page(tmp_path).text
    assert "img" in Page(tmp_path).tags
    assert cli("report", results, "--out", tmp_path)[0] == 0
    assert endings() == [".csv", ".pdf"]
    assert (tmp_path / "charts/mine.pdf").read_text() == "mine"

    code, _, error = cli("run", "rd", "--out", tmp_path / "new", "--charts", "png,jpg")
    assert code == 2
    assert "'jpg' is not a format" in error
    assert not (tmp_path / "new").exists()


def test_formulas_are_printed_before_charts_are_drawn(results, cli, tmp_path, monkeypatch):
    def full_disk(*given):
        raise OSError("no room")

    monkeypatch.setattr("quakecube.analysis.report.chart_folder.write_chart", full_disk)
    code, out, _ = cli("report", results, "--out", tmp_path)
    assert code != 0
    assert "Design RD = " in out


def test_a_common_flag_does_not_hide_a_rare_one():
    texts = [f"lasts {20 + n / 2} s" for n in range(50)] + ["the soil did not converge", ""]
    data = xr.Dataset({"flags": (("site", "motion"), [texts])}, {"site": ["rock"]})
    warned = flag_warnings(data)
    assert "50 at rock: the soil did not converge" in warned
    assert warned[-1].startswith(f"{52 - len(warned)} more")
    assert flag_warnings(data.isel(motion=[51])) == []
