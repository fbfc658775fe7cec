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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "Sa,Period (s)\n3,PGA\n6,0.1\n4,1\n",
        "Sa;T\n6,0;0,1\n4,0;1\n3,0;PGA\n",
        "Sa (m/s2)  IMT\n3 PGA\n6 SA(0.1)\n4 SA(1.0)\n",
        "No.,T,Sa\n1,0,3\n2,0.1,6\n3,1,4\n",
        "Period (s),0,0.1,1\nSa (m/s2),3,6,4\n",
        "Site A\nT\tPGA\t0,1\t1\n\nSa\t3\t6\t4\n",
        "Period (s)  0 0.1 1\nSpectral acceleration (m/s2)  3 6 4\n",
        "T,0,0.1,1\nmean,2,5,3\ntarget,3,6,4\n",
    ],
)
def test_periods_in_a_later_column_or_along_a_row(read, text):
    spectrum = read(text)
    assert (spectrum.period, spectrum.Sa) == ((0, 0.1, 1), (3, 6, 4))


def test_what_only_looks_like_periods_elsewhere(read):
    assert read("T,0.02,0.05\nPGA,3,3\n0.1,8,6\n1,5,4\n", column="0.05").Sa == (3, 6, 4)
    assert read("Tn,L,T\n0.1,8,6\n1,5,4\n", column="T").Sa == (6, 4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("6,0.1\n4,1\n3,PGA\n", "periods seem to be in the second column"),
        ("0.1,0.5,1,2\n6,8,4,2\n", "periods seem to run along a row"),
        ("lon,lat,PGA,SA(0.1),SA(1.0)\n135,34,3,6,4\n", "periods seem to run along a row"),
        ("Sa,6,8,4\nT,0.1,0.5,1\n", "values seem to run along rows"),
        ("Frequency (Hz),1,2,10\nSa,4,8,6\n", "values seem to run along rows"),
        ("T,0.1,0.5,1\nSa,6,8\n", "line 2: has 2 value.* for the 3 periods"),
        ("T,0.1,0.5,1\nSa,6,8x,4\n", "line 2: expected a number, found '8x'"),
        ("Sa,T\n3,ground\n6,0.1\n4,1\n", "line 2: has no period under .T."),
        ("T,0.1,0.5,1\nSv,6,8,4\n", "line 1: 'Sv' is no acceleration"),
    ],
)
def test_periods_elsewhere_are_not_guessed(read, text, cause):
    with pytest.raises(qc.InputError, match=cause):
        read(text)


@pytest.mark.parametrize("heading", ["Period (ms)", "T_ms", "Tn [msec]", "周期(ミリ秒)"])
@pytest.mark.parametrize("order", [1, -1])
def test_periods_in_milliseconds_in_either_column(tmp_path, heading, order):
    rows = [(heading, "Sa (m/s2)"), ("100", "6"), ("700", "9"), ("2000", "3")]
    (tmp_path / "s.csv").write_text("\n".join(",".join(row[::order]) for row in rows), "utf-8")
    spectrum = qc.read_spectrum(tmp_path / "s.csv")
    assert (spectrum.period, spectrum.Sa) == ((0.1, 0.7, 2), (6, 9, 3))


def test_periods_that_are_too_long_for_seconds_give_a_warning(tmp_path):
    (tmp_path / "s.csv").write_text("T (1/100 s),Sa (g)\n10,0.6\n70,0.9\n200,0.3\n")
    with pytest.warns(qc.QuakecubeWarning, match="reach 200, and are read as seconds"):
        qc.read_spectrum(tmp_path / "s.csv")
