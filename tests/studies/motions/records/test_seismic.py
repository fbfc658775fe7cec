"""miniSEED and SAC, and the K-NET file that ObsPy ships."""

import contextlib
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from support.records import quake

from quakecube.studies.errors import InputError, QuakecubeWarning
from quakecube.studies.motions.records.read import read_motion, read_motions

obspy = pytest.importorskip("obspy")

ACC = quake(count=900) / 100
COUNTS = np.round(ACC * 2e5).astype(np.int32) + 5000


def record(path, *series, kind="MSEED", channels=("HNE", "HNN", "HNZ"), **more):
    header = {"network": "XX", "station": "DAM", "delta": 0.01, **more}
    traces = [
        obspy.Trace(data, {**header, "channel": channel, "starttime": 1.6e9 + 100 * i})
        for i, (data, channel) in enumerate(zip(series, channels, strict=False))
    ]
    obspy.Stream(traces).write(
        str(path), format=kind, **({"reclen": 512} if kind == "MSEED" else {})
    )
    return path


def stationxml(path, gain=2e5, units="M/S**2", start="2019-01-01"):
    place = "<Latitude>0</Latitude><Longitude>0</Longitude><Elevation>0</Elevation>"
    channels = "".join(
        f'<Channel code="{code}" locationCode="" startDate="{start}T00:00:00">{place}'
        f"<Depth>0</Depth><Response><InstrumentSensitivity><Value>{gain}</Value>"
        f"<Frequency>1</Frequency><InputUnits><Name>{units}</Name></InputUnits>"
        "<OutputUnits><Name>COUNTS</Name></OutputUnits></InstrumentSensitivity></Response></Channel>"
        for code in ("HNE", "HNN", "HNZ")
    )
    path.write_text(
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">'
        "<Source>test</Source><Created>2020-01-01T00:00:00</Created>"
        f'<Network code="XX"><Station code="DAM">{place}<Site><Name>Dam</Name></Site>{channels}'
        "</Station></Network></FDSNStationXML>"
    )
    return path


def test_counts_need_one_stationxml(tmp_path):
    path = record(tmp_path / "[a].dat", COUNTS, COUNTS, COUNTS)
    stationxml(tmp_path / "later.xml", 1.0, start="2030-01-01")
    for units in (None, "m/s2", "gal"):
        with pytest.raises(InputError, match=r"raw counts.*stationxml"):
            read_motions(path, units=units)
    right = stationxml(tmp_path / "right.xml")
    east, north = read_motions(path, component="horizontal")
    assert (east.dt, north.name, east.meta["station"]) == (0.01, "[a].dat:HNN", "XX.DAM")
    assert east.acc == pytest.approx(ACC - ACC.mean(), abs=1e-5)
    stationxml(tmp_path / "other.xml", 4e5)
    with pytest.raises(InputError, match=r"several values in other\.xml and right\.xml"):
        read_motions(path)
    assert read_motion(path, component="HNE", stationxml=right).pga == east.pga
    with pytest.raises(InputError, match="holds velocity"):
        read_motions(path, stationxml=stationxml(tmp_path / "v.xml", units="M/S"))


def test_gaps_and_cuts_are_refused(tmp_path):
    data = ACC.astype(np.float32)
    with pytest.raises(InputError, match="has a gap"):
        read_motions(record(tmp_path / "a", data, data, channels=["HNE"] * 2), units="m/s2")
    for kind in ("MSEED", "SAC"):
        raw = record(tmp_path / "a", data, kind=kind).read_bytes()
        (tmp_path / "b").write_bytes(raw[:-100])
        with pytest.raises(InputError, match="is damaged"):
            read_motion(tmp_path / "b", units="m/s2")
        for at in np.random.default_rng(0).integers(8, 632, 15):
            (tmp_path / "b").write_bytes(raw[:at] + b"\x7f" + raw[at + 1 :])
            with contextlib.suppress(InputError), warnings.catch_warnings():
                warnings.simplefilter("ignore", QuakecubeWarning)
                assert np.isfinite(read_motion(tmp_path / "b", units="m/s2").acc).all()


@pytest.mark.parametrize("kind", ["SAC", "SACXY"])
def test_sac(kind, tmp_path):
    path = record(tmp_path / "a", ACC, kind=kind, sac={"mag": 6.1, "dist": 12.5})
    with pytest.raises(InputError, match="does not state its units"):
        read_motion(path)
    motion = read_motion(path, units="m/s2")
    assert motion.acc == pytest.approx(ACC, abs=1e-6)
    assert (motion.dt, motion.meta["magnitude"], motion.meta["distance"]) == (0.01, 6.1, 12.5)
    assert read_motion(record(path, ACC * 1e9, kind=kind, sac={"idep": 8})).pga == pytest.approx(3)
    with pytest.raises(InputError, match="holds velocity"):
        read_motion(record(path, ACC, kind=kind, sac={"idep": 7}), units="m/s2")


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    path = record(tmp_path / "a", COUNTS)
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(InputError, match="'obspy' extra"):
        read_motion(path)


def test_k_net_agrees_with_obspy_and_its_header():
    path = Path(obspy.__file__).parent / "io/nied/tests/data/test.knet"
    motion, (trace,) = read_motion(path), obspy.read(path, "KNET")
    assert motion.acc == pytest.approx((trace.data - trace.data.mean()) * trace.stats.calib)
    assert (motion.dt, motion.pga) == pytest.approx((0.01, 0.04383), abs=5e-6)


def test_published_counts(shared):
    folder = shared / "records/obspy"
    motion, (trace,) = (
        read_motion(folder / "CI.CLC..HNE.mseed"),
        obspy.read(folder / "*.mseed", "MSEED"),
    )
    assert (motion.dt, motion.acc.size, np.abs(trace.data).max()) == (0.01, 39001, 682232)
    trace.remove_sensitivity(obspy.read_inventory(folder / "CI.CLC.xml", "STATIONXML"))
    np.testing.assert_allclose(motion.acc, trace.data - trace.data.mean(), atol=1e-9)


SAVED_AGAIN = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: f"\n{text}\n\n".encode(),
    "trimmed": lambda text: "\r\n".join(map(str.rstrip, text.split("\n"))).encode(),
}


@pytest.mark.parametrize("change", SAVED_AGAIN)
def test_sac_text_and_stationxml_as_an_editor_saves_them(tmp_path, change):
    for path in (record(tmp_path / "a", COUNTS, kind="SACXY"), stationxml(tmp_path / "s.xml")):
        path.write_bytes(SAVED_AGAIN[change](path.read_text()))
    assert read_motion(tmp_path / "a").acc == pytest.approx(ACC - ACC.mean(), abs=1e-5)


def test_sac_text_that_is_cut_in_its_last_sample(tmp_path):
    path = record(tmp_path / "a", ACC, kind="SACXY")
    path.write_text(path.read_text()[:-5])
    with pytest.raises(InputError, match="cut short"):
        read_motion(path, units="m/s2")


def test_sac_version_7(tmp_path):
    raw = bytearray(record(tmp_path / "a", ACC, kind="SAC").read_bytes())
    raw[304:308] = raw[304:308].replace(b"\6", b"\7")
    (tmp_path / "a").write_bytes(raw + np.full(22, -12345.0).tobytes())
    assert read_motion(tmp_path / "a", units="m/s2").acc == pytest.approx(ACC, abs=1e-6)
