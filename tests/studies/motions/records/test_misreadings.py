"""Text files that invite a wrong number: each is read exactly, refused, or warned of."""

import numpy as np
import openpyxl
import pytest

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.records.read import read_motion, read_motions

TIME = np.arange(400) * 0.02
GAL = np.round(150 * np.sin(9 * TIME + 0.004) * np.sin(1.3 * TIME + 1), 2)
VELOCITY = np.cumsum(GAL) * 0.02
PEER = "PEER\nx\nACCELERATION TIME SERIES IN UNITS OF CM/S/S\nNPTS= 400, DT= 20 MSEC\n"
JMA = "SITE CODE= x\nSAMPLING RATE= 50Hz\nUNIT = gal\nNS,EW,UD\n"


def rows(*columns):
    return "".join(",".join(f"{x:.12g}" for x in row) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def read(tmp_path):
    def reading(text, **options):
        (tmp_path / "a.txt").write_text(text, encoding="utf-8")
        return read_motion(tmp_path / "a.txt", **options)

    return reading


EXACT = {
    "a rate alone": ("50 Hz\n" + rows(GAL), {"units": "gal"}),
    "a step alone": ("# 0.02 sec\n" + rows(GAL), {"units": "gal"}),
    "a step in ms alone": ("20 ms\n" + rows(GAL), {"units": "gal"}),
    "a rate in German": ("Abtastrate: 50 Hz\n" + rows(GAL), {"units": "gal"}),
    "power of ten": ("t,acc (10^2 gal)\n" + rows(TIME, GAL / 100), {}),
    "superscript": ("t,acc (×10⁻² m/s2)\n" + rows(TIME, GAL), {}),
    "fraction": ("単位:1/10 gal\n" + rows(TIME, GAL * 10), {}),
    "factor, settled": ("t,acc (gal*10)\n" + rows(TIME, GAL * 10), {"units": "0.1 gal"}),
    "peak in other units": ("PGA=149 gal\n" + rows(TIME, GAL / 100), {"units": "m/s2"}),
    "sensor's range": ("Range [g] 2\n" + rows(GAL), {"units": "gal", "dt": 0.02}),
    "minutes": ("time (min),acc (gal)\n" + rows(TIME / 60, GAL), {}),
    "bare ms, confirmed": ("dt = 20\n" + rows(GAL), {"units": "gal", "dt": 0.02}),
    "times in a row": (rows(*np.transpose([TIME, GAL])), {"units": "gal"}),
    "pairs in one row": (rows(TIME, GAL).replace("\n", " "), {"units": "gal"}),
    "count, then a small sample": ("400\n" + rows(GAL), {"units": "gal", "dt": 0.02}),
    "PEER in ms": (PEER + rows(GAL), {}),
    "pandas": (",0\n" + rows(range(400), GAL), {"units": "gal", "dt": 0.02}),
    "integral first": (rows(TIME, VELOCITY, GAL), {"units": "gal"}),
    **{
        step: (f"{step}\n{rows(GAL)}", {"units": "gal"})
        for step in ("dt = 20000 us", "dt = 2.0x10^-2", "dt = 2,0E-02", "fs (kHz): 0.05")
    },
}


@pytest.mark.parametrize("case", EXACT)
def test_read_exactly(read, case):
    motion = read(EXACT[case][0], **EXACT[case][1])
    assert motion.dt == pytest.approx(0.02, rel=1e-9)
    np.testing.assert_allclose(motion.acc, GAL / 100, rtol=1e-9)


REFUSED = {
    "starts with velocity": (rows(VELOCITY + 1) + rows(GAL), {"units": "gal", "dt": 0.02}),
    "like a spectrum": (rows(np.geomspace(0.02, 5, 40), np.linspace(1, 0.1, 40)), {"units": "g"}),
    "not a unit": (rows(TIME, GAL), {"units": "10^2 gal"}),
    "unclear": ("t,acc*100 (m/s2)\n" + rows(TIME, GAL), {}),
    "or unclear": ("units: gal x 10\n" + rows(TIME, GAL), {}),
    "too long a time step": ("dt = 20\n" + rows(GAL), {"units": "gal"}),
    "too short a time step": (rows(TIME / 86_400, GAL), {"units": "gal"}),
    "its time step": ("fs = 1,000 Hz\n" + rows(GAL), {"units": "gal"}),
    "state its time step": ("Original dt = 0.005, decimated\n" + rows(GAL), {"units": "gal"}),
    "other times": ("t,NS,t,EW\n" + rows(TIME, GAL, TIME / 2, GAL), {"component": "EW"}),
    "long rows": (rows(*np.transpose([GAL, -GAL])), {"units": "gal", "dt": 0.02}),
    "lacks the exponent": ("".join(f"{x:.6E}\n" for x in GAL)[:-5], {"units": "gal", "dt": 0.02}),
    "thousands": ("".join(f"{10 * x:,.0f}\n" for x in GAL), {"units": "mm/s2", "dt": 0.02}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refused(read, cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause][0], **REFUSED[cause][1])


WARNED = {
    "never change sign": rows(np.linspace(900, 100, 12)),
    "sample 8 is -999": rows(np.where(np.arange(400) == 7, -999, GAL)),
    "not about zero": rows(GAL + 981),
    "line 201: a blank row": rows(GAL[:200]) + ",\n" + rows(GAL[201:]),
    "line 405: a blank row": JMA + rows(GAL, GAL, GAL) + ",,\n1,2,3\n",
    "scale factor of 0.1": "scale factor: 0.1\n" + rows(GAL),
}


@pytest.mark.parametrize("doubt", WARNED)
def test_warned(read, doubt):
    with pytest.warns(QuakecubeWarning, match=doubt):
        read(WARNED[doubt], units="gal", dt=0.02, component=1)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("empty", ["NS", "EW", "UD"])
def test_an_empty_column_shifts_no_heading(tmp_path, kind, empty):
    factors = {"NS": 1, "EW": 2, "UD": 0.5}
    table = [["Time(s)", *(f"{name}(gal)" for name in factors)]]
    for time, gal in zip(TIME.tolist(), GAL.tolist(), strict=True):
        table.append([time, *(None if name == empty else gal * k for name, k in factors.items())])
    path = tmp_path / f"a.{kind}"
    if kind == "csv":
        path.write_text("\n".join(",".join(map(str, row)) for row in table).replace("None", ""))
    else:
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        book.save(path)
    del factors[empty]
    read = {m.meta["component"]: m.pga * 100 / np.abs(GAL).max() for m in read_motions(path)}
    assert read == pytest.approx(factors)


@pytest.mark.parametrize(
    ("names", "directions"),
    [("accNS,accEW,accUD", "hhv"), ("1,2,Z", "hhv"), ("EW,NZ,Z", "hhv"), ("top,base,Z", "uuv")],
)
def test_horizontal_needs_evidence(tmp_path, names, directions):
    (tmp_path / "a.csv").write_text(f"time,{names}\n" + rows(TIME, GAL, -GAL, GAL / 2))
    motions = read_motions(tmp_path / "a.csv", units="gal")
    assert "".join(motion.meta["direction"][0] for motion in motions) == directions


@pytest.mark.parametrize(("name", "encoding"), [("Muş İl", "cp1254"), ("Bełchatów", "cp1250")])
def test_a_garbled_latin_name_gives_a_warning(tmp_path, name, encoding):
    (tmp_path / "a.csv").write_text(f"station: {name}\n" + rows(TIME, GAL), encoding=encoding)
    with pytest.warns(QuakecubeWarning, match="encoding was guessed"):
        read_motion(tmp_path / "a.csv", units="gal")


@pytest.mark.parametrize("every", [2, 4, 5])
def test_velocity_and_displacement_at_coarser_steps(read, every):
    velocity = np.append(0, np.cumsum(GAL[1:] + GAL[:-1])) * 0.01
    text = rows(GAL) + rows(velocity[::2]) + rows(np.cumsum(velocity)[::every] * 0.02)
    with pytest.warns(QuakecubeWarning, match="only the first 400 samples"):
        assert read(text, units="gal", dt=0.02).acc.size == 400
