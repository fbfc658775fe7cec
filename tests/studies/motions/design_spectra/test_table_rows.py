"""Labelled rows and stated dampings of a spectrum's table."""

import pytest

import quakecube as qc

ROWS = "0.1,6\n1,4\n"


@pytest.fixture
def read(tmp_path):
    def reading(text, **options):
        (tmp_path / "s.csv").write_text(text, encoding="utf-8")
        return qc.read_spectrum(tmp_path / "s.csv", "m/s2", **options)

    return reading


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "T,Sa\nPGA,3\nPGV,0.3\n" + ROWS,
        "T,Sa\nPGA (T=0 s),3\n" + ROWS,
        "T,Sa\n0 (PGA),3\n" + ROWS,
        "IMT,Sa\nPGA,3\nSA(0.1),6\nSA(1.0),4\nPGV,0.3\n",
        "T,Sa,note\nPGA,3,ground\n0.1,6,plateau\n1,4,tail\n",
        "2% in 50 years, h = 0.5 m, damping 5 %\nT,Sa\n0,3\n" + ROWS,
    ],
)
def test_labelled_rows(read, text):
    spectrum = read(text)
    assert (spectrum.period, spectrum.Sa) == ((0, 0.1, 1), (3, 6, 4))


def test_a_row_that_is_not_understood_is_never_dropped_silently(read):
    with pytest.warns(qc.QuakecubeWarning, match="line 2: is not read as the row of period 0"):
        read("T,Sa\nPGA,about 3\n" + ROWS)
    with pytest.raises(qc.InputError, match="line 2: expected a number, found 'ground'"):
        read("T,Sa\nground,0.3\n" + ROWS)


@pytest.mark.parametrize("title", ["damping: 2%", "h = 0.02", "2%-damped", "減衰定数 2 %"])
def test_another_damping_in_the_title(read, title):
    with pytest.warns(qc.QuakecubeWarning, match="line 1: states 2 % damping"):
        read(f"{title}\nT,Sa\n" + ROWS)


@pytest.mark.parametrize("headings", ["Damping;2%;5%\nT;Sa;Sa", "T;h=0,02;h=0,05"])
def test_dampings_of_several_columns(read, headings):
    with pytest.warns(qc.QuakecubeWarning, match="Other dampings"):
        assert read(f"{headings}\n0.1;8;6\n1;5;4\n").Sa == (6, 4)
