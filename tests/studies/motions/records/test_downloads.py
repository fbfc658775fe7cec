"""Archives, workbooks, globs, PEER's search report, and the limits of size."""

import gzip
import io
import tarfile
import zipfile

import numpy as np
import openpyxl
import pytest
from support import records

from quakecube import InputError, QuakecubeWarning, read_motion, read_motions, read_spectrum
from quakecube.studies.motions.records import archives, size

GAL = records.quake()
REPORT = """PEER Ground Motion Database Time Series Search Report
Damping Ratio:,5%

 -- Summary of Metadata of Selected Records --
Result ID, Record Sequence Number, Station Name, Magnitude, Rjb (km), Rrup (km), Vs30 (m/sec), H1
1, 7, "Dam, Left", 6.9, 11.5, 12.5, -999, RSN7_A.AT2

 -- Scaled Spectra used in Search & Scaling --
Period (sec),Target pSa (g),Arithmetic Mean pSa (g)
0.1,0.6,0.7
1,0.4,0.5

 -- Unscaled Horizontal & Vertical Spectra, as recorded --
Period (sec),RSN-7 Horizontal-1 pSa (g)
0.1,0.3
1,0.2
"""


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred(files, compression=""):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode=f"w:{compression}") as archive:
        for name, content in files.items():
            raw = content.encode() if isinstance(content, str) else content
            entry = tarfile.TarInfo(name)
            entry.size = len(raw)
            archive.addfile(entry, io.BytesIO(raw))
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


DOWNLOAD = {
    "RSN7_A.AT2": records.peer(GAL, 0.01),
    "RSN7_A.VT2": records.peer(GAL, 0.01).replace("ACCELERATION", "VELOCITY"),
    "_SearchResults.csv": REPORT,
    "readme.txt": "Thank you.\nCite us.\n",
    "map.pdf": b"%PDF-1.4",
    "__MACOSX/._RSN7_A.AT2": b"\0\5\x16\7",
}


@pytest.mark.parametrize("pack", ["zip", "", "gz", "bz2", "xz"])
def test_a_download_gives_its_accelerations_with_their_facts(pack, save):
    motion = read_motion(save(zipped(DOWNLOAD) if pack == "zip" else tarred(DOWNLOAD, pack), "d"))
    assert motion.name == "d/RSN7_A.AT2"
    assert motion.acc * 100 == pytest.approx(GAL, abs=1e-4)
    assert (motion.meta["magnitude"], motion.meta["rupture_distance"]) == (6.9, 12.5)
    assert "vs30" not in motion.meta


def test_a_glob_passes_over_the_search_report_and_uses_it(tmp_path):
    for name in ("RSN7_A.AT2", "_SearchResults.csv"):
        (tmp_path / name).write_text(DOWNLOAD[name])
    (motion,) = read_motions(tmp_path / "*")
    assert motion.meta["joyner_boore_distance"] == 11.5
    assert read_spectrum(tmp_path / "_SearchResults.csv")(1, 0.05) == pytest.approx(0.4 * 9.80665)
    with pytest.raises(InputError, match="PEER search report"):
        read_motion(tmp_path / "_SearchResults.csv")
    with pytest.raises(InputError, match="no file matches"):
        read_motions(tmp_path / "*.NS")


def test_archives_within_archives(save):
    kik = {f"X.{n}": records.knet(GAL, 0.01, str(n)) for n in range(1, 7)}
    path = save(tarred({"event.tar.gz": tarred(kik, "gz")}), "d.tar")
    names = [motion.name for motion in read_motions(path, component="surface")]
    assert names == ["d.tar/event.tar.gz/X.4", "d.tar/event.tar.gz/X.5"]
    assert read_motion(path, component="event.tar.gz/X.3").meta["direction"] == "vertical"
    assert read_motion(save(gzip.compress(kik["X.1"].encode()), "x.gz")).name == "x.gz"


def test_damage_in_an_archive_is_never_passed_over(save):
    good = records.peer(GAL, 0.01)
    with pytest.raises(InputError, match=r"b\.AT2, line 4: .*cut short"):
        read_motions(save(zipped({"a.AT2": good, "b.AT2": good[: good.index("\n", 900)]})))
    whole = tarred({"a": good, "b": good})
    second = whole.index(b"ustar", 600) - 257
    for cut in (
        zipped(DOWNLOAD)[:-30],
        whole[:second],
        whole[: second + 99],
        whole[: second + 900],
    ):
        with pytest.raises(InputError, match="cannot be read as"):
            read_motions(save(cut))
    with pytest.warns(QuakecubeWarning, match="left out: b.evt"):
        read_motions(save(zipped({"a.AT2": good, "b.evt": b"KMI\1\0\0"})))


def test_what_is_too_large_is_refused_by_counting(save, monkeypatch):
    for separator, what in (("\n", "lines"), (" ", "numbers")):
        with pytest.raises(InputError, match=f"holds about .* {what}"):
            read_motion(save(f"1{separator}" * (size.MOST_NUMBERS + 10)), units="g", dt=0.01)
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 1000)
    for raw in (zipped({"a": "0" * 2000}), gzip.compress(b"0" * 2000), tarred({"a": "0" * 2000})):
        with pytest.raises(InputError, match="unpacks to more"):
            read_motions(save(raw))
    raw = b"0"
    for _ in range(9):
        raw = gzip.compress(raw)
    with pytest.raises(InputError, match="too many archives"):
        read_motions(save(raw))


def test_workbooks(save):
    rows = [("time (s)", "NS (gal)"), *zip(np.arange(GAL.size) * 0.01, GAL, strict=True)]
    motion = read_motion(save(workbook(notes=[("About",), ("this",)], wave=rows), "w.xlsx"))
    assert (motion.name, motion.dt) == ("w.xlsx", 0.01)
    assert motion.acc * 100 == pytest.approx(GAL)
    names = [m.name for m in read_motions(save(workbook(a=rows, b=rows), "w.xlsx"))]
    assert names == ["w.xlsx/a", "w.xlsx/b"]
    rows[50] = (0.49, None)
    with pytest.raises(InputError, match="line 51"):
        read_motion(save(workbook(wave=rows)))
    table = [(), (None, "T", "Sa (gal)"), (None, "PGA", 300), (None, 0.5, 800), (None, 1, 400)]
    assert read_spectrum(save(workbook(target=table))).Sa == pytest.approx((3, 8, 4))


@pytest.mark.parametrize(
    "heading", ["T,Sa_2%(gal),Sa_5%(gal)", "T,h=0.02 (gal),h=0.05 (gal)", "units: gal\nT,2%,5%"]
)
def test_a_target_with_several_dampings(heading, save):
    path = save(f"{heading}\n0.1,900,600\n1,600,400\n")
    with pytest.warns(QuakecubeWarning, match="damping factor"):
        assert read_spectrum(path).Sa == pytest.approx((6, 4))
    assert read_spectrum(path, column=2).Sa == pytest.approx((6, 4))
    with pytest.raises(InputError, match="not at 5 %"):
        read_spectrum(path, column=1)


def test_a_target_with_named_columns(save):
    path = save("T,mean (gal),MCE (m/s2)\n0.1,900,12\n1,600,8\nPGA,300,4\n")
    assert read_spectrum(path, column="mce").Sa == (4, 12, 8)
    assert read_spectrum(path, column="mean").period == (0, 0.1, 1)
    with pytest.raises(InputError, match="set column to one of mean"):
        read_spectrum(path)


def test_what_else_a_folder_holds(tmp_path):
    extras = {"Thumbs.db": b"\xd0\xcf\x11\xe0", "~$a.xlsx": b"\5\0\0", "list": "1 Kobe 6.9\n" * 9}
    (tmp_path / "a.zip").write_bytes(zipped({"a.csv": records.csv(GAL, 0.01), **extras}))
    with pytest.warns(QuakecubeWarning, match=r"1 part.* left out: list$"):
        assert read_motion(tmp_path / "a.zip").acc.size == GAL.size


def test_a_tar_without_its_mark(tmp_path):
    raw = bytearray(tarred({"a.csv": records.csv(GAL, 0.01).encode()}))
    raw[257:265] = bytes(8)
    raw[148:156] = b" " * 8
    raw[148:155] = b"%06o\0" % sum(raw[:512])
    (tmp_path / "a.tar").write_bytes(raw)
    assert read_motion(tmp_path / "a.tar").name == "a.tar/a.csv"


def test_no_member_is_lost_without_a_word(tmp_path):
    one, other = (records.csv(factor * GAL, 0.01).encode() for factor in (1, 2))
    archives = {
        "two different files named a": tarred({"a": one, "./a": other}),
        "several tar archives joined": tarred({"a": one}) + tarred({"b": other}),
    }
    for cause, raw in archives.items():
        (tmp_path / "a.tar").write_bytes(raw)
        with pytest.raises(InputError, match=cause):
            read_motions(tmp_path / "a.tar")


def test_a_hidden_folder_is_left_out_with_a_warning(save):
    files = {"./a.AT2": DOWNLOAD["RSN7_A.AT2"], "x/.old/b.AT2": DOWNLOAD["RSN7_A.AT2"]}
    with pytest.warns(QuakecubeWarning, match=r"1 hidden folder.* left out: x/\.old\. "):
        assert read_motion(save(tarred(files), "d")).name == "d/a.AT2"


@pytest.mark.parametrize("kind", [tarfile.SYMTYPE, tarfile.LNKTYPE])
def test_a_link_is_left_out_with_a_warning(save, kind):
    link = tarfile.TarInfo("b.AT2")
    link.type = kind
    link.linkname = "a.AT2"
    raw = link.tobuf() + tarred({"a.AT2": DOWNLOAD["RSN7_A.AT2"]})
    with pytest.warns(QuakecubeWarning, match=r"1 link.* left out: b\.AT2"):
        assert read_motion(save(raw, "d")).name == "d/a.AT2"
