"""Records and tables in free text."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.records import quake, wrap

from quakecube.spectra import response_spectrum
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.records.columns import read_columns
from quakecube.studies.motions.records.read import read_motion, read_motions
from quakecube.studies.parsing import text as text_module

GAL = quake(count=240)
TIME = np.arange(GAL.size) * 0.02
THREE = [GAL, quake(1, 240, 200), quake(2, 240, 100)]
VELOCITY = np.append(0, np.cumsum(GAL[1:] + GAL[:-1]) * 0.01)


def table(*columns, between=",", spec=".10g"):
    rows = zip(*columns, strict=True)
    return "".join(between.join(format(x, spec) for x in row) + "\n" for row in rows)


def lines(text, change):
    return "".join(change(n, line) + "\n" for n, line in enumerate(text.splitlines(), 1))


PAIRS, ONE, F7 = table(TIME, GAL), table(GAL), wrap(GAL, "7.2f", 10)
BOTH = {"units": "gal", "dt": 0.02}

SAME = {
    "Japanese headings": ("時刻（秒）,加速度（ｇａｌ）\n" + PAIRS, {}),
    "row of units": ("Site B\n\ntime,acc\ns,cm/s^2\n" + PAIRS, {}),
    "units in a name": ("t_s,acc_gal\n" + PAIRS, {}),
    "commented heading": ("# Time (s)   Acc (cm/sec/sec)\n" + table(TIME, GAL, between=" "), {}),
    "semicolons": ("t;a [gal]\n" + table(TIME, GAL, between=";").replace(".", ","), {}),
    "tabs, decimal commas": (table(TIME, GAL, between="\t").replace(".", ","), BOTH),
    "one column, decimal commas": (ONE.replace(".", ","), BOTH),
    "quoted": (
        lines(table(TIME, GAL, between='"|"'), lambda _, s: f'"{s}"')
        .replace(".", ",")
        .replace("|", ","),
        BOTH,
    ),
    "spreadsheet margins": (
        ",,,\n,t,a (gal),\n" + lines(PAIRS, lambda _, s: f",{s},") + ",,,\n",
        {},
    ),
    "late start": (table(TIME + 1234.5, GAL), {"units": "gal"}),
    "milliseconds": ("time (ms),acc (gal)\n" + table(TIME * 1000, GAL), {}),
    "clock": (lines(ONE, lambda n, s: f"1995/01/17 05:46:{n * 0.02:05.2f},{s}"), {"units": "gal"}),
    "time last": ("acc (gal),time\n" + table(GAL, TIME), {}),
    "time last, unnamed": (table(GAL, TIME), {"units": "gal"}),
    "row numbers": (table(range(1, 241), GAL), BOTH),
    "row numbers and time": ("No.,t,gal\n" + table(range(240), TIME, GAL), {}),
    "npts dt over pairs": ("240 0.02\n" + table(TIME + 0.02, GAL, between=" "), {"units": "gal"}),
    "dt npts": ("0.02 240\n" + ONE, {"units": "gal"}),
    "npts, then dt": ("240\n0.02\n" + ONE, {"units": "gal"}),
    "npts alone": ("240\n" + ONE, BOTH),
    "npts dt, then headings": ("240,0.02\ntime,acc (gal)\n" + PAIRS, {}),
    "rate": ("Sampling rate: 50 Hz\nUnit: Gal\n" + ONE, {}),
    "tenths": ("単位: 0.1gal\nΔt=20ms\n" + table(GAL * 10), {}),
    "peak in the title": ("LAKE 2020 NS  300.0 GAL  DT=0.02\n" + F7, {}),
    "scaled by velocity": ("最大速度 50 kine に基準化\n" + F7, BOTH),
    "wrapped": (wrap(GAL, "9.2f", 5), BOTH),
    "wrapped in three": (wrap(GAL, "9.2f", 3), BOTH),
    "wrapped pairs": (wrap(np.column_stack([TIME, GAL]).ravel(), "9.2f", 8), {"units": "gal"}),
    "wrapped after times": (table(TIME[::5], *GAL.reshape(-1, 5).T), {**BOTH, "layout": "wrapped"}),
    "card numbers": (lines(F7, lambda n, s: f"{s}{n:10}"), BOTH),
    "card labels": (lines(F7, lambda n, s: f"{s}  ELC{n:5}"), BOTH),
    "implied point": (wrap(np.round(GAL * 100), "6.0f", 12), {**BOTH, "format": "(12f6.2)"}),
    "stated format": ("(12F6.2)\n" + wrap(np.round(GAL * 100), "6.0f", 12), BOTH),
    "signs only": (wrap(GAL, "+.2f", 6), BOTH),
    "with integrals": (table(TIME, GAL, VELOCITY, np.cumsum(VELOCITY) * 0.02), BOTH),
    "with named others": ("t,vel (cm/s),acc (gal)\n" + table(TIME, VELOCITY, GAL), {}),
    "column of notes": ("t,acc (gal),note\n" + lines(PAIRS, lambda _, s: f"{s},ok"), {}),
    "thousands": (table(TIME, GAL * 10, between="\t", spec=",.2f"), {"units": "mm/s2"}),
    "step in the title": ("LAKE NS   0.020   240\n" + F7, {"units": "gal"}),
    "npts dt and more": ("240 0.02 300.0\n" + F7, {"units": "gal"}),
    "misleading titles": ("Filter interval: 0.1-25 Hz\nPeak (g) = 0.306\nSite G\n" + ONE, BOTH),
    "in prose": (
        "240 points at equal spacing of 0.02 sec\nListed 10 points across\nThe units are (gal)\n"
        + F7,
        {},
    ),
    "summed in float32": (table(np.cumsum(np.full(240, 0.02, "f4")), GAL, spec=".7g"), BOTH),
    "long-vowel minus": (PAIRS.replace("-", "ー"), BOTH),
    "end mark": (PAIRS + "*** End of data ***\n", BOTH),
    "skipped": ("units: g\n1 2 3\n" + ONE, {**BOTH, "skip": 2}),
}


@pytest.mark.parametrize("case", SAME)
def test_the_same_record(case, save):
    text, options = SAME[case]
    motion = read_motion(save(text), **options)
    assert motion.dt == pytest.approx(0.02, rel=1e-12)
    assert motion.acc == pytest.approx(GAL / 100, abs=1e-9)


def at(text, line, new):
    return lines(text, lambda n, old: new if n == line else old)


REFUSED = [
    ("", {}, "the file is empty"),
    ("time,acc\n", {}, "no rows of numbers"),
    (b"PK\x03\x04...", {}, "save the sheet as CSV"),
    (bytes(range(256)) * 2 + bytes(99), {}, "is not text"),
    (PAIRS, {}, "does not state its units"),
    (ONE, {"units": "gal"}, "does not state its time step"),
    (table(range(240), GAL), {"units": "gal"}, "does not state its time step"),
    (table(TIME * 1000, GAL), {"units": "gal"}, "steps by 20"),
    (ONE, {"units": "cm/s", "dt": 0.02}, "but of velocity"),
    (ONE, {"units": "gal", "dt": -1}, "dt must be"),
    ("dt = 0.01\n" + PAIRS, BOTH, "line 1: states a time step of 0.01"),
    ("units: g\nunits: gal\n" + F7, {}, "line 2: states units of gal"),
    ("units: g\nt,acc (gal)\n" + PAIRS, {}, "line 2: the headings contradict"),
    ("time,velocity\n" + PAIRS, BOTH, "line 1: holds velocity"),
    ("時間,変位(cm)\n" + PAIRS, BOTH, "line 1: holds displacement"),
    ("Velocity time history\n" + ONE, BOTH, "line 1: holds velocity"),
    ("unit: counts\n" + ONE, BOTH, "line 1: holds raw counts"),
    ("period,Sa (gal)\n" + PAIRS, {}, "it is a spectrum"),
    ("300 0.02\n" + PAIRS, BOTH, "line 1: states 300 samples, but only 240"),
    ("400\n0.02\n" + ONE, BOTH, "line 1: states 400 samples, but only 240"),
    ("npts = 120\n" + ONE, BOTH, "line 1: states 120 samples, but 240"),
    (at(PAIRS, 1, "0,oops"), BOTH, "line 1: expected a number, found 'oops'"),
    (at(PAIRS, 1, "about 0,1.5"), BOTH, "line 1: expected a number, found 'about'"),
    ("t,acc\n" + at(PAIRS, 1, "oops,1.5"), BOTH, "line 2: expected a number, found 'oops'"),
    (at(ONE, 9, '""'), BOTH, "line 9: the cell is empty"),
    ("t,acc\n" + table(TIME), BOTH, "holds times only"),
    (PAIRS.replace("\n", " gal\n"), BOTH, "line 1: most rows hold text, such as 'gal'"),
    (at(PAIRS, 1, "0,no data"), BOTH, "line 1: expected a number, found 'no'"),
    (at(ONE, 1, "▲1.5"), BOTH, "line 1: expected a number, found '▲1.5'"),
    (at(PAIRS, 2, "see note"), BOTH, "line 2: expected a number"),
    (at(PAIRS, 240, "4.78,"), BOTH, "line 240: has 1 number"),
    (at(PAIRS, 120, ""), BOTH, "line 121: uneven sampling"),
    (at(PAIRS, 120, "2.39,1"), BOTH, "line 120: uneven sampling"),
    (at(PAIRS, 9, "0.16,1e999"), BOTH, "line 9: expected a number"),
    (at(PAIRS, 9, "0.16,1_000"), BOTH, "line 9: expected a number"),
    (PAIRS + PAIRS, BOTH, "line 241: uneven sampling"),
    (table(np.delete(np.arange(241) * 0.01, 120), GAL), {"units": "gal"}, "line 121: uneven"),
    (table(TIME**1.1, GAL), BOTH, "uneven sampling"),
    (at(ONE, 1, "nan"), BOTH, "line 1: expected a number"),
    (at(ONE, 1, "1.2o5"), BOTH, "line 1: expected a number"),
    (at(ONE, 240, "#DIV/0!"), BOTH, "line 240: expected a number"),
    (at(table(*THREE), 7, "1,,2"), BOTH, "line 7: column 2 is empty"),
    (at(F7, 5, "   1.00" * 4 + " " * 7 + "   1.00" * 5), BOTH, "line 5: field 5 is blank"),
    (at(F7, 5, "*" * 7 + "   1.00" * 9), BOTH, r"line 5: expected a number, found '\*"),
    (at(F7, 5, "   1.00" * 9), BOTH, "line 5: has 9 number"),
    (F7, {**BOTH, "format": "8F7.2"}, "line 1: .* beyond the 56 columns"),
    (F7, {**BOTH, "format": "10F8.2"}, "line 1: "),
    (F7, {**BOTH, "format": "csv"}, "no Fortran format"),
    ("0;1.234\n0,02;2,5\n0,04;3,5\n", BOTH, "line 1: the file mixes"),
    ("12,5\n-3,1\n4,7\n2,2\n" * 9, BOTH, "set layout"),
    (table(*THREE), BOTH, "set component to one of 1, 2, 3"),
    (table(*THREE, *THREE), BOTH, "set layout"),
    (table(TIME[::5], *GAL.reshape(-1, 5).T), {"units": "gal"}, "set layout"),
    (table(TIME, GAL, VELOCITY), {**BOTH, "component": 2}, "the integral of series 1"),
]


@pytest.mark.parametrize(("text", "options", "words"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refusals(text, options, words, save):
    with pytest.raises(InputError, match=words):
        read_motion(save(text), **options)


@pytest.mark.parametrize(
    ("text", "units", "words"),
    [
        (PAIRS, "g", "300 g, which is implausible"),
        (table(TIME, GAL / 981), "gal", "hardly felt"),
        (PAIRS + "Source: a report\n", "gal", "line 241: the text"),
        (at(ONE, 120, "# second component"), "gal", "line 120: a comment"),
    ],
    ids=["gal as g", "g as gal", "footer", "comment"],
)
def test_warnings(text, units, words, save):
    with pytest.warns(QuakecubeWarning, match=words):
        read_motion(save(text), units=units, dt=0.02)


@pytest.mark.parametrize(
    ("dt", "spec", "start"),
    [
        (1 / 128, ".3f", 0),
        (1 / 300, ".4f", 7),
        (1 / 60, ".2f", 0),
        (0.005, ".2f", 0),
        (0.0025, ".3f", 0.0025),
        (0.005, ".4g", 8),
        (1 / 256, "g", 99),
        (0.01, ".2f", 1.6e9),
    ],
)
@pytest.mark.usefixtures("drift_allowed")
def test_times_that_are_rounded_in_print(dt, spec, start, save):
    rows = [f"{start + i * dt:{spec}} {a}\n" for i, a in enumerate(quake(count=1500))]
    assert read_motion(save("".join(rows)), units="gal").dt == pytest.approx(dt, rel=1e-9)
    with pytest.raises(InputError, match="uneven sampling"):
        read_motion(save("".join(rows[:700] + rows[701:])), units="gal")


def test_series_side_by_side(save):
    path = save(
        "時間,南北(gal),東西(m/s2),上下(gal)\n" + table(TIME, GAL, THREE[1] / 100, THREE[2])
    )
    motions = read_motions(path, component="horizontal")
    assert [(m.meta["component"], m.pga) for m in motions] == [("南北", 3), ("東西", 2)]
    motions = read_motions(save("Lake 2020 main shock\n" + table(TIME, *THREE)), units="gal")
    assert [(m.meta["component"], m.pga) for m in motions] == [("1", 3), ("2", 2), ("3", 1)]


@given(
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * n), min_size=1, max_size=6)
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("  ", "."), ("，", "．")]),
    st.sampled_from(["utf-8", "utf-16", "cp932"]),
)
def test_a_table_is_read_back(save, rows, marks, encoding):
    between, point = marks
    names = ["周期(s)", "Sa (m/s2)", "h=0.05", "x"][: len(rows[0])]
    body = table(*zip(*rows, strict=True), between="|", spec=".17e")
    text = f"告示 2000\n\n{between.join(names)}\n{body.replace('.', point).replace('|', between)}"
    actual = read_columns(save(text, encoding=encoding))
    assert actual.columns.T.tolist() == [list(row) for row in rows]
    assert (actual.headings, actual.lines[0]) == (names, 4)


def test_a_file_beyond_the_limit_is_not_opened(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(text_module.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_motion(tmp_path / "huge.csv")


def test_the_command_takes_the_options(save, cli):
    path = save("junk\n" + wrap(np.round(GAL * 100), "6.0f", 12))
    options = "--units gal --dt 0.02 --format 12F6.2 --layout wrapped --skip 1 --backend numpy"
    code, out, _ = cli("spectrum", path, *options.split(), "--period", "０", "--damping", "5%")
    row = dict(zip(*(line.split(",") for line in out.splitlines()), strict=True))
    assert (code, row["damping"], row["Sa"]) == (0, "0.05", "3")


def test_the_command_writes_what_the_function_gives(save, cli, tmp_path):
    path, out = save("t,acc (gal)\n" + PAIRS), tmp_path / "spectra.csv"
    axes = ["--period", "2,0,0.5", "--damping", "0.05,0.02"]
    assert cli("spectrum", path, *axes, "--backend", "numpy", "--out", out)[0] == 0
    spectra = response_spectrum(read_motion(path), [2, 0, 0.5], [0.05, 0.02], backend="numpy")
    wanted, actual = spectra.to_dataframe(["period", "damping"]).reset_index(), read_columns(out)
    assert actual.headings == list(wanted)
    np.testing.assert_allclose(actual.columns.T, wanted, rtol=1e-7)


def test_a_missing_value_below_the_headings_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("acc (gal)\nNaN\n" + table(GAL))
    with pytest.raises(InputError, match="line 2: expected a number, found 'NaN'"):
        read_motion(tmp_path / "a.csv", dt=0.02)
