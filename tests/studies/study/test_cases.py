"""The three ways to give cases, and the mistakes in them."""

import json

import numpy as np
import openpyxl
import pytest

import quakecube as qc
from quakecube.campaign import validate
from quakecube.studies.run.plan import plan_study
from quakecube.studies.study import case_table

TWO = {"Tb": [1, 0.5], "hb": [0.02, 0.05]}


@pytest.fixture
def load(write_study):
    def call(cases, rest="ha: 0.02, gamma: 1", more=""):
        text = f"kind: floor_spectrum\nmotions: [{{files: r0.csv}}]\n{more}\n"
        return validate(write_study(f"{text}grid: {{cases: {cases}, {rest}}}"))[0]

    return call


def values_of(study):
    return {name: values.tolist() for name, values in study.case_values.items()}


def test_a_list_keeps_its_order_and_takes_any_spelling(load):
    study = load("[{hb: 2%, TB: 1, name: 007}, {Tb: '0.5', hb: 5e-2}]")
    assert values_of(study) == TWO
    assert study.cases.labels == ["007", "2"]
    assert study.sizes == {"site": 1, "motion": 1, "case": 2, "ha": 1, "gamma": 1}
    dims = {variable.name: variable.dims for variable in study.variables}
    assert (dims["Saf"], dims["Rb"]) == (("case", "ha", "gamma"), ("case",))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("Tb,hb\n1,0.02\n0.5,0.05\n", [1, 2]),
        ("# Tb hb\n1   0.02\n#0.7 0.03\n\n0.5 0.05\n", [1, 2]),
        ("Tb (s)\thb (%)\n1\t2\n0,5\t5\n", [1, 2]),
        ("sep=;\nOur Tb and hb\nhb [-];Tb;;\n0,02;1;;\n;;;\n5%;0,5;;\n", [1, 2]),
        (",Tb,hb\n0,1,0.02\n1,0.5,0.05\n", ["0", "1"]),
        ('Name,Tb,hb,notes\n"a, b",1,0.02,"x\ny"\n# old\n#2,0.5,0.05\n', ["a, b", "#2"]),
        ("ｎａｍｅ，Ｔｂ，ｈｂ\n校舎，１，０．０２\n庁舎，0.5，0.05\n", ["校舎", "庁舎"]),
    ],
)
def test_a_table_as_people_write_it(text, labels, load, tmp_path):
    (tmp_path / "c.csv").write_text(text, encoding="utf-8-sig")
    study = load("c.csv")
    assert (values_of(study), study.cases.labels) == (TWO, labels)


def test_a_workbook_gives_the_sheet_that_has_cases(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("cases")
    for row in ([], ["name", "Tb", "hb"], ['12" wall', 1, 0.02], [7, 0.5, 0.05]):
        sheet.append(row)
    book.save(tmp_path / "c.xlsx")
    study = load("c.xlsx")
    assert (values_of(study), study.cases.labels) == (TWO, ['12" wall', "7"])

    sheet["C2"] = "hb (%)"
    book.save(tmp_path / "c.xlsx")
    with pytest.raises(qc.InputError, match=r"sheet cases, line 2.*as a fraction"):
        load("c.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0.02\n", "has no heading"),
        ("Tb,hb\n", "has no cases"),
        ("Tb,hbb\n1,0.02\n", "line 1: the column 'hbb' is unknown; did you mean 'hb'"),
        ("Tb,hb,TB\n1,0.02,1\n", "repeats 'Tb'"),
        ("Tb (ms),hb\n1,0.02\n", "give it in s"),
        ("Tb,hb\n1,0.02\n1,0,02\n", "line 3: a value has no heading"),
        ("Tb,hb\n1,0.02\n2\n", "line 3: hb is empty"),
        ("Tb,hb\n#DIV/0!,0.02\n1,0.02\n", "line 2: Tb: '#DIV/0!' is not a number"),
        ("name,Tb,hb\na,1,0.02\nMean,1,0.02\n", "line 3: 'Mean' seems to sum up"),
        ("Tb,hb\n1,nan\n", "line 2: hb: 'nan' is not a number"),
        ("Tb,hb\n1,0.02\n\n1,5\n", "line 4: hb: 5 is not below critical"),
        ("name,Tb,hb\na,1,0.02\na,2,0.02\n", "line 3: two cases are called 'a'"),
    ],
)
def test_a_bad_table_is_refused_at_its_line(text, message, load, tmp_path):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(qc.InputError, match=message):
        load("c.csv")


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ("[]", "give a list such as"),
        ("[{Tb: 1, hb: 0.02}, {Tb: 2}]", "give the same axes in every case"),
        ("[{Tb: [1, 2], hb: 0.02}]", "one value of each axis"),
        ("[{Tb: 1, hb: 0.02, ha: 0.1}]", "grid.ha: the cases give this axis too"),
        ("[{Tb: 1}]", "'hb' .* is missing"),
        ("[{Tb: 1, hb: 0.02}, {Tb: 1e-7, hb: 0.02}]", r"case 2 \(Tb 1e-07, hb 0.02\): a period"),
        ("{Tb: {log: [1, 2]}}", "either 'sobol: N' or"),
        ("{sobol: 8}", "a range such as"),
        ("{sobol: 1000000, Tb: {log: [1, 2]}}", "sobol: should be less than"),
        ("{sobol: 8, Tb: {log: [1, 2]}, hb: 0.02}", "fixed or crossed values beside 'cases'"),
        ("{sobol: 8, Tb: {log: [1, 2]}, hb: {linear: [0, 5]}}", "hb: 5 is not below critical"),
    ],
)
def test_bad_cases_are_refused(cases, message, load):
    with pytest.raises(qc.InputError, match=message):
        load(cases)


def test_only_the_cases_themselves_must_be_computable(load):
    """Crossed, these would hold an undamped pair at resonance."""
    allowed = [{"hb": 0, "ha": 0.02}, {"hb": 0.02, "ha": 0}]
    assert len(load(json.dumps(allowed), "Tb: 1, gamma: 1").cases) == 2
    with pytest.raises(qc.InputError, match=r"case 3 .*without bound"):
        load(json.dumps([*allowed, {"hb": 0, "ha": 0}]), "Tb: 1, gamma: 1")


def test_a_repeated_case_gives_a_warning(load):
    with pytest.warns(qc.QuakecubeWarning, match="counts twice"):
        load("[{Tb: 1, hb: 0.02}, {Tb: 1, hb: 0.02}]")


@pytest.mark.parametrize("method", ["sobol", "latin_hypercube"])
def test_a_sample_is_seeded_and_has_a_value_in_each_stratum(method, load):
    Tb, hb = "Tb: {log: [0.1, 10]}", "hb: {linear: [0.02, 0.1]}"
    values = load(f"{{{method}: 64, seed: 1, {Tb}, {hb}}}").case_values
    for shares in (np.log10(values["Tb"] * 10) / 2, (values["hb"] - 0.02) / 0.08):
        assert sorted((64 * shares).astype(int)) == list(range(64))
    reordered = load(f"{{{hb}, {Tb}, seed: 1, {method}: 64}}").case_values
    other = load(f"{{{method}: 64, seed: 2, {Tb}, {hb}}}").case_values
    np.testing.assert_array_equal(values["Tb"], reordered["Tb"])
    assert not np.isin(values["Tb"], other["Tb"]).any()


@pytest.mark.parametrize(
    ("method", "first"),
    [
        ("sobol", [1.15546531789, 0.294373663142]),
        ("latin_hypercube", [1.37204459382, 0.381192037959]),
    ],
)
def test_a_seed_gives_the_same_sample_in_every_release(method, first, load):
    study = load(f"{{{method}: 4, seed: 1, Tb: {{linear: [1, 2]}}, hb: {{linear: [0, 0.5]}}}}")
    assert [own[0] for own in study.case_values.values()] == first


def test_the_plan_grows_with_the_cases_and_not_with_their_square(load):
    def plan(count):
        ranges = "Tb: {log: [0.2, 2]}, hb: {linear: [0.02, 0.2]}"
        return plan_study(load(f"{{sobol: {count}, {ranges}}}"))

    small, large = plan(500), plan(5000)
    assert large.disk < 10 * small.disk
    assert large.seconds < 10 * small.seconds


def test_an_analysis_that_needs_a_crossed_grid_says_so(load):
    cases = "[{Tb: 1, hb: 0.02}, {Tb: 2, hb: 0.05}]"
    with pytest.raises(qc.InputError, match="'a0max' needs a crossed grid"):
        load(cases, more="analyses: [a0max]")
    fit = "analyses: [{fit: {y: Saf, formula: a*Tb**b*hb**c, parameters: {a: 1, b: 1, c: 1}}}]"
    with pytest.raises(qc.InputError, match="the points do not determine"):
        load(cases, more=fit)


def test_a_table_is_refused_at_the_first_case_too_many(load, tmp_path, monkeypatch):
    monkeypatch.setattr(case_table, "MOST_AXIS_VALUES", 2)
    (tmp_path / "cases.csv").write_text("Tb,hb\n1,0.02\n2,0.02\n3,0.02\nnever,read\n")
    with pytest.raises(qc.InputError, match="line 4: a study may have at most"):
        load("cases.csv")


def test_one_bad_isolation_case_is_named_among_many(write_study, tmp_path):
    rows = [f"{0.5 + number / 1e4},0.01" for number in range(3000)]
    rows[2500] = "0.5,1e-12"
    (tmp_path / "cases.csv").write_text("\n".join(["T0,dy", *rows]))
    grid = "{cases: cases.csv, Tf: 3, hv: 0.1, Cd: 0.03}"
    study = write_study(f"{{kind: isolation, motions: [{{files: r0.csv}}], grid: {grid}}}")
    with pytest.raises(qc.InputError, match=r"case 2501 .* use a larger dy"):
        validate(study)


def test_a_workbook_that_is_not_read_to_its_end_is_refused(load, tmp_path, monkeypatch):
    monkeypatch.setattr(case_table, "_MOST_WORKBOOK_ROWS", 3)
    book = openpyxl.Workbook()
    for row in (["Tb", "hb"], [1, 0.02], [], [2, 0.02], [3, 0.02]):
        book.active.append(row)
    book.save(tmp_path / "cases.xlsx")
    with pytest.raises(qc.InputError, match="has too many rows"):
        load("cases.xlsx")
