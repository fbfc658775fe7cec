"""Every format: what is written is read back, and damage yields only our own error."""

import contextlib
import csv
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import records
from support.records import WRITERS, quake

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.records.read import read_motion, read_motions
from quakecube.studies.units import to_si

GAL = quake()
WIDE = {code: code + 0xFEE0 for code in range(0x21, 0x7F)} | {0x20: 0x3000}
every_format = pytest.mark.parametrize("write", WRITERS, ids=lambda write: write.__name__)


def check(path, write, gal, dt):
    motion = read_motion(path, component=1)
    assert motion.dt == dt
    assert motion.acc * 100 == pytest.approx(gal - gal.mean() * (write is records.knet), abs=1e-3)


@every_format
@settings(max_examples=4)
@given(st.integers(0, 99), st.integers(22, 300), st.sampled_from([0.002, 0.005, 0.01, 0.02]))
def test_what_is_written_is_read_back(write, save, seed, count, dt):
    gal = quake(seed, count)
    check(save(write(gal, dt)), write, gal, dt)


@every_format
def test_ordinary_variation_changes_nothing(write, save):
    text = write(GAL, 0.01)
    for content in (
        *(text.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp932", "euc_jp")),
        text.replace("\n", "\r\n") + "\x1a" * 40,
        text.replace("\n", "\r"),
        text.replace("\n", "  \n\n"),
        "第1回 試験記録\n\n" + text,
        text.translate(WIDE),
        text.lower(),
        text.upper(),
        text.replace("E+", "D+").replace("E-0", "D-0"),
        text.rstrip(),
    ):
        check(save(content), write, GAL, 0.01)


@every_format
def test_a_bad_row_is_named(write, save):
    lines = write(GAL, 0.01).split("\n")
    row = {records.csmip: 40, records.cosmos: 50}.get(write, len(lines) - 9)
    digit = len(lines[row]) - 3
    for bad in ("NaN", "欠測", "#N/A", f"{lines[row][:digit]}x{lines[row][digit + 1 :]}"):
        with pytest.raises(InputError, match=f"line {row + 1}:"):
            read_motions(save("\n".join([*lines[:row], bad, *lines[row + 1 :]])))
    if write is not records.jma:  # which states no length
        with pytest.raises(InputError, match=r"only \d+ follow|uneven sampling"):
            read_motions(save("\n".join(lines[:row] + lines[row + 1 :])))


@every_format
@settings(max_examples=10)
@given(
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.sampled_from([0, 1, 3, 80, 10**6]),
            st.binary(max_size=3) | st.sampled_from([b"0", b"\n", b"e999", b"-", b",", b'"']),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_damage_yields_only_our_error(write, save, cuts):
    raw = write(GAL[:40], 0.01).encode()
    for where, length, filler in cuts:
        at = int(where * len(raw))
        raw = raw[:at] + filler + raw[at + length :]
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", QuakecubeWarning)
        assert all(np.isfinite(m.acc).all() and m.dt > 0 for m in read_motions(save(raw)))


@pytest.mark.parametrize(
    ("write", "event", "station", "component"),
    [
        (records.knet, "2020/01/02 03:04:00", "XYZ001", "NS"),
        (records.jma, "2020/01/02 03:04", "1AB某市本町", "NS"),
        (records.esm, "LAKE X-1", "XX.DAM", "HNE"),
        (records.smc, "Lake 2020/01/02", "Dam, Left Abutment", "360"),
        (records.cosmos, "Lake, Jan 2, 2020", "XX-DAM Dam", "340"),
        (records.csmip, "Lake Earthquake", "12345 Dam", "90"),
        (records.peer, "Lake, North, 9/20/1999", "Dam, Left Abutment", "090"),
    ],
)
def test_the_header_is_kept(write, event, station, component, save):
    meta = read_motion(save(write(GAL, 0.01)), component=1).meta
    assert (meta["event"], meta["station"], meta["component"]) == (event, station, component)
    assert meta.get("magnitude") == (None if write is records.peer else 6.1)
    # One degree of latitude.
    assert meta.get("distance") == (None if write in (records.peer, records.csmip) else 111.2)


@pytest.mark.parametrize(
    ("direction", "wanted"),
    [("1", "NS borehole"), ("3", "UD borehole"), ("5", "EW surface"), ("U-D", "UD surface")],
)
def test_kik_net_directions(direction, wanted, save):
    meta = read_motion(save(records.knet(GAL, 0.01, direction))).meta
    assert f"{meta['component']} {meta['position']}" == wanted


def test_components(save):
    path = save(records.csmip(GAL, 0.01, ("90 Deg", "Up", "90 Deg", "Down", "0 Deg")), "b.V2")
    horizontals = read_motions(path, component="horizontal")
    assert [m.name for m in horizontals] == ["b.V2:90 #1", "b.V2:90 #3", "b.V2:0"]
    for component, number in (("UP", 2), (3, 3), ("90 #3", 3), (0, 5), ("000 deg", 5)):
        assert read_motion(path, component=component).pga == pytest.approx(3 / number)
    with pytest.raises(InputError, match="set component to one of 90 #1, 90 #3"):
        read_motion(path, component=90)
    with pytest.raises(InputError, match="no component 'NS'"):
        read_motion(path, component="NS")


def test_csmip_volume_1(save):
    head = "Uncorrected Accelerogram Data\nChan  1: 360 Deg\n"
    size = f"{GAL.size:6} Accelerogram points at 200 pts/sec in units of g .   Format: (8f9.6)\n"
    data = records.wrap(GAL / 200, "9.6f", 8) + "/&\n"
    motion = read_motion(save(head + size + data))
    assert (motion.dt, motion.pga) == pytest.approx((0.005, 1.5 * 9.80665))
    with pytest.raises(InputError, match="unevenly spaced"):
        read_motion(save(head + data))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (records.peer(GAL, 0.01).replace("ACCELERATION", "VELOCITY"), "line 3: holds velocity"),
        (records.esm(GAL, 0.01, "DISPLACEMENT"), "line 13: holds displacement"),
        (records.esm(GAL, 0.01, "ACCELERATION RESPONSE SPECTRUM"), "response spectrum, not"),
        (records.smc(GAL, 0.01, "3 VELOCITY"), "line 1: holds velocity"),
        (records.smc(GAL, 0.01, "0 UNKNOWN"), "does not state its units"),
        (records.smc(GAL, None, "1 UNCORRECTED ACCELEROGRAM"), "unevenly spaced"),
        (records.cosmos(GAL, 0.01, [("velocity", "cm/sec(05)")]), "holds velocity"),
        (records.cosmos(GAL, 0.01, [("raw accel.", "counts(50)")]), "holds raw counts"),
        (records.jma(GAL, 0.01).replace("gal(cm/s/s)", "cm/s"), "line 5: holds velocity"),
        (records.jma(GAL, 0.01)[:-8], "line 210: has 2 number"),
        (records.peer(GAL, 0.01)[:-5], "cut short"),
        (records.peer(GAL, 0.01).replace("203", "103", 1), "states 103 samples, but 203"),
        (records.knet(GAL, 0.01).replace("/8223790", "/0"), "line 14: the scale factor"),
    ],
    ids=lambda text: text[-25:],
)
def test_what_is_no_sound_acceleration_is_refused(text, words, save):
    with pytest.raises(InputError, match=words):
        read_motions(save(text))


def test_doubts_are_warnings(save):
    text = records.csmip(GAL, 0.01)
    with pytest.warns(QuakecubeWarning, match="channels after number 1"):
        read_motions(save(text[: text.index("/&") - 500]))
    with pytest.warns(QuakecubeWarning, match="states a peak"):
        read_motion(save(records.knet(GAL, 0.01).replace("7845(", "3920(")))


@every_format
def test_the_call_must_agree_with_the_file(write, save):
    path = save(write(GAL, 0.01))
    assert read_motions(path, dt=0.01, units="G" if "peer" in write.__name__ else "cm/s²")
    with pytest.raises(InputError, match=r"line \d+: .*not m/s2"):
        read_motions(path, units="m/s2")
    with pytest.raises(InputError, match=r"line \d+: .*0\.01 s, not 0\.02"):
        read_motions(path, dt=0.02)


@pytest.mark.usefixtures("drift_allowed")
def test_published_files(shared):
    with (shared / "records/INDEX.tsv").open(encoding="utf-8") as index:
        rows = [row for row in csv.DictReader(index, delimiter="\t") if "obspy" not in row["file"]]
    assert len(rows) > 20
    for row in rows:
        path, units = shared / "records" / row["file"], row["units"].split()[0]
        if units == "cm/s":
            with pytest.raises(InputError, match="holds velocity"):
                read_motions(path)
            continue
        motions = read_motions(path, units=units, dt=None if row["dt"] else 0.02)
        peaks = [float(peak) * to_si(units) for peak in row["peak_measured"].split("/")]
        assert (motions[0].dt, motions[0].acc.size) == (float(row["dt"] or 0.02), int(row["npts"]))
        assert [m.pga for m in motions[: len(peaks)]] == pytest.approx(peaks, rel=4e-4)
        if "inferred" in row["units"]:
            with pytest.raises(InputError, match="does not state its units"):
                read_motions(path)
