"""The ``files`` entry of a study, and users' names in what we write."""

import io
import warnings

import numpy as np
import pytest
from support import records

from quakecube.analysis.charts.fonts import font_families
from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.filenames import csv_cell, file_stems
from quakecube.studies.motions.sources.files import read_files
from quakecube.studies.parsing.text import printable
from quakecube.studies.parsing.yaml_file import load_yaml

GAL = records.quake()


@pytest.fixture
def read(tmp_path):
    def call(entry, files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        (tmp_path / "study.yaml").write_text(entry, encoding="utf-8")
        return read_files(load_yaml(tmp_path / "study.yaml"))

    return call


@pytest.mark.parametrize(
    ("more", "wanted"),
    [
        ("", "NS EW"),
        ("component: all", "NS EW UD"),
        ("Component: [u-d, 1]", "UD NS"),
        ("component: vertical", "UD"),
    ],
)
def test_horizontals_are_the_default(more, wanted, read):
    sources = read(f"files: 熊本.csv\n{more}", {"熊本.csv": records.jma(GAL, 0.01)})
    assert [source.name for source in sources] == [f"熊本.csv:{c}" for c in wanted.split()]


def test_a_glob_that_finds_a_vertical_says_so(read):
    files = {"r/a.NS": records.knet(GAL, 0.01), "r/a.UD": records.knet(GAL, 0.01, "U-D")}
    with pytest.warns(QuakecubeWarning, match=r"a\.UD: is a vertical"):
        assert len(read("files: r/*", files)) == 2
    assert [s.name for s in read("files: r/*\ncomponent: horizontal", files)] == ["a.NS"]
    assert len(read("files: r/a.UD", files)) == 1


def test_unnamed_series_are_all_used_with_a_warning(read):
    text = "".join(f"{i / 100} {a} {-a} {a / 2}\n" for i, a in enumerate(GAL))
    with pytest.warns(QuakecubeWarning, match="does not name its 3 series"):
        assert len(read("files: a\nunits: gal", {"a": text})) == 3


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ("'*/acc.csv'", ["kobe/acc.csv", "taft/acc.csv"]),
        ("[kobe/acc.csv, taft\\acc.csv, kobe/*.CSV]", ["acc.csv", "taft/acc.csv"]),
    ],
)
def test_files_of_one_name_stay_distinct(files, names, read):
    texts = {"kobe/acc.csv": records.csv(GAL, 0.01), "taft/acc.csv": records.csv(GAL / 2, 0.01)}
    sources = read(f"files: {files}", texts)
    assert [source.name for source in sources] == names
    assert [(s.meta["source"], s.motion.pga) for s in sources] == [
        *zip(texts, (3, 1.5), strict=True)
    ]


@pytest.mark.parametrize("name", ["5%", "1.10", "波形（１）　[NS].csv"])
def test_a_path_stays_text(name, read):
    (source,) = read(f"files: {name}\nscale: 50%", {name: records.csv(GAL, 0.01)})
    assert (source.name, source.motion.pga) == (name, 1.5)


def test_all_bad_files_are_listed_at_once(read):
    good = records.peer(GAL, 0.01)
    files = {"a.AT2": good[:999], "b.AT2": good, "c.AT2": "", "d.AT2": records.csv(GAL * np.nan, 1)}
    with pytest.raises(InputError) as caught:
        read("files:\n  - '*.AT2'\n  - gone.csv", files)
    wanted = [("line 2", "a.AT2"), ("line 2", "c.AT2"), ("line 2", "d.AT2"), ("line 3", "gone.csv")]
    for message, words in zip(str(caught.value).splitlines(), wanted, strict=True):
        assert all(word in message for word in words)


def test_names_stay_text():
    cells = ["=1+1", " @a", "＝A1", "\n=A1", "a=b", -1.5]
    assert [csv_cell(cell) for cell in cells] == [*(f"'{c}" for c in cells[:4]), "a=b", -1.5]
    names = ["../../x", "X", "NUL.csv", "が", "か\u3099", "a:b\\c", ""]
    assert file_stems(names) == ["x", "X-2", "_NUL.csv", "が", "が-2", "a_b_c", "unnamed"]
    assert printable("a\x1b\nb") == "a b"


def test_japanese_is_drawn_where_a_font_exists():
    from matplotlib.figure import Figure

    if len(font_families()) == 1:
        pytest.skip("no Japanese font is installed")
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, "南阿蘇村 ｶﾞﾙ γ²", family=font_families())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(io.BytesIO(), format="png")
    assert not [warning for warning in caught if "Glyph" in str(warning.message)]
