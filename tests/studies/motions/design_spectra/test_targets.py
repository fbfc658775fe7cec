"""Design spectra, against the values that the notifications state."""

import json

import numpy as np
import pytest

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.design_spectra.spectra import (
    CodeSpectrum,
    TableSpectrum,
    bedrock_spectrum,
    code_fh,
    kasai_dh,
    simplified_gs,
)
from quakecube.studies.motions.design_spectra.tables import read_spectrum
from quakecube.studies.motions.design_spectra.targets import TargetSection
from quakecube.studies.parsing.yaml_file import load_yaml


def test_bedrock_spectrum():
    period = [0, 0.1, 0.16, 0.5, 0.64, 2]
    assert bedrock_spectrum(period) == pytest.approx([3.2, 6.2, 8, 8, 8, 2.56])
    assert bedrock_spectrum(period, 1) == pytest.approx([0.64, 1.24, 1.6, 1.6, 1.6, 0.512])


@pytest.mark.parametrize(
    ("soil_type", "Gs"),
    [
        (1, [1.5, 1.44, 1.35, 1.35, 1.35]),
        (2, [1.5, 1.5, 1.875, 2.025, 2.025]),
        (3, [1.5, 1.5, 1.875, 2.34375, 2.7]),
    ],
)
def test_simplified_gs(soil_type, Gs):
    assert simplified_gs([0.1, 0.6, 0.8, 1, 3], soil_type) == pytest.approx(Gs)


def test_damping_factors():
    assert kasai_dh([0, 0.05, 0.2]) == pytest.approx([4.75**0.5, 1, (4.75 / 16) ** 0.5])
    assert kasai_dh(0.2, 25) == pytest.approx((2.25 / 6) ** 0.5)
    assert code_fh([0.05, 0.2, 0.4]) == pytest.approx([1, 0.5, 0.4])


def test_a_target_is_the_product_of_its_factors_and_broadcasts():
    sa = CodeSpectrum(level=1, Z=0.8, soil_type=2, damping_factor="Fh")
    expected = 0.8 * np.outer([1, 0.5], [1.6 * 1.5, 0.512 * 2.025])
    assert sa([0.3, 2], [[0.05], [0.2]]) == pytest.approx(expected)


def test_four_rows_give_the_whole_code_spectrum_and_no_more():
    table = TableSpectrum([0, 0.16, 0.64, 10], [3.2, 8, 8, 0.512])
    period = np.linspace(0, 10, 1001)
    assert table(period, 0.1) == pytest.approx(CodeSpectrum()(period, 0.1))
    with pytest.raises(InputError, match="covers 0 to 10 s, but 11 s"):
        table([1, 11])


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: CodeSpectrum(level=3),
        lambda: CodeSpectrum(Z=0),
        lambda: CodeSpectrum(soil_type=4),
        lambda: CodeSpectrum(damping_factor="Gh"),
        lambda: CodeSpectrum()(-1),
        lambda: CodeSpectrum()(1, 5),
        lambda: TableSpectrum([1, 1], [2, 2]),
        lambda: TableSpectrum([1, 2], [2, np.nan]),
        lambda: TableSpectrum([1, 2], [2]),
    ],
)
def test_bad_targets_are_refused(mistake):
    with pytest.raises(InputError):
        mistake()


@pytest.mark.parametrize(
    ("text", "units", "factor"),
    [
        ("0.1,8\n1,5\n", "m/s2", 1),
        ("T (s),Sa (g) h=0.05\n0.1,8\n1,5\n", None, 9.80665),
        ("T (s),Sa (5% g)\n0.1,8\n1,5\n", None, 9.80665),
        ("T (s),Sa (%g)\n0.1,8\n1,5\n", None, 0.0980665),
        ("T (s),Sa_H1 (g) 2% in 50 yr\n0.1,8\n1,5\n", None, 9.80665),
        ("T/s,Sa/g\n0.1,8\n1,5\n", None, 9.80665),
        ('T,"Sa (5%-damped, in gal)"\n0.1,8\n1,5\n', None, 0.01),
        ("period,Sa\n0.1,8\n1,5\n", "gal", 0.01),
        ("period;Sa [g]\n0,1;8\n1;5\n", None, 9.80665),
        ("Sa (gal),T (s)\n8,0.1\n5,1\n", None, 0.01),
        ("period,sa_g\n0.1,8\n1,5\n", None, 9.80665),
        ("周期,加速度（cm/s²）\n0.1,8\n1,5\n", "gal", 0.01),
    ],
)
@pytest.mark.filterwarnings("error")
def test_tables_are_read_in_their_units(tmp_path, text, units, factor):
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    table = read_spectrum(tmp_path / "s.csv", units)
    assert table.period == (0.1, 1)
    assert table.Sa == pytest.approx([8 * factor, 5 * factor])


@pytest.mark.parametrize("headings", ["", "T (s),Sa (h=5%)\n"])
def test_a_table_without_units_is_taken_as_si_with_a_warning(tmp_path, headings):
    (tmp_path / "s.csv").write_text(f"{headings}0.1,0.8\n1,0.5\n")
    with pytest.warns(QuakecubeWarning, match="s.csv: states no units.*9.8 times too low"):
        assert read_spectrum(tmp_path / "s.csv").Sa == (0.8, 0.5)


@pytest.mark.parametrize(
    ("text", "units", "message"),
    [
        ("T,Sa\n0.1,800\n1,500\n", None, "line 2: .*too large"),
        ("T,Sa\n0.1,8\n1,5\n0.5,3\n", None, "line 4: .*ascending"),
        ("T,Sa\n0.1,8\n1,0\n", None, "line 3: Sa is 0"),
        ("T,mean,upper\n0.1,8,1\n1,5,1\n", None, "two columns"),
        ("f (Hz),Sa\n0.1,8\n1,5\n", None, "must be the period"),
        ("omega (rad/s),Sa\n0.1,8\n1,5\n", None, "must be the period"),
        ("T (10 ms),Sa\n10,8\n100,5\n", None, "may have a scale factor"),
        ("Sa (g),f (Hz)\n0.5,1\n0.9,2\n0.6,9\n", None, "is a frequency"),
        ("Sd (cm),Period (s)\n5,1\n9,2\n6,9\n", None, "is no acceleration"),
        ("T,Sa (g) h=2%\n0.1,8\n1,5\n", None, "not at 5 % damping"),
        ("T,Sa_h0.02\n0.1,8\n1,5\n", "g", "not at 5 % damping"),
        ("T,Sa (10^-3 g)\n0.1,8\n1,5\n", None, "no unit of acceleration"),
        ("T,Sa [% of g]\n0.1,8\n1,5\n", None, "no unit of acceleration"),
        ("T,Sa (gal) x 10\n0.1,8\n1,5\n", None, "scale factor"),
        ("T,pSv\n0.1,8\n1,5\n", None, "no acceleration"),
        ("T,value (cm/s)\n0.1,8\n1,5\n", None, "no unit of acceleration"),
        ("T,Sa (g)\n0.1,8\n1,5\n", "gal", "disagrees"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, units, message):
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_spectrum(tmp_path / "s.csv", units)


def test_a_section_outlives_its_file(tmp_path):
    (tmp_path / "s.csv").write_text("0.1,800\n1,500\n")
    (tmp_path / "t.yaml").write_text("{table: s.csv, units: gal, alpha: 25}")
    stored = json.dumps(load_yaml(tmp_path / "t.yaml").parse(TargetSection).model_dump(mode="json"))
    (tmp_path / "s.csv").unlink()
    target = TargetSection.model_validate_json(stored).spectrum(soil_type=2)
    assert target == TableSpectrum([0.1, 1], [8, 5], soil_type=2, alpha=25)


def test_alpha_is_refused_where_it_would_do_nothing(tmp_path):
    (tmp_path / "t.yaml").write_text("{kokuji: {level: 2}, damping_factor: Fh, alpha: 25}")
    with pytest.raises(InputError, match="'alpha' belongs to Dh"):
        load_yaml(tmp_path / "t.yaml").parse(TargetSection)
