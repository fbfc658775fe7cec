"""The formats of GeoNet, CWB, AFAD, ASA, BHRC, RENADIC, USC and old USGS files."""

import contextlib
import csv
import warnings

import numpy as np
import pytest
from support import records

from quakecube import InputError, QuakecubeWarning, read_motion, read_motions
from quakecube.studies.units import to_si

GAL = records.quake()
# Each writer's horizontals, and the unit of its last digit in gal.
FORMATS = {
    records.geonet: (["N10E", "N80W"], 0.01),
    records.cwb: (["N", "E"], 0.001),
    records.afad: (["N-S", "E-W"], 1e-6),
    records.asa: (["N00E", "N90E"], 0.001),
    records.bhrc: (["L1", "T3"], 0.001),
    records.renadic: (["EW", "NZ"], 0.1),
    records.usc: (["S58W"], 0.001),
    records.usgs: (["090"], 0.01),
}
every_format = pytest.mark.parametrize("write", FORMATS, ids=lambda write: write.__name__)


@every_format
def test_horizontals_are_read_back(write, save):
    names, digit = FORMATS[write]
    text = write(GAL, 0.005)
    for content in (text, text.replace("\n", "\r\n"), text.replace("\n", "  \n\n"), text.rstrip()):
        motions = read_motions(save(content), component="horizontal")
        assert [m.meta["component"] for m in motions] == names
        assert len({m.meta["record"] for m in motions}) == 1
        for n, motion in enumerate(motions, 1):
            assert motion.dt == 0.005
            assert motion.acc * 100 == pytest.approx(GAL / n, abs=digit)
            assert motion.meta.get("magnitude") == (None if write is records.usgs else 6.1)


@every_format
def test_a_cut_file_is_refused(write, save):
    lines = write(GAL, 0.02).split("\n")
    keep = 20 if len(FORMATS[write][0]) == 1 else 30
    with pytest.raises(InputError, match="cut short"):
        read_motions(save("\n".join(lines[:keep])))


@every_format
def test_damage_yields_only_our_error(write, save):
    raw = write(GAL[:30], 0.01).encode()
    random = np.random.default_rng(0)
    for at in random.integers(0, min(len(raw), 1500), 30):
        filler = [b"", b"0", b"\n", b"e999", b"-", b"/"][random.integers(6)]
        damaged = raw[:at] + filler + raw[at + random.choice([1, 5, 80, 10**6]) :]
        with contextlib.suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", QuakecubeWarning)
            assert all(np.isfinite(m.acc).all() and m.dt > 0 for m in read_motions(save(damaged)))


def test_the_step_of_geonet_is_not_the_rounded_one(save):
    assert read_motions(save(records.geonet(GAL, 0.0025)))[0].dt == 0.0025


def test_uneven_pairs_are_named(save):
    with pytest.raises(InputError, match="unevenly spaced"):
        read_motions(save(records.renadic(GAL, 0.01).replace("  0.500", "  0.504")))


@pytest.mark.usefixtures("drift_allowed")
def test_published_files(shared):
    folder = shared / "records/agencies"
    with (folder / "INDEX.tsv").open(encoding="utf-8") as index:
        rows = [row for row in csv.DictReader(index, delimiter="\t") if row["units"]]
    assert len(rows) >= 10
    warnings.filterwarnings("ignore", ".*states 17500 samples, but 17502 follow")
    for row in rows:
        motions = read_motions(folder / row["file"])
        peaks = row["peak_measured"].split()[0].split("/")
        for motion, peak in zip(motions, peaks, strict=False):
            digit = 10.0 ** -len(peak.partition(".")[2])
            assert motion.pga / to_si(row["units"]) == pytest.approx(float(peak), abs=0.51 * digit)
        assert motions[0].dt == float(row["dt"])
        assert str(motions[0].acc.size) in row["npts"]
        directions = sorted(motion.meta["direction"] for motion in motions)
        assert directions == ["horizontal", "horizontal", "vertical"][: len(motions)]
    assert read_motion(folder / "ce14196p.zip", component="up").meta["direction"] == "vertical"


@pytest.mark.parametrize("write", [records.afad, records.asa, records.cwb])
def test_a_file_that_is_cut_within_a_row_is_named_so(write, save):
    text = write(GAL, 0.01).rstrip()
    with pytest.raises(InputError, match="cut short"):
        read_motions(save(text[: text.rindex(" ")]))


@pytest.mark.parametrize("write", [records.afad, records.asa, records.cwb])
def test_a_file_that_is_cut_within_its_last_number_is_named_so(write, save):
    with pytest.raises(InputError, match="cut short"):
        read_motions(save(write(GAL, 0.01).rstrip()[:-2]))


def test_geonet_cut_in_a_velocity_tells_of_the_lost_components(save):
    text = records.geonet(GAL, 0.01)
    with pytest.warns(QuakecubeWarning, match="later components may be missing"):
        assert len(read_motions(save(text[: len(text) * 6 // 10]))) == 2
