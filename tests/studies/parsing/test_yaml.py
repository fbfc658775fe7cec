"""YAML as people type it, and its limits."""

import contextlib
from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecube.studies.errors import InputError
from quakecube.studies.parsing import yaml_tree
from quakecube.studies.parsing.yaml_file import Section, load_yaml
from quakecube.studies.parsing.yaml_tree import MAX_YAML_BYTES


class Layer(Section):
    Vs: float
    soil: str


class Sample(Section):
    name: str
    damping: list[float]
    peaks: Literal["continuous", "samples"]
    count: int
    linear: bool
    layers: list[Layer]


CLEAN = """\
name: 東京　その１
damping: [0.007, 0.05]
peaks: samples
count: 100
linear: true
layers:
  - Vs: 200
    soil: "5%"
  - {Vs: 200, soil: 砂、礫［１］}
"""


@pytest.mark.parametrize(
    "changes",
    [
        {"0.007, 0.05": "0.7%, 5 %", '"5%"': "5%"},
        {"0.007, 0.05": "7e-3, 5D-2", "100": "1e2"},
        {"0.05": "'5%'", "true": "Yes"},
        {"[0.007, 0.05]": "［０．００７、　５％］　＃ 減衰", "100": "１００"},
        {": ": "：", "  - ": "　－ ", "{": "｛", "}": "｝", "peaks": "ｐｅａｋｓ"},
        {"    ": "\t\t", "  - ": "\t- ", ": ": ":\t"},
        {"name": "Name", "Vs": "VS", "samples": "Samples", "layers": "LAYERS"},
        {"- Vs: 200\n    soil": "- &top\n    Vs: 200\n    soil", "{Vs: 200": "{<<: *top"},
        {"- Vs: 200": "- Vs: &v 200", "{Vs: 200": "{Vs: *v", "name": "---\nname"},
        {"\n": "　\r\n\r\n"},
    ],
)
@pytest.mark.parametrize("encoding", ["utf-16", "cp932"])
def test_ordinary_variation_changes_nothing(changes, encoding, save):
    text = CLEAN
    for old, new in changes.items():
        text = text.replace(old, new)
    clean = load_yaml(save(CLEAN)).parse(Sample)
    assert load_yaml(save(text, encoding=encoding)).parse(Sample) == clean
    assert (clean.name, clean.layers[1].soil) == ("東京　その１", "砂、礫［１］")


@pytest.mark.parametrize("name", ["5%", "007", "1.10", "1e3", "True", "2020-01-02", "１２", "1:30"])
def test_a_name_stays_as_it_is_typed(name, save):
    entry = load_yaml(save(CLEAN.replace("name: 東京　その１", f"NAME: {name}")))
    assert entry.child("name").text == name
    assert entry.parse(Sample).name == name


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9))
LADDER = "a0: &a0 []\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(50))
REFUSED = [
    (CLEAN.replace("{Vs: 200", "{VS: fast"), "line 9: layers.Vs: should be a valid number"),
    (CLEAN + "Count: 3\n", "line 10: Count: repeats 'count'"),
    (CLEAN.replace("100", "2.5"), "line 4: count: should be a valid integer"),
    (CLEAN.replace("- Vs: 200", "- Vs: 200,5"), "line 7: .*decimals with a point"),
    (CLEAN + "---\nname: other\n", "line 11: a second document"),
    ("a:\n  b:\n\tc: 1\n", "line 3: the meaning depends on the width of a tab"),
    ("name: !!python/name:os.getcwd\n", "line 1: the tag"),
    ("name: &a [*a]\n", "line 1: .*needs a complete '&a'"),
    ("name: {<<: 3}\n", "line 1: '<<' merges mappings"),
    ("name: a\ncount: \x07\n", "line 2: holds a control character"),
    ("# nothing\n", "the file is empty"),
    (LAUGHS, "line 6: .*limit of 200,000 values"),
    (f"a: [{'1,' * 250_000}]", "line 1: the file passes the limit of 200,000 values"),
    (LADDER, "line 32: nesting passes the limit of 32"),
    ("[" * 100_000, "line 1: nesting passes the limit of 32"),
    ("#" * (MAX_YAML_BYTES + 1), "limit of 1 MB"),
]


@pytest.mark.parametrize(("text", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_refusals(text, words, save):
    with pytest.raises(InputError, match=words):
        load_yaml(save(text)).parse(Sample)


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text("[]{}:,-&*!|>'\"%#?<\\\t\n 　：［a0"))
def test_damage_yields_only_our_error(save, at, length, filler):
    with contextlib.suppress(InputError):
        assert load_yaml(save(CLEAN[:at] + filler + CLEAN[at + length :])).parse(Sample).layers


@given(st.integers(0, len(CLEAN)), st.integers(0, 3), st.text("[]{}:,-&*'\"#\n a0", max_size=3))
def test_a_long_file_means_what_a_short_one_does(save, at, length, filler):
    file = save(CLEAN[:at] + filler + CLEAN[at + length :])
    with contextlib.suppress(InputError), pytest.MonkeyPatch.context() as patch:
        short = load_yaml(file)
        patch.setattr(yaml_tree, "_LONG_TEXT", 0)
        try:
            assert load_yaml(file) == short
        except InputError as error:
            pytest.fail(str(error))
