"""A well-formed file of another sort is named for what it is. Only damage is to be repaired."""

import json

import numpy as np
import pytest
from support import records

import quakecube as qc

GAL = records.quake(0)
PAIRS = "".join(f"{0.01 * i:.2f},{x:.3f}\n" for i, x in enumerate(GAL))
TABLE = "0.1,6\n0.2,8\n0.5,8\n1,4\n2,2\n"


def repeated(row):
    return "".join(row.format(i) + "\n" for i in range(1, 9))


OTHER = {
    "most rows hold dates": repeated("2024/01/0{} 07:10:09 37.4 137.2 NOTO PENINSULA"),
    "most rows hold text, such as 'Kobe'": "RSN Event M\n" + repeated("{} Kobe 6.9"),
    "'h=5%' stands between blocks": f"h=2%\n{TABLE}h=5%\n{TABLE}",
    "'EW' stands between blocks": f"NS\n{TABLE}EW\n{TABLE}",
    "columns of different lengths": repeated("{},5,1,4") + "9,3\n10,2\n11,1\n",
    "a short row ends each block of 9 rows": 2 * (repeated("9 {} 3 1 5 2") + "4 2\n"),
    "start with ranges": "T,Sa\n0-0.16,3\n0.16-0.64,8\n0.64-,5\n",
    "is a JSON document": json.dumps([[0.1, 6], [1, 4]], indent=1),
    "is a LaTeX document": "\\begin{tabular}{cc}\n" + repeated("{} & 4 \\\\"),
    "is an RTF document": "{\\rtf1\\ansi\n" + repeated("{},4\\par"),
    "poles and zeros": "ZEROS 2\n0 0\n0 0\nPOLES 2\n-981 1009\n-981 -1009\n",
    "in YAML": "kind: rd\ngrid:\n  T:\n  - 0.1\n  - 0.2\n",
}


@pytest.mark.parametrize("read", [qc.read_motion, qc.read_spectrum])
@pytest.mark.parametrize("name", OTHER)
def test_named(tmp_path, read, name):
    (tmp_path / "a.txt").write_text(OTHER[name])
    with pytest.raises(qc.InputError, match=name) as caught:
        read(tmp_path / "a.txt", units="gal")
    assert "repair" not in str(caught.value)


@pytest.mark.parametrize("damage", ["0.5x,1", "0.50,abc", "0.50", "0.50,no data", "0.50,nan", "E"])
def test_damage_is_still_to_be_repaired(tmp_path, damage):
    lines = PAIRS.splitlines()
    lines[50] = damage
    (tmp_path / "a.txt").write_text("\n".join(lines))
    with pytest.raises(qc.InputError, match=r"line 51: .*repair the line"):
        qc.read_motion(tmp_path / "a.txt", units="gal")


def test_a_record_is_no_spectrum(tmp_path):
    title = "PEER\nx\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS= 7, DT= .01 SEC\n"
    for text in (title + ".1 .2 .1\n.1 .2 .1\n.1\n", PAIRS):
        (tmp_path / "a.txt").write_text(text)
        with pytest.raises(qc.InputError, match="a record, not a spectrum"):
            qc.read_spectrum(tmp_path / "a.txt", "g")


def test_a_spectrum_is_no_record(tmp_path):
    (tmp_path / "a.txt").write_text("6,0.1\n4,1\n3,PGA\n")
    with pytest.raises(qc.InputError, match="looks like a spectrum"):
        qc.read_motion(tmp_path / "a.txt", units="g")


def test_a_binary_file_is_named(tmp_path):
    np.save(tmp_path / "a.npy", GAL)
    with pytest.raises(qc.InputError, match="is a NumPy array"):
        qc.read_motion(tmp_path / "a.npy")
