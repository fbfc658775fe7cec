"""Text files that invite a wrong number: each is read exactly, refused, or warned of."""

import numpy as np
import pytest

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.records.read import read_motion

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
